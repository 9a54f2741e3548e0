"""Quantised or categorical variables, with their empirical joint entropy."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..backends import Backend, Oracle, discrete_noise
from ..errors import InputError, check_choice, check_count, counted
from ..table import Table, as_table
from .base import Source, as_weights, constant_notice
from .bias import discrete_bias
from .quantise import GAP, MOST_AUTO_BINS, auto_bins, categories, fingerprints, quantise
from .standardise import is_constant


class Discrete(Source):
    """A set's entropy is that of the empirical distribution of its codes.

    Parameters
    ----------
    X : array, DataFrame, sparse matrix or AnnData of shape (samples, variables)
        Text is taken as categories. A variable's missing cells form one more category.
    names : sequence of str, optional
        By default the table's own, or positions from 0.
    bins : "auto", int or None
        None takes values as categories. "auto" is ``sqrt(samples / 5)``, from 2 to 8, but keeps
        the categories of a probability table and of a variable with up to 8 repeated values.
    strategy : "quantile" or "uniform"
        Bins of equal mass, or of equal width. Equal values always share a bin.
    weights : array of shape (samples,), optional
        Makes the rows a probability table. They need not sum to 1.

    Examples
    --------
    >>> xor = Discrete([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]], bins=None)
    >>> xor.chains([[0, 1, 2]])[0].tolist()
    [1.0, 1.0, 0.0]
    """

    def __init__(
        self,
        X: Any,
        *,
        names: Iterable[object] | None = None,
        bins: int | str | None = "auto",
        strategy: str = "quantile",
        weights: Any = None,
    ) -> None:
        check_choice("strategy", strategy, ("quantile", "uniform"))
        table = as_table(X, names)
        samples = len(table.values)
        mass = np.ones(samples) if weights is None else as_weights(weights, samples, "sample")
        if not mass.any():
            raise InputError("The weights are all zero. Give some sample a positive weight.")
        mass /= mass.max()
        kept = np.flatnonzero(mass > np.finfo(np.float64).tiny * samples)
        count, keep = _resolve_bins(bins, strategy, samples, weighted=weights is not None)

        self.names = table.names
        self._weights = None if weights is None else mass[kept]
        self._codes = np.zeros((len(self.names), len(kept)), np.int32)
        gaps = 0
        for variable, row in enumerate(self._codes):
            codes = _encode(table, variable, kept, mass[kept], count, strategy, keep)
            if codes.max() > 0:  # A constant's gaps must not become information.
                gaps += int(np.count_nonzero(codes == GAP))
                row[:] = np.where(codes == GAP, codes.max() + 1, codes)

        self._settings = {"model": "discrete", **table.settings(), "bins": count}
        self._settings["auto_bins"] = bins == "auto" and count is not None
        self._settings |= {"strategy": strategy if count else None, "weighted": weights is not None}
        constant = np.flatnonzero(~self._codes.any(axis=1))
        self._notices = table.notices + constant_notice(self.names, constant)
        if gaps:
            self._notices += (
                f"Took {counted(gaps, 'missing cell')} as one more category of the variable. "
                "Variables with gaps in the same samples share information through them.",
            )

    def _oracle(self, backend: Backend) -> Oracle:
        return backend.discrete(self._codes, self._weights)

    def _exact_bytes(self, count: int) -> float:
        # Copies of the codes with clusters merged, and the corral of one flat layer.
        return 16.0 * (count + 40) * self._codes.shape[1] + 24.0 * count**2

    def _ranks(self) -> Ints:
        # Small tables are full of ties, and names may be mere positions, so go by the contents.
        return np.argsort(np.lexsort((super()._ranks(), fingerprints(self._codes))))

    def _pair_rounding(self, pairs: Ints, information: Floats) -> Floats:
        return 4 * discrete_noise(information, self._codes.shape[1])

    def _bias(self, count: int | None = None) -> float:
        if not self._is_sampled():
            return 0.0
        categories = np.sort(self._codes.max(axis=1).astype(np.int64) + 1)[::-1]
        return discrete_bias(categories[:count], self._codes.shape[1])


def _resolve_bins(
    bins: int | str | None, strategy: str, samples: int, *, weighted: bool
) -> tuple[int | None, int]:
    """The number of bins, and the number of distinct values up to which none are binned."""
    if bins is None or (bins == "auto" and weighted):
        return None, 0
    if bins == "auto":
        return auto_bins(samples), max(auto_bins(samples), min(MOST_AUTO_BINS, samples // 2))
    count = check_count("bins, unless it is 'auto' or None,", bins, 2)
    return count, count if strategy == "quantile" else 0


def _encode(
    table: Table,
    variable: int,
    kept: Ints,
    mass: Floats,
    bins: int | None,
    strategy: str,
    keep: int,
) -> Ints:
    numbers = table.column(variable)
    if numbers is not None:
        table.reject_infinite(numbers[:, None], variable)
    if numbers is None or bins is None:
        return categories(table.values[kept, variable])
    if is_constant(numbers[kept]):
        return np.zeros(len(kept), np.int64)
    return quantise(numbers[kept], mass, bins, strategy, keep=keep)

"""Quantised or categorical variables, with their empirical joint entropy."""

from collections.abc import Iterable
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from ..backends.interface import Backend, Oracle, discrete_noise
from ..data.containers import TableLike, as_table
from ..data.quantise import (
    MISSING,
    Bins,
    Strategy,
    auto_bins,
    categories,
    checked_bins,
    fingerprints,
    quantise,
)
from ..data.standardise import is_constant
from ..data.table import Table, get_column, reject_infinite, require_all_samples
from ..data.thresholds import MAX_AUTO_BINS
from ..proof.forms import Categories, Definition
from ..utils.arrays import Floats, Ints
from ..utils.errors import InputError, check_choice, counted
from ..utils.threads import slices
from .bias import discrete_bias
from .checks import as_weights, constant_notice
from .entropy_function import EntropyFunction
from .model import Binning, Model
from .source import Source


class Discrete(Source):
    """A set's entropy is that of the empirical distribution of its codes.

    Parameters
    ----------
    X : array, DataFrame, sparse matrix or AnnData of shape (samples, variables)
        Text is taken as categories. A variable's missing values form one more category.
    names : sequence of str, optional
        By default the table's own, or positions from 0.
    bins : "auto", int or None
        None takes values as categories. "auto" is ``sqrt(samples / 5)``, from 2 to 8, but keeps
        the categories of a probability table and of a variable with up to 8 repeated values.
    strategy : "quantile" or "uniform"
        Bins of equal mass, or of equal width. Equal values always share a bin.
    weights : array of shape (samples,), optional
        Makes the rows a probability table. They need not sum to 1.

    Raises
    ------
    InputError
        For infinity, a bad option, or weights that are negative or all zero.

    References
    ----------
    Chan et al. (2016), section V-A.

    Examples
    --------
    >>> xor = Discrete([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]], bins=None)
    >>> xor.chains([[0, 1, 2]])[0].tolist()
    [1.0, 1.0, 0.0]
    """

    def __init__(
        self,
        X: TableLike,
        *,
        names: Iterable[object] | None = None,
        bins: Bins = "auto",
        strategy: Strategy = "quantile",
        weights: ArrayLike | None = None,
    ) -> None:
        super().__init__(EmpiricalEntropy(as_table(X, names), bins, strategy, weights))


class EmpiricalEntropy(EntropyFunction):
    """That of the rows of `codes` (variables x samples), under the samples' `weights`."""

    def __init__(
        self, table: Table, bins: Bins, strategy: Strategy, weights: ArrayLike | None = None
    ) -> None:
        check_choice("strategy", strategy, get_args(Strategy))
        require_all_samples(table, "The discrete model")
        samples = len(table.values)
        mass = np.ones(samples) if weights is None else as_weights(weights, samples, "sample")
        if not mass.any():
            raise InputError("The weights are all zero. Give some sample a positive weight.")
        mass /= mass.max()
        kept = np.flatnonzero(mass > np.finfo(np.float64).tiny * samples)
        bins = checked_bins(bins)
        count, keep = _resolve_bins(bins, strategy, samples, weighted=weights is not None)

        self.names = table.names
        self.weights = None if weights is None else mass[kept]
        self.codes = np.zeros((len(self.names), len(kept)), np.int32)
        n_missing = 0
        together = count is not None and table.values.dtype != object
        for part in slices(len(self.names), 2**15 // samples if together else 1):
            codes = _encode(table, part, kept, mass[kept], count, strategy, keep)
            tops = codes.max(axis=1, keepdims=True)
            missing = (codes == MISSING) & (tops > 0)  # A constant must stay without information.
            self.codes[part] = np.where(missing, tops + 1, np.maximum(codes, 0))
            n_missing += int(np.count_nonzero(missing))

        automatic = bins == "auto" and count is not None
        binning = Binning(count, automatic, strategy if count else None, weights is not None)
        self.model = Model("discrete", samples, table.steps, binning=binning)
        constant = np.flatnonzero(~self.codes.any(axis=1))
        self.notices = table.notices + constant_notice(self.names, constant)
        if n_missing:
            self.notices += (
                f"Took {counted(n_missing, 'missing value')} as one more category of the variable. "
                "Variables that are missing in the same samples share information through them.",
            )

    def oracle(self, backend: Backend) -> Oracle:
        return backend.discrete(self.codes, self.weights)

    def definition(self) -> Definition:
        weights = np.ones(self.codes.shape[1]) if self.weights is None else self.weights
        return self.defined_by(Categories(self.codes, weights))

    def exact_bytes(self, count: int) -> float:
        # Copies of the codes with clusters merged, and the corral of one flat layer.
        return 16.0 * (count + 40) * self.codes.shape[1] + 24.0 * count**2

    def ranks(self) -> Ints:
        # Small tables are full of ties, and names may be mere positions, so go by the contents.
        return np.argsort(np.lexsort((super().ranks(), fingerprints(self.codes))))

    def pair_rounding(self, pairs: Ints, information: Floats) -> Floats:
        return 4 * discrete_noise(information, self.codes.shape[1])

    def bias(self, count: int | None = None) -> float:
        if not self.model.is_sampled:
            return 0.0
        categories = np.sort(self.codes.max(axis=1).astype(np.int64) + 1)[::-1]
        return discrete_bias(categories[:count], self.codes.shape[1])


def _resolve_bins(
    bins: Bins, strategy: Strategy, samples: int, *, weighted: bool
) -> tuple[int | None, int]:
    """The number of bins, and the number of distinct values up to which none are binned."""
    if bins is None or (bins == "auto" and weighted):
        return None, 0
    if bins == "auto":
        return auto_bins(samples), max(auto_bins(samples), min(MAX_AUTO_BINS, samples // 2))
    return bins, bins if strategy == "quantile" else 0


def _encode(
    table: Table, part: slice, kept: Ints, mass: Floats, bins: int | None, strategy: Strategy,
    keep: int,
) -> Ints:  # fmt: skip
    """Several variables at once only if they are numbers, to be binned."""
    if table.values.dtype != object:
        numbers = np.array(table.values[:, part].T, np.float64, order="C")
    elif (column := get_column(table, part.start)) is not None:
        numbers = column[None]
    else:
        return categories(table.values[kept, part.start])[None]
    reject_infinite(table, numbers.T, part.start)
    if bins is None:
        return categories(table.values[kept, part.start])[None]
    codes = quantise(numbers := numbers[:, kept], mass, bins, strategy, keep=keep)
    codes[is_constant(numbers)] = 0
    return codes

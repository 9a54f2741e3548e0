"""Jointly Gaussian variables, whose entropies are log-determinants."""

import copy
import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import EPS, Bools, Floats, Ints
from ..backends import Backend, Oracle, Profiles
from ..backends.cpu.gaussian import correlations
from ..errors import InputError, check_count, check_share, counted, listing
from ..minor import Minor
from ..table import as_table
from . import singular
from .base import Source, constant_notice
from .bias import gaussian_bias
from .covariance import split_covariance
from .standardise import standardise


class Gaussian(Source):
    """A set's entropy is half the log-determinant of a correlation matrix on it.

    The matrix is ``(1 - shrinkage) * R**power + shrinkage * I``, with R the Pearson correlation.
    It is built only on the variables that a computation needs.

    Parameters
    ----------
    X : array, DataFrame, sparse matrix or AnnData of shape (samples, variables)
        A missing cell takes its variable's mean.
    names : sequence of str, optional
        By default the table's own, or positions from 0.
    copula : bool
        Replace values by the normal scores of their ranks, ties averaged.
    shrinkage : float in [0, 1]
        Any positive value makes the matrix regular, and the level of copies finite.
    power : int
        An elementwise power. It crushes chance correlations; 8 suits a wide table.

    Examples
    --------
    >>> source = Gaussian([[1, 1], [2, 3], [3, 2], [4, 4]])  # r = 0.8
    >>> source.entropies([[0], [0, 1]]).round(3).tolist()
    [0.0, -0.737]
    """

    _correlation: Profiles | Floats
    _variances: Floats | None = None
    _freedom: int
    _constant: Bools

    def __init__(
        self,
        X: Any,
        *,
        names: Iterable[object] | None = None,
        copula: bool = False,
        shrinkage: float = 0.0,
        power: int = 1,
    ) -> None:
        power, shrinkage = check_count("power", power, 1), check_share("shrinkage", shrinkage)
        table = as_table(X, names)
        values = table.numbers()
        if len(values) < 3:
            raise InputError(
                f"Correlations need at least 3 samples, and the table has {len(values)}. "
                "Add samples, or check that the table is the right way round."
            )
        rows = standardise(values, copula=copula)
        self.names, self._freedom = table.names, table.freedom
        self._correlation = Profiles(rows, power, shrinkage)
        self._constant = np.count_nonzero(rows, axis=1) == 0
        self._first = np.arange(len(rows)) if shrinkage else singular.originals_of_profiles(rows)
        self._settings = {
            "model": "copula" if copula else "gaussian",
            **table.settings(),
            "power": power,
            "shrinkage": shrinkage,
        }
        self._notices = table.notices + self._degenerate_notices()
        if gaps := int(np.isnan(values).sum(axis=0)[~self._constant].sum()):
            self._notices += (f"Filled {counted(gaps, 'missing cell')} with the variable's mean.",)

    @classmethod
    def from_covariance(
        cls,
        S: Any,
        *,
        names: Iterable[object] | None = None,
        shrinkage: float = 0.0,
        power: int = 1,
    ) -> "Gaussian":
        """A set's entropy is half the log-determinant of the covariance matrix S on it.

        `shrinkage` and `power` change the correlations as they do for samples.
        """
        power, shrinkage = check_count("power", power, 1), check_share("shrinkage", shrinkage)
        table, self = as_table(S, names).aligned(), cls.__new__(cls)
        self.names = table.names
        self._correlation, variances = split_covariance(table, power, shrinkage)
        self._constant = variances == 0
        self._variances = np.where(self._constant, 1.0, variances)
        self._first = singular.originals_of_matrix(self._correlation)
        self._settings = {"model": "covariance", "power": power, "shrinkage": shrinkage}
        self._notices = table.notices + self._degenerate_notices()
        return self

    def _regularised(self, **changes: Any) -> "Gaussian":
        """With another power or shrinkage. Copies stay merged at an infinite level."""
        assert isinstance(self._correlation, Profiles)
        changed = copy.copy(self)
        changed._correlation = self._correlation._replace(**changes)
        changed._settings = self._settings | changes
        return changed

    def _degenerate_notices(self) -> tuple[str, ...]:
        notices = constant_notice(self.names, np.flatnonzero(self._constant))
        copies = np.flatnonzero(self._first != np.arange(len(self.names)))
        if len(copies):
            involved = [self.names[v] for v in np.union1d(copies, self._first[copies])]
            notices += (
                f"Copies or mirror images, merged at an infinite level: {listing(involved, 10)}.",
            )
        return notices

    def _oracle(self, backend: Backend) -> Oracle:
        return backend.gaussian(self._correlation)

    def _exact_bytes(self, count: int) -> float:
        # At worst one flat layer: four matrices for its minors and factor, three for its corral.
        return 8.0 * count * (7.0 * count + int(self._settings.get("samples", 0)))

    def _picture(self, pools: Ints) -> tuple[Floats, str]:
        if isinstance(self._correlation, Profiles):
            return super()._picture(pools)
        means = (pools == np.arange(pools.max() + 1)[:, None]) / np.bincount(pools)[:, None]
        return means @ self._correlation @ means.T, "correlation"

    def _originals(self) -> Ints:
        return self._first

    def _bias(self, count: int | None = None) -> float:
        if not self._is_sampled():
            return 0.0
        free = np.count_nonzero(~self._constant & (self._first == np.arange(len(self.names))))
        return gaussian_bias(min(int(free), count or len(self.names)), self._freedom)

    def _chains(self, oracle: Oracle, variables: Ints, bounds: Ints) -> Floats:
        """A variable that the earlier ones determine has entropy -inf, as have all after it."""
        terms = oracle.chains(variables, bounds)
        determined = ~(terms > 0.5 * math.log2(singular.COPY))
        if determined.any():
            for start, stop in pairwise(bounds):
                terms[start:stop][np.logical_or.accumulate(determined[start:stop])] = -np.inf
        if self._variances is not None:
            terms += (np.log2(self._variances) / 2)[variables]
        return terms

    def _minor(self, oracle: Oracle, variables: Ints) -> Minor:
        model = self._correlation
        if isinstance(model, Profiles) and model.power == 1 and not model.shrinkage:
            varying, samples = variables[~self._constant[variables]], self._freedom
            if len(varying) >= samples:
                raise self._singular(varying[:samples], f"{samples:,} samples are too few, so ")
        minor = oracle.minor(variables)
        if not np.exp2(2 * np.minimum(minor.shared(), 100)).sum() < singular.SINGULAR:
            raise self._singular(variables, "")
        return minor

    def _rounding(self, sets: Ints, terms: Floats) -> Floats:
        least: Floats = terms.min(axis=1)
        if len(failed := np.flatnonzero(~(least > -0.5 * math.log2(singular.SINGULAR)))):
            raise self._singular(sets[failed[0]], "")
        return np.exp2(-2 * least) * (16 * EPS * len(sets.T))

    def _pair_rounding(self, pairs: Ints, information: Floats) -> Floats:
        return 16 * EPS * np.exp2(2 * information)

    def _singular(self, variables: Ints, cause: str) -> InputError:
        if isinstance(self._correlation, Profiles):
            matrix = correlations(*self._correlation, variables)
        else:
            matrix = self._correlation[np.ix_(variables, variables)]
        first, *others = (self.names[v] for v in variables[singular.dependent_set(matrix)])
        dependence = f"{cause}{first!r} is a linear combination of {listing(others)}"
        error = singular.SingularError(
            f"The covariance is singular: {dependence}. Drop one of them, or set power "
            "(--power 8) or shrinkage (--shrinkage 0.05)."
        )
        error.dependence = dependence
        return error

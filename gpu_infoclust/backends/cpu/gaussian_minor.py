"""Minors of a Gaussian source: index lists into a conditional covariance matrix."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from ...arrays import EPS, Floats, Ints, take_lists
from ...minor import Chain, Minor
from . import cholesky, lapack


class _Covariance(NamedTuple):
    """A matrix that many minors share, so that dropping and merging units copies nothing."""

    conditional: Floats
    correlation: Floats
    """The source's matrix, from which a new unit gets its unconditional entropy."""
    variables: Ints
    """The row of `correlation` for each row of `conditional`."""

    def given(self, conditional: Floats, rows: Ints) -> "_Covariance":
        return _Covariance(conditional, self.correlation, self.variables[rows])


class GaussianMinor(Minor):
    """Unit i is ``rows[bounds[i]:bounds[i + 1]]`` of the matrix."""

    def __init__(self, covariance: _Covariance, rows: Ints, bounds: Ints, entropies: Floats):
        self._covariance, self._rows, self._bounds = covariance, rows, bounds
        self._entropies = entropies
        self._shared: Floats | None = None
        self.size = len(entropies)
        self.work = len(rows) ** 3 / 3 + 50 * len(rows) ** 2

    @classmethod
    def of(cls, correlation: Floats, variables: Ints) -> "GaussianMinor":
        """Some variables of a correlation matrix, given nothing."""
        covariance = _Covariance(correlation, correlation, np.arange(len(correlation)))
        return cls(covariance, variables, np.arange(len(variables) + 1), np.zeros(len(variables)))

    def loads(self, order: Ints) -> Floats:
        return self._factorise(order)[0]

    def chain(self, order: Ints) -> Chain:
        loads, factor = self._factorise(order)
        rows, bounds = take_lists(self._rows, self._bounds, order)
        entropies = self._entropies[order]
        # A pivot is a difference of numbers near 1, so a small one has few correct digits.
        noise = 16 * EPS * np.add.reduceat(factor.diagonal() ** -2.0, bounds[:-1])

        def minor(start: int, stop: int) -> Minor:
            low, high = bounds[start], bounds[stop]
            block = np.zeros((high - low, high - low))
            cholesky.add_gram(1.0, np.tril(factor[low:high, low:high]), block)
            return GaussianMinor(
                self._covariance.given(block, rows[low:high]),
                np.arange(high - low),
                bounds[start : stop + 1] - low,
                entropies[start:stop],
            )

        return Chain(loads, noise, minor)

    def shared(self) -> Floats:
        if self._shared is None:  # The check for singularity and the first peel both ask.
            last = cholesky.last_entropies(self._covariance.conditional, self._rows, self._bounds)
            self._shared = self._entropies - last
        return self._shared

    def regroup(self, units: Ints, bounds: Ints) -> Minor:
        rows, row_bounds = take_lists(self._rows, self._bounds, units)
        row_bounds = row_bounds[bounds]
        entropies = self._entropies[units[bounds[:-1]]]
        if len(units) > len(entropies):
            merged = np.flatnonzero(np.diff(bounds) > 1)
            members, member_bounds = take_lists(rows, row_bounds, merged)
            _, correlation, variables = self._covariance
            terms = cholesky.chains(correlation, variables[members], member_bounds)
            entropies[merged] = np.add.reduceat(terms, member_bounds[:-1])
        return GaussianMinor(self._covariance, rows, row_bounds, entropies)

    def condition(self, given: Ints, kept: Ints) -> Minor:
        rows, bounds = take_lists(self._rows, self._bounds, kept)
        _, explained = self._regress(rows, take_lists(self._rows, self._bounds, given)[0])
        schur = self._covariance.conditional[np.ix_(rows, rows)]
        cholesky.add_gram(-1.0, explained, schur)
        covariance = self._covariance.given(schur, rows)
        return GaussianMinor(covariance, np.arange(len(rows)), bounds, self._entropies[kept])

    def compressed(self) -> Minor:
        """Replace a unit that faces r other variables by its r canonical variates."""
        sizes = np.diff(self._bounds)
        unit = int(sizes.argmax())
        r = len(self._rows) - sizes[unit]
        if sizes[unit] < 1.5 * r + 16:
            return self
        low, high = self._bounds[unit : unit + 2]
        others = np.concatenate((self._rows[:low], self._rows[high:]))
        factor, explained = self._regress(others, self._rows[low:high])
        block = np.eye(2 * r)
        block[:r, :r] = self._covariance.conditional[np.ix_(others, others)]
        block[r:, :r] = qr(explained.T, mode="r", check_finite=False)[0][:r]
        block[:r, r:] = block[r:, :r].T
        rows = np.concatenate((np.arange(low), np.arange(r, 2 * r), np.arange(low, r)))
        bounds = self._bounds.copy()
        bounds[unit + 1 :] -= sizes[unit] - r
        entropies = self._entropies.copy()
        entropies[unit] -= np.log2(factor.diagonal()).sum()  # The variates have unit variance.
        return GaussianMinor(_Covariance(block, block, np.arange(2 * r)), rows, bounds, entropies)

    def couplings(self) -> Floats:
        return cholesky.couplings(self._covariance.conditional, self._rows, self._bounds)

    def _factorise(self, order: Ints) -> tuple[Floats, Floats]:
        factor = np.empty((len(self._rows), len(self._rows)))
        matrix = self._covariance.conditional
        loads = cholesky.loads(matrix, self._rows, self._bounds, self._entropies, order, factor)
        return loads, factor

    def _regress(self, rows: Ints, on: Ints) -> tuple[Floats, Floats]:
        """The factor of `on`, and the covariance of `rows` with `on` whitened."""
        factor = np.empty((len(on), len(on)))
        cholesky.factorise(self._covariance.conditional, on, factor)
        explained = self._covariance.conditional[np.ix_(rows, on)]
        lapack.trsm(factor, explained)
        return factor, explained

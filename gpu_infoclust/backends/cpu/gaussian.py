"""Gaussian oracles on the CPU."""

from functools import partial

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.jit import kernel
from ...base.threads import in_parallel, slices
from ...solver.minor import Minor
from ..gaussian_minor import GaussianMinor
from ..interface import Profiles, pair_information
from . import blas, cholesky
from .algebra import CPU_ALGEBRA
from .batches import in_pieces
from .low_rank import VARIABLES_A_SAMPLE, LowRank, LowRankAlgebra
from .oracle import CpuOracle

_STRIP = 64


class MatrixOracle(CpuOracle):
    """A correlation matrix that is held whole."""

    def __init__(self, correlation: Floats) -> None:
        self._matrix = correlation

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        sizes = np.diff(bounds) + 10.0
        work = sizes * sizes * sizes
        return in_pieces(partial(cholesky.chains, self._matrix), variables, bounds, work)

    def minor(self, variables: Ints) -> Minor:
        return GaussianMinor.from_correlation(CPU_ALGEBRA, self._matrix, variables)

    def scores(self, rows: Ints, columns: slice) -> Floats:
        return np.ascontiguousarray(self._matrix[rows, columns])

    def bits_of(self, scores: Floats) -> Floats:
        return pair_information(scores)


class ProfileOracle(CpuOracle):
    """Correlations computed from the samples as they are needed."""

    def __init__(self, profiles: Profiles) -> None:
        self._profiles = profiles

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        sizes = np.diff(bounds) + 10.0
        work = sizes**2 * (sizes + self._profiles.rows.shape[1])
        return in_pieces(partial(_chains, *self._profiles), variables, bounds, work, blas=True)

    def minor(self, variables: Ints) -> Minor:
        rows, power, shrinkage = self._profiles
        # Under less shrinkage, the filter in sample space would lose too many digits.
        if power == 1 and shrinkage >= 0.01 and len(variables) > VARIABLES_A_SAMPLE * rows.shape[1]:
            loadings = rows[variables] * (1 - shrinkage) ** 0.5
            low_rank = LowRank(1 - (loadings**2).sum(axis=1), loadings)
            return GaussianMinor.from_correlation(
                LowRankAlgebra(), low_rank, np.arange(len(variables))
            )
        matrix = correlations(*self._profiles, variables)
        return GaussianMinor.from_correlation(CPU_ALGEBRA, matrix, np.arange(len(variables)))

    def chains_within(self, sets: Ints, pattern: Ints, bounds: Ints) -> Floats:
        def solve(part: slice) -> Floats:
            return _chains_within(*self._profiles, sets[part], pattern, bounds)

        return np.concatenate(
            in_parallel(solve, slices(len(sets), 2**15 // len(pattern)), blas=True)
        )

    def scores(self, rows: Ints, columns: slice) -> Floats:
        return blas.gemm(self._profiles.rows[rows], self._profiles.rows[columns])

    def bits_of(self, scores: Floats) -> Floats:
        return self._profiles.information(scores)


def correlations(rows: Floats, power: int, shrinkage: float, variables: Ints) -> Floats:
    """The model's matrix on some variables."""
    matrix = np.empty((len(variables), len(variables)))
    blas.syrk(rows[variables], matrix)
    in_parallel(partial(_finish, matrix, power, shrinkage), range(0, len(matrix), _STRIP))
    return matrix


@kernel
def _finish(matrix: Floats, power: int, shrinkage: float, top: int) -> None:
    """Turn a strip of the lower triangle of correlations into both triangles of the model."""
    for left in range(0, top + 1, _STRIP):
        for i in range(top, min(top + _STRIP, len(matrix))):
            for j in range(left, min(left + _STRIP, i)):
                matrix[i, j] = matrix[j, i] = (1.0 - shrinkage) * matrix[i, j] ** power
            matrix[i, i] = 1.0


@kernel
def _small_matrix(rows: Floats, power: int, shrinkage: float, variables: Ints) -> Floats:
    n = len(variables)
    matrix, chosen = np.empty((n, n)), np.empty((n, rows.shape[1]))
    for i in range(n):
        for j in range(rows.shape[1]):
            chosen[i, j] = rows[variables[i], j]
    blas.syrk(chosen, matrix)
    for top in range(0, n, _STRIP):
        _finish(matrix, power, shrinkage, top)
    return matrix


@kernel
def _chains(rows: Floats, power: int, shrinkage: float, variables: Ints, bounds: Ints) -> Floats:
    entropies = np.empty(len(variables))
    for i in range(len(bounds) - 1):
        start, stop = bounds[i], bounds[i + 1]
        if stop > start:
            terms = cholesky.whole_chain(
                _small_matrix(rows, power, shrinkage, variables[start:stop])
            )
            for j in range(len(terms)):
                entropies[start + j] = terms[j]
    return entropies


@kernel
def _chains_within(
    rows: Floats, power: int, shrinkage: float, sets: Ints, pattern: Ints, bounds: Ints
) -> Floats:
    entropies = np.empty((len(sets), len(pattern)))
    for i in range(len(sets)):
        terms = cholesky.chains(_small_matrix(rows, power, shrinkage, sets[i]), pattern, bounds)
        for j in range(len(terms)):
            entropies[i, j] = terms[j]
    return entropies

"""Gaussian oracles on the CPU."""

import math
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import linalg

from ...solver.minor import Minor
from ...utils.arrays import Floats, Ints
from ...utils.jit import kernel
from ...utils.progress import Progress, unreported
from ...utils.threads import in_parallel, slices, symmetric_blas
from ..algebra import Submatrix
from ..cost_model import MAX_SCREENED
from ..gaussian_minor import GaussianMinor
from ..interface import Profiles, pair_information
from . import blas, cholesky
from .algebra import cpu_algebra, tiles_work
from .batches import in_pieces
from .low_rank import low_rank_minor
from .oracle import CpuOracle
from .screening import UNSURE, screen_partners

_STRIP, _LONGEST_LIST = 192, 64
# For fewer variables, screening saves less time than compiling it takes in many runs.
MIN_SCREENED = 4096


class MatrixOracle(CpuOracle):
    """A correlation matrix that is held whole."""

    def __init__(self, correlation: Floats) -> None:
        self._matrix = correlation

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        sizes = np.diff(bounds) + 10.0
        work = sizes * sizes * sizes
        return in_pieces(
            lambda *lists: cpu_algebra().chains(Submatrix(self._matrix, *lists)),
            variables,
            bounds,
            work,
        )

    def minor(self, variables: Ints) -> Minor:
        return GaussianMinor.from_correlation(cpu_algebra(), self._matrix, variables)

    def scores(self, rows: Ints, columns: slice) -> Floats:
        return np.ascontiguousarray(self._matrix[rows, columns])

    def bits_of(self, scores: Floats) -> Floats:
        return pair_information(scores)


class ProfileOracle(CpuOracle):
    """Correlations computed from the samples as they are needed."""

    def __init__(self, profiles: Profiles) -> None:
        self._profiles, self._information = profiles.on_host(), profiles.information

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        sizes = np.diff(bounds) + 10.0
        work = sizes**2 * (sizes + self._profiles[0].shape[1])
        if not tiles_work():
            lists = (variables[start:stop] for start, stop in pairwise(bounds) if stop > start)
            matrices = (correlations(*self._profiles, each) for each in lists)
            return np.concatenate(
                [
                    np.empty(0),
                    *(np.log2(cpu_algebra().factorise(m, np.arange(len(m)))[1]) for m in matrices),
                ]
            )
        with symmetric_blas(int(np.diff(bounds).max(initial=0))):
            return in_pieces(partial(_chains, *self._profiles), variables, bounds, work, blas=True)

    def minor(self, variables: Ints) -> Minor:
        if found := low_rank_minor(Profiles(*self._profiles), variables):
            return found
        matrix = correlations(*self._profiles, variables)
        return GaussianMinor.from_correlation(cpu_algebra(), matrix, np.arange(len(variables)))

    def subset_entropies(self, sets: Ints) -> Floats:
        rows, power, shrinkage = self._profiles

        def solve(part: slice) -> Floats:
            chosen = rows[sets[part]]
            matrices = (1 - shrinkage) * _raised(chosen @ chosen.transpose(0, 2, 1), power)
            np.einsum("ijj->ij", matrices)[:] = 1.0
            return _subset_entropies(matrices)

        cells = sets.shape[1] * rows.shape[1] + (4 << sets.shape[1])
        return np.concatenate(in_parallel(solve, slices(len(sets), 2**18 // cells), blas=True))

    @property
    def _screens(self) -> bool:
        variables, samples = self._profiles[0].shape
        return bool(variables >= MIN_SCREENED and samples <= MAX_SCREENED)

    def list_length(self) -> int:
        """Enough to reach beyond a variable's module, judged from a few: its clear partners."""
        if not self._screens:
            return super().list_length()
        rows = self._profiles[0]
        chance = math.tanh(math.sqrt(2 * math.log(len(rows)) / max(rows.shape[1] - 3, 1)))
        clear = (np.abs(rows[:: len(rows) // 64] @ rows.T) > chance).sum(axis=1)
        return int(np.clip(np.quantile(clear, 0.95) + 4, 8, _LONGEST_LIST))

    def best_scores(
        self, queries: Ints, count: int, groups: Ints, ranks: Ints, progress: Progress
    ) -> tuple[Ints, Floats]:
        if not self._screens:
            return super().best_scores(queries, count, groups, ranks, progress)
        best, scores = screen_partners(self._profiles[0], queries, count, groups, progress)
        if len(unsure := np.flatnonzero(best[:, 0] == UNSURE)):
            again = super().best_scores(queries[unsure], count, groups, ranks, unreported)
            best[unsure], scores[unsure] = again
        return best, scores

    def scores(self, rows: Ints, columns: slice) -> Floats:
        return self._profiles[0][rows] @ self._profiles[0][columns].T

    def bits_of(self, scores: Floats) -> Floats:
        return self._information(scores)


def correlations(rows: Floats, power: int, shrinkage: float, variables: Ints) -> Floats:
    """The model's matrix on some variables."""
    chosen = rows if np.array_equal(variables, np.arange(len(rows))) else rows[variables]
    with symmetric_blas(len(chosen)):
        matrix: Floats = linalg.blas.dsyrk(1.0, chosen.T, trans=True).T

    def finish(strip: slice) -> None:
        for part in slices(strip.stop, _STRIP):
            tile = (1 - shrinkage) * _raised(matrix[strip, part], power)
            if part == strip:
                tile = np.tril(tile, -1) + np.tril(tile, -1).T + np.eye(len(tile))
            matrix[strip, part], matrix[part, strip] = tile, tile.T

    in_parallel(finish, slices(len(matrix), _STRIP)[::-1])
    return matrix


def _raised(values: Floats, power: int) -> Floats:
    """By squaring, which is several times as fast as NumPy's power."""
    if power == 1:
        return values
    root = _raised(values, power // 2)
    return root * root * values if power % 2 else root * root


def _subset_entropies(matrices: Floats) -> Floats:
    """Each variable in turn doubles the subsets, and `left` is the rest given each of them."""
    entropies, left = np.zeros((1, len(matrices))), matrices.transpose(1, 2, 0)[:, :, None].copy()
    for _ in range(matrices.shape[1]):
        pivots = np.where(left[0, 0] > 0, left[0, 0], np.nan)
        column = left[0, 1:]
        rest = left[1:, 1:]
        entropies = np.concatenate((entropies, entropies + np.log2(pivots) / 2))
        left = np.concatenate((rest, rest - column[:, None] * (column / pivots)), axis=2)
    return np.ascontiguousarray(entropies.T)


@kernel
def _small_matrix(rows: Floats, power: int, shrinkage: float, variables: Ints) -> Floats:
    n = len(variables)
    matrix, chosen = np.empty((n, n)), np.empty((n, rows.shape[1]))
    for i in range(n):
        for j in range(rows.shape[1]):
            chosen[i, j] = rows[variables[i], j]
    blas.syrk(chosen, matrix)
    for i in range(n):
        for j in range(i):
            matrix[i, j] = matrix[j, i] = (1.0 - shrinkage) * matrix[i, j] ** power
        matrix[i, i] = 1.0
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

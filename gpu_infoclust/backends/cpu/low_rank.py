"""Chains in sample space on the CPU."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...solver.minor import Minor
from ...utils.arrays import Floats, Ints, dot, list_sums, take_lists
from ...utils.jit import ZERO, kernel
from ...utils.threads import in_parallel, symmetric_blas
from ..algebra import Algebra, Submatrix
from ..gaussian_minor import GaussianMinor
from ..interface import Profiles
from ..low_rank import VARIABLES_A_SAMPLE, SampleSpaceAlgebra, diagonal_and_loadings
from . import cholesky
from .algebra import cpu_algebra, tiles_work
from .blas import gemm
from .panels import aligned, factorise_corner
from .tiles import HEIGHT, WIDTH, solve, subtract_product


class LowRank(NamedTuple):
    """``diag(own) + sign * loadings @ loadings.T``. Only an inverse has a negative sign."""

    own: Floats
    loadings: Floats
    sign: float = 1.0


class LowRankAlgebra(SampleSpaceAlgebra):
    """Minors with few rows for their rank become dense matrices."""

    def chains(self, block: Submatrix) -> Floats:
        own, loadings, sign = block.matrix
        return _chains(own, loadings, sign, block.rows, block.bounds)

    def conditionals(self, blocks: Sequence[Submatrix], orders: Sequence[Ints]) -> list[Floats]:
        def one(number: int) -> Floats:
            matrix, rows, bounds = blocks[number]
            rows, bounds = take_lists(rows, bounds, orders[number])
            return list_sums(self.chains(Submatrix(matrix, rows, bounds[[0, -1]])), bounds)

        return in_parallel(one, range(len(blocks)))

    def last_entropies(self, block: Submatrix) -> Floats:
        inverse, bounds = self.inverse(block.matrix, block.rows)[0], block.bounds
        diagonal = inverse.own - (inverse.loadings**2).sum(axis=1)
        entropies: Floats = -0.5 * np.log2(diagonal[bounds[:-1]])
        for unit in np.flatnonzero(np.diff(bounds) > 1):
            precision = dense(inverse, np.arange(*bounds[unit : unit + 2]))
            entropies[unit] = -cholesky.whole_chain(precision).sum()
        return entropies

    def inverse(self, matrix: LowRank, rows: Ints) -> tuple[LowRank, float]:
        own, loadings, _ = self.schur(matrix, rows, rows)  # Woodbury's identity.
        return LowRank(1 / own, loadings / own[:, None], -1.0), float(1 / own.min())

    def schur(self, matrix: LowRank, rows: Ints, given: Ints) -> LowRank:
        own, loadings = matrix.own[rows], matrix.loadings[rows]
        if len(given):
            evidence = np.ascontiguousarray(matrix.loadings[given].T / np.sqrt(matrix.own[given]))
            precision = np.eye(len(evidence)) + gemm(evidence, evidence)
            with symmetric_blas(len(precision)):
                factor = linalg.cholesky(precision, lower=True)
            loadings = linalg.blas.dtrsm(1.0, factor, loadings.T, lower=True, overwrite_b=True).T
        return LowRank(own, loadings)

    def placed(self, block: Submatrix) -> tuple[Algebra, Submatrix]:
        matrix, rows, bounds = block
        if len(rows) > VARIABLES_A_SAMPLE * matrix.loadings.shape[1]:
            return self, block
        return cpu_algebra(), Submatrix(dense(matrix, rows), np.arange(len(rows)), bounds)


def low_rank_minor(profiles: Profiles, variables: Ints) -> Minor | None:
    """The minor of some variables in sample space, if that suits them."""
    if not tiles_work() or (parts := diagonal_and_loadings(profiles, variables)) is None:
        return None
    matrix = LowRank(*parts)
    return GaussianMinor.from_correlation(LowRankAlgebra(), matrix, np.arange(len(variables)))


def dense(matrix: LowRank, rows: Ints) -> Floats:
    """The square matrix on these rows."""
    loadings = matrix.loadings[rows]
    return np.diag(matrix.own[rows]) + matrix.sign * gemm(loadings, loadings)


@kernel
def _chains(own: Floats, loadings: Floats, sign: float, rows: Ints, bounds: Ints) -> Floats:
    """A Kalman filter on the m hidden factors, of which each variable is a noisy reading."""
    m = loadings.shape[1]
    width = (m + WIDTH - 1) // WIDTH * WIDTH
    unknown, gains = aligned(width**2), aligned(HEIGHT * width)
    readings, corner = np.zeros((m, HEIGHT)), np.zeros((HEIGHT, HEIGHT))
    terms = np.empty(len(rows))
    for chain in range(len(bounds) - 1):
        for i in range(width**2):
            unknown[i] = 0.0
        for i in range(m):
            unknown[i * width + i] = sign
        for start in range(bounds[chain], bounds[chain + 1], HEIGHT):
            count = min(HEIGHT, bounds[chain + 1] - start)
            for i in range(count):
                for k in range(m):
                    readings[k, i] = -loadings[rows[start + i], k]
            for i in range(len(gains)):
                gains[i] = 0.0
            for left in range(0, m, WIDTH):
                subtract_product(
                    (gains, left, width), (readings, 0, HEIGHT), (unknown, left, width), m
                )
            for i in range(count):
                reading = loadings[rows[start + i]]
                for j in range(i + 1):
                    corner[i, j] = dot(reading, gains[j * width :])
                corner[i, i] += own[rows[start + i]]
            factorise_corner(corner, ZERO, terms[start : start + count])
            for left in range(0, m, WIDTH):
                solve((gains, left, width), (corner, 0, HEIGHT))
            for top in range(0, m, HEIGHT):
                for left in range(0, m, WIDTH):
                    tile = unknown, top * width + left, width
                    subtract_product(tile, (gains, top, width), (gains, left, width), count)
    for i in range(len(terms)):
        terms[i] = math.log2(terms[i])
    return terms

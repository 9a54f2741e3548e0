"""Linear algebra in sample space, for shrunk correlations of far more variables than samples.

Such a matrix is a diagonal plus ``U @ U.T``, and stays so under conditioning. A chain on n
variables of m samples then costs n m^2 rather than n^3 / 3, and no n x n matrix is formed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, take_lists
from ...jit import kernel
from ..gaussian_minor import Algebra, Block
from . import cholesky, lapack
from .algebra import CPU_ALGEBRA

# With fewer variables for each sample, LAPACK on the dense matrix is faster.
VARIABLES_A_SAMPLE = 6
_READINGS = 24


class LowRank(NamedTuple):
    """``diag(own) + loadings @ loadings.T``."""

    own: Floats
    loadings: Floats


class LowRankAlgebra(Algebra):
    """A factor is just the matrix and its order of rows, since any minor is cheap to make."""

    def chains(self, block: Block) -> Floats:
        own, loadings = block.matrix
        return _chains(own, loadings, block.rows, block.bounds)

    def conditionals(self, blocks: Sequence[Block], orders: Sequence[Ints]) -> list[Floats]:
        found = []
        for block, order in zip(blocks, orders, strict=True):
            rows, bounds = take_lists(block.rows, block.bounds, order)
            terms = self.chains(Block(block.matrix, rows, bounds[[0, -1]]))
            found.append(np.add.reduceat(terms, bounds[:-1]))
        return found

    def last_entropies(self, block: Block) -> Floats:
        # By Woodbury's identity the inverse is diag(1 / own) less a matrix of this form.
        own, loadings = self.schur(block.matrix, block.rows, block.rows)
        loadings /= own[:, None]
        starts = block.bounds[:-1]
        entropies: Floats = -0.5 * np.log2(1 / own - (loadings**2).sum(axis=1))[starts]
        for unit in np.flatnonzero(np.diff(block.bounds) > 1):
            part = slice(*block.bounds[unit : unit + 2])
            precision, terms = np.diag(1 / own[part]), np.empty(part.stop - part.start)
            cholesky.add_gram(-1.0, loadings[part], precision)
            cholesky.chain_in_place(precision, terms)
            entropies[unit] = -terms.sum()
        return entropies

    def factorise(self, matrix: LowRank, rows: Ints) -> tuple[tuple[LowRank, Ints], Floats]:
        return (matrix, rows), np.exp2(self.chains(Block(matrix, rows, np.array([0, len(rows)]))))

    def square(self, factor: tuple[LowRank, Ints], low: int, high: int) -> LowRank:
        matrix, rows = factor
        return self.schur(matrix, rows[low:high], rows[:low])

    def schur(self, matrix: LowRank, rows: Ints, given: Ints) -> LowRank:
        own, loadings = matrix.own[rows], matrix.loadings[rows]
        if len(given):
            evidence = matrix.loadings[given].T / np.sqrt(matrix.own[given])
            precision = np.eye(len(evidence))
            cholesky.add_gram(1.0, np.ascontiguousarray(evidence), precision)
            lapack.potrf(precision, False)
            lapack.trsm(precision, loadings)
        return LowRank(own, loadings)

    def couplings(self, block: Block) -> None:
        """Every pair is coupled about alike, so there is nothing to steer by."""

    def placed(self, block: Block) -> tuple[Algebra, Block]:
        (own, loadings), rows, bounds = block
        if len(rows) > VARIABLES_A_SAMPLE * loadings.shape[1]:
            return self, block
        dense = np.diag(own[rows])
        cholesky.add_gram(1.0, loadings[rows], dense)
        return CPU_ALGEBRA, Block(dense, np.arange(len(rows)), bounds)


@kernel
def _chains(own: Floats, loadings: Floats, rows: Ints, bounds: Ints) -> Floats:
    """A Kalman filter on the m hidden factors, of which each variable is a noisy reading."""
    m = loadings.shape[1]
    terms, every = np.empty(len(rows)), np.arange(m)
    for chain in range(len(bounds) - 1):
        unknown = np.eye(m)
        for start in range(bounds[chain], bounds[chain + 1], _READINGS):
            step = rows[start : min(start + _READINGS, bounds[chain + 1])]
            readings = cholesky.submatrix(loadings, step, every)
            gains = lapack.gemm(unknown, readings)
            variance = lapack.gemm(readings, lapack.gemm(readings, unknown))
            for i in range(len(step)):
                variance[i, i] += own[step[i]]
            cholesky.chain_in_place(variance, terms[start : start + len(step)])
            lapack.trsm(variance, gains)
            explained = lapack.gemm(gains, gains)
            for i in range(m):
                for j in range(m):
                    unknown[i, j] -= explained[i, j]
    return terms

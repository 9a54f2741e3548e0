"""Linear algebra on square roots, for correlations that are ill-conditioned.

A matrix is held as rows whose inner products it is, and factorised by QR. That takes several times
as long as a Cholesky factorisation, and loses half as many digits.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import linalg

from ...utils.arrays import Floats, Ints, list_sums, take_lists
from ...utils.threads import symmetric_blas
from ..algebra import Algebra, Submatrix


class RootAlgebra(Algebra):
    """A factor is a lower triangle, and so is a matrix of this kind itself."""

    pivot_power = 1

    def chains(self, block: Submatrix) -> Floats:
        lists = (block.rows[start:stop] for start, stop in pairwise(block.bounds))
        return np.concatenate([np.log2(self.factorise(block.matrix, rows)[1]) for rows in lists])

    def conditionals(self, blocks: Sequence[Submatrix], orders: Sequence[Ints]) -> list[Floats]:
        taken = [
            (b.matrix, *take_lists(b.rows, b.bounds, o))
            for b, o in zip(blocks, orders, strict=True)
        ]
        return [list_sums(np.log2(self.factorise(m, rows)[1]), bounds) for m, rows, bounds in taken]

    def last_entropies(self, block: Submatrix) -> Floats:
        # The columns of the inverse factor are a square root of the inverse.
        root = linalg.lapack.dtrtri(triangle_of(block.matrix[block.rows]).T)[0]
        inverse = Submatrix(root, np.arange(len(root)), block.bounds)
        return -list_sums(self.chains(inverse), block.bounds)

    def factorise(self, matrix: Floats, rows: Ints) -> tuple[Floats, Floats]:
        factor = triangle_of(matrix[rows])
        return factor, np.abs(factor.diagonal())

    def square(self, factor: Floats, low: int, high: int) -> Floats:
        return factor[low:high, low:high].copy()

    def inverse(self, matrix: Floats, rows: Ints) -> tuple[None, float]:
        return None, math.inf

    def schur(self, matrix: Floats, rows: Ints, given: Ints) -> Floats:
        factor = triangle_of(matrix[np.concatenate((given, rows))])
        return self.square(factor, len(given), len(factor))

    def couplings(self, block: Submatrix) -> Floats:
        root = linalg.lapack.dtrtri(triangle_of(block.matrix[block.rows]).T)[0]
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        starts = block.bounds[:-1]
        with symmetric_blas(len(root)):
            return np.add.reduceat(np.add.reduceat((root @ root.T) ** 2, starts, axis=1), starts)


def triangle_of(rows: Floats) -> Floats:
    """A lower triangle with the same inner products as these rows, which it overwrites."""
    room = 64 * len(rows) + 64
    packed = linalg.lapack.dgeqrf(rows.T, lwork=room, overwrite_a=True)[0]
    return np.asarray(np.tril(packed[: len(rows)].T))

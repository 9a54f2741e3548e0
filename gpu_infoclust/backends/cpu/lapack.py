"""Linear algebra on NumPy matrices, by LAPACK."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import linalg

from ...solver.minor import Minor
from ...utils.arrays import Floats, Ints, list_sums, take_lists
from ...utils.threads import slices, symmetric_blas
from ..algebra import Algebra, Factor, Submatrix
from .series import SeriesMinor, series_of


class LapackAlgebra(Algebra):
    """A factor is the upper triangle, in Fortran's order."""

    def chains(self, block: Submatrix) -> Floats:
        lists = (block.rows[start:stop] for start, stop in pairwise(block.bounds) if stop > start)
        return np.concatenate(
            [np.empty(0), *(np.log2(_factor(block.matrix, rows)[1]) for rows in lists)]
        )

    def conditionals(self, blocks: Sequence[Submatrix], orders: Sequence[Ints]) -> list[Floats]:
        found = []
        for block, order in zip(blocks, orders, strict=True):
            rows, bounds = take_lists(block.rows, block.bounds, order)
            found.append(list_sums(np.log2(self.factorise(block.matrix, rows)[1]), bounds))
        return found

    def last_entropies(self, block: Submatrix) -> Floats:
        root = linalg.lapack.dtrtri(_factor(block.matrix, block.rows)[0], overwrite_c=True)[0]
        starts = block.bounds[:-1]
        entropies: Floats = -0.5 * np.log2(np.einsum("ij,ij->i", root, root)[starts])
        for unit in np.flatnonzero(np.diff(block.bounds) > 1):
            part = root[starts[unit] : block.bounds[unit + 1], starts[unit] :]
            entropies[unit] = -np.log2(_factor(_gram(part.T), np.arange(len(part)))[1]).sum()
        return entropies

    def factorise(self, matrix: Floats, rows: Ints) -> tuple[Factor, Floats]:
        return _factor(matrix, rows)

    def square(self, factor: Factor, low: int, high: int) -> Floats:
        return _gram(factor[low:high, low:high])

    def inverse(self, matrix: Floats, rows: Ints) -> tuple[Floats, float]:
        with symmetric_blas(len(rows)):
            inverse = _mirrored(linalg.lapack.dpotri(_factor(matrix, rows)[0], overwrite_c=True)[0])
        return inverse, float(inverse.diagonal().max())

    def schur(self, matrix: Floats, rows: Ints, given: Ints) -> Floats:
        explained = _gram(_regress(matrix, rows, given)[1].T)
        return np.subtract(_gathered(matrix, rows, rows), explained, out=explained)

    def couplings(self, block: Submatrix) -> Floats:
        squares, starts = self.inverse(block.matrix, block.rows)[0], block.bounds[:-1]
        diagonal = squares.diagonal().copy()
        squares *= squares
        squares /= diagonal
        squares /= diagonal[:, None]
        if len(starts) < len(squares):
            squares = np.add.reduceat(squares, starts, axis=1)
            squares = np.add.reduceat(squares, starts)
        return squares

    def as_series(
        self, block: Submatrix, entropies: Floats, alone: Submatrix, own: Floats
    ) -> tuple[Minor, Minor] | None:
        if not isinstance(alone.matrix, np.ndarray) or not (plain := series_of(alone, own)):
            return None
        given = plain if block is alone else series_of(block, entropies)
        return given and (SeriesMinor.whole(given, plain), SeriesMinor.whole(plain, plain))

    def can_compress(self, block: Submatrix) -> bool:
        if len(block.rows) < 16 + len(block.bounds) or len(block.bounds) < 3:
            return False
        largest = int(np.diff(block.bounds).max())
        return largest >= 1.5 * (len(block.rows) - largest) + 16

    def compressed(self, block: Submatrix) -> tuple[Submatrix, Floats]:
        """Replace a unit that faces r other variables by its r canonical variates."""
        matrix, rows, bounds = block
        sizes = np.diff(bounds)
        unit = int(sizes.argmax())
        r = len(rows) - sizes[unit]
        low, high = bounds[unit : unit + 2]
        others = np.concatenate((rows[:low], rows[high:]))
        diagonal, explained = _regress(matrix, others, rows[low:high])
        small = np.eye(2 * r)
        small[:r, :r] = matrix[np.ix_(others, others)]
        small[r:, :r] = linalg.qr(explained.T, mode="r", check_finite=False)[0][:r]
        small[:r, r:] = small[r:, :r].T
        rows = np.concatenate((np.arange(low), np.arange(r, 2 * r), np.arange(low, r)))
        bounds, falls = bounds.copy(), np.zeros(len(sizes))
        bounds[unit + 1 :] -= sizes[unit] - r
        falls[unit] = np.log2(diagonal).sum()  # The variates have unit variance.
        return Submatrix(small, rows, bounds), falls


def _gathered(matrix: Floats, rows: Ints, columns: Ints) -> Floats:
    found = np.empty((len(rows), len(columns)))
    for strip in slices(len(rows), 64):
        matrix[rows[strip]].take(columns, axis=1, out=found[strip], mode="clip")
    return found


def _factor(matrix: Floats, rows: Ints) -> tuple[Floats, Floats]:
    with symmetric_blas(len(rows)):
        factor, failed = linalg.lapack.dpotrf(_gathered(matrix, rows, rows).T, overwrite_a=True)
    factor[:, failed - 1 if failed else len(rows) :] = np.nan
    return factor, factor.diagonal().copy()


def _gram(columns: Floats) -> Floats:
    with symmetric_blas(columns.shape[1]):
        return _mirrored(linalg.blas.dsyrk(1.0, columns, trans=True))


def _mirrored(upper: Floats) -> Floats:
    """In C order, from the upper triangle in Fortran's."""
    for strip in slices(len(upper), 128):
        upper[strip, strip] = np.triu(upper[strip, strip]) + np.triu(upper[strip, strip], 1).T
        upper[strip.stop :, strip] = upper[strip, strip.stop :].T
    return upper.T


def _regress(matrix: Floats, rows: Ints, on: Ints) -> tuple[Floats, Floats]:
    """The diagonal of the factor of `on`, and the covariance of `rows` with `on` whitened."""
    (factor, diagonal), across = _factor(matrix, on), _gathered(matrix, rows, on).T
    return diagonal, linalg.blas.dtrsm(1.0, factor, across, trans_a=True, overwrite_b=True).T

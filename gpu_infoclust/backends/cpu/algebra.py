"""Linear algebra on NumPy matrices."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import linalg

from ...base.arrays import Floats, Ints, list_sums, take_lists
from ...base.threads import in_parallel
from ...solver.minor import Groups
from ..algebra import Algebra, Block
from . import cholesky, panels, trials
from .panels import BLOCK
from .tiles import HEIGHT, WIDTH
from ...solver.minor import Minor
from .series import Series, SeriesMinor, series_of

# Under this many rows, waking a thread takes longer than its share of the work.
_SHARED_ROWS = 2 * BLOCK


class CpuAlgebra(Algebra):
    """A factor is its panels and their corners."""

    def chains(self, block: Block) -> Floats:
        return cholesky.chains(*block)

    def conditionals(self, blocks: Sequence[Block], orders: Sequence[Ints]) -> list[Floats]:
        def one(number: int) -> Floats:
            return cholesky.conditionals(*blocks[number], orders[number])

        matrix, rows, bounds = blocks[0]
        if len(rows) <= _SHARED_ROWS:
            return list(map(one, range(len(blocks))))
        if len(blocks) > 1:
            return in_parallel(one, range(len(blocks)))
        rows, bounds = take_lists(rows, bounds, orders[0])
        return [list_sums(np.log2(self.factorise(matrix, rows)[1]), bounds)]

    def last_entropies(self, block: Block) -> Floats:
        return cholesky.last_entropies(self._inverse_factor(block.matrix, block.rows), block.bounds)

    def factorise(self, matrix: Floats, rows: Ints) -> tuple[tuple[Floats, Floats], Floats]:
        diagonal = np.empty(len(rows))
        if len(rows) <= _SHARED_ROWS:
            return cholesky.factorise(matrix, rows, diagonal), diagonal
        return _eliminate(matrix, rows, diagonal), diagonal

    def square(self, factor: tuple[Floats, Floats], low: int, high: int) -> Floats:
        return _gram(factor[0], False, low, high, low, high)

    def inverse(self, matrix: Floats, rows: Ints) -> tuple[Floats, float]:
        inverse = _gram(self._inverse_factor(matrix, rows), True, 0, len(rows), 0, len(rows))
        return inverse, float(inverse.diagonal().max())

    def schur(self, matrix: Floats, rows: Ints, given: Ints) -> Floats:
        both, count = np.concatenate((given, rows)), len(given)
        factor = _eliminate(matrix, both, np.empty(count))[0]
        return _gram(factor, False, 0, count, count, len(both), (matrix, rows))

    def couplings(self, block: Block) -> Floats:
        squares, starts = self.inverse(block.matrix, block.rows)[0], block.bounds[:-1]
        diagonal = squares.diagonal().copy()
        squares *= squares
        squares /= diagonal
        squares /= diagonal[:, None]
        if len(starts) < len(squares):
            squares = np.add.reduceat(squares, starts, axis=1)
            squares = np.add.reduceat(squares, starts)
        return squares

    def settler(
        self, factor: tuple[Floats, Floats], bounds: Ints, entropies: Floats
    ) -> Callable[[Groups], tuple[Ints, Ints]]:
        return partial(trials.settle, factor[0], bounds, entropies)

    def as_series(self, block: Block, entropies: Floats, alone: Block, own: Floats) -> tuple[Minor, Minor] | None:
        if not isinstance(alone.matrix, np.ndarray) or not (plain := series_of(alone, own)):
            return None
        given = plain if block is alone else series_of(block, entropies)
        return given and (SeriesMinor.whole(given, plain), SeriesMinor.whole(plain, plain))

    def can_compress(self, block: Block) -> bool:
        if len(block.rows) < 16 + len(block.bounds) or len(block.bounds) < 3:
            return False
        largest = int(np.diff(block.bounds).max())
        return largest >= 1.5 * (len(block.rows) - largest) + 16

    def compressed(self, block: Block) -> tuple[Block, Floats]:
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
        return Block(small, rows, bounds), falls

    def _inverse_factor(self, matrix: Floats, rows: Ints) -> Floats:
        factor, lower = self.factorise(matrix, rows)[0], panels.empty(len(rows), len(rows))
        _in_parts(partial(panels.invert, *factor, len(rows), lower), len(rows))
        return lower


def _in_parts(step: Callable[[int], None], rows: int, order: int = 1) -> None:
    """Run a kernel on each part. The `order` should put the costliest first."""
    parts = range(0, rows, BLOCK)[::order]
    in_parallel(step, parts) if rows > _SHARED_ROWS else list(map(step, parts))


def _eliminate(matrix: Floats, rows: Ints, diagonal: Floats) -> tuple[Floats, Floats]:
    """As many rows of the factor as `diagonal` has entries, on all threads."""
    factor = panels.empty(len(diagonal), len(rows))
    corners = np.empty((factor.shape[1], HEIGHT))
    _in_parts(partial(panels.gather, matrix, rows, factor), len(diagonal))
    for at in range(-BLOCK, len(diagonal), BLOCK):
        parts = range(at + BLOCK, len(rows) if at >= 0 else 1, BLOCK)
        in_parallel(partial(panels.factorise, factor, corners, diagonal, at), parts)
    return factor, corners


def _gram(
    triangle: Floats, lower: bool, first: int, last: int, low: int, high: int,
    whole: tuple[Floats, Ints] | None = None,
) -> Floats:  # fmt: skip
    product = np.empty((high - low, high - low))  # Unlike Numba, NumPy asks for huge pages.
    whole = whole or (product, np.empty(0, np.int64))
    step = partial(panels.gram, triangle, lower, first, last, low, *whole, product)
    _in_parts(step, high - low + WIDTH, -1)
    return product


def _regress(matrix: Floats, rows: Ints, on: Ints) -> tuple[Floats, Floats]:
    """The diagonal of the factor of `on`, and the covariance of `rows` with `on` whitened."""
    factor = linalg.lapack.dpotrf(matrix[np.ix_(on, on)].T, lower=True, overwrite_a=True)[0]
    explained = linalg.blas.dtrsm(
        1.0, factor, matrix[np.ix_(rows, on)].T, lower=True, overwrite_b=True
    )
    return factor.diagonal(), explained.T


CPU_ALGEBRA = CpuAlgebra()

"""The CPU's own factorisations, in place of LAPACK's wherever they pass a check."""

import platform
import timeit
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from ...solver.minor import Groups
from ...utils.arrays import Floats, Ints, list_sums, take_lists
from ...utils.threads import in_parallel
from ..algebra import Algebra, Submatrix
from . import cholesky, panels, trials
from .lapack import LapackAlgebra
from .panels import BLOCK
from .tiles import HEIGHT, WIDTH

# Under this many rows, waking a thread takes longer than its share of the work.
_SHARED_ROWS = 2 * BLOCK
_RACED_ROWS = 600


class TiledAlgebra(LapackAlgebra):
    """A factor is its panels and their corners."""

    def chains(self, block: Submatrix) -> Floats:
        if len(block.bounds) == 2 and len(block.rows) > _SHARED_ROWS:
            return np.log2(self.factorise(block.matrix, block.rows)[1])
        return cholesky.chains(*block)

    def conditionals(self, blocks: Sequence[Submatrix], orders: Sequence[Ints]) -> list[Floats]:
        def one(number: int) -> Floats:
            matrix, rows, bounds = blocks[number]
            rows, bounds = take_lists(rows, bounds, orders[number])
            return list_sums(cholesky.chains(matrix, rows, np.array([0, len(rows)])), bounds)

        matrix, rows, bounds = blocks[0]
        if len(rows) <= _SHARED_ROWS:
            return list(map(one, range(len(blocks))))
        if len(blocks) > 1:
            return in_parallel(one, range(len(blocks)))
        rows, bounds = take_lists(rows, bounds, orders[0])
        return [list_sums(np.log2(self.factorise(matrix, rows)[1]), bounds)]

    def last_entropies(self, block: Submatrix) -> Floats:
        lower = self._inverse_factor(block.matrix, block.rows)
        bounds = block.bounds
        n = len(block.rows)
        squares = np.empty((len(lower), WIDTH))
        for panel, strip in enumerate(lower):
            np.einsum(
                "ij,ij->j", strip[panel * WIDTH : n], strip[panel * WIDTH : n], out=squares[panel]
            )
        entropies: Floats = -0.5 * np.log2(squares.ravel()[bounds[:-1]])
        for unit in np.flatnonzero(np.diff(bounds) > 1).tolist():
            low, high = bounds[unit : unit + 2].tolist()
            precision = _gram(lower, True, low, n, low, high)
            entropies[unit] = -self.chains(
                Submatrix(precision, np.arange(high - low), np.array([0, high - low]))
            ).sum()
        return entropies

    def factorise(self, matrix: Floats, rows: Ints) -> tuple[tuple[Floats, Floats], Floats]:
        diagonal = np.empty(len(rows))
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

    def settler(
        self, factor: tuple[Floats, Floats], bounds: Ints, entropies: Floats
    ) -> Callable[[Groups], tuple[Ints, Ints]]:
        return partial(trials.settle, partial(self.square, factor), bounds, entropies)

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
        step = partial(panels.factorise, factor, corners, diagonal, at)
        in_parallel(step, parts) if len(rows) > _SHARED_ROWS else list(map(step, parts))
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


@cache
def tiles_work() -> bool:
    """Whether the tiles compile and agree with LAPACK here. They have run on few processors."""
    size = 3 * WIDTH + 1
    matrix = 0.5 ** np.abs(np.subtract.outer(*[np.arange(size)] * 2)) + np.eye(size)
    rows = np.arange(size)[::-1].copy()
    try:
        found = TiledAlgebra().inverse(matrix, rows)[0]
    except Exception:  # Numba and LLVM raise many kinds.
        return False
    return bool(np.allclose(found, LapackAlgebra().inverse(matrix, rows)[0], rtol=0, atol=1e-13))


@cache
def tiles_pay() -> bool:
    """They were tuned on x86. On other processors they race LAPACK, once."""
    if platform.machine().lower() in ("x86_64", "amd64"):
        return True
    matrix, rows = 1 + np.eye(_RACED_ROWS), np.arange(_RACED_ROWS)
    tiles, lapack = (
        min(timeit.repeat(partial(algebra.factorise, matrix, rows), number=1, repeat=3))
        for algebra in (TiledAlgebra(), LapackAlgebra())
    )
    return tiles < lapack


def cpu_algebra() -> Algebra:
    """The fastest that works."""
    return TiledAlgebra() if tiles_work() and tiles_pay() else LapackAlgebra()

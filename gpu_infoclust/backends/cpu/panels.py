"""Cholesky factors, and what follows from them, in the layout that the tile products run on.

The solver's matrices mostly have 30 to 1,000 rows. There OpenBLAS's factorisation and triangular
inverse reach only a fraction of the speed of its products.

*Panels* are a matrix cut into strips of `WIDTH` columns: ``panels[j // WIDTH, i, j % WIDTH]``.
Only the tiles that touch its triangle are set, so the other pages are never mapped. Kernels that
take a `part` do one `BLOCK` of rows or columns, so that threads can share a matrix.
"""

import math

import numpy as np

from ...utils.arrays import Floats, Ints
from ...utils.jit import inlined, internal, kernel
from .tiles import HEIGHT, WIDTH, solve, subtract_product

# A multiple of any tile's sides. Three such squares fit in the second-level cache.
BLOCK = 192
# Columns that stay in that cache at any height.
_RUN = 48


@internal
def aligned(size: int) -> Floats:
    """Room that starts on a cache line, as a vector across two of them loads slowly."""
    room = np.empty(size + 8)
    start = -(room.ctypes.data // 8) % 8
    return room[start : start + size]


@kernel
def empty(rows: int, columns: int) -> Floats:
    """Room for a matrix, padded to whole panels both ways."""
    count, height = (columns + WIDTH - 1) // WIDTH, (rows + WIDTH - 1) // WIDTH * WIDTH
    return aligned(count * height * WIDTH).reshape((count, height, WIDTH))


@internal
def _at(panels: Floats, row: int, column: int) -> int:
    height: int = panels.shape[1]
    return (column // WIDTH * height + row) * WIDTH + column % WIDTH


@kernel
def gather(matrix: Floats, rows: Ints, panels: Floats, part: int) -> None:
    """The upper triangle of ``matrix[rows][:, rows]``, padded with zeros."""
    for i in range(part, min(part + BLOCK, panels.shape[1])):
        source = matrix[rows[min(i, len(rows) - 1)]]
        for panel in range(i // WIDTH, len(panels)):
            left = panel * WIDTH
            count = min(WIDTH, len(rows) - left) if i < len(rows) else 0
            for j in range(count):  # Unsigned indices are not checked for wrapping around.
                panels[panel, i, j] = source[np.uint64(rows[np.uint64(left + j)])]
            for j in range(count, WIDTH):
                panels[panel, i, j] = 0.0


@internal
def factorise_corner(corners: Floats, top: int, diagonal: Floats) -> None:
    """Turn the lower triangle ``corners[top : top + HEIGHT]`` into its factor, as `solve` takes it.

    The factor's `diagonal` is NaN from the first pivot that is not positive.
    """
    for i in range(min(HEIGHT, len(diagonal) - top)):
        pivot = corners[top + i, i]
        for j in range(i):
            value = corners[top + i, j]
            for k in range(j):
                value -= corners[top + i, k] * corners[top + j, k]
            corners[top + i, j] = value * corners[top + j, j]
            pivot -= corners[top + i, j] * corners[top + i, j]
        diagonal[top + i] = math.sqrt(pivot) if pivot > 0.0 else np.nan
        corners[top + i, i] = 1.0 / diagonal[top + i]


@inlined
def _factorise_square(
    panels: Floats, corners: Floats, diagonal: Floats, at: int, part: int
) -> None:
    end = min(part + BLOCK, len(panels) * WIDTH)
    for first in range(0, at + 1, BLOCK):
        for top in range(at, min(at + BLOCK, len(diagonal)), HEIGHT):
            depth, above = min(top - first, BLOCK), _at(panels, first, top)
            for left in range(max(part, top // WIDTH * WIDTH), end, WIDTH):
                tile, right = _at(panels, top, left), _at(panels, first, left)
                subtract_product(
                    (panels, tile, WIDTH), (panels, above, WIDTH), (panels, right, WIDTH), depth
                )
                if first < at:
                    continue
                if left <= top:
                    for i in range(HEIGHT):
                        for j in range(i + 1):
                            corners[top + i, j] = panels[left // WIDTH, top + j, top - left + i]
                    factorise_corner(corners, top, diagonal)
                solve((panels, tile, WIDTH), (corners, top * HEIGHT, HEIGHT))
                for i in range(HEIGHT if left <= top else 0):
                    for j in range(top - left + i):
                        panels[left // WIDTH, top + i, j] = 0.0


@kernel
def factorise(panels: Floats, corners: Floats, diagonal: Floats, at: int, part: int) -> None:
    """Turn the rows from `at` into those of the upper factor U, in this part of the columns.

    The caller goes down from ``at = -BLOCK``, through all parts to the right of each. The square
    on the diagonal, which they all need, is made one step ahead. It stops with `diagonal`.
    """
    for row in range(max(at, 0), at + (2 if part == at + BLOCK else 1) * BLOCK, BLOCK):
        _factorise_square(panels, corners, diagonal, row, part)


@kernel
def invert(factor: Floats, corners: Floats, n: int, lower: Floats, part: int) -> None:
    """The lower triangle W = inverse(U.T), for which ``W.T @ W`` is the matrix's inverse."""
    for left in range(part, min(part + BLOCK, n), WIDTH):
        for i in range(left, lower.shape[1]):
            for j in range(WIDTH):
                lower[left // WIDTH, i, j] = i == left + j
    for first in range(part, n, BLOCK):
        for top in range(first, n, HEIGHT):
            for left in range(part, min(part + BLOCK, top + 1), WIDTH):
                start, tile = max(first, left), _at(lower, top, left)
                subtract_product(
                    (lower, tile, WIDTH), (factor, _at(factor, start, top), WIDTH),
                    (lower, _at(lower, start, left), WIDTH), min(top, first + BLOCK) - start,
                )  # fmt: skip
                if top < first + BLOCK:
                    solve((lower, tile, WIDTH), (corners, top * HEIGHT, HEIGHT))


@kernel
def gram(
    triangle: Floats, lower: bool, first: int, last: int, low: int,
    matrix: Floats, rows: Ints, product: Floats, part: int,
) -> None:  # fmt: skip
    """``T.T @ T`` for ``T = triangle[first:last, low : low + len(product)]``.

    If there are any `rows`, it is subtracted from ``matrix[rows][:, rows]``. Parts are counted
    from the panel that holds `low`.
    """
    high, tile = low + len(product), aligned(HEIGHT * WIDTH).reshape((HEIGHT, WIDTH))
    begin = low // WIDTH * WIDTH + part
    for run in range(begin, min(begin + BLOCK, high), _RUN):
        end = min(run + _RUN, high)
        for top in range(low // HEIGHT * HEIGHT, end, HEIGHT):
            for left in range(max(run, top // WIDTH * WIDTH), end, WIDTH):
                start = max(first, left) if lower else first
                stop = last if lower else min(last, top + HEIGHT)
                for i in range(HEIGHT):
                    for j in range(WIDTH):
                        tile[i, j] = 0.0
                subtract_product(
                    (tile, 0, WIDTH), (triangle, _at(triangle, start, top), WIDTH),
                    (triangle, _at(triangle, start, left), WIDTH), stop - start,
                )  # fmt: skip
                for i in range(max(top, low), min(top + HEIGHT, high)):
                    for j in range(max(left, i), min(left + WIDTH, high)):
                        down, across = np.uint64(i - low), np.uint64(j - low)
                        value = tile[np.uint64(i - top), np.uint64(j - left)]
                        if len(rows):
                            value += matrix[np.uint64(rows[down]), np.uint64(rows[across])]
                        else:
                            value = -value
                        product[down, across] = product[across, down] = value

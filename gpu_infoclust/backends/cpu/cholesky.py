"""Gaussian kernels: factors of gathered submatrices, and the entropies that they give."""

import math
from typing import cast

import numpy as np

from ...arrays import Floats, Ints, take_lists
from ...jit import kernel
from .lapack import potrf, potri, syrk, trtri

# Under this size, calling LAPACK costs more than the factorisation.
_SMALL = 20
_TILE = 32
# Numba would compile a kernel once more for each plain True or False passed to it.
_YES, _NO = cast(bool, np.True_), cast(bool, np.False_)


@kernel
def _gather(matrix: Floats, rows: Ints, triangle: Floats, upper: bool) -> None:
    for i in range(len(rows)):
        source, target = matrix[rows[i]], triangle[i]
        for j in range(i if upper else 0, len(rows) if upper else i + 1):
            target[j] = source[np.uint64(rows[j])]  # Unsigned: no check for wrapping around.


@kernel
def _factorise_in_place(triangle: Floats, upper: bool) -> None:
    """Only a large matrix may be `upper`."""
    n = len(triangle)
    for i in range(_small_cholesky(triangle) if n < _SMALL else potrf(triangle, upper), n):
        triangle[i, i] = np.nan


@kernel
def factorise(matrix: Floats, rows: Ints, factor: Floats, pivots_only: bool) -> None:
    """Write the Cholesky factor of ``matrix[rows][:, rows]`` to the lower triangle of `factor`.

    The diagonal is NaN from the first pivot that is not positive.
    """
    upper = pivots_only and len(rows) >= _SMALL
    _gather(matrix, rows, factor, upper)
    _factorise_in_place(factor, upper)


@kernel
def _small_cholesky(a: Floats) -> int:
    for i in range(len(a)):
        for j in range(i + 1):
            value = a[i, j]
            for k in range(j):
                value -= a[i, k] * a[j, k]
            if j < i:
                a[i, j] = value / a[j, j]
            elif value > 0.0:
                a[i, i] = math.sqrt(value)
            else:
                return i
    return len(a)


@kernel
def _entropy(factor: Floats, start: int, stop: int) -> float:
    total = 0.0
    for i in range(start, stop):
        total += math.log2(factor[i, i])
    return total


@kernel
def conditionals(matrix: Floats, rows: Ints, bounds: Ints, order: Ints) -> Floats:
    """Each unit's entropy given those before it in the order, from one factorisation."""
    rows, bounds = take_lists(rows, bounds, order)
    factor, found = np.empty((len(rows), len(rows))), np.empty(len(order))
    factorise(matrix, rows, factor, _YES)
    for i in range(len(order)):
        found[i] = _entropy(factor, bounds[i], bounds[i + 1])
    return found


@kernel
def chain_in_place(triangle: Floats, entropies: Floats) -> None:
    """Each row's entropy given the rows before it. Leaves the factor in the lower triangle."""
    _factorise_in_place(triangle, _NO)
    for i in range(len(entropies)):
        entropies[i] = math.log2(triangle[i, i])


@kernel
def chains(matrix: Floats, rows: Ints, bounds: Ints) -> Floats:
    """For each list of rows, each one's entropy given those before it."""
    entropies, largest = np.empty(len(rows)), 0
    for i in range(len(bounds) - 1):
        largest = max(largest, bounds[i + 1] - bounds[i])
    scratch = np.empty(largest * largest)
    for i in range(len(bounds) - 1):
        start, size = bounds[i], bounds[i + 1] - bounds[i]
        factor = scratch[: size * size].reshape((size, size))
        factorise(matrix, rows[start : start + size], factor, _YES)
        for j in range(size):
            entropies[start + j] = math.log2(factor[j, j])
    return entropies


@kernel
def last_entropies(matrix: Floats, rows: Ints, bounds: Ints) -> Floats:
    """Each unit's entropy given all the others, from the diagonal blocks of the inverse."""
    n = len(rows)
    inverse = np.empty((n, n))
    factorise(matrix, rows, inverse, _NO)
    trtri(inverse)
    squares = np.empty(n)
    for j in range(n):
        squares[j] = 0.0
    for i in range(n):
        for j in range(i + 1):
            squares[j] += inverse[i, j] ** 2

    entropies = np.empty(len(bounds) - 1)
    for unit in range(len(entropies)):
        start, size = bounds[unit], bounds[unit + 1] - bounds[unit]
        if size == 1:
            entropies[unit] = -0.5 * math.log2(squares[start])
            continue
        columns, block = np.empty((size, n - start)), np.empty((size, size))
        for j in range(size):
            for i in range(n - start):
                columns[j, i] = inverse[start + i, start + j] if i >= j else 0.0
            for i in range(size):
                block[j, i] = 0.0
        syrk(1.0, columns, block)
        _factorise_in_place(block, _NO)
        entropies[unit] = -_entropy(block, 0, size)
    return entropies


@kernel
def couplings(matrix: Floats, rows: Ints, bounds: Ints) -> Floats:
    """The sum of the squared partial correlations between the rows of each pair of units."""
    n, units = len(rows), len(bounds) - 1
    precision, owner = np.empty((n, n)), np.empty(n, np.int64)
    factorise(matrix, rows, precision, _NO)
    potri(precision)
    for unit in range(units):
        for i in range(bounds[unit], bounds[unit + 1]):
            owner[i] = unit
    found = np.zeros((units, units))
    for i in range(n):
        for j in range(bounds[owner[i]]):
            found[owner[i], owner[j]] += precision[i, j] ** 2 / (precision[i, i] * precision[j, j])
    for i in range(units):
        for j in range(i):
            found[j, i] = found[i, j]
    return found


@kernel
def add_gram(factor: float, rows: Floats, target: Floats) -> None:
    """Add ``factor * rows @ rows.T`` to a symmetric matrix."""
    syrk(factor, rows, target)
    n = len(target)
    for top in range(0, n, _TILE):
        for left in range(0, top + 1, _TILE):
            for i in range(top, min(top + _TILE, n)):
                for j in range(left, min(left + _TILE, i)):
                    target[j, i] = target[i, j]


@kernel
def submatrix(matrix: Floats, rows: Ints, columns: Ints) -> Floats:
    """``matrix[rows][:, columns]``."""
    part = np.empty((len(rows), len(columns)))
    for i in range(len(rows)):
        source, target = matrix[rows[i]], part[i]
        for j in range(len(columns)):
            target[j] = source[np.uint64(columns[j])]
    return part


@kernel
def square(factor: Floats, low: int, high: int) -> Floats:
    """A diagonal block of a lower triangle, times its transpose."""
    n = high - low
    part, product = np.zeros((n, n)), np.zeros((n, n))
    for i in range(n):
        for j in range(i + 1):
            part[i, j] = factor[low + i, low + j]
    add_gram(1.0, part, product)
    return product

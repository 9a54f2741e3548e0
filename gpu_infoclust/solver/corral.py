"""Wolfe's corral: affinely independent vertices whose affine minimiser lies in their hull."""

import math

import numpy as np

from ..utils.arrays import Floats, Ints, dot
from ..utils.jit import ZERO, internal, kernel

# A vertex this close to the corral's affine hull, relative to its length, adds only rounding error.
_DEPENDENT = 1e-14
# A residual this short is mostly rounding error along the basis, unless that is removed.
_SHORT = 1e-5
# The rows of the fit: its coefficients in the basis, and its residual.
COEFFICIENTS, RESIDUAL = range(2)


Recipe = dict[int, float]
"""The weight in a vertex of each chain, by its number."""


class Corral:
    """The point of least norm in the convex hull of the vertices offered so far.

    The columns ``(1, scale * vertex)`` are held as a QR factorisation. The usual Cholesky factor
    of their Gram matrix squares the condition number, and stalls long before a gap of 1e-10.
    The point is the fit of (1, 0, ..., 0) by the columns, and that fit's residual is updated with
    the factors. It keeps its relative accuracy when the point is far shorter than the vertices.
    Vertices may have `carried` more entries, which are averaged along but not minimised.
    """

    def __init__(self, size: int, carried: int = 0) -> None:
        self.point = np.zeros(size + carried)
        """Always a convex combination of the vertices as they were given."""
        self._size, self._scale, self._count = size, 0.0, 0
        self._vertices = self._basis = self._triangle = np.empty((0, 0))
        self._weights = np.empty(0)
        self._fit = np.zeros((2, size + 2))
        self._slots = np.empty(0, np.int64)
        self._recipes: dict[int, Recipe] = {}

    @property
    def direction(self) -> Floats:
        """The point's minimised entries, without the rounding error of summing vertices."""
        residual = self._fit[RESIDUAL]
        direction: Floats = residual[1 : self._size + 1] / (self._scale * (residual[0] - 1))
        return direction

    @property
    def vertices(self) -> Floats:
        """Those that the point is a combination of."""
        return self._vertices[self._slots[: self._count]]

    @property
    def recipes(self) -> list[Recipe]:
        """Those of `vertices`."""
        return [self._recipes[slot] for slot in self._slots[: self._count].tolist()]

    @property
    def recipe(self) -> Recipe:
        """That of the point."""
        mixed: Recipe = {}
        for weight, recipe in zip(self._weights.tolist(), self.recipes, strict=False):
            for number, share in recipe.items():
                mixed[number] = mixed.get(number, 0.0) + weight * share
        return mixed

    def add(self, vertex: Floats, recipe: Recipe | None = None) -> bool:
        """Run one major cycle. False if rounding left the vertex no way to improve the point."""
        if not self._count:
            self._scale = scale_of(vertex[: self._size])
        if self._count == len(self._weights):
            self._grow()
        self._recipes[self._slots.item(self._count)] = recipe or {}
        self._count, improved = major_cycle(
            vertex, self._size, self._scale, self._count, self._vertices, self._slots,
            self._basis, self._triangle, self._fit, self._weights, self.point,
        )  # fmt: skip
        return improved

    def _grow(self) -> None:
        size, old = self._size, self._count
        room = min(max(32, 2 * old), size + 2)
        self._vertices = _enlarged(self._vertices, room, len(self.point))
        self._basis = _enlarged(self._basis, room, size + 1)
        self._triangle = _enlarged(self._triangle, room, room)
        self._weights = np.concatenate((self._weights, np.zeros(room - old)))
        self._slots = np.concatenate((self._slots, np.arange(old, room)))


def _enlarged(matrix: Floats, rows: int, columns: int) -> Floats:
    larger = np.empty((rows, columns))
    larger[: matrix.shape[0], : matrix.shape[1]] = matrix
    return larger


@kernel
def scale_of(vertex: Floats) -> float:
    """Entries far from 1 would drown the leading 1, or be drowned by it."""
    largest = 0.0
    for value in vertex:
        largest = max(largest, abs(value))
    return 1.0 / largest if largest else 1.0


@internal
def _add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@internal
def _append(vertex: Floats, scale: float, count: int, basis: Floats, triangle: Floats) -> bool:
    """Extend the factorisation by Gram-Schmidt. Row j of `triangle` is column j of R."""
    new = basis[count, : len(vertex) + 1]
    new[0] = 1.0
    for i in range(len(new) - 1):
        new[i + 1] = scale * vertex[i]
    for j in range(count):
        triangle[count, j] = 0.0
    length = left = math.sqrt(dot(new, new))
    for _ in range(3):
        _project(ZERO, count, basis, triangle[count], new)
        before, left = left, math.sqrt(dot(new, new))
        if left > 0.5 * before:  # Little cancelled, so the remainder is orthogonal.
            break
    if count == len(new) or left <= _DEPENDENT * length:
        return False
    triangle[count, count] = left
    for i in range(len(new)):
        new[i] /= left
    return True


@internal
def _project(first: int, count: int, basis: Floats, fit: Floats, residual: Floats) -> None:
    """Move the residual's part along some rows of the basis into their coefficients."""
    for j in range(first, count):
        overlap = dot(residual, basis[j])
        fit[j] += overlap
        _add_multiple(residual, -overlap, basis[j])


@internal
def _remove(gone: int, count: int, size: int, basis: Floats, triangle: Floats, fit: Floats) -> None:
    """Delete a column, and restore the triangle by Givens rotations."""
    cosines, sines = np.empty(count), np.empty(count)
    for j in range(gone, count - 1):
        column = triangle[j]
        for i in range(j + 2):
            column[i] = triangle[j + 1, i]
        for i in range(gone, j):
            a, b = column[i], column[i + 1]
            column[i], column[i + 1] = cosines[i] * a + sines[i] * b, cosines[i] * b - sines[i] * a
        radius = math.hypot(column[j], column[j + 1])
        cosine, sine = column[j] / radius, column[j + 1] / radius
        cosines[j], sines[j], column[j] = cosine, sine, radius
        upper, lower = basis[j], basis[j + 1]
        for i in range(size + 1):
            a, b = upper[i], lower[i]
            upper[i], lower[i] = cosine * a + sine * b, cosine * b - sine * a
        fit[j], fit[j + 1] = (
            cosine * fit[j] + sine * fit[j + 1],
            cosine * fit[j + 1] - sine * fit[j],
        )


@internal
def _affine_minimiser(count: int, fit: Floats, triangle: Floats) -> Floats:
    """Its weights are proportional to the least-squares fit of (1, 0, ..., 0) by the columns."""
    weights = np.empty(count)
    for j in range(count):
        weights[j] = fit[j]
    total = 0.0
    for j in range(count - 1, -1, -1):
        weights[j] /= triangle[j, j]
        total += weights[j]
        _add_multiple(weights[:j], -weights[j], triangle[j])
    for j in range(count):
        weights[j] /= total
    return weights


@kernel
def major_cycle(
    vertex: Floats, size: int, scale: float, count: int, vertices: Floats, slots: Ints,
    basis: Floats, triangle: Floats, fit: Floats, weights: Floats, point: Floats,
) -> tuple[int, bool]:  # fmt: skip
    """Add a vertex and run the minor cycles. Vertex j is kept in row ``slots[j]``."""
    if not _append(vertex[:size], scale, count, basis, triangle):
        return count, False
    newest = slots[count]
    for i in range(len(vertex)):
        vertices[newest, i] = vertex[i]
    coefficients, residual = fit[COEFFICIENTS], fit[RESIDUAL, : size + 1]
    for i in range(0 if count else size + 1):
        residual[i] = i == 0
    weights[count] = coefficients[count] = 0.0
    count += 1
    _project(count - 1, count, basis, coefficients, residual)

    while True:
        target = _affine_minimiser(count, coefficients, triangle)
        step, gone = 1.0, count
        for j in range(count):
            if target[j] < 0.0 and weights[j] <= step * (weights[j] - target[j]):
                step, gone = weights[j] / (weights[j] - target[j]), j
        for j in range(count):
            weights[j] = max(0.0, weights[j] + step * (target[j] - weights[j]))
        if gone == count:
            break
        _remove(gone, count, size, basis, triangle, coefficients)
        count -= 1
        _add_multiple(residual, coefficients[count], basis[count])
        for j in range(gone, count):
            weights[j] = weights[j + 1]
            slots[j], slots[j + 1] = slots[j + 1], slots[j]

    if dot(residual, residual) < _SHORT**2:
        _project(ZERO, count, basis, coefficients, residual)
    for i in range(len(point)):
        point[i] = 0.0
    for j in range(count):
        _add_multiple(point, weights[j], vertices[slots[j]])
    return count, slots[count - 1] == newest

"""Gathering from, and adding to, plain symmetric matrices."""

import numpy as np

from ...arrays import Floats, Ints
from ...jit import kernel
from .blas import syrk

_TILE = 32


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


def submatrix(matrix: Floats, rows: Ints, columns: Ints) -> Floats:
    """``matrix[rows][:, columns]``."""
    part = np.empty((len(rows), len(columns)))  # Unlike Numba, NumPy asks for huge pages.
    gather(matrix, rows, columns, part)
    return part


@kernel
def gather(matrix: Floats, rows: Ints, columns: Ints, part: Floats) -> None:
    """Write ``matrix[rows][:, columns]`` to `part`."""
    for i in range(len(rows)):
        source, target = matrix[rows[i]], part[i]
        for j in range(len(columns)):
            target[j] = source[np.uint64(columns[j])]

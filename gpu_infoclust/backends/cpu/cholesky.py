"""Gaussian kernels: the entropies that factors of gathered submatrices give."""

import math

import numpy as np

from ...utils.arrays import Floats, Ints
from ...utils.jit import inlined, kernel
from . import panels
from .panels import BLOCK
from .tiles import HEIGHT

# Under this size, laying out panels costs more than the factorisation.
_SMALL = 22


@inlined
def _factorise(matrix: Floats, rows: Ints, diagonal: Floats) -> None:
    factor = panels.empty(len(rows), len(rows))
    corners = np.empty((factor.shape[1], HEIGHT))
    for part in range(0, len(rows), BLOCK):
        panels.gather(matrix, rows, factor, part)
    for at in range(-BLOCK, len(rows), BLOCK):
        for part in range(at + BLOCK, len(rows), BLOCK):
            panels.factorise(factor, corners, diagonal, at, part)


@kernel
def chains(matrix: Floats, rows: Ints, bounds: Ints) -> Floats:
    """For each list of rows, each one's entropy given those before it. NaN after a failed pivot."""
    entropies = np.empty(len(rows))
    # L D L' takes no square roots. The lower triangle holds L, and the diagonal 1 / D.
    lower, row = np.empty((_SMALL, _SMALL)), np.empty(_SMALL)
    for chain in range(len(bounds) - 1):
        start, stop = bounds[chain], bounds[chain + 1]
        if stop - start > _SMALL:
            _factorise(matrix, rows[start:stop], entropies[start:stop])
            for i in range(start, stop):
                entropies[i] = math.log2(entropies[i])
            continue
        for i in range(stop - start):
            own = np.uint64(rows[start + i])
            pivot = matrix[own, own]
            for j in range(i):
                value = matrix[own, np.uint64(rows[np.uint64(start + j)])]
                for k in range(j):
                    value -= row[k] * lower[j, k]
                row[j], lower[i, j] = value, value * lower[j, j]
                pivot -= value * lower[i, j]
            pivot = pivot if pivot > 0.0 else np.nan
            lower[i, i] = 1.0 / pivot
            entropies[start + i] = 0.0 if pivot == 1.0 else 0.5 * math.log2(pivot)
    return entropies


@inlined
def whole_chain(matrix: Floats) -> Floats:
    """Each row's entropy given the rows before it."""
    return chains(matrix, np.arange(len(matrix)), np.arange(2) * len(matrix))

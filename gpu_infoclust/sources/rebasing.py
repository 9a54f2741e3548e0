"""Ill-conditioned Gaussian sources, in bases that leave only the dependence between units.

Once a cluster of near copies is one unit, orthonormal rows for it change no load, and often make
the matrix well-conditioned.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..backends.cpu.blas import gemm
from ..backends.cpu.qr_algebra import RootAlgebra, triangle_of
from ..backends.gaussian_minor import GaussianMinor, inverse_trace
from ..backends.interface import Backend
from ..proof.forms import ILL_CONDITIONED
from ..solver.minor import Minor
from ..utils.arrays import Floats, Ints
from ..utils.threads import symmetric_blas


class FromRows(NamedTuple):
    """From the data, whose QR keeps twice the digits of their correlations. So always precise."""

    backend: Backend
    rows_of: Callable[[Ints], Floats]
    tight: float = 2.0

    def __call__(self, units: Ints, bounds: Ints, *, precise: bool) -> Minor:
        rows = triangle_of(self.rows_of(units))
        for start, stop in pairwise(bounds):
            if stop - start > 1:
                rows[start:stop] = linalg.qr(rows[start:stop].T, mode="economic")[0].T
        return _minor(self.backend, gemm(rows, rows), lambda: rows, bounds)


class FromMatrix(NamedTuple):
    """From a given or attenuated matrix, whose entries are rounded already.

    What Cholesky's method loses of the dependence between units, that rounding has lost too.
    """

    backend: Backend
    matrix_of: Callable[[Ints], Floats]
    tight: float = 8.0
    """A pair under this level alone leaves a matrix well-conditioned."""

    def __call__(self, units: Ints, bounds: Ints, *, precise: bool) -> Minor:
        matrix = self.matrix_of(units)
        for start, stop in pairwise(bounds):
            if stop - start > 1:
                own, others = slice(start, stop), np.r_[:start, stop : len(matrix)]
                factor = _cholesky(matrix[own, own].copy())
                across = linalg.solve_triangular(factor, matrix[own, others], lower=True)
                matrix[own, others], matrix[others, own] = across, across.T
                matrix[own, own] = np.eye(stop - start)
        return _minor(
            self.backend, matrix, (lambda: _cholesky(matrix)) if precise else None, bounds
        )


def _minor(
    backend: Backend, matrix: Floats, root: Callable[[], Floats] | None, bounds: Ints
) -> Minor:
    """By QR on the root, if there is one and the matrix is still ill-conditioned."""
    every = np.arange(len(matrix))
    minor = backend.gaussian(matrix).minor(every)
    if root and not inverse_trace(minor) <= ILL_CONDITIONED:
        minor = GaussianMinor.from_correlation(RootAlgebra(), root(), every)
    return minor.regroup(every, bounds)


def _cholesky(matrix: Floats) -> Floats:
    """The lower factor, in the matrix's own memory."""
    with symmetric_blas(len(matrix)):
        upper = linalg.cholesky(matrix.T, overwrite_a=True, check_finite=False)
    return np.ascontiguousarray(upper.T)

"""LAPACK and BLAS, callable from kernels and without the GIL.

Matrices are C-ordered and triangles are the lower ones, which Fortran sees as the upper ones.
Everything goes to SciPy's library: NumPy ships a second one, and their thread pools would compete.
"""

from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from ...arrays import Codes, Floats
from ...jit import kernel


def _routine(library: str, name: str, arguments: int) -> Any:
    # Linked by name: a raw address in a kernel would stop Numba from caching it.
    symbol = f"gpu_infoclust_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    return types.ExternalFunction(symbol, types.void(*[types.voidptr] * arguments))


_dpotrf = _routine("lapack", "dpotrf", 5)
_dpotri = _routine("lapack", "dpotri", 5)
_dtrtri = _routine("lapack", "dtrtri", 6)
_dsyrk = _routine("blas", "dsyrk", 10)
_dgemm = _routine("blas", "dgemm", 13)
_dtrsm = _routine("blas", "dtrsm", 11)

# Fortran takes every argument by address.
_U, _N, _T, _L = (np.frombuffer(letter, np.uint8) for letter in (b"U", b"N", b"T", b"L"))
_ZERO, _ONE = np.zeros(1), np.ones(1)


@kernel
def _integer(value: int) -> Codes:
    cell = np.empty(1, np.int32)
    cell[0] = value
    return cell


@kernel
def potrf(matrix: Floats, upper: bool) -> int:
    """Cholesky factor in place. Returns how many leading rows have positive pivots.

    On the `upper` triangle OpenBLAS is up to twice as fast, so that serves where only pivots count.
    """
    n, info = _integer(len(matrix)), np.empty(1, np.int32)
    _dpotrf((_L if upper else _U).ctypes, n.ctypes, matrix.ctypes, n.ctypes, info.ctypes)
    return int(info[0]) - 1 if info[0] else len(matrix)


@kernel
def potri(factor: Floats) -> None:
    """Turn a Cholesky factor into the triangle of its matrix's inverse."""
    n, info = _integer(len(factor)), np.empty(1, np.int32)
    _dpotri(_U.ctypes, n.ctypes, factor.ctypes, n.ctypes, info.ctypes)


@kernel
def trtri(factor: Floats) -> None:
    """Invert a triangle in place."""
    n, info = _integer(len(factor)), np.empty(1, np.int32)
    _dtrtri(_U.ctypes, _N.ctypes, n.ctypes, factor.ctypes, n.ctypes, info.ctypes)


@kernel
def trsm(factor: Floats, rows: Floats) -> None:
    """Replace each row r by ``inverse(factor) @ r``."""
    m, n = _integer(len(factor)), _integer(len(rows))
    _dtrsm(
        _L.ctypes, _U.ctypes, _T.ctypes, _N.ctypes, m.ctypes, n.ctypes,
        _ONE.ctypes, factor.ctypes, m.ctypes, rows.ctypes, m.ctypes,
    )  # fmt: skip


@kernel
def syrk(factor: float, rows: Floats, target: Floats) -> None:
    """Add ``factor * rows @ rows.T`` to the target's triangle."""
    n, k, alpha = _integer(rows.shape[0]), _integer(rows.shape[1]), np.empty(1)
    alpha[0] = factor
    _dsyrk(
        _U.ctypes, _T.ctypes, n.ctypes, k.ctypes, alpha.ctypes, rows.ctypes, k.ctypes,
        _ONE.ctypes, target.ctypes, n.ctypes,
    )  # fmt: skip


@kernel
def gemm(left: Floats, right: Floats) -> Floats:
    """``left @ right.T``."""
    product = np.empty((len(left), len(right)))
    m, n, k = _integer(len(right)), _integer(len(left)), _integer(left.shape[1])
    _dgemm(
        _T.ctypes, _N.ctypes, m.ctypes, n.ctypes, k.ctypes, _ONE.ctypes, right.ctypes, k.ctypes,
        left.ctypes, k.ctypes, _ZERO.ctypes, product.ctypes, m.ctypes,
    )  # fmt: skip
    return product

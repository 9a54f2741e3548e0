"""BLAS, callable from kernels and without the GIL.

Matrices are C-ordered and triangles are the lower ones, which Fortran sees as the upper ones.
Everything goes to SciPy's library: NumPy ships a second one, and their thread pools would compete.
"""

from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address
from scipy import linalg

from ...utils.arrays import Codes, Floats
from ...utils.jit import kernel


def _routine(name: str, arguments: int) -> Any:
    # Linked by name: a raw address in a kernel would stop Numba from caching it.
    symbol = f"gpu_infoclust_{name}"
    binding.add_symbol(symbol, get_cython_function_address("scipy.linalg.cython_blas", name))
    return types.ExternalFunction(symbol, types.void(*[types.voidptr] * arguments))


_dsyrk = _routine("dsyrk", 10)

# Fortran takes every argument by address.
_U, _T = (np.frombuffer(letter, np.uint8) for letter in (b"U", b"T"))
_ZERO, _ONE = np.zeros(1), np.ones(1)


@kernel
def _integer(value: int) -> Codes:
    cell = np.empty(1, np.int32)
    cell[0] = value
    return cell


@kernel
def syrk(rows: Floats, target: Floats) -> None:
    """Write ``rows @ rows.T`` to the target's triangle."""
    n, k = _integer(rows.shape[0]), _integer(rows.shape[1])
    _dsyrk(
        _U.ctypes, _T.ctypes, n.ctypes, k.ctypes, _ONE.ctypes, rows.ctypes, k.ctypes,
        _ZERO.ctypes, target.ctypes, n.ctypes,
    )  # fmt: skip


def gemm(left: Floats, right: Floats) -> Floats:
    """``left @ right.T``, from Python."""
    product: Floats = linalg.blas.dgemm(1.0, right.T, left.T, trans_a=True).T
    return product

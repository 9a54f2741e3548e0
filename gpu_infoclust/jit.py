"""The one way in which kernels are compiled: GIL released, and cached wherever that is possible."""

import os
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with strict floating point."""
    return _compile(function, fastmath=False)


def reduction(function: Function) -> Function:
    """Compile a plain sum, whose terms may be reordered so that it runs on SIMD lanes."""
    return _compile(function, fastmath={"reassoc", "contract"})


def _compile(function: Function, *, fastmath: bool | set[str]) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
    if not numba.config.DISABLE_JIT:
        _enable_cache(compiled)
    return cast(Function, compiled)


def _enable_cache(compiled: Any) -> None:
    """Try Numba's own places (beside the source, then home), then a temporary folder, then none."""
    chosen = numba.config.CACHE_DIR
    try:
        compiled.enable_caching()
    except RuntimeError:
        try:
            numba.config.CACHE_DIR = _private_folder()
            compiled.enable_caching()
        except (OSError, RuntimeError):
            pass  # Nowhere to write: compile in every process.
        finally:
            numba.config.CACHE_DIR = chosen


def _private_folder() -> str:
    # The cache holds code that gets executed, so nobody else may be able to write to it.
    if not hasattr(os, "getuid"):
        return str(Path(tempfile.gettempdir(), "gpu-infoclust"))  # Per user on Windows.
    folder = Path(tempfile.gettempdir(), f"gpu-infoclust-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o022:
        raise PermissionError(folder)
    return str(folder)

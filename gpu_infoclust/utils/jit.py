"""The one way in which kernels are compiled: GIL released, and cached wherever that is possible."""

import gc
import os
import signal
import stat
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.extending
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba would compile a kernel once more for each plain constant that another passes to it.
YES, NO, ZERO = cast(bool, np.True_), cast(bool, np.False_), cast(int, np.int64(0))


@cache
def _interruptible(dispatcher: Any) -> type:
    """Numba calls back into Python from C, where a Ctrl-C is lost or taken for a bug of its own."""

    class Kernel(dispatcher):  # type: ignore[misc]
        def compile(self, signature: object) -> object:
            with _interrupts_held(), _without_collection():
                return super().compile(signature)

        def __call__(self, *arguments: object) -> object:
            try:
                return dispatcher.__call__(self, *arguments)
            except SystemError as error:
                cause: BaseException | None = error
                while isinstance(cause, SystemError):
                    cause = cause.__cause__
                raise cause or error from None

    return Kernel


@contextmanager
def _without_collection() -> Iterator[None]:
    """Searching the compiler's many objects for garbage takes a good part of its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    before, held = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(before):
        yield
        return
    signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if held:
            before(*held[0])


def kernel(function: Function) -> Function:
    """Compile with strict floating point."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """A kernel that is pasted into its callers. Each level of calls compiles all below it again."""
    return _compile(function, inline="always")


def internal(function: Function) -> Function:
    """A kernel that only other kernels call, which saves compiling a door for Python."""
    return _compile(function, no_cpython_wrapper=True)


def reduction(function: Function) -> Function:
    """Compile a plain sum, whose terms may be reordered so that it runs on SIMD lanes."""
    return _compile(function, fastmath={"reassoc", "contract"})


def instructions(function: Function) -> Callable[..., Any]:
    """Make LLVM code that a function emits callable from kernels."""
    return cast(Callable[..., Any], numba.extending.intrinsic(function))


def _compile(function: Function, **options: object) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    if not numba.config.DISABLE_JIT:
        # Both reach into Numba's dispatcher, which may change. Kernels work without either.
        with suppress(Exception):
            compiled.__class__ = _interruptible(compiled.__class__)
        with suppress(Exception):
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

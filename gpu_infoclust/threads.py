"""Worker threads for kernels that release the GIL, kept from competing with BLAS's own threads."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import numba
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

# Thread limits belong to the process, so only one fan-out at a time may change them.
_fanning_out = threading.Lock()


def thread_count() -> int:
    """The cores that this process may use, unless NUMBA_NUM_THREADS says otherwise."""
    return int(numba.config.NUMBA_NUM_THREADS)


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (the controller sees only libraries already loaded)

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def _workers(wanted: int) -> Iterator[ThreadPoolExecutor | None]:
    count = min(wanted, thread_count())
    if count < 2 or not _fanning_out.acquire(blocking=False):
        yield None
        return
    pool = ThreadPoolExecutor(count)
    try:
        with _blas().limit(limits=max(1, thread_count() // count)):
            try:
                yield pool
            finally:
                pool.shutdown(cancel_futures=True)
    finally:
        _fanning_out.release()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For matrices under about a thousand rows, which a second thread only slows down."""
    if not _fanning_out.acquire(blocking=False):
        yield
        return
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _fanning_out.release()


def in_parallel(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """``list(map(function, items))`` on all cores. Each call should be short, for Ctrl-C's sake."""
    with _workers(len(items)) as pool:
        results: Iterable[Result] = pool.map(function, items) if pool else map(function, items)
        return list(results)


def slices(count: int, step: int) -> list[slice]:
    """Cut ``range(count)`` into pieces of at most `step`."""
    step = max(1, step)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]

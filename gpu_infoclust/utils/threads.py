"""Worker threads for kernels that release the GIL, kept from competing with BLAS's own threads."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, partial
from queue import SimpleQueue
from typing import TypeVar

import numba
from threadpoolctl import ThreadpoolController

from . import cgroups

Item = TypeVar("Item")
Result = TypeVar("Result")

# Thread limits belong to the process, so only the outermost fan-out may change them.
_limiting = threading.Lock()
# The rows of a symmetric product that one OpenBLAS thread has room for, with a margin.
_MAX_ROWS = 8192


def thread_count() -> int:
    """The cores that this process's affinity and quota allow, unless NUMBA_NUM_THREADS is set."""
    allowed = int(numba.config.NUMBA_NUM_THREADS)
    return allowed if "NUMBA_NUM_THREADS" in os.environ else math.ceil(min(allowed, _quota()))


_quota = cache(cgroups.cpu_quota)


def keep_blas_to_quota() -> None:
    """For the rest of the process. BLAS heeds the affinity, but not the quota."""
    if _quota() < (os.cpu_count() or 1):
        for library in _blas().lib_controllers:
            library.set_num_threads(math.ceil(min(library.num_threads, _quota())))


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (the controller sees only libraries already loaded)

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on the calling thread: its last digits depend on how many it has."""
    if not _limiting.acquire(blocking=False):
        yield
        return
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _limiting.release()


def symmetric_blas(rows: int) -> AbstractContextManager[None]:
    """Put this around any ``x @ x.T``, syrk, potrf or potri whose result can have many rows.

    OpenBLAS gives one of its t threads rows / sqrt(t) of them, and overruns a fixed buffer if that
    is too many: two threads crash on a genome. Its code for one thread has no such limit.
    """
    crowded = rows > _MAX_ROWS and any(
        library["internal_api"] == "openblas"
        and 1 < library["num_threads"] < (rows / _MAX_ROWS) ** 2
        for library in _blas().info()
    )
    return serial_blas() if crowded else nullcontext()


@cache
def _helpers() -> SimpleQueue[Callable[[], None]]:
    """The queue of threads that stay. An executor takes a millisecond a use, as long as a chain."""
    calls: SimpleQueue[Callable[[], None]] = SimpleQueue()

    def serve() -> None:
        while True:
            calls.get()()

    for _ in range(thread_count() - 1):
        threading.Thread(target=serve, name="gpu-infoclust", daemon=True).start()
    return calls


if hasattr(os, "register_at_fork"):  # Threads do not survive a fork.
    os.register_at_fork(after_in_child=_helpers.cache_clear)


def in_parallel(
    function: Callable[[Item], Result], items: Sequence[Item], *, blas: bool = False
) -> list[Result]:
    """``list(map(function, items))`` on all cores. Each call should be short, for Ctrl-C's sake.

    The caller works too, and never waits for a helper that has not begun, so calls may nest.
    Say so if the function calls `blas`, which then starts no threads of its own.
    """
    workers = min(len(items), thread_count())
    if workers < 2:
        return list(map(function, items))
    waiting = deque(enumerate(items))
    results: dict[int, Result] = {}
    errors: list[BaseException] = []

    def work(busy: threading.Lock) -> None:
        with busy:
            while not errors:
                try:
                    number, item = waiting.popleft()
                except IndexError:
                    return
                try:
                    results[number] = function(item)
                except BaseException as error:
                    errors.append(error)

    locks = [threading.Lock() for _ in range(workers)]
    with serial_blas() if blas else nullcontext():
        try:
            for busy in locks[1:]:
                _helpers().put(partial(work, busy))
            work(locks[0])
        finally:
            waiting.clear()
            for busy in locks[1:]:
                with busy:
                    pass
    if errors:
        raise errors[0]
    return [results[number] for number in range(len(items))]


def slices(count: int, step: int) -> list[slice]:
    """Cut ``range(count)`` into pieces of at most `step`."""
    step = max(1, step)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]

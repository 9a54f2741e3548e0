"""Progress bars on standard error, shown only when asked for."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from numba.core import event

Progress: TypeAlias = Callable[[float], None]
"""Takes the share done so far."""

_SECONDS_A_REPORT = 5.0


def unreported(done: float) -> None:
    """The `Progress` that nobody watches."""


@contextmanager
def progress_bar(label: str, *, show: bool) -> Iterator[Progress]:
    """On a terminal. A log gets one line instead."""
    if not show:
        yield unreported
        return
    with (_bar if sys.stderr.isatty() else _line)(f"{label:<15}") as report:
        yield report


class _Compiling(event.Listener):  # type: ignore[misc]
    """Says when Numba starts and stops compiling. Loading from its cache is neither."""

    def __init__(self, tell: Callable[[bool], None]) -> None:
        self._tell, self._depth = tell, 0

    def on_start(self, _: object) -> None:
        self._depth += 1
        self._tell(True)

    def on_end(self, _: object) -> None:
        self._depth -= 1
        self._tell(self._depth > 0)


@contextmanager
def _line(label: str) -> Iterator[Progress]:
    start = last = time.monotonic()
    ending, said = "stopped", False

    def tell(compiling: bool) -> None:
        nonlocal said
        if compiling and not said:
            said = True
            sys.stderr.write("compiling kernels, once; ")
            sys.stderr.flush()

    def report(done: float) -> None:
        nonlocal last
        if time.monotonic() > last + _SECONDS_A_REPORT and done < 1:
            last = time.monotonic()
            sys.stderr.write(f"{done:.0%} ")
            sys.stderr.flush()

    sys.stderr.write(label)
    sys.stderr.flush()
    try:
        with event.install_listener("numba:compile", _Compiling(tell)):
            yield report
        ending = "100%"
    finally:
        sys.stderr.write(f"{ending} after {time.monotonic() - start:.1f} s\n")


@contextmanager
def _bar(label: str) -> Iterator[Progress]:
    from tqdm import tqdm

    # No estimate of the time left: the cost of a merge varies by orders of magnitude.
    layout, over = "{desc}{percentage:3.0f}%|{bar}| {elapsed}{postfix}", threading.Event()
    with tqdm(desc=label, total=1000, bar_format=layout, miniters=0) as bar:

        def report(done: float) -> None:
            bar.update(max(0, int(1000 * done) - bar.n))

        def tell(compiling: bool) -> None:
            bar.set_postfix_str("compiling kernels, once" * compiling, refresh=False)

        def tick() -> None:  # One factorisation can take a minute.
            while not over.wait(0.25):
                bar.refresh()

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            with event.install_listener("numba:compile", _Compiling(tell)):
                yield report
            report(1.0)
        finally:
            over.set()
            clock.join()

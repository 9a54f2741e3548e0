"""Progress bars on standard error, shown only when asked for."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Progress: TypeAlias = Callable[[float], None]
"""Takes the share done so far."""


def unreported(done: float) -> None:
    """The `Progress` that nobody watches."""


@contextmanager
def progress_bar(label: str, *, show: bool) -> Iterator[Progress]:
    """Reporting to it, even the same share again, keeps its clock going. A log gets one line."""
    if not show:
        yield unreported
        return
    with (_bar if sys.stderr.isatty() else _line)(f"{label:<15}") as report:
        yield report


@contextmanager
def _line(label: str) -> Iterator[Progress]:
    start, ending = time.monotonic(), "stopped"
    sys.stderr.write(label)
    sys.stderr.flush()
    try:
        yield unreported
        ending = "100%"
    finally:
        sys.stderr.write(f"{ending} after {time.monotonic() - start:.1f} s\n")


@contextmanager
def _bar(label: str) -> Iterator[Progress]:
    from tqdm import tqdm

    # No estimate of the time left: the cost of a merge varies by orders of magnitude.
    layout = "{desc}{percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(desc=label, total=1000, bar_format=layout, miniters=0) as bar:

        def report(done: float) -> None:
            bar.update(int(1000 * done) - bar.n)

        yield report
        report(1.0)

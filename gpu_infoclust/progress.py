"""Progress bars on standard error, shown only when asked for."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Progress: TypeAlias = Callable[[float], None]
"""Takes the share done so far."""


@contextmanager
def progress_bar(label: str, *, show: bool) -> Iterator[Progress]:
    """Reporting to it, even the same share again, keeps its clock going."""
    if not show:
        yield lambda done: None
        return
    from tqdm import tqdm

    # No estimate of the time left: the cost of a merge varies by orders of magnitude.
    layout = "{desc:<15}{percentage:3.0f}%|{bar}| {elapsed}"
    pause = 0.1 if sys.stderr.isatty() else 2.0  # A log file keeps every update.
    with tqdm(desc=label, total=1000, bar_format=layout, miniters=0, mininterval=pause) as bar:

        def report(done: float) -> None:
            bar.update(int(1000 * done) - bar.n)

        yield report
        report(1.0)

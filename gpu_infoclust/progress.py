"""Progress bars on standard error, shown only when asked for."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(label: str, total: int, *, show: bool) -> Iterator[Callable[[int], None]]:
    """Gives a function that takes the count done so far. Calling it also keeps the clock going."""
    if not show:
        yield lambda done: None
        return
    from tqdm import tqdm

    # No estimate of the time left: the cost of a merge varies by orders of magnitude.
    layout = "{desc}: {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} [{elapsed}]"
    pause = 0.1 if sys.stderr.isatty() else 2.0
    with tqdm(
        desc=label, total=max(total, 1), bar_format=layout, miniters=0, mininterval=pause
    ) as bar:

        def report(done: int) -> None:
            bar.update(done - bar.n)

        yield report
        report(bar.total)

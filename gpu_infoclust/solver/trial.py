"""Trials: Wolfe runs that ask whether some set of units has a mean load above a level."""

import time
from collections.abc import Callable, Sequence

from ..arrays import Floats
from ..errors import CertificationError
from ..minor import Minor
from ..threads import in_parallel
from .wolfe import Wolfe

# Running on after the first violated set sorts the units better, which saves whole rounds.
_EXTRA_ITERATIONS = 10
# A chain this costly outweighs the part of an iteration that holds the GIL.
_THREAD_WORK = 1e6
_SLICE_SECONDS = 0.2


class Trial:
    """Minimise ``level * |S| - load(S)`` far enough to tell whether the minimum is zero.

    It ends `certified` (a base exceeds the level by at most the tolerance in total), `beaten`
    (a prefix of ``run.best_order`` exceeds it), or neither, when it stalls or hits `limit`.
    """

    def __init__(self, minor: Minor, level: float, tolerance: float, limit: int | None = None):
        self.minor, self.level = minor.compressed(), level
        self.run = Wolfe(minor.size)
        self.certified = self.beaten = self.done = False
        self._tolerance, self._limit = tolerance, limit
        self._extra = min(_EXTRA_ITERATIONS, minor.size)

    @property
    def tolerance(self) -> float:
        """The tolerance asked for, plus the rounding error that the run has measured."""
        return self._tolerance + 4 * self.run.drift

    def advance(self, loads: Floats) -> None:
        """Take the loads along ``run.order``."""
        run = self.run
        run.advance(self.level - loads)
        tolerance = self.tolerance
        # The two tests overlap, so that a minimum at the very edge still passes one of them.
        self.beaten = run.upper < -tolerance / 2
        self.certified = not self.beaten and run.lower >= -tolerance
        self._extra -= self.beaten
        settled = self._extra < 0 or run.gap <= tolerance / 2
        self.done = self.certified or settled or run.stalled or run.iterations == self._limit

    def failure(self) -> CertificationError:
        """The error for a trial that had to end with a verdict, and did not."""
        return CertificationError(
            f"A layer of {self.minor.size:,} units at {self.level:.6g} bits could not be certified: "
            f"after {self.run.iterations:,} iterations the gap is {self.run.gap:.3g} bits, against "
            f"a tolerance of {self.tolerance:.3g}. The entropies may be too imprecise, or not "
            "submodular. For a nearly singular Gaussian source, add shrinkage."
        )


def decide(trials: Sequence[Trial], heartbeat: Callable[[], None]) -> None:
    """Run independent trials to their ends, the costly ones side by side."""
    for trial in trials:
        while trial.minor.work < _THREAD_WORK and not trial.done:
            _run_a_while(trial)
            heartbeat()
    while trials := [trial for trial in trials if not trial.done]:
        in_parallel(_run_a_while, trials)
        heartbeat()


def _run_a_while(trial: Trial) -> None:
    deadline = time.monotonic() + _SLICE_SECONDS
    while not trial.done and time.monotonic() < deadline:
        trial.advance(trial.minor.loads(trial.run.order))

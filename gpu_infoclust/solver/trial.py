"""Trials: does some set of units have a mean load above a level?"""

import math
import sys
import time
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from scipy.linalg import lapack

from ..proof.forms import Flow, Mixture
from ..utils.arrays import Floats, Ints
from ..utils.errors import CertificationError
from ..utils.threads import in_parallel, symmetric_blas
from .minor import FlowMinor, Minor, MonotoneMinor
from .saturated_certificate import filling
from .tight_sets import greedy_order, in_sequence, tight_blocks
from .wolfe import Wolfe
from .wolfe_state import DRIFT, TOTAL, judge

# Weights pay in a run of this many iterations, on more than this many units.
_WEIGH_AFTER, _MIN_WEIGHED = 40, 300
# A run this much longer than its number of units is on a thin polytope, and is worth a metric.
_STEER_AFTER = 24
# A run creeps if its gap is under this share of the level, and has fallen less than so many times.
_FINE, _PROGRESS = 1e-3, 10
# A chain this costly outweighs the part of an iteration that holds the GIL.
_THREAD_WORK = 1e6
_SLICE_SECONDS = 0.2
# Old vertices are worth keeping where units hold several variables each.
_THRIFT = 10

IMPRECISE = (
    "The entropies may be too imprecise, or not submodular. For a nearly singular Gaussian source, "
    "add shrinkage."
)
SOLVER_LIMIT = (
    "That is a limit of the solver, and no sign of a fault in the data: please report it. The "
    "local method gives lower bounds on the levels."
)


class Trial:
    """Minimise ``level * |S| - load(S)`` far enough to tell whether the minimum is zero.

    It ends `certified` (a base exceeds the level by at most the tolerance in total), `beaten`
    (a prefix of `order` exceeds it), or neither, when it stalls.
    """

    run: Wolfe
    order: Ints
    cut: int | None = None
    """The length of a prefix at which to break a beaten group in two, if that is known."""

    def __init__(
        self, minor: Minor, level: float, tolerance: float, *, proving: bool = False
    ) -> None:
        """When `proving`, it keeps what `base` needs."""
        self.filled: list[tuple[Ints, Floats]] = []
        self.minor, self.level, self.tolerance = minor.compressed(), level, tolerance
        self.certified = self.beaten = self.done = False
        self.highest_load = math.inf
        """The largest load in the flattest base found so far."""
        self._asked = tolerance
        self._tight_sets, self._gap, self._proving = 0, math.inf, proving
        self._recent_gap = 0.0
        self._parts: list[tuple[Trial, Ints]] = []
        if isinstance(minor, FlowMinor):
            excess, self.order, self.cut = minor.balance(level)
            self.beaten = excess > tolerance
            self.certified, self.done = not self.beaten, True
        elif isinstance(minor, MonotoneMinor) and (filled := filling(minor, level, tolerance)):
            self.filled = filled
            self.certified = self.done = True
        else:
            self.run = Wolfe(
                minor.size,
                thrifty=self.minor.work > max(_THRIFT * minor.size**3, _THREAD_WORK),
                proving=proving,
            )

    def needs(self, patience: int) -> bool:
        """Whether to go on. A beaten trial has only a few iterations left."""
        return not self.done and (self.beaten or self.run.iterations < patience)

    def advance(self, loads: Floats) -> None:
        """Take the loads along ``run.order``."""
        run = self.run
        run.advance(self.level - loads)
        self.order = run.best_order
        self.highest_load = min(self.highest_load, self.level - float(run.base.min()))
        self.beaten, self.certified, over, self.tolerance = judge(
            run.tally, self._asked, len(loads)
        )
        self.done = over or run.stalled
        if not (self.done or self.beaten):
            self._reshape()

    def _reshape(self) -> None:
        """Change the norm of a slow run to one in which the polytope is rounder."""
        run, size = self.run, self.minor.size
        if run.iterations == _WEIGH_AFTER and size > _MIN_WEIGHED:
            # A unit that barely reaches the level even when last is a thin direction.
            slack = np.abs(self.minor.shared() - self.level)
            usual = float(np.median(slack)) / 2 or 1.0
            run.weigh(usual / np.clip(slack, usual / 100, usual))
        period = _STEER_AFTER + size
        rounds, beyond = divmod(run.iterations, period)
        if beyond == period - period // 4:
            self._recent_gap = run.gap
        if beyond or rounds.bit_count() > 1:  # What follows is done each time the run has doubled.
            return
        if run.gap < self._recent_gap / _PROGRESS:
            return  # It is closing in, and another norm would throw that away.
        # Sets that looked tight at a coarse gap may not be, and their face then leads nowhere.
        misled = run.on_face and run.gap > max(self._gap / _PROGRESS, _FINE * self.level)
        if (self._gap == math.inf or misled) and (couplings := self.minor.couplings()) is not None:
            run.steer(_round_metric(couplings))
        creeping = rounds > 2 and self._gap / _PROGRESS < run.gap < _FINE * self.level
        self._gap = run.gap
        if not self._seek_face() and creeping:
            run.equalise()
            run.stay_near(greedy_order(self.minor, self.level, _FINE * self.level))

    def _seek_face(self) -> bool:
        """Restart on the face of any sets that are far tighter than the run has yet resolved."""
        margin, faces = self.run.gap / self.minor.size, []
        for order in greedy_order(self.minor, self.level, margin), self.run.order:
            faces.append((tight_blocks(order, self.level - self.minor.loads(order), margin), order))
        blocks, order = max(faces, key=lambda face: face[0].max())
        if blocks.max() <= self._tight_sets:
            return False
        self._tight_sets = int(blocks.max())
        if self.run.tally[TOTAL] > margin:
            self._decide_apart(order, int(np.count_nonzero(blocks < blocks.max())))
        else:
            self.run.restart_on_face(blocks, order)
        return True

    def _decide_apart(self, order: Ints, cut: int) -> None:
        """Try a tight prefix alone and the rest given it, as the rest's slack drowns the ties."""
        parts: list[tuple[Trial, Ints]] = []
        while cut < len(order) and not parts:
            rest = self._part(self.minor.condition(order[:cut], order[cut:]), 1 / 4)
            if rest.beaten:  # These units are as tight, and so belong with the prefix.
                order, cut = np.append(order[:cut], order[cut:][rest.order]), cut + rest.beaten_by
            elif rest.certified:
                parts.append((rest, order[cut:]))
            else:
                return
        tight = self._part(self.minor.select(order[:cut]), 3 / 4)
        if tight.beaten:
            self.order, self.cut = np.append(order[:cut][tight.order], order[cut:]), tight.beaten_by
        self._parts = [(tight, order[:cut]), *parts]
        self.beaten, self.certified = tight.beaten, tight.certified
        self.done = self.beaten or self.certified

    def _part(self, minor: Minor, share: float) -> "Trial":
        trial = Trial(minor, self.level, share * self.tolerance, proving=self._proving)
        decide([trial], sys.maxsize, lambda: None)
        return trial

    @property
    def beaten_by(self) -> int:
        """The length of a prefix of `order` that exceeds the level."""
        return self.cut or len(self.run.minimiser)

    def base(self) -> Mixture | Flow:
        """The base that certified it."""
        if isinstance(self.minor, FlowMinor):
            return self.minor.flow(self.level)
        if self._parts and self._parts[0][0].certified:
            return reduce(in_sequence, (part.mixture_on(units) for part, units in self._parts))
        if not self.filled:
            return self.run.mixture()
        orders = [order for table, weights in self.filled for order in table[weights > 0]]
        return Mixture(orders, np.concatenate([each[each > 0] for _, each in self.filled]))

    def mixture_on(self, units: Ints) -> Mixture:
        """`base`, where it is no flow, with these numbers for the units."""
        base = self.base()
        assert isinstance(base, Mixture)
        return base._replace(orders=[units[order] for order in base.orders])

    def failure(self) -> CertificationError:
        """The error for a trial that had to end with a verdict, and did not."""
        run = self.run
        cause = f"Wolfe's algorithm converged too slowly. {SOLVER_LIMIT}"
        if 4 * run.tally[DRIFT] > self._asked:
            cause = f"The same entropy came out {run.tally[DRIFT]:.2g} bits apart. {IMPRECISE}"
        elif run.stuck:
            cause = f"Rounding stopped the progress of Wolfe's algorithm. {SOLVER_LIMIT}"
        return CertificationError(
            f"A layer of {self.minor.size:,} units at {self.level:.6g} bits could not be "
            f"certified: after {run.iterations:,} iterations the gap is {run.gap:.3g} "
            f"bits, against a tolerance of {self.tolerance:.3g}. {cause}"
        )


def _round_metric(couplings: Floats) -> Floats:
    """Whiten the spread of the vertices, as if each pair swapped its coupling independently."""
    np.fill_diagonal(couplings, 0.0)
    spread = -((couplings / (couplings.max() or 1.0)) ** 2)
    degrees = -spread.sum(axis=1)
    np.fill_diagonal(spread, degrees + 1e-9)
    spread += max(degrees.mean(), 1e-9) / len(spread)  # Vertices have one sum: any scale will do.
    with symmetric_blas(len(spread)):
        metric: Floats = lapack.dtrtri(lapack.dpotrf(spread, lower=True)[0], lower=True)[0]
    return np.ascontiguousarray(metric)


def decide(trials: Sequence[Trial], patience: int, heartbeat: Callable[[], None]) -> None:
    """Run independent trials to their ends or `patience` iterations, costly ones in parallel."""

    def run_a_while(trial: Trial) -> None:
        deadline = time.monotonic() + _SLICE_SECONDS
        while trial.needs(patience) and time.monotonic() < deadline:
            trial.advance(trial.minor.loads(trial.run.order))

    while batch := [t for t in trials if t.minor.lockstep and t.needs(patience)]:
        minors, orders = [t.minor for t in batch], [t.run.order for t in batch]
        for trial, loads in zip(batch, minors[0].loads_together(minors, orders), strict=True):
            trial.advance(loads)
        heartbeat()
    for trial in trials:
        while trial.needs(patience) and trial.minor.work < _THREAD_WORK:
            run_a_while(trial)
    while trials := [trial for trial in trials if trial.needs(patience)]:
        in_parallel(run_a_while, trials)
        heartbeat()
    heartbeat()

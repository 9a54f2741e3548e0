"""Layers: the units of equal load in the minimum-norm base, found by an active set around Wolfe."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import CertificationError
from ..jit import kernel
from ..minor import Minor
from .trial import Trial, decide

RELATIVE_TOLERANCE = 1e-10
_SMALL_GROUP = 24


class Layer(NamedTuple):
    """Units of mean load `level`, and what is proven about them."""

    units: Ints
    level: float
    tolerance: float
    bound: float
    """No cluster above this joins any of the units to another unit."""
    certified: bool
    """Whether it is a layer of the minimum-norm base. Then `bound` is the level plus tolerance."""


def tolerance_at(level: float, noise: float) -> float:
    """The gap allowed at a level. It follows the level, as one tree spans many magnitudes."""
    return RELATIVE_TOLERANCE * abs(level) + noise


class Layering:
    """The search for a minor's layers above a floor.

    The units are kept as an ordered partition into groups. A round pools neighbouring groups until
    their mean loads fall, then puts each new group on trial. One that is beaten is broken up in
    the better order, which strictly lowers the norm of the pooled loads. Reordering within other
    groups leaves a group's prefix the same set, so its trial stands until it is pooled.
    """

    def __init__(self, minor: Minor, floor: float) -> None:
        self._minor, self._floor, self._order = minor, floor, np.arange(minor.size)
        # Both are indexed by position: whether a group starts there, and whether it is certified.
        self._starts, self._certified = np.ones((2, minor.size), np.bool_)
        self._open: dict[tuple[int, int], Trial] = {}
        if minor.balances:  # Exact cuts never need undoing, so they may as well start at the top.
            self._starts[1:], self._certified[0] = False, minor.size == 1

    def refine(self, patience: int, heartbeat: Callable[[], None]) -> tuple[list[Layer], Ints]:
        """The layers from the top down, and the tail of units certified to be under the floor.

        Trials are left open after `patience` iterations. Call again with more to go on.
        """
        order, gap = self._order, np.inf
        for _ in range(100 + 20 * len(order)):
            bounds, levels, noise = self._open_trials()
            decide(list(self._open.values()), patience, heartbeat)
            ended = {span: trial for span, trial in self._open.items() if trial.done}
            for (start, stop), trial in ended.items():
                del self._open[start, stop]
                if trial.certified:
                    self._certified[start] = True
                elif trial.beaten:
                    order[start:stop] = order[start:stop][trial.order]
                    self._split(start, stop, trial.cut)
                    gap = trial.excess
                else:
                    raise trial.failure()
            if all(trial.certified for trial in ended.values()):
                return self._layers(bounds.tolist(), levels.tolist(), noise.tolist())
        raise CertificationError(
            f"The layers of {len(order):,} units did not settle: a gap of {gap:.3g} bits remains. "
            "The entropies may be too imprecise, or not submodular. For a nearly singular Gaussian "
            "source, add shrinkage."
        )

    def _split(self, start: int, stop: int, cut: int | None) -> None:
        """Break a group in two, or with no exact cut into single units, to be pooled afresh."""
        for first, last in pairwise(
            range(start, stop + 1) if cut is None else (start, start + cut, stop)
        ):
            self._starts[first], self._certified[first] = True, last - first == 1

    def _open_trials(self) -> tuple[Ints, Floats, Floats]:
        chain, floor = self._minor.chain(self._order), self._floor
        bounds, levels, noise = _pool(
            chain.loads, chain.noise, self._starts, self._certified, floor
        )
        under = np.flatnonzero(levels <= floor)
        untried = under[~self._certified[bounds[under]]]
        if len(under) > 1 and (bounds[untried + 1] - bounds[untried] > _SMALL_GROUP).any():
            # Pooling stops just under the floor, where a trial is slowest. The tail has slack.
            first = bounds[under[0]]
            self._starts[first + 1 :] = self._certified[first] = False
            bounds, levels, noise = _pool(*chain[:2], self._starts, self._certified, floor)
        earlier, self._open = self._open, {}
        for group in np.flatnonzero(~self._certified[bounds[:-1]]).tolist():
            start, stop = bounds[group : group + 2].tolist()
            level = max(float(levels[group]), floor)
            self._open[start, stop] = earlier.get((start, stop)) or Trial(
                chain.minor(start, stop), level, tolerance_at(level, float(noise[group]))
            )
        return bounds, levels, noise

    def _layers(
        self, bounds: list[int], levels: list[float], noise: list[float]
    ) -> tuple[list[Layer], Ints]:
        layers: list[Layer] = []
        tail, unproven = len(self._order), -np.inf
        for group in reversed(range(len(levels))):
            start, stop, level = bounds[group], bounds[group + 1], levels[group]
            tolerance = tolerance_at(level, noise[group])
            if trial := self._open.get((start, stop)):
                unproven = max(unproven, trial.highest_load + trial.tolerance)
            if not layers and not trial and level <= self._floor + tolerance:
                tail = start
                continue
            certified = not trial and unproven <= level
            bound = max(level + tolerance, unproven)
            layers.append(Layer(self._order[start:stop], level, tolerance, bound, certified))
        return layers[::-1], self._order[tail:]


@kernel
def _pool(
    loads: Floats, noises: Floats, starts: Bools, certified: Bools, floor: float
) -> tuple[Ints, Floats, Floats]:
    """Isotonic regression of the groups' mean loads. Updates `starts` and `certified`.

    Ties and groups under the floor stay apart: several small trials cost less than one large one.
    """
    n = len(loads)
    bounds, totals, noise = np.empty(n + 1, np.int64), np.empty(n), np.empty(n)
    bounds[0] = top = 0
    total = error = 0.0
    for stop in range(1, n + 1):
        total += loads[stop - 1]
        error += noises[stop - 1]
        if stop < n and not starts[stop]:
            continue
        while top:
            start, earlier = bounds[top], bounds[top - 1]
            slack = (error + noise[top - 1]) / (stop - earlier)
            if total / (stop - start) <= max(floor, totals[top - 1] / (start - earlier)) + slack:
                break
            top -= 1
            total += totals[top]
            error += noise[top]
            starts[start] = certified[earlier] = False
        totals[top], noise[top] = total, error
        top += 1
        bounds[top] = stop
        total = error = 0.0
    for group in range(top):
        totals[group] /= bounds[group + 1] - bounds[group]
    return bounds[: top + 1], totals[:top], noise[:top]

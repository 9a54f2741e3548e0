"""Layers: the units of equal load in the minimum-norm base, found by an active set around Wolfe."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from ..utils.arrays import Bools, Floats, Ints
from ..utils.errors import CertificationError
from ..utils.jit import kernel
from .minor import Chain, FlowMinor, Groups, Minor
from .trial import IMPRECISE, Trial, decide

RELATIVE_TOLERANCE = 1e-10
# Under the floor, small groups are tried apart for some rounds. Later they would only bubble up.
_SMALL_GROUP, _LOCAL_ROUNDS = 24, 10
# In a large network, Python's time for each small group would be most of the work. Large groups are
# still tried one by one, so that Ctrl-C is noticed.
_LARGE_NETWORK = 1024
Bits = TypeVar("Bits", float, Floats)


class Layer(NamedTuple):
    """Units of mean load `level`, and what is proven about them."""

    units: Ints
    level: float
    tolerance: float
    bound: float
    """No cluster above this joins any of the units to another unit."""
    certified: bool
    """Whether it is a layer of the minimum-norm base. Then `bound` is the level plus tolerance."""


def tolerance_at(level: Bits, noise: Bits) -> Bits:
    """The gap allowed at a level. It follows the level, as one tree spans many magnitudes."""
    return RELATIVE_TOLERANCE * abs(level) + noise


class Layering:
    """The search for a minor's layers above a floor.

    The units are kept as an ordered partition into groups. A round pools neighbouring groups until
    their mean loads fall, then puts each new group on trial. One that is beaten is broken up in
    the better order, which strictly lowers the norm of the pooled loads. Reordering within other
    groups leaves a group's prefix the same set, so its trial stands until it is pooled.
    """

    def __init__(self, minor: Minor, floor: float, known: Sequence[tuple[int, bool]] = ()) -> None:
        """`known` gives the groups to start from, in order: each one's size, and if certified."""
        self._minor, self._floor, self._order = minor, floor, np.arange(minor.size)
        # Both are indexed by position: whether a group starts there, and whether it is certified.
        self._starts, self._certified = np.ones((2, minor.size), np.bool_)
        self._open: dict[tuple[int, int], Trial] = {}
        if isinstance(minor, FlowMinor) and not known:
            known = [(minor.size, False)]  # Exact cuts never need undoing, so start at the top.
        start = 0
        for size, certified in known:
            self._starts[start + 1 : start + size] = False
            self._certified[start] = certified or size == 1
            start += size

    def refine(self, patience: int, heartbeat: Callable[[], None]) -> tuple[list[Layer], Ints]:
        """The layers from the top down, and the tail of units certified to be under the floor.

        Trials are left open after `patience` iterations. Call again with more to go on.
        """
        order = self._order
        for number in range(100 + 20 * len(order)):
            chain = self._minor.chain(order)
            bounds, levels, noise = self._pooled(
                chain, _SMALL_GROUP if number < _LOCAL_ROUNDS else 1
            )
            settled = self._open_trials(chain, bounds, levels, noise)
            decide(list(self._open.values()), patience, heartbeat)
            for (start, stop), trial in list(self._open.items()):
                if trial.certified:
                    self._certified[start] = True
                elif trial.beaten:
                    self._split(start, stop, start + trial.order, trial.cut)
                    settled = False
                elif trial.done:
                    raise trial.failure()
                if trial.done:
                    del self._open[start, stop]
            if settled:
                return self._layers(bounds.tolist(), levels.tolist(), noise.tolist())
        raise CertificationError(f"The layers of {len(order):,} units did not settle. {IMPRECISE}")

    def _split(self, start: int, stop: int, better: Ints, cut: int | None = None) -> None:
        """Break a group in two, or with no exact cut into single units, to be pooled afresh."""
        self._order[start:stop] = self._order[better]
        if cut is None:
            self._starts[start:stop] = self._certified[start:stop] = True
            return
        for first, last in pairwise((start, start + cut, stop)):
            self._starts[first], self._certified[first] = True, last - first == 1

    def _pooled(self, chain: Chain, small: int) -> tuple[Ints, Floats, Floats]:
        """The groups' bounds, mean loads and rounding errors."""
        pool = partial(_pool, chain.loads, chain.noise, self._starts, self._certified, self._floor)
        bounds, levels, noise = pool()
        under = np.flatnonzero(levels <= self._floor)
        untried = under[~self._certified[bounds[under]]]
        if len(under) > 1 and (bounds[untried + 1] - bounds[untried] > small).any():
            # Pooling stops just under the floor, where a trial is slowest. The tail has slack.
            first = bounds[under[0]]
            self._starts[first + 1 :] = self._certified[first] = False
            return pool()
        return bounds, levels, noise

    def _open_trials(self, chain: Chain, bounds: Ints, levels: Floats, noise: Floats) -> bool:
        """Try the groups that have no certificate. False if a short cut has split any."""
        untried = np.flatnonzero(~self._certified[bounds[:-1]])
        asked = np.maximum(levels[untried], self._floor)
        groups = Groups(
            bounds[untried], bounds[untried + 1], asked, tolerance_at(asked, noise[untried])
        )
        spans = list(zip(groups.starts.tolist(), groups.stops.tolist(), strict=True))
        self._open = {span: self._open[span] for span in spans if span in self._open}
        if self._open:
            new = np.array([span not in self._open for span in spans])
            groups = Groups._make(column[new] for column in groups)
        settled, small = True, groups.stops - groups.starts < _LARGE_NETWORK
        if isinstance(self._minor, FlowMinor) and len(self._order) > _LARGE_NETWORK and small.any():
            marks, own = (self._starts, self._certified), Groups._make(c[small] for c in groups)
            self._minor.split_into_layers(self._order, own, self._floor, RELATIVE_TOLERANCE, *marks)
            settled, groups = False, Groups._make(column[~small] for column in groups)
        verdicts = np.zeros(len(groups.starts), np.int64)
        if chain.settle and len(verdicts):
            verdicts, better = chain.settle(groups)
        for verdict, start, stop, level, tolerance in zip(
            verdicts.tolist(), *(column.tolist() for column in groups), strict=True
        ):
            if verdict > 0:
                self._certified[start] = True
            elif verdict < 0:
                self._split(start, stop, better[start:stop])
            else:
                self._open[start, stop] = Trial(chain.minor(start, stop), level, tolerance)
        return settled and bool((verdicts >= 0).all())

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
            own = tolerance_at(level, noise[group] / (stop - start))  # That of a mean.
            if not layers and not trial and level <= self._floor + own:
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
            # A tie is judged by the more precise group, lest the other's noise hide a rise.
            slack = min(error / (stop - start), noise[top - 1] / (start - earlier))
            if total / (stop - start) <= max(floor, totals[top - 1] / (start - earlier) + slack):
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

"""Layers: the units of equal load in the minimum-norm base, found by an active set around Wolfe."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import CertificationError
from ..jit import kernel
from ..minor import Minor
from .trial import Trial, decide

RELATIVE_TOLERANCE = 1e-10


class Layer(NamedTuple):
    """Units that all carry the load `level` in the minimum-norm base."""

    units: Ints
    level: float
    tolerance: float


def tolerance_at(level: float, noise: float) -> float:
    """The gap allowed at a level. It follows the level, as one tree spans many magnitudes."""
    return RELATIVE_TOLERANCE * abs(level) + noise


def find_layers(
    minor: Minor, floor: float, heartbeat: Callable[[], None]
) -> tuple[list[Layer], Ints]:
    """The certified layers above the floor, from the top down, and the tail of other units.

    The units are kept as an ordered partition into groups. A round pools neighbouring groups until
    their mean loads fall, then puts each new group on trial. One that is beaten is broken up in
    the better order, which strictly lowers the norm of the pooled loads. Reordering within other
    groups leaves a group's prefix the same set, so its certificate lasts until it is pooled.
    """
    order = np.arange(minor.size)
    # Both are indexed by position: whether a group starts there, and whether it is certified.
    starts, certified = np.ones(minor.size, np.bool_), np.ones(minor.size, np.bool_)
    gap = np.inf
    for _ in range(100 + 20 * minor.size):
        chain = minor.chain(order)
        bounds, levels, noise = _pool(chain.loads, chain.noise, starts, certified, floor)
        trials = {}
        for group in np.flatnonzero(~certified[bounds[:-1]]).tolist():
            start, stop = bounds[group : group + 2].tolist()
            level = max(float(levels[group]), floor)
            tolerance = tolerance_at(level, float(noise[group]))
            trials[start, stop] = Trial(chain.minor(start, stop), level, tolerance)
        del chain  # It holds a factor as large as the whole minor.
        decide(list(trials.values()), heartbeat)

        for (start, stop), trial in trials.items():
            certified[start:stop] = True  # A single unit needs no certificate.
            if trial.beaten:
                order[start:stop] = order[start:stop][trial.run.best_order]
                starts[start:stop], gap = True, -trial.run.lower
            elif not trial.certified:
                raise trial.failure()
        if all(trial.certified for trial in trials.values()):
            return _above(floor, order, bounds, levels, noise)
    raise CertificationError(
        f"The layers of {minor.size:,} units did not settle: a gap of {gap:.3g} bits remains. "
        "The entropies may be too imprecise, or not submodular. For a nearly singular Gaussian "
        "source, add shrinkage."
    )


def _above(
    floor: float, order: Ints, bounds: Ints, levels: Floats, noise: Floats
) -> tuple[list[Layer], Ints]:
    layers: list[Layer] = []
    for group, level in enumerate(levels.tolist()):
        tolerance = tolerance_at(level, float(noise[group]))
        if level <= floor + tolerance:
            break
        layers.append(Layer(order[bounds[group] : bounds[group + 1]], level, tolerance))
    return layers, order[bounds[len(layers)] :]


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

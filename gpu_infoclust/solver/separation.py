"""Splitting off a part that no cluster above a floor crosses.

That holds if, given the part, some base has every other load at or under the floor.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..utils.arrays import Ints
from .layering import tolerance_at
from .minor import Minor, MonotoneMinor
from .trial import Trial, decide

_WIDENINGS = 4


class Separation(NamedTuple):
    """Two sets of units, and the certified trial of the second given the first."""

    inside: Ints
    outside: Ints
    trial: Trial


def separate(
    minor: Minor,
    block: int,
    floor: float,
    heartbeat: Callable[[], None],
    *,
    least: int = 2,
    proving: bool = False,
) -> tuple[int, Separation | None]:
    """Try parts of `block` units, then half as many, down to `least`. Returns the last size."""
    block = min(block, minor.size // 2) if floor >= 0 else 0
    while block >= least:
        if found := _widened(minor, block, floor, heartbeat, proving):
            return block, found
        block //= 2
    return 1, None


def lone_roots(minor: Minor, after: Separation, floor: float) -> int:
    """How many more units split off one by one, where the last one did so by a filling."""
    if len(after.inside) > 1 or not after.trial.filled or not isinstance(minor, MonotoneMinor):
        return 0
    return minor.filled_roots(
        after.outside, floor, lambda noise: tolerance_at(np.array(floor), noise)
    )


def _widened(
    minor: Minor, block: int, floor: float, heartbeat: Callable[[], None], proving: bool
) -> Separation | None:
    order = np.arange(minor.size)
    for _ in range(_WIDENINGS):
        chain = minor.chain(order)
        if block == len(order) or chain.loads[block:].mean() > floor:
            break
        tolerance = tolerance_at(floor, float(chain.noise[block:].sum()))
        trial = Trial(chain.minor(block, len(order)), floor, tolerance, proving=proving)
        decide([trial], 50 + 3 * trial.minor.size, heartbeat)
        if not trial.beaten:
            return Separation(order[:block], order[block:], trial) if trial.certified else None
        order = np.concatenate((order[:block], order[block:][trial.order]))
        block += trial.beaten_by
    return None

"""Cheap upper bounds on levels, which keep most units out of each minimisation.

A unit whose load is at most gamma when it comes last is in no cluster above gamma. Dropping it
puts another unit last, so one chain bounds every unit: by the largest load from there to the end.
"""

import numpy as np

from ..utils.arrays import Floats, Ints
from .units import View

# Stages smaller or closer than this cost more in repeated work than they save.
_STAGE_UNITS = 128
_STAGE_RATIO = 1.4
_GOLDEN = (5**0.5 - 1) / 2


def level_bounds(view: View) -> Floats:
    """Falling bounds: no layer above bound i holds a unit from position i on."""
    loads = view.minor.loads(np.arange(len(view.units)))
    return np.maximum.accumulate(loads[::-1])[::-1]


def peel(view: View, floor: float) -> Ints:
    """The units that may lie above the floor, those that share the most first."""
    while True:
        before = len(view.units)
        shared = view.minor.shared()
        # Ties are scattered: in a lattice, roots that lie apart leave the rest far more slack.
        rounded = (shared / (np.abs(shared).max() or 1.0)).astype(np.float32)
        order = np.lexsort((view.units * _GOLDEN % 1, -rounded))
        units = view.units[order[shared[order] > floor]]
        if len(units) and floor >= 0:
            units = units[level_bounds(view.select(units)) > floor]
        if len(units) < 3 or len(units) > 0.9 * before:
            return units
        view = view.select(units)


class Stages:
    """For the units after a view's first: how many to take in next, and down to which floor."""

    def __init__(self, view: View, floor: float) -> None:
        self._size, self._floor = len(view.units) - 1, floor
        self._bounds = level_bounds(view)[1:] if self._size > 2 * _STAGE_UNITS else None

    def after(self, taken: int) -> tuple[int, float]:
        """Every layer above that floor lies within the first so many units."""
        if (bounds := self._bounds) is not None:
            lower = int(np.searchsorted(-bounds, -bounds[taken] / _STAGE_RATIO)) if taken else 0
            count = max(taken + _STAGE_UNITS, lower)
            if count < self._size - _STAGE_UNITS and bounds[count] > _STAGE_RATIO * max(
                self._floor, 0.0
            ):
                return count, float(bounds[count])
        return self._size, self._floor

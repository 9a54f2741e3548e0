"""Cheap upper bounds on levels, which keep most units out of each minimisation.

A unit whose load is at most gamma when it comes last is in no cluster above gamma. Dropping it
puts another unit last, so one chain bounds every unit: by the largest load from there to the end.
"""

import numpy as np

from ..base.arrays import Floats, Ints
from .units import View

# Stages smaller or closer than this cost more in repeated work than they save.
_STAGE_UNITS = 128
_STAGE_RATIO = 1.4


def level_bounds(view: View) -> Floats:
    """Falling bounds: no layer above bound i holds a unit from position i on."""
    loads = view.minor.loads(np.arange(len(view.units)))
    return np.maximum.accumulate(loads[::-1])[::-1]


def peel(view: View, floor: float) -> Ints:
    """The units that may lie above the floor, those that share the most first."""
    while True:
        before = len(view.units)
        shared = view.minor.shared()
        order = np.argsort(-shared, kind="stable")
        units = view.units[order[shared[order] > floor]]
        if len(units) and floor >= 0:
            units = units[level_bounds(view.select(units)) > floor]
        if len(units) < 3 or len(units) > 0.9 * before:
            return units
        view = view.select(units)


def stages(view: View, floor: float) -> list[tuple[int, float]]:
    """Pairs (count, floor): every layer above that floor lies within the first `count` units."""
    size, found = len(view.units), []
    if size > 2 * _STAGE_UNITS:
        bounds = level_bounds(view)
        count = _STAGE_UNITS
        while count < size - _STAGE_UNITS and bounds[count] > _STAGE_RATIO * max(floor, 0.0):
            found.append((count, float(bounds[count])))
            lower = int(np.searchsorted(-bounds, -bounds[count] / _STAGE_RATIO))
            count = max(count + _STAGE_UNITS, lower)
    return [*found, (size, floor)]

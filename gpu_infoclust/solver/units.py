"""The units of a run, as clusters get contracted, and views of the source that follow them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..utils.arrays import Ints
from .minor import Minor

# Looking up one variable in a view costs about as much as scanning this many of its units.
_LOOKUP_COST = 32
_MIN_LOOKED_UP = 4096


class Merge(NamedTuple):
    """The clusters that hold these variables become one, at a level known to a tolerance."""

    variables: list[int]
    level: float
    tolerance: float


class Units:
    """A partition of the variables. Each unit goes by the number of one variable, its leader."""

    def __init__(self, count: int) -> None:
        self.leader = np.arange(count)
        self.merges: list[Merge] = []
        self.remaining = count
        self.sizes = np.ones(count, np.int64)
        """Each unit's number of variables."""
        self._members = {variable: [variable] for variable in range(count)}
        self._place = np.full(count, -1)

    def copy(self) -> "Units":
        """One that can be contracted apart from this."""
        other = Units(0)
        other.leader, other.sizes = self.leader.copy(), self.sizes.copy()
        other.merges, other.remaining = self.merges.copy(), self.remaining
        other._members = {unit: own.copy() for unit, own in self._members.items()}
        other._place = self._place.copy()
        return other

    def contract(self, units: list[int], level: float, tolerance: float) -> None:
        """Merge units into the first of them."""
        joining = [variable for unit in units[1:] for variable in self._members.pop(unit)]
        self.leader[joining] = units[0]
        self._members[units[0]] += joining
        self.sizes[units[0]] += len(joining)
        self.remaining -= len(units) - 1
        self.merges.append(Merge(units, level, tolerance))

    def current(self, units: Ints) -> Ints:
        """What these units have become, each once, in order."""
        return np.fromiter(dict.fromkeys(self.leader[units].tolist()), np.int64)

    def members(self, unit: int) -> list[int]:
        """Its variables."""
        return self._members[unit]

    def identity(self, units: Ints) -> frozenset[tuple[int, int]]:
        """A key that changes when any of the units grows."""
        return frozenset((unit, len(self._members[unit])) for unit in units.tolist())

    def positions(self, parts: Ints, units: Ints) -> Ints:
        """For each former unit in `parts`, the position in `units` of what it became, or -1."""
        self._place[units] = np.arange(len(units))
        found = self._place[self.leader[parts]]
        self._place[units] = -1
        return found


@dataclass(frozen=True, eq=False)
class View:
    """A minor, with the units that its positions stood for when it was made."""

    minor: Minor
    units: Ints
    partition: Units

    def select(self, units: Ints) -> "View":
        """The view on these current units, in this order."""
        if np.array_equal(units, self.units):
            return self
        parts = self._candidates(units)
        positions = self.partition.positions(self.units[parts], units)
        kept = np.flatnonzero(positions >= 0)
        kept = kept[positions[kept].argsort(kind="stable")]
        kept, bounds = parts[kept], positions[kept].searchsorted(np.arange(len(units) + 1))
        return View(self.minor.regroup(kept, bounds), units, self.partition)

    def _candidates(self, units: Ints) -> Ints:
        """Rising positions that include all the parts of these units, and few others if cheap."""
        size = len(self.units)
        if size < _MIN_LOOKED_UP or _LOOKUP_COST * self.partition.sizes[units].sum() > size:
            return np.arange(size)
        members = [each for unit in units.tolist() for each in self.partition.members(unit)]
        order, rising = self._sorted
        return np.unique(order[rising.searchsorted(members).clip(max=size - 1)])

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints]:
        order = self.units.argsort()
        return order, self.units[order]

    def given(self, given: Ints, kept: Ints) -> "View":
        """The view on `kept`, conditioned also on `given`."""
        if not len(given):
            return self.select(kept)
        both = self.select(np.concatenate((given, kept))).minor
        minor = both.condition(np.arange(len(given)), np.arange(len(given), both.size))
        return View(minor, kept, self.partition)

    def compacted(self, alone: "View") -> tuple["View", "View"]:
        """This view and an unconditioned one, in forms that make large units cheap."""
        if not self.minor.is_compactable():
            return self, alone
        own, other = self.minor.compacted(alone.select(self.units).minor)
        return replace(self, minor=own), replace(self, minor=other)

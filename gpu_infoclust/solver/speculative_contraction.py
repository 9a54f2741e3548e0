"""Contracting without proof, and finding out afterwards which regions must be solved again.

Units that pairs above some level connect are in one cluster at that level, so contracting them
changes nothing under it. Whatever it changes above lies within the cluster that holds them at that
level: their *region*. Regions are true clusters, and so can be solved alone.
"""

import numpy as np

from ..utils.arrays import Floats, Ints, groups_of
from .units import Merge, Units


class Guesses:
    """The contractions that were made on the evidence of pairs."""

    def __init__(self, units: Units) -> None:
        self._units = units
        self.proven = units.copy()
        """The units as they were before the first guess."""
        self._guessed: set[int] = set()

    def contract(self, units: Ints, pairs: Floats, level: float) -> None:
        """Contract the units that pairs above the level connect."""
        from scipy.sparse.csgraph import connected_components

        for group in groups_of(connected_components(pairs > level, directed=False)[1]):
            if len(group) > 1:
                self._guessed.add(len(self._units.merges))
                self._units.contract(units[group].tolist(), level, 0.0)

    def regions(self) -> tuple[list[Ints], list[Merge]]:
        """The variables of each region, and the merges since the first guess that are sound."""
        replay, first = self.proven.copy(), len(self.proven.merges)
        region, later = np.full(len(replay.leader), -1), self._units.merges[first:]
        holds_to: dict[int, float] = {}  # For a unit, the lowest level of a guess within it.
        for number, merge in enumerate(later, first):
            replay.contract(*merge)
            guess = number in self._guessed
            lowest = min(holds_to.pop(unit, np.inf) for unit in merge.variables)
            if guess or merge.level + merge.tolerance >= lowest:
                holds_to[merge.variables[0]] = min(lowest, merge.level)
                region[replay.leader == merge.variables[0]] = merge.variables[0]
        sound = [m for m in later if region[m.variables].min() < 0 or np.ptp(region[m.variables])]
        return [group for group in groups_of(region) if region[group[0]] >= 0], sound

"""Ranks over a prime field."""

import math

import numpy as np

from ...solver.minor import Chain, Minor
from ...utils.arrays import EPS, Floats, Ints, list_sums, take_lists
from ...utils.jit import kernel
from .oracle import CpuOracle


class RankOracle(CpuOracle):
    """Variable i is ``rows[bounds[i]:bounds[i + 1]]``."""

    def __init__(self, rows: Ints, bounds: Ints, field: int) -> None:
        self.rows, self.field, self._places = rows, field, (np.arange(len(rows)), bounds)

    def bits(self, rows: Ints, bounds: Ints, lists: Ints) -> Floats:
        """What each run of rows adds to the earlier runs of its list. It overwrites the rows."""
        return list_sums(
            _eliminate(rows, bounds[lists], len(rows), self.field), bounds
        ) * math.log2(self.field)

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        places, limits = take_lists(*self._places, variables)
        return self.bits(self.rows[places], limits, bounds)

    def minor(self, variables: Ints) -> Minor:
        places, bounds = take_lists(*self._places, variables)
        return RankMinor(self, places, bounds, self.rows[places])

    def scores(self, rows: Ints, columns: slice) -> Floats:
        return self.pairs_by_chains(rows, np.arange(columns.start, columns.stop))


class RankMinor(Minor):
    """`places` are the units' rows in the source, and `left` what the given variables leave."""

    def __init__(self, oracle: RankOracle, places: Ints, bounds: Ints, left: Ints) -> None:
        self._oracle, self._places, self._bounds, self._left = oracle, places, bounds, left
        self.size = len(bounds) - 1
        self._entropies = oracle.bits(oracle.rows[places], bounds, np.arange(len(bounds)))

    def chain(self, order: Ints) -> Chain:
        at, bounds = self._taken(order)
        own = self._entropies[order]
        loads = own - self._oracle.bits(self._left[at], bounds, np.array([0, len(order)]))
        return Chain(loads, 16 * EPS * own, lambda a, b: self.condition(order[:a], order[a:b]))

    def shared(self) -> Floats:
        if self.size == 1:
            return self.loads(np.arange(1))
        halves = np.array_split(np.arange(self.size), 2)
        return np.concatenate([self.condition(halves[1 - i], halves[i]).shared() for i in (0, 1)])

    def regroup(self, units: Ints, bounds: Ints) -> Minor:
        at, limits = self._taken(units)
        return RankMinor(self._oracle, self._places[at], limits[bounds], self._left[at])

    def condition(self, given: Ints, kept: Ints) -> Minor:
        known, (at, bounds) = self._taken(given)[0], self._taken(kept)
        rows = self._left[np.concatenate((known, at))]
        _eliminate(rows, np.array([0, len(rows)]), len(known), self._oracle.field)
        return RankMinor(self._oracle, self._places[at], bounds, rows[len(known) :])

    def _taken(self, units: Ints) -> tuple[Ints, Ints]:
        return take_lists(np.arange(len(self._places)), self._bounds, units)


@kernel
def _eliminate(rows: Ints, lists: Ints, pivots: int, field: int) -> Floats:
    """Take each of the first `pivots` rows out of the later ones of its list. 1 for a new one."""
    new = np.zeros(len(rows))
    for chain in range(len(lists) - 1):
        for i in range(lists[chain], min(lists[chain + 1], pivots)):
            column = 0
            while column < rows.shape[1] and not rows[i, column]:
                column += 1
            if column == rows.shape[1]:
                continue
            new[i], scale = 1.0, rows[i, column]
            for j in range(i + 1, lists[chain + 1]):
                factor = field - rows[j, column]
                for k in range(rows.shape[1] if factor < field else 0):
                    rows[j, k] = (rows[j, k] * scale + rows[i, k] * factor) % field
    return new

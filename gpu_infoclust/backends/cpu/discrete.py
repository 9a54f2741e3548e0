"""The discrete oracle on the CPU, and its minors."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from ...solver.minor import Chain, Minor, MonotoneMinor
from ...utils.arrays import Codes, Floats, Ints
from ...utils.progress import Progress
from ..interface import discrete_noise
from ..packed import MAX_CATEGORIES, fixed_point_terms
from . import refinement
from .batches import in_pieces
from .oracle import CpuOracle
from .packed_columns import PackedColumns
from .refinement import Cells


class DiscreteOracle(CpuOracle):
    """Columns of codes, stored one a row."""

    def __init__(self, codes: Codes, weights: Floats | None) -> None:
        self._codes = codes
        self._weights = np.ones(codes.shape[1]) if weights is None else weights
        self._whole = Cells.whole(codes.shape[1])
        self._packable = weights is None and codes.max() < MAX_CATEGORIES

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        chains: Callable[[Ints, Ints], Floats] = partial(
            refinement.chains, self._codes, self._weights, *self._whole
        )
        if self._packable:
            chains = partial(
                refinement.counted_chains,
                self._codes,
                *self._counting,
                self._whole.codes(len(self._weights)),
            )
        return in_pieces(chains, variables, bounds, np.diff(bounds) * 50.0 * len(self._weights))

    def minor(self, variables: Ints) -> Minor:
        entropies = self._entropies[variables]
        return DiscreteMinor(self._codes, self._weights, variables, entropies, self._whole)

    def best_pairs(self, ranks: Ints, progress: Progress) -> Ints:
        return self._packed.best_pairs(ranks, progress)

    @cached_property
    def _entropies(self) -> Floats:
        return self.chains(np.arange(len(self._codes)), np.arange(len(self._codes) + 1))

    @cached_property
    def _counting(self) -> tuple[int, Ints, float]:
        return int(self._codes.max()) + 1, *fixed_point_terms(self._codes.shape[1])

    @cached_property
    def _packed(self) -> PackedColumns:
        return PackedColumns(self._codes)

    def scores(self, rows: Ints, columns: slice) -> Floats:
        if self._packable:
            return self._packed.information(rows, columns)
        others = np.arange(columns.start, columns.stop)
        tile, singly = np.empty((len(rows), len(others))), np.arange(len(others) + 1)
        for i in range(len(rows)):
            cells = refinement.refine(self._codes, self._weights, rows[i : i + 1], *self._whole)[1:]
            tile[i] = refinement.chains(self._codes, self._weights, *cells, others, singly)
        return np.maximum(self._entropies[columns] - tile, 0.0)


class DiscreteMinor(MonotoneMinor):
    """Unit i is row ``rows[i]`` of the codes, so a large cluster costs no more than a variable."""

    def __init__(self, codes: Codes, weights: Floats, rows: Ints, entropies: Floats, given: Cells):
        self.codes, self.weights, self.rows = codes, weights, rows
        self.entropies, self.given = entropies, given
        self.size = len(rows)
        self.work = 50.0 * len(given.samples) * min(self.size, 20)

    def loads(self, order: Ints) -> Floats:
        return self.entropies[order] - self._refine(self.given, order)[0]

    def chain(self, order: Ints) -> Chain:
        noise = discrete_noise(self.entropies[order], len(self.weights))
        return Chain(self.loads(order), noise, lambda a, b: self.condition(order[:a], order[a:b]))

    def conditionals(self, orders: Ints) -> Floats:
        columns, bounds = self.rows[orders].ravel(), np.arange(len(orders) + 1) * orders.shape[1]
        work = np.full(len(orders), 5.0 * orders.shape[1] * len(self.given.samples))
        return in_pieces(self._chains, columns, bounds, work).reshape(orders.shape)

    @cached_property
    def _chains(self) -> Callable[[Ints, Ints], Floats]:
        count, categories = len(self.weights), int(self.codes.max()) + 1
        if categories > MAX_CATEGORIES or (self.weights != 1).any():
            return partial(refinement.chains, self.codes, self.weights, *self.given)
        counting = categories, *fixed_point_terms(count), self.given.codes(count)
        return partial(refinement.counted_chains, self.codes, *counting)

    def shared(self) -> Floats:
        # Each half is refined by the other, so every unit comes last in O(n log n) columns.
        shared = self.entropies.copy()
        stack = [(np.arange(self.size), self.given)]
        while stack:
            units, cells = stack.pop()
            if len(units) == 1:
                shared[units] -= self._refine(cells, units)[0]
            elif len(cells.ends):
                halves = units[: len(units) // 2], units[len(units) // 2 :]
                refined = [self._refine(cells, half) for half in halves]
                for own in (0, 1):
                    if refined[own][0].any():  # Or it has nothing left to tell.
                        stack.append((halves[own], refined[1 - own][1]))
        return shared

    def regroup(self, units: Ints, bounds: Ints) -> "DiscreteMinor":
        codes, firsts = self.codes, units[bounds[:-1]]
        rows, entropies = self.rows[firsts], self.entropies[firsts]
        if len(units) > len(firsts):
            codes, rows, count = codes[rows], np.arange(len(rows)), len(self.weights)
            for unit in np.flatnonzero(np.diff(bounds) > 1):
                parts = units[bounds[unit] : bounds[unit + 1]]
                terms, cells = self._refine(Cells.whole(count), parts)
                codes[unit], entropies[unit] = cells.codes(count), terms.sum()
        return DiscreteMinor(codes, self.weights, rows, entropies, self.given)

    def condition(self, given: Ints, kept: Ints) -> "DiscreteMinor":
        cells = self._refine(self.given, given)[1]
        rows, entropies = self.rows[kept], self.entropies[kept]
        return DiscreteMinor(self.codes, self.weights, rows, entropies, cells)

    def _refine(self, cells: Cells, units: Ints) -> tuple[Floats, Cells]:
        terms, *refined = refinement.refine(self.codes, self.weights, self.rows[units], *cells)
        return terms, Cells(*refined)

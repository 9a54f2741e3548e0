"""Graphs and hypergraphs. An edge loads every unit that it touches but the first."""

from functools import cached_property, partial

import numpy as np

from ...proof.forms import Flow
from ...solver.minor import Chain, FlowMinor, Groups, Minor
from ...utils.arrays import EPS, Bools, Floats, Ints, Matrix, list_sums, take_lists
from ...utils.jit import kernel
from .batches import in_pieces
from .flow import relieve
from .oracle import CpuOracle

# An edge's `first` is the position of the first unit on it, or one of these.
_GIVEN = -1
_UNSEEN = np.iinfo(np.int64).max
_PEELING_PASSES = 6


class HypergraphOracle(CpuOracle):
    """Node i touches ``edges[bounds[i]:bounds[i + 1]]``."""

    def __init__(self, edges: Ints, bounds: Ints, weights: Floats) -> None:
        self._incidence, self._weights = (edges, bounds), weights
        self._unseen = np.full(len(weights), _UNSEEN)

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        work = np.diff(bounds) * 10.0 * len(self._incidence[0]) / len(self._incidence[1])
        return in_pieces(partial(_chains, *self._incidence, self._weights), variables, bounds, work)

    def minor(self, variables: Ints) -> Minor:
        edges, bounds = take_lists(*self._incidence, variables)
        offsets, names = np.zeros(len(variables)), np.arange(len(self._weights))
        return HypergraphMinor(edges, bounds, self._weights, self._unseen, offsets, names)

    def overlaps(self, sets: Ints) -> Floats:
        """For each set, the weight of the edges that touch just each subset, by its bit mask."""
        return _overlaps(*self._incidence, self._weights, sets)

    @cached_property
    def _matrix(self) -> Matrix:
        from scipy import sparse

        edges, bounds = self._incidence
        shape = len(bounds) - 1, len(self._weights)
        return sparse.csr_array((np.ones(len(edges)), edges, bounds), shape)

    def scores(self, rows: Ints, columns: slice) -> Floats:
        shared = self._matrix[rows].multiply(self._weights).tocsr() @ self._matrix[columns].T
        return np.ascontiguousarray(shared.toarray())


class HypergraphMinor(FlowMinor):
    """Unit i touches ``edges[bounds[i]:bounds[i + 1]]``.

    `offsets` holds the weight of the edges between a unit and given variables alone, and `names`
    each edge's number in the source.
    """

    def __init__(
        self, edges: Ints, bounds: Ints, weights: Floats, first: Ints, offsets: Floats, names: Ints
    ):
        self._names = names
        self._edges, self._bounds, self._weights = edges, bounds, weights
        self._first, self._offsets = first, offsets
        self.size = len(offsets)
        self.work = 10.0 * len(edges)

    def loads(self, order: Ints) -> Floats:
        return self._pass(order, self._first.copy())

    def chain(self, order: Ints) -> Chain:
        first = self._first.copy()
        loads = self._pass(order, first)

        def minor(start: int, stop: int) -> Minor:
            return self._restrict(order[start:stop], np.arange(stop - start + 1), first, start)

        return Chain(loads, 16 * EPS * loads, minor)

    def shared(self) -> Floats:
        return _shared(self._edges, self._bounds, self._weights, self._first, self._offsets)[0]

    def balance(self, level: float) -> tuple[float, Ints, int]:
        shared, relief, stuck = self._relieved(level)
        excess = float(np.maximum(shared - list_sums(relief, self._bounds) - level, 0.0).sum())
        return excess, (~stuck).argsort(kind="stable"), int(np.count_nonzero(stuck))

    def flow(self, level: float) -> Flow:
        relief = self._relieved(level)[1]
        units = np.repeat(np.arange(self.size), np.diff(self._bounds))[relief > 0]
        edges = self._edges[relief > 0]
        return Flow(units, self._names[edges], relief[relief > 0] / self._weights[edges])

    def peel_away(self, bounds: Ints, levels: Floats) -> Bools:
        return _peel_away(self._edges, self._bounds, self._weights, bounds, levels)

    def split_into_layers(
        self, order: Ints, groups: Groups, floor: float, relative: float, starts: Bools,
        certified: Bools,
    ) -> None:  # fmt: skip
        self._pass(order, first := self._first.copy())
        arrays = self._edges, self._bounds, self._weights, self._offsets, self._names, first
        spans = list(zip(groups.starts.tolist(), groups.stops.tolist(), strict=True))
        _split(*arrays, order, np.array(spans), floor, relative, starts, certified)

    def _relieved(self, level: float) -> tuple[Floats, Floats, Bools]:
        arrays = self._edges, self._bounds, self._weights, self._first, self._offsets
        shared, supplies = _shared(*arrays)
        return shared, *relieve(self._edges, self._bounds, supplies, shared - level, EPS * level)

    def regroup(self, units: Ints, bounds: Ints) -> Minor:
        return self._restrict(units, bounds, self._first, 0)

    def _pass(self, order: Ints, first: Ints) -> Floats:
        return _loads(self._edges, self._bounds, self._weights, self._offsets, order, first)

    def _restrict(self, units: Ints, groups: Ints, first: Ints, start: int) -> Minor:
        arrays = self._edges, self._bounds, self._weights, self._offsets, self._names
        scratch = np.empty((len(self._weights), 3), np.int64)
        return HypergraphMinor(*_restrict(*arrays, units, groups, first, start, scratch))


@kernel
def _chains(edges: Ints, bounds: Ints, weights: Floats, nodes: Ints, lists: Ints) -> Floats:
    entropies, seen_by = np.zeros(len(nodes)), np.full(len(weights), -1)
    for chain in range(len(lists) - 1):
        for i in range(lists[chain], lists[chain + 1]):
            for edge in edges[bounds[nodes[i]] : bounds[nodes[i] + 1]]:
                if seen_by[edge] != chain:
                    seen_by[edge] = chain
                    entropies[i] += weights[edge]
    return entropies


@kernel
def _overlaps(edges: Ints, bounds: Ints, weights: Floats, sets: Ints) -> Floats:
    tables, masks = np.zeros((len(sets), 1 << sets.shape[1])), np.zeros(len(weights), np.int64)
    for row in range(len(sets)):
        for i, node in enumerate(sets[row]):
            for edge in edges[bounds[node] : bounds[node + 1]]:
                masks[edge] |= 1 << i
        for node in sets[row]:
            for edge in edges[bounds[node] : bounds[node + 1]]:
                tables[row, masks[edge]] += weights[edge]
                masks[edge] = 0  # An edge that is met again then counts for the empty set.
    return tables


@kernel
def _loads(
    edges: Ints, bounds: Ints, weights: Floats, offsets: Floats, order: Ints, first: Ints
) -> Floats:
    loads = np.empty(len(order))
    for i in range(len(order)):
        load = offsets[order[i]]
        for edge in edges[bounds[order[i]] : bounds[order[i] + 1]]:
            load += weights[edge] * (first[edge] < i)
            first[edge] = min(first[edge], i)
        loads[i] = load
    return loads


@kernel
def _shared(
    edges: Ints, bounds: Ints, weights: Floats, first: Ints, offsets: Floats
) -> tuple[Floats, Floats]:
    """Each unit's load when last, and the weight of each edge whose load depends on the order."""
    ends, shared, free = np.zeros(len(weights)), np.empty(len(offsets)), np.zeros(len(weights))
    for edge in edges:
        ends[edge] += 1
    for unit in range(len(offsets)):
        shared[unit] = offsets[unit]
        for edge in edges[bounds[unit] : bounds[unit + 1]]:
            if first[edge] == _GIVEN or ends[edge] > 1:
                shared[unit] += weights[edge]
                free[edge] = 0.0 if first[edge] == _GIVEN else weights[edge]
    return shared, free


@kernel
def _restrict(
    edges: Ints, bounds: Ints, weights: Floats, offsets: Floats, names: Ints,
    units: Ints, groups: Ints, first: Ints, start: int, scratch: Ints,
) -> tuple[Ints, Ints, Floats, Ints, Floats, Ints]:  # fmt: skip
    """Merge units into groups, given the edges whose `first` is before `start`.

    Only edges that join two groups are kept. Scratch arrays are set on those edges alone that
    the units touch, so a small minor of a large graph is cheap.
    """
    last_group, ends, number = scratch[:, 0], scratch[:, 1], scratch[:, 2]
    room = 0
    for unit in units:
        for edge in edges[bounds[unit] : bounds[unit + 1]]:
            last_group[edge], ends[edge], number[edge] = -1, 0, -1
            room += 1

    count = len(groups) - 1
    touched, new_bounds = np.empty(room, np.int64), np.empty(count + 1, np.int64)
    new_offsets = np.empty(count)
    filled = 0
    for group in range(count):
        new_offsets[group] = 0.0
        for unit in units[groups[group] : groups[group + 1]]:
            new_offsets[group] += offsets[unit]
            for edge in edges[bounds[unit] : bounds[unit + 1]]:
                if last_group[edge] != group:
                    last_group[edge] = group
                    ends[edge] += 1
                    touched[filled] = edge
                    filled += 1
        new_bounds[group + 1] = filled

    new_weights, new_first = np.empty(filled // 2), np.empty(filled // 2, np.int64)
    new_names = np.empty(filled // 2, np.int64)
    new_bounds[0] = read = written = kept = 0
    for group in range(count):
        for edge in touched[read : new_bounds[group + 1]]:
            if ends[edge] > 1:
                if number[edge] < 0:
                    number[edge], new_weights[kept] = kept, weights[edge]
                    new_first[kept] = _GIVEN if first[edge] < start else _UNSEEN
                    new_names[kept] = names[edge]
                    kept += 1
                touched[written] = number[edge]
                written += 1
            elif first[edge] < start:
                new_offsets[group] += weights[edge]
        read, new_bounds[group + 1] = new_bounds[group + 1], written
    edges, weights, first = touched[:written], new_weights[:kept], new_first[:kept]
    return edges, new_bounds, weights, first, new_offsets, new_names[:kept]


@kernel
def _peel_away(edges: Ints, bounds: Ints, weights: Floats, groups: Ints, levels: Floats) -> Bools:
    """Drops the units that share at most the level with what is left of their group."""
    ends, gone = np.zeros(len(weights), np.int64), np.zeros(len(bounds), np.bool_)
    clean = np.zeros(len(levels), np.bool_)
    for group in range(len(levels)):
        start, stop = groups[group], groups[group + 1]
        own, left = edges[bounds[start] : bounds[stop]], stop - start
        for edge in own:
            ends[edge] += 1
        for _ in range(_PEELING_PASSES):
            for unit in range(start, stop):
                shared = 0.0
                for edge in edges[bounds[unit] : bounds[unit + 1]]:
                    shared += weights[edge] * (ends[edge] > 1)
                if not gone[unit] and shared <= levels[group]:
                    gone[unit], left = True, left - 1
                    for edge in edges[bounds[unit] : bounds[unit + 1]]:
                        ends[edge] -= 1
        clean[group] = left < 2
        for edge in own:
            ends[edge] = 0
    return clean


@kernel
def _split(
    edges: Ints, bounds: Ints, weights: Floats, offsets: Floats, names: Ints, first: Ints,
    order: Ints, spans: Ints, floor: float, relative: float, starts: Bools, certified: Bools,
) -> None:  # fmt: skip
    """`split_into_layers`. `first` need only be right about which span holds each edge's first."""
    scratch, singly = np.empty((len(weights), 3), np.int64), np.arange(len(order) + 1)
    pending = [(spans[i, 0], spans[i, 1]) for i in range(len(spans))]
    while pending:
        start, stop = pending.pop()
        units, size = order[start:stop].copy(), stop - start
        own, limits, amounts, given, fixed, _ = _restrict(
            edges, bounds, weights, offsets, names, units, singly[: size + 1], first, start, scratch
        )
        needs, supplies = _shared(own, limits, amounts, given, fixed)
        total = 0.0
        for load in _loads(own, limits, amounts, fixed, singly[:size], given):
            total += load
        level, excess = max(total / size, floor), 0.0
        relief, stuck = relieve(own, limits, supplies, needs - level, EPS * level)
        for i, spared in enumerate(list_sums(relief, limits)):
            excess += max(needs[i] - spared - level, 0.0)
        if excess <= relative * abs(level) + 16 * EPS * total:
            certified[start] = True
            continue
        cut, back = start, stop
        for i in range(size):
            if stuck[i]:
                order[cut] = units[i]
                cut += 1
        for i in range(size - 1, -1, -1):
            if not stuck[i]:
                back -= 1
                order[back] = units[i]
        if not start < cut < stop:  # It stays uncertified, and the caller will raise.
            continue
        for low, high in (cut, stop), (start, cut):
            starts[low], certified[low] = True, high - low == 1
            for unit in order[low:high]:
                for edge in edges[bounds[unit] : bounds[unit + 1]]:
                    first[edge] = low if first[edge] >= start else first[edge]
            if high - low > 1:
                pending.append((low, high))

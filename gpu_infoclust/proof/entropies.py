"""The loads of each kind of source, straight from its definition."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike

from .forms import (
    EPS,
    Categories,
    Children,
    Columns,
    Correlations,
    Cover,
    Floats,
    Flow,
    Function,
    Ints,
    Ranks,
    Samples,
)
from .gaussians import gaussians_along


def along(source: Columns, parts: list[Ints], widths: list[int]) -> Iterator[Children]:
    """Nested clusters: the first part takes in ``widths[0]`` more parts, then ``widths[1]``..."""
    steps = list(pairwise(accumulate(widths, initial=1)))
    if isinstance(source, Samples | Correlations):
        yield from gaussians_along(source, parts, steps)
    elif isinstance(source, Categories):
        codes = [_joint(source.codes[part].astype(np.int64)) for part in parts]
        for start, stop in steps:
            yield (children := _Categories([codes[0], *codes[start:stop]], source.weights))
            codes[0] = children.joint
    elif isinstance(source, Cover):
        edges = [
            np.unique(
                np.concatenate([source.edges[slice(*source.bounds[v : v + 2])] for v in part])
            )
            for part in parts
        ]
        inside = np.zeros(len(source.weights), np.bool_)
        inside[edges[0]] = True
        for start, stop in steps:
            touched = np.unique(np.concatenate(edges[start:stop]))
            yield _Network([touched[inside[touched]], *edges[start:stop]], source.weights)
            inside[touched] = True
    else:
        for start, stop in steps:
            yield _Prefixes(source, [np.concatenate(parts[:start]), *parts[start:stop]])


def _joint(columns: Sequence[Ints] | Ints) -> Ints:
    """Codes from 0 for the distinct combinations."""
    joint = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        joint = np.unique(joint * len(joint) + column, return_inverse=True)[1]
    return joint


class _Categories(Children):
    def __init__(self, codes: list[Ints], weights: Floats) -> None:
        self._codes, self._mass, self.joint = codes, weights / weights.sum(), _joint(codes)
        self._own = np.array([self._entropy(each) for each in codes])
        most = max(self._entropy(self.joint), 1.0)
        self.rounding = 8 * EPS * len(codes) * most * (16 + math.sqrt(len(weights)))

    def _entropy(self, codes: Ints) -> float:
        mass = np.bincount(codes, self._mass)
        return -float(mass @ np.log2(mass))

    def loads(self, given: Ints, orders: Sequence[Ints]) -> Iterator[Floats]:
        known, finest = _joint([self._codes[unit] for unit in given]), self.joint.max()
        for order in orders:
            loads, cells, before = self._own.copy(), known, self._entropy(known)
            for unit in order:
                if cells.max() == finest:  # No unit has anything left to tell.
                    break
                cells = np.unique(cells * len(cells) + self._codes[unit], return_inverse=True)[1]
                loads[unit] -= (after := self._entropy(cells)) - before
                before = after
            yield loads


def _sums(labels: Ints, values: ArrayLike, count: int) -> Floats:
    return np.bincount(labels, np.asarray(values, float), count).astype(np.float64)


class _Network(Children):
    """An edge loads each of its units but the first. Nothing is subtracted."""

    def __init__(self, edges: list[Ints], weights: Floats) -> None:
        self._count, self._units = len(edges), np.repeat(np.arange(len(edges)), [*map(len, edges)])
        self._names, self._edges = np.unique(np.concatenate(edges), return_inverse=True)
        self._weights = weights[self._names][self._edges]

    def loads(self, given: Ints, orders: Sequence[Ints]) -> Iterator[Floats]:
        for order in orders:
            place, first = np.full(self._count, math.inf), np.full(len(self._names), math.inf)
            place[given], place[order] = -1, np.arange(len(order))
            np.minimum.at(first, self._edges, place[self._units])
            later = first[self._edges] < place[self._units]
            loads = _sums(self._units, self._weights * later, self._count)
            yield np.where(place < math.inf, loads, math.inf)

    def flow_loads(self, given: Ints, rest: Ints, flow: Flow) -> Floats:
        def per_edge(values: ArrayLike) -> Floats:
            return _sums(self._edges, values, len(self._names))[self._edges]

        claimed = dict(
            zip(
                zip(flow.units.tolist(), flow.edges.tolist(), strict=True), flow.shares, strict=True
            )
        )
        slots = zip(self._units.tolist(), self._names[self._edges].tolist(), strict=True)
        free = np.isin(self._units, rest)
        shares = (
            np.where(per_edge(free) == 1, 1.0, np.clip([claimed.get(s, 0.0) for s in slots], 0, 1))
            * free
        )
        shares *= (per_edge(np.isin(self._units, given)) == 0) / np.maximum(per_edge(shares), 1)
        return _sums(self._units, self._weights * (1 - shares), self._count)


class _Prefixes(Children):
    def __init__(self, source: Ranks | Function, parts: list[Ints]) -> None:
        self._parts = parts
        self._entropies: Callable[[list[Ints]], Floats]
        if isinstance(source, Ranks):
            self._entropies = lambda parts: _ranks(source, parts) * math.log2(source.field)
        else:
            self._entropies = lambda parts: np.array(
                [
                    source.entropy(sorted(prefix))
                    for prefix in accumulate(p.tolist() for p in parts)
                ],
                float,
            )
        self._own = np.array([self._entropies([part])[0] for part in parts])
        sizes = [*self._own, *self._entropies(parts)]
        if isinstance(source, Function):
            sizes.append(source.entropy(list(range(source.size))))
        self.rounding = 2048 * EPS * len(parts) * float(np.abs(sizes).max())

    def loads(self, given: Ints, orders: Sequence[Ints]) -> Iterator[Floats]:
        known = np.concatenate([self._parts[unit] for unit in given])
        for order in orders:
            loads = np.full(len(self._parts), math.inf)
            rises = np.diff(self._entropies([known, *(self._parts[unit] for unit in order)]))
            loads[order] = self._own[order] - rises
            yield loads


def _ranks(source: Ranks, parts: list[Ints]) -> Floats:
    """The rank of the first part's rows, then with the second's, and so on."""
    rows, p = source.rows[np.concatenate(parts)], source.field
    is_new = np.zeros(len(rows))
    for i, row in enumerate(rows):
        if row.any():
            is_new[i], column = 1, np.flatnonzero(row)[0]
            later = i + 1 + np.flatnonzero(rows[i + 1 :, column])
            rows[later] = (rows[later] * row[column] - np.outer(rows[later, column], row)) % p
    return np.asarray(is_new.cumsum()[np.cumsum([*map(len, parts)]) - 1])

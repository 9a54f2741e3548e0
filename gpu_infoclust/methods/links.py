"""Pairs of variables that are joined at known levels, and the few of them that make a forest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import kernel
from ..solver.units import Merge


class Links(NamedTuple):
    """Merges of two, as columns: the local method has too many for an object each."""

    pairs: Ints
    levels: Floats
    tolerances: Floats

    @classmethod
    def of(cls, merges: Sequence[Merge]) -> "Links":
        """The same joins as these merges."""
        pairs = [(merge.variables[0], other) for merge in merges for other in merge.variables[1:]]
        values = np.array([merge[1:] for merge in merges for _ in merge.variables[1:]])
        return cls(np.array(pairs, np.int64).reshape(-1, 2), *values.reshape(-1, 2).T)

    @classmethod
    def together(cls, parts: Sequence["Links"]) -> "Links":
        """One after another."""
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def merges(self, count: int) -> list[Merge]:
        """By falling level, those that join anything among `count` variables."""
        order = np.argsort(-self.levels, kind="stable")
        used = order[join(np.arange(count), self.pairs[order])]
        return list(map(Merge, *(column[used].tolist() for column in self)))


@kernel
def join(component: Ints, pairs: Ints) -> Bools:
    """Unite each pair's components, which go by one member. Says which pairs were apart."""
    apart = np.empty(len(pairs), np.bool_)
    for i in range(len(pairs)):
        first, second = _root(component, pairs[i, 0]), _root(component, pairs[i, 1])
        component[first], apart[i] = second, first != second
    for item in range(len(component)):
        component[item] = _root(component, item)
    return apart


@kernel
def _root(component: Ints, item: int) -> int:
    while component[item] != item:
        component[item] = component[component[item]]
        item = component[item]
    return item

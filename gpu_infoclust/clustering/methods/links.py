"""Pairs of variables that are joined at known levels, and the few of them that make a forest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...solver.units import Merge
from ...utils.arrays import Floats, Ints
from ...utils.union_find import join
from ..tree import Tree
from ..tree_builder import tree_from


class Links(NamedTuple):
    """Merges of two, as columns: the local method has too many for an object each."""

    pairs: Ints
    levels: Floats
    tolerances: Floats

    @classmethod
    def from_merges(cls, merges: Sequence[Merge]) -> "Links":
        """The same joins as these merges."""
        pairs = [(merge.variables[0], other) for merge in merges for other in merge.variables[1:]]
        values = np.array([merge[1:] for merge in merges for _ in merge.variables[1:]])
        return cls(np.array(pairs, np.int64).reshape(-1, 2), *values.reshape(-1, 2).T)

    @classmethod
    def together(cls, parts: Sequence["Links"]) -> "Links":
        """One after another."""
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def tree(self, count: int) -> Tree:
        """Of `count` variables, from the links that join anything, by falling level."""
        order = np.argsort(-self.levels, kind="stable")
        used = order[join(np.arange(count), self.pairs[order])]
        lists = self.pairs[used].ravel(), 2 * np.arange(len(used) + 1)
        return tree_from(count, *lists, self.levels[used], self.tolerances[used])

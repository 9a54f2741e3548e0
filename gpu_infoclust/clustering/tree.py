"""Multiway trees as flat arrays. They are thousands deep, so nothing here recurses.

Nodes ``0 .. n - 1`` are the variables and node ``n + k`` is cluster k. Clusters come by falling
level, so every child comes before its parent and the root is last.
"""

from functools import cached_property

import numpy as np

from ..utils.arrays import Floats, Ints, bounds_of


class Tree:
    """Each node's parent (-1 for the root) and each cluster's level and its tolerance."""

    def __init__(self, parents: Ints, levels: Floats, tolerances: Floats) -> None:
        self.parents, self.levels, self.tolerances = parents, levels, tolerances
        self.leaves = len(parents) - len(levels)

    @cached_property
    def sizes(self) -> Ints:
        """The number of variables under each node."""
        sizes = [1] * self.leaves + [0] * len(self.levels)
        for node, parent in enumerate(self.parents[:-1].tolist()):
            sizes[parent] += sizes[node]
        return np.array(sizes)

    @cached_property
    def node_levels(self) -> Floats:
        """The level of every node. A lone variable never splits, so its level is infinite."""
        return np.concatenate((np.full(self.leaves, np.inf), self.levels))

    @property
    def own_levels(self) -> Floats:
        """The level of each variable's tightest cluster."""
        return self.node_levels[self.parents[: self.leaves]]

    @cached_property
    def heights(self) -> Floats:
        """Each node's distance above the leaves. Only an infinite level has none."""
        ceiling = 1.05 * self.levels[np.isfinite(self.levels)].max(initial=0.0) or 1.0
        return np.maximum(float(ceiling) - self.node_levels, 0.0)

    @cached_property
    def segregations(self) -> Floats:
        """One minus the root's level over each node's. The root has 0, whatever its level."""
        above = self.node_levels[:-1] > self.node_levels[-1]
        shares = np.ones(len(self.parents))
        shares[:-1][above] = self.node_levels[-1] / self.node_levels[:-1][above]
        return 1 - shares

    @cached_property
    def children(self) -> list[Ints]:
        """Each cluster's child nodes, the largest first."""
        ends = np.cumsum(self.widths).tolist()
        return [self.siblings[a:b] for a, b in zip([0, *ends], ends, strict=False)]

    @cached_property
    def widths(self) -> Ints:
        """Each cluster's number of children."""
        return np.bincount(self.parents[:-1], minlength=len(self.parents))[self.leaves :]

    @cached_property
    def siblings(self) -> Ints:
        """All of `children`, one cluster's after another's."""
        return np.lexsort((-self.sizes[:-1], self.parents[:-1]))

    @cached_property
    def starts(self) -> Ints:
        """Where each node's variables start in `order`."""
        before = bounds_of(self.sizes[self.siblings])
        starts = np.zeros(len(self.parents), np.int64)
        starts[self.siblings] = before[:-1] - before[bounds_of(self.widths)[:-1]].repeat(
            self.widths
        )
        own = starts[self.leaves :].tolist()
        parents = (self.parents[self.leaves :] - self.leaves).tolist()
        for cluster in range(len(own) - 2, -1, -1):
            own[cluster] += own[parents[cluster]]
        if own:
            starts[self.leaves :] = own
            starts[: self.leaves] += starts[self.parents[: self.leaves]]
        return starts

    @cached_property
    def order(self) -> Ints:
        """The variables as a dendrogram lists them: every cluster is one run."""
        return np.argsort(self.starts[: self.leaves])

    def members(self, node: int) -> Ints:
        """The variables under a node, ascending."""
        return np.sort(self.order[self.starts[node] : self.starts[node] + self.sizes[node]])

    def surviving(self, threshold: float) -> int:
        """How many clusters have a level strictly above the threshold."""
        return int(np.count_nonzero(self.levels > threshold))

    def blocks(self, kept: int) -> Ints:
        """The nodes that are roots when only the first `kept` clusters stand."""
        parents = self.parents[: self.leaves + kept]
        return np.flatnonzero((parents < 0) | (parents >= self.leaves + kept))

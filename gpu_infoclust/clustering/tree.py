"""Multiway trees as flat arrays. They are thousands deep, so nothing here recurses.

Nodes ``0 .. n - 1`` are the variables and node ``n + k`` is cluster k. Clusters come by falling
level, so every child comes before its parent and the root is last.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, Ints, groups_of
from ..base.errors import CertificationError
from ..base.sets import root_of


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
        by_size = np.argsort(-self.sizes[:-1], kind="stable")
        return [by_size[group] for group in groups_of(self.parents[by_size])]

    @cached_property
    def starts(self) -> Ints:
        """Where each node's variables start in `order`."""
        starts, sizes = [0] * len(self.parents), self.sizes.tolist()
        for cluster in reversed(range(len(self.levels))):
            at = starts[self.leaves + cluster]
            for child in self.children[cluster].tolist():
                starts[child] = at
                at += sizes[child]
        return np.array(starts)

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


def build_tree(count: int, merges: Iterable[tuple[Sequence[int], float, float]]) -> Tree:
    """Join the clusters of each (variables, level, tolerance) in turn, children before parents.

    A cluster that ties with its parent, within their own tolerances, is dissolved in it: a merge of
    five is one node, however the solver got there. One that is under its parent is an error.
    """
    links, parents = np.arange(2 * count), [-1] * count
    levels, tolerances, firsts = [math.inf] * count, [0.0] * count, list(range(count))
    for variables, level, tolerance in merges:
        children = {root_of(links, variable) for variable in variables}
        if len(children) > 1:
            for child in children:
                parents[child] = links[child] = len(parents)
            parents.append(-1)
            firsts.append(min(firsts[child] for child in children))
            levels.append(0.0 if level <= tolerance else level)
            tolerances.append(tolerance)

    host, reach = list(range(len(parents))), tolerances.copy()
    for node in reversed(range(count, len(parents) - 1)):
        above = host[parents[node]]
        # The parent may itself have been dissolved, and each level is off by its own tolerance.
        allowed = tolerances[node] + tolerances[parents[node]] + reach[above]
        if not levels[node] >= levels[above] - allowed:
            raise CertificationError(
                f"The cluster of variable {firsts[node]} is at {levels[node]:.12g} bits, under its "
                f"parent at {levels[above]:.12g}, against a tolerance of {allowed:.3g}. The "
                "entropies may be too imprecise, or not submodular."
            )
        if levels[node] <= levels[above] + max(tolerances[node], tolerances[above]):
            host[node], reach[above] = above, max(reach[above], tolerances[node])

    kept = [node for node in range(count, len(parents)) if host[node] == node]
    snapped = _snap([levels[node] for node in kept], [tolerances[node] for node in kept])
    level_of = dict(zip(kept, snapped, strict=True))
    kept.sort(key=lambda node: (-level_of[node], firsts[node]))
    number = {node: count + rank for rank, node in enumerate(kept)}
    new_parents = [number[host[parents[node]]] for node in [*range(count), *kept][:-1]]
    return Tree(
        np.array([*new_parents, -1]),
        np.array([level_of[node] for node in kept]),
        np.array([reach[node] for node in kept]),
    )


def _snap(levels: list[float], tolerances: list[float]) -> list[float]:
    """Give equal levels in different branches the same digits: the lowest of them."""
    snapped, anchor, reach = list(levels), -math.inf, 0.0
    for i in sorted(range(len(levels)), key=levels.__getitem__):
        if levels[i] > anchor + min(reach, tolerances[i]):
            anchor, reach = levels[i], tolerances[i]
        snapped[i] = anchor
    return snapped

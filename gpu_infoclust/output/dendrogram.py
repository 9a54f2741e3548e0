"""Where a multiway dendrogram's lines go, for Matplotlib and for the report alike."""

import numpy as np

from ..clustering.tree import Tree
from ..utils.arrays import Floats, Ints


def heights(tree: Tree) -> tuple[Floats, float]:
    """The level at which each node is drawn, and the end of the axis.

    An infinite level is drawn at that end. A variable hangs a little past its cluster.
    """
    top = float(tree.levels[np.isfinite(tree.levels)].max(initial=0.0)) or 1.0
    levels = np.minimum(tree.node_levels, 1.05 * top)
    if len(tree.levels):
        levels[: tree.leaves] = levels[tree.parents[: tree.leaves]] + 0.03 * top
    return levels, 1.08 * top


def places(tree: Tree) -> Floats:
    """Each node's place along the leaves: half way between its first and last child."""
    found = tree.starts.astype(np.float64)
    for node, children in enumerate(tree.children, tree.leaves):
        found[node] = (found[children[0]] + found[children[-1]]) / 2
    return found


def segments(tree: Tree) -> tuple[Floats, Ints]:
    """Lines as (place, level) pairs, and the node that each belongs to."""
    x, y, inner = places(tree), heights(tree)[0], np.arange(tree.leaves, len(tree.parents))
    below = np.arange(len(tree.parents) - 1)
    stems = np.column_stack((x[below], y[below], x[below], y[tree.parents[below]]))
    ends = np.array([children[[0, -1]] for children in tree.children], np.int64).reshape(-1, 2)
    bars = np.column_stack((x[ends[:, 0]], y[inner], x[ends[:, 1]], y[inner]))
    return np.vstack((stems, bars)).reshape(-1, 2, 2), np.concatenate((below, inner))


def node_labels(tree: Tree, labels: Ints) -> Ints:
    """For each node, the module of all its variables, or -1."""
    ordered = labels[tree.order]
    changes = np.concatenate(([0], np.cumsum(ordered[1:] != ordered[:-1])))
    pure = changes[tree.starts] == changes[tree.starts + tree.sizes - 1]
    return np.where(pure, ordered[tree.starts], -1)

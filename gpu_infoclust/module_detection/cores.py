"""Choosing nodes of a tree as modules: cores, or a cut at one threshold."""

from collections.abc import Callable

import numpy as np

from ..clustering.tree import Tree
from ..utils.arrays import Floats, Ints
from ..utils.errors import InputError, counted
from .fisher_z import LevelScale, fisher_z
from .permutation_test import NoiseFloor
from .seeds import evidence, smallest_clusters
from .thresholds import MAX_COMPARED


def find_cores(
    tree: Tree,
    min_size: int,
    floor: NoiseFloor | None = None,
    distinct: Callable[[int, int], bool] = lambda branch, main: True,
) -> Ints:
    """The largest clusters that hold just one branch.

    Clusters tend to grow one variable at a time, so a single cut gives one giant cluster and many
    singletons. Instead, a branch starts at a cluster of `min_size` that passes its noise floor. A
    branch that is not `distinct` from the main branch that it joins counts as part of it.
    """
    n = tree.leaves
    kept = tree.surviving(floor.levels[0] if floor else 0.0)
    branches = [0] * len(tree.parents)  # 0, 1, or 2 for any more.
    seeds = smallest_clusters(tree, min_size)
    for node in seeds[seeds < n + kept].tolist():
        least = floor.levels[floor.class_of(tree.members(node))] if floor else -np.inf
        branches[node] = int(tree.levels[node - n] > least)
    parents, sizes, cores = tree.parents.tolist(), tree.sizes.tolist(), []
    arrived: dict[int, list[int]] = {}
    for node in range(n, n + kept):
        live = arrived.pop(node, [])
        if len(live) == 1:  # Most nodes, as the hierarchy is nested.
            branches[node] = branches[live[0]]
        elif live:
            live.sort(key=lambda child: -sizes[child])
            if branches[live[0]] == 1:
                live[1:] = [c for c in live[1:] if branches[c] > 1 or distinct(c, live[0])]
            branches[node] = min(2, sum(branches[child] for child in live))
        if branches[node] > 1:
            cores += [child for child in live if branches[child] == 1]
        if branches[node]:
            arrived.setdefault(parents[node], []).append(node)
    blocks = tree.blocks(kept)
    return np.array([*cores, *blocks[np.array(branches)[blocks] == 1]], np.int64)


def supported_seeds(
    tree: Tree, cores: Ints, min_size: int, floor: NoiseFloor, profiles: Floats, scale: LevelScale
) -> Ints:
    """The seeds outside these cores that enough other variables correlate with."""
    if floor.evidence is None:
        return np.empty(0, np.int64)
    taken = np.zeros(tree.leaves, np.bool_)
    for node in cores:
        taken[tree.members(node)] = True
    seeds = smallest_clusters(tree, min_size)
    seeds = seeds[~taken[tree.order[tree.starts[seeds]]]]
    classes = [floor.class_of(tree.members(seed)) for seed in seeds]
    return seeds[evidence(tree, seeds, profiles, scale) > floor.evidence[classes]]


def branch_test(tree: Tree, profiles: Floats, scale: LevelScale) -> Callable[[int, int], bool]:
    """Whether two sibling clusters differ by more than sampling error.

    Sampling noise splits one large module into several branches. Under a single factor, the mean
    correlation between two sets is the geometric mean of those within them. Dependence that is not
    linear shows instead as a fall in the level where the two join.
    """
    heights = scale.fisher(tree.levels)

    def sample(node: int) -> Floats:
        start, size = tree.starts[node], tree.sizes[node]
        return profiles[tree.order[start : start + size : -(-size // MAX_COMPARED)]]

    def within(rows: Floats) -> float:
        return float(np.abs(rows @ rows.T)[np.triu_indices(len(rows), 1)].mean())

    def distinct(branch: int, main: int) -> bool:
        own, other, joint = heights[np.array([branch, main, tree.parents[main]]) - tree.leaves]
        if min(own, other) - joint > scale.margin:
            return True
        a, b = sample(branch), sample(main)
        excess = fisher_z((within(a) * within(b)) ** 0.5) - fisher_z(np.abs(a @ b.T).mean())
        return bool(excess > scale.margin)

    return distinct


def cut(tree: Tree, kept: int, min_size: int) -> Ints:
    """The blocks of at least `min_size` when only the first `kept` clusters stand."""
    blocks = tree.blocks(kept)
    return blocks[tree.sizes[blocks] >= min_size]


def cut_into(tree: Tree, count: int, min_size: int) -> Ints:
    """The cut at the lowest threshold that gives `count` blocks of at least `min_size`."""
    large = (tree.sizes >= min_size).astype(np.int64)
    absorbed = np.bincount(tree.parents[:-1], large[:-1], len(large))[tree.leaves :]
    counts = np.cumsum([large[: tree.leaves].sum(), *(large[tree.leaves :] - absorbed)]).astype(int)
    # Clusters of one level stand or fall together.
    cuts = np.flatnonzero(np.concatenate(([True], tree.levels[1:] < tree.levels[:-1], [True])))
    cuts = cuts[cuts < len(counts)]
    if count not in counts[cuts]:
        raise InputError(
            f"No threshold gives {counted(count, 'module')} of at least "
            f"{counted(min_size, 'variable')}. Attainable numbers: "
            f"{_runs(np.unique(counts[cuts]))}."
        )
    return cut(tree, int(cuts[counts[cuts] == count].max()), min_size)


def _runs(numbers: Ints) -> str:
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs)

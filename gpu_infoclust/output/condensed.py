"""The condensed tree: a few branches, each as wide as what is left of it at each level.

A branch follows its largest child for as long as it has one. Other children fall away from it, and
only the modules and the largest of them are drawn as branches of their own.
"""

from typing import NamedTuple

import numpy as np

from ..clustering.tree import Tree
from ..module_detection.result import Modules
from ..utils.arrays import Floats, Ints
from .figure_layout import FEATURED

# In units of the gap between two branches.
_ROOT_WIDTH, _FINEST_STEP, _SMALLEST = 7.0, 0.02, 3


class Branch(NamedTuple):
    """From ``levels[i]`` to ``levels[i + 1]`` it has ``sizes[i]`` variables."""

    x: float
    parent_x: float
    levels: Floats
    sizes: Ints
    module: int
    """That whose core is on it, or -1."""
    core: int
    """The step at which the core starts."""


def width_of(size: Ints | int, variables: int) -> Floats:
    """The root of the size, so that a module still shows beside a genome."""
    width: Floats = _ROOT_WIDTH * np.sqrt(np.asarray(size) / variables)
    return width


def condense_tree(tree: Tree, found: Modules | None, featured: Ints) -> list[Branch]:
    """The root's branch is first. An infinite level is drawn just over the others."""
    root, parents, sizes = len(tree.parents) - 1, tree.parents.tolist(), tree.sizes
    if not len(tree.levels):
        return []
    heirs = {tree.leaves + k: int(children[0]) for k, children in enumerate(tree.children)}
    heads = list(range(root + 1))
    for node in range(root, tree.leaves - 1, -1):
        heads[heirs[node]] = heads[node]
    cores, floor = (_cores(tree, found), found.noise_floor) if found else ({}, None)
    largest = {cores[node]: node for node in sorted(cores, key=lambda node: sizes[node])}
    wanted = [heads[largest[module]] for module in featured.tolist() if module in largest]
    by_size = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes >= _SMALLEST)]
    others = [v for v in by_size.tolist() if heads[v] == v and tree.node_levels[v] > (floor or -1)]
    drawn = {root}
    for place, head in enumerate([*wanted, *others]):
        if place >= len(wanted) and len(drawn) >= FEATURED:
            break
        while head not in drawn:
            drawn.add(head)
            head = heads[parents[head]]
    paths = {head: _path(tree, heirs, head, cores) for head in drawn}
    used = tree.node_levels[np.concatenate(list(paths.values()))]
    levels = np.minimum(tree.node_levels, 1.1 * used[np.isfinite(used)].max(initial=0.0) or 1.0)
    # Under the first branch, and before the trunk has shed much, there is nothing to see.
    trunk = paths[root][sizes[paths[root]] >= 0.97 * tree.leaves][-1]
    base = 0.8 * min(levels[node] for node in [trunk, *(parents[head] for head in drawn - {root})])
    places, branches = _places(tree, sorted(drawn), heads), []
    for head in sorted(drawn, reverse=True):
        path, stem = paths[head], heads[parents[head]] if head != root else root
        core = next((i for i, node in enumerate(path.tolist()) if node in cores), len(path))
        # Steps that are too fine to see are left out.
        steps = np.floor(width_of(sizes[path], tree.leaves) / _FINEST_STEP)
        kept = np.flatnonzero((np.diff(steps, prepend=-1) != 0) | (np.arange(len(path)) == core))
        edges = np.append(levels[parents[head]] if head != root else base, levels[path])
        edges = np.maximum(edges, base)
        module = cores[path[core]] if core < len(path) else -1
        own = edges[[*kept, -1]], sizes[path[kept]], module, int(np.searchsorted(kept, core))
        branches.append(Branch(places[head], places[stem], *own))
    return branches


def _cores(tree: Tree, found: Modules) -> dict[int, int]:
    """Each core's node and module. Two sides of one core show as the larger."""
    inside = np.flatnonzero(found.clusters >= 0)
    inside = inside[np.argsort(-found.labels[inside])]
    nodes = found.clusters[inside] + tree.leaves
    return dict(zip(nodes.tolist(), found.labels[inside].tolist(), strict=True))


def _path(tree: Tree, heirs: dict[int, int], head: int, cores: dict[int, int]) -> Ints:
    path = [head]
    while tree.sizes[heir := heirs[path[-1]]] >= _SMALLEST or heir in cores:
        path.append(heir)
    return np.array(path)


def _places(tree: Tree, drawn: list[int], heads: list[int]) -> dict[int, float]:
    """Branches that part lower lie further out, so that no link crosses a branch."""
    reach: dict[int, list[float]] = {}
    offsets = {drawn[-1]: 0.0}
    for head in drawn:  # Children come before their parents.
        sides = [0.0, 0.0]
        children = [each for each in drawn[:-1] if heads[tree.parents[each]] == head]
        for child in sorted(children, key=lambda each: tree.parents[each]):
            side = int(sides[1] < sides[0])
            clear = width_of(tree.sizes[tree.parents[child]] - tree.sizes[child], tree.leaves) / 2
            away = max(sides[side], float(clear)) + 1 + reach[child][1 - side]
            offsets[child], sides[side] = away * (2 * side - 1), away + reach[child][side]
        own = float(width_of(tree.sizes[head], tree.leaves)) / 2
        reach[head] = [max(own, each) for each in sides]
    for head in reversed(drawn[:-1]):
        offsets[head] += offsets[heads[tree.parents[head]]]
    return offsets

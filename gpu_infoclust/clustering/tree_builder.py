"""From merges to a tree, in which ties are one node."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar, cast

import numpy as np

from ..utils.arrays import Bools, Floats, Ints, bounds_of
from ..utils.errors import CertificationError
from ..utils.jit import kernel
from .tree import Tree

Function = TypeVar("Function", bound=Callable[..., object])

# Under so many variables, Python runs these kernels in far less time than compiling them takes.
MIN_COMPILED = 3000


def build_tree(count: int, merges: Iterable[tuple[Sequence[int], float, float]]) -> Tree:
    """Join the clusters of each (variables, level, tolerance) in turn, children before parents."""
    listed = list(merges)
    variables = np.array([variable for merge in listed for variable in merge[0]], np.int64)
    levels, tolerances = np.array([merge[1:] for merge in listed], np.float64).reshape(-1, 2).T
    return tree_from(count, variables, bounds_of([len(m[0]) for m in listed]), levels, tolerances)


def tree_from(
    count: int, variables: Ints, bounds: Ints, levels: Floats, tolerances: Floats
) -> Tree:
    """`build_tree`, for merges in flat arrays.

    A cluster that ties with its parent, within their own tolerances, is dissolved in it: a merge of
    five is one node, however the solver got there. One that is under its parent is an error.
    """

    def fitted(function: Function) -> Function:
        plain = getattr(function, "py_func", function)
        return function if count >= MIN_COMPILED else cast(Function, plain)

    parents = np.full(2 * count, -1)
    firsts = np.arange(2 * count)
    made = np.zeros(len(levels), np.bool_)
    fitted(_join)(count, variables, bounds, np.arange(2 * count), parents, firsts, made)
    tolerances = np.append(np.zeros(count), tolerances[made])
    levels = np.append(np.full(count, np.inf), levels[made])
    levels[levels <= tolerances] = 0.0
    host, reach = np.arange(len(levels)), tolerances.copy()
    if node := fitted(_dissolve)(count, parents, levels, tolerances, host, reach):
        above = host[parents[node]]
        raise CertificationError(
            f"The cluster of variable {firsts[node]} is at {levels[node]:.12g} bits, under its "
            f"parent at {levels[above]:.12g}, against a tolerance of "
            f"{tolerances[node] + tolerances[parents[node]] + reach[above]:.3g}. The entropies may "
            "be too imprecise, or not submodular."
        )
    kept = count + np.flatnonzero(host[count:] == np.arange(count, len(host)))
    fitted(_snap)(kept[np.argsort(levels[kept], kind="stable")], levels, tolerances)
    kept = kept[np.lexsort((firsts[kept], -levels[kept]))]
    nodes, number = np.append(np.arange(count), kept), np.empty(len(host), np.int64)
    number[nodes] = np.arange(len(nodes))
    return Tree(np.append(number[host[parents[nodes[:-1]]]], -1), levels[kept], reach[kept])


@kernel
def _join(
    count: int, variables: Ints, bounds: Ints, links: Ints, parents: Ints, firsts: Ints, made: Bools
) -> None:
    """Fill in each node's parent and first variable, and which merges joined anything."""
    new = count
    for merge in range(len(made)):
        head = -1
        for at in range(bounds[merge], bounds[merge + 1]):
            child = variables[at]
            while links[child] != child:
                links[child] = links[links[child]]
                child = links[child]
            if head < 0:
                head = child
            elif child != head and child != new:
                parents[head] = links[head] = parents[child] = links[child] = new
                firsts[new], made[merge] = min(firsts[new], firsts[head], firsts[child]), True
        new += int(made[merge])


@kernel
def _dissolve(
    count: int, parents: Ints, levels: Floats, tolerances: Floats, host: Ints, reach: Floats
) -> int:
    """Give each tied node its parent's `host`. Returns a node that is under its parent, or 0."""
    for node in range(len(levels) - 2, count - 1, -1):
        above = host[parents[node]]
        # The parent may itself have been dissolved, and each level is off by its own tolerance.
        allowed = tolerances[node] + tolerances[parents[node]] + reach[above]
        if not levels[node] >= levels[above] - allowed:
            return node
        if levels[node] <= levels[above] + max(tolerances[node], tolerances[above]):
            host[node], reach[above] = above, max(reach[above], tolerances[node])
    return 0


@kernel
def _snap(rising: Ints, levels: Floats, tolerances: Floats) -> None:
    """Give equal levels in different branches the same digits: the lowest of them."""
    anchor, reach = -np.inf, 0.0
    for node in rising:
        if levels[node] > anchor + min(reach, tolerances[node]):
            anchor, reach = levels[node], tolerances[node]
        levels[node] = anchor

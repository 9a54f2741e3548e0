"""The Chow-Liu tree: the spanning tree of the most mutual information, in linear memory."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...backends.interface import Oracle
from ...utils.arrays import Bools, Floats, Ints
from ...utils.jit import kernel
from ...utils.progress import Progress
from ...utils.union_find import join

Edge = tuple[int, int, float]


class Partners(NamedTuple):
    """Each variable's best partners, best first; -1 and -inf where there are no more."""

    variables: Ints
    information: Floats


def find_partners(
    oracle: Oracle, variables: Ints, ranks: Ints, least: int, progress: Progress
) -> Partners:
    """At least `least` partners for each of the variables, from among the variables."""
    n, count = len(ranks), min(max(least, oracle.list_length()), len(variables) - 1)
    found = Partners(np.full((n, count), -1), np.full((n, count), -np.inf))
    groups = np.full(n, -1)
    groups[variables] = variables
    _scan(oracle, variables, groups, ranks, found, progress)
    return found


def spanning_tree(
    oracle: Oracle,
    variables: Ints,
    ranks: Ints,
    lists: Partners,
    progress: Progress,
) -> tuple[Ints, Floats]:
    """Boruvka's algorithm: every component takes its best edge out, until one is left.

    Returns the pairs and their information, the best first. It overwrites the lists.

    A variable is scanned again only if its whole list lies inside its component, and the end of
    the list is better than the best edge out that the component's other lists know of.
    """
    component, groups = np.arange(len(ranks)), np.full(len(ranks), -1)
    edges, bits, firsts = np.empty((0, 2), np.int64), np.empty(0), np.zeros(len(ranks), np.int64)
    while len(edges) < len(variables) - 1:
        groups[variables] = own = component[variables]
        best = np.full(len(ranks), -np.inf)
        others, information = _best_out(*lists, variables, groups, firsts, best)
        unsure = np.isneginf(information) & (lists.information[variables, -1] > best[own])
        # Components that are sure merge for nothing, so the others wait for them.
        waiting = np.isin(own, own[unsure])
        if waiting.all():
            again, done = variables[_cheapest(own, unsure)], len(edges) / len(variables)
            _scan(oracle, again, groups, ranks, lists, partial(_still, progress, done))
            firsts[again] = 0
            continue
        chosen = np.flatnonzero(~waiting & (information == best[own]) & (information > -np.inf))
        # One edge a component: with ties, a second could close a cycle through a better one.
        chosen = np.sort(chosen[np.unique(own[chosen], return_index=True)[1]])
        pairs = np.sort(np.column_stack((variables[chosen], others[chosen])), axis=1)
        new = join(component, pairs)
        edges, bits = np.vstack((edges, pairs[new])), np.append(bits, information[chosen[new]])
    order = np.lexsort((edges[:, 1], edges[:, 0], -bits))
    return edges[order], bits[order]


def _still(progress: Progress, done: float, _: float) -> None:
    progress(done)


def _cheapest(own: Ints, unsure: Bools) -> Bools:
    """Leave out the component with the most to scan: the others will find it."""
    others: Bools = own != np.bincount(own[unsure]).argmax()
    return unsure & others


@kernel
def _best_out(
    partners: Ints, bits: Floats, variables: Ints, groups: Ints, firsts: Ints, best: Floats
) -> tuple[Ints, Floats]:
    """Each variable's best edge out of its component. `best` gets each component's.

    Components only grow, so `firsts` keeps how far each list is known to lie inside its own.
    """
    others, information = np.empty(len(variables), np.int64), np.empty(len(variables))
    for i in range(len(variables)):
        own, others[i], information[i] = variables[i], -1, -np.inf
        while firsts[own] < partners.shape[1]:
            other = partners[own, firsts[own]]
            if other >= 0 and groups[other] != groups[own]:
                others[i], information[i] = other, bits[own, firsts[own]]
                best[groups[own]] = max(best[groups[own]], information[i])
                break
            firsts[own] += 1
    return others, information


def _scan(
    oracle: Oracle,
    queries: Ints,
    groups: Ints,
    ranks: Ints,
    lists: Partners,
    progress: Progress,
) -> None:
    count = lists.variables.shape[1]
    found = oracle.partners(queries, count, groups, ranks, progress)
    lists.variables[queries], lists.information[queries] = found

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
    width = lists.variables.shape[1]
    while len(edges) < len(variables) - 1:
        groups[variables] = own = component[variables]
        best = np.full(len(ranks), -np.inf)
        _skip_own(lists.variables, variables, groups, firsts)
        places = variables, np.minimum(firsts[variables], width - 1)
        others = lists.variables[places]
        information = np.where(firsts[variables] < width, lists.information[places], -np.inf)
        np.maximum.at(best, own, information)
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
def _skip_own(partners: Ints, variables: Ints, groups: Ints, firsts: Ints) -> None:
    """Advance `firsts` to each list's best edge out of its component. Components only grow."""
    for i in range(len(variables)):
        own = variables[i]
        while firsts[own] < partners.shape[1]:
            other = partners[own, firsts[own]]
            if other >= 0 and groups[other] != groups[own]:
                break
            firsts[own] += 1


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

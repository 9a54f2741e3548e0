"""The Chow-Liu tree: the spanning tree of the most mutual information, in linear memory."""

from typing import NamedTuple

import numpy as np

from ...backends.interface import Oracle
from ...base.arrays import Bools, Floats, Ints
from ...base.progress import Progress
from ...base.sets import join

Edge = tuple[int, int, float]

# Longer lists settle more of the tree without scanning a variable's pairs again.
_LIST_LENGTH = 32


class Partners(NamedTuple):
    """Each variable's best partners, best first; -1 and -inf where there are no more."""

    variables: Ints
    information: Floats


def find_partners(
    oracle: Oracle, variables: Ints, ranks: Ints, least: int, progress: Progress
) -> Partners:
    """At least `least` partners for each of the variables, from among the variables."""
    n, count = len(ranks), min(max(least, _LIST_LENGTH), len(variables) - 1)
    found = Partners(np.full((n, count), -1), np.full((n, count), -np.inf))
    groups = np.full(n, -1)
    groups[variables] = variables
    _scan(oracle, variables, groups, ranks, found, progress)
    return found


def spanning_tree(
    oracle: Oracle,
    variables: Ints,
    ranks: Ints,
    partners: Partners,
    progress: Progress,
) -> list[Edge]:
    """Boruvka's algorithm: every component takes its best edge out, until one is left.

    A variable is scanned again only if its whole list lies inside its component, and the end of
    the list is better than the best edge out that the component's other lists know of.
    """
    lists = Partners(partners.variables.copy(), partners.information.copy())
    component, groups = np.arange(len(ranks)), np.full(len(ranks), -1)
    edges: list[Edge] = []
    while len(edges) < len(variables) - 1:
        groups[variables] = own = component[variables]
        others, information = _best_out(lists, variables, groups)
        best = np.full(len(ranks), -np.inf)
        np.maximum.at(best, own, information)
        unsure = np.isneginf(information) & (lists.information[variables, -1] > best[own])
        # Components that are sure merge for nothing, so the others wait for them.
        waiting = np.isin(own, own[unsure])
        if waiting.all():
            _scan(
                oracle,
                variables[_cheapest(own, unsure)],
                groups,
                ranks,
                lists,
                lambda _: progress(len(edges) / len(variables)),
            )
            continue
        chosen = np.flatnonzero(~waiting & (information == best[own]) & (information > -np.inf))
        # One edge a component: with ties, a second could close a cycle through a better one.
        chosen = np.sort(chosen[np.unique(own[chosen], return_index=True)[1]])
        pairs = np.sort(np.column_stack((variables[chosen], others[chosen])), axis=1)
        new = join(component, pairs)
        edges.extend(zip(*pairs[new].T.tolist(), information[chosen[new]].tolist(), strict=True))
    return sorted(edges, key=lambda edge: (-edge[2], edge[:2]))


def _cheapest(own: Ints, unsure: Bools) -> Bools:
    """Leave out the component with the most to scan: the others will find it."""
    others: Bools = own != np.bincount(own[unsure]).argmax()
    return unsure & others


def _best_out(lists: Partners, variables: Ints, groups: Ints) -> tuple[Ints, Floats]:
    others = lists.variables[variables]
    outside = (others >= 0) & (groups[others] != groups[variables, None])
    first = outside.argmax(axis=1)
    information = np.where(outside.any(axis=1), lists.information[variables, first], -np.inf)
    return lists.variables[variables, first], information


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

"""Running a method on a source."""

import math
from typing import NamedTuple

import numpy as np

from ...backends.interface import Backend
from ...solver.layering import tolerance_at
from ...solver.units import Merge
from ...sources.entropy_function import EntropyFunction
from ...utils import memory
from ...utils.option_names import named
from ...utils.progress import progress_bar, unreported
from ...utils.threads import serial_blas
from ..settings import Method
from ..tree import Tree
from ..tree_builder import build_tree
from .exact import exact_merges, require_memory
from .links import Links
from .local import MAX_ENUMERATED, neighbourhood_links
from .spanning import Edge, find_partners, spanning_tree


class Outcome(NamedTuple):
    """What a method finds."""

    tree: Tree
    spanning_tree: tuple[Edge, ...] | None


def run_method(
    function: EntropyFunction, method: Method, backend: Backend, *, show: bool = False
) -> Outcome:
    """Refuses at once what would not fit in memory."""
    n = len(function.names)
    if method.name == "exact":
        require_memory(function, n)
        with progress_bar("Merging", show=show) as report:
            oracle = function.oracle(backend)
            merges = exact_merges(function, oracle, np.arange(n), report)
        return Outcome(build_tree(n, merges), None)
    _require_local_memory(function, method)
    with serial_blas():
        return _local(function, method, backend, show)


def _require_local_memory(function: EntropyFunction, method: Method) -> None:
    n = len(function.names)
    size = min(method.neighborhood, n)
    needed = 350.0 * n * size if size < n else 0.0
    needed += function.exact_bytes(size) * (size > MAX_ENUMERATED) + 8.0 * n * n * method.triples
    memory.require(
        needed,
        f"The {method.name} method on {n:,} variables",
        f"Use a smaller {named('neighborhood')}, no {named('triples')}, or fewer variables.",
    )


def _local(function: EntropyFunction, method: Method, backend: Backend, show: bool) -> Outcome:
    oracle, originals, ranks = function.oracle(backend), function.originals(), function.ranks()
    is_original = originals == np.arange(len(originals))
    variables = np.flatnonzero(is_original)
    edges = [(int(originals[v]), int(v), math.inf) for v in np.flatnonzero(~is_original)]
    merges = [Merge([u, v], level, 0.0) for u, v, level in edges]
    if len(variables) < 2:
        return Outcome(build_tree(len(ranks), merges), tuple(edges))

    size = min(method.neighborhood, len(variables))
    whole = size == len(variables) > 2
    with progress_bar("Pairs", show=show) as report:
        partners = find_partners(oracle, variables, ranks, 1 if whole else size - 1, report)
    sets = np.column_stack((variables, partners.variables[variables, : size - 1]))
    with progress_bar("Spanning tree", show=show) as report:
        pairs, levels = spanning_tree(oracle, variables, ranks, partners, report)
    edges += zip(*pairs.T.tolist(), levels.tolist(), strict=True)
    tolerances = tolerance_at(levels, function.pair_rounding(pairs, levels))
    links = [Links.from_merges(merges), Links(pairs, levels, tolerances)]

    if whole:
        with progress_bar("Merging", show=show) as report:
            merges = exact_merges(function, oracle, np.arange(len(ranks)), report)
        return Outcome(build_tree(len(ranks), merges), tuple(edges))
    if size > 2:
        with progress_bar("Neighbourhoods", show=show) as report:
            links.append(neighbourhood_links(function, oracle, sets, report))
    if method.triples and len(variables) > 2:
        with progress_bar("Triples", show=show) as report:
            sets = np.column_stack((variables, oracle.best_pairs(ranks, report)))
            links.append(neighbourhood_links(function, oracle, sets, unreported))
    return Outcome(Links.together(links).tree(len(ranks)), tuple(edges))

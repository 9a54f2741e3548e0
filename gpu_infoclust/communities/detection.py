"""From a graph to its communities: reweighting, the hierarchy's cores, diffusion and refinement."""

from typing import NamedTuple

import numpy as np

from ..clustering.api import build_hierarchy
from ..clustering.hierarchy import Hierarchy, get_tree
from ..clustering.plan import ClusterOptions
from ..module_detection.cores import find_cores
from ..sources.network import CoverWeight
from ..utils.arrays import Ints, drop_small
from ..utils.progress import progress_bar
from .adjacency import Adjacency, canonical_order, edges_of, subgraph
from .diffusion import diffuse_labels
from .planted_partition import PlantedPartition
from .refinement import refine
from .reweighting import reweight
from .thresholds import HEAVY_TAILED


class Search(NamedTuple):
    """How communities are sought."""

    clustering: ClusterOptions
    min_size: int
    backend: str = "auto"
    refines: bool = True
    show: bool = False


class Division(NamedTuple):
    """The best division that was found, whether or not it is significant."""

    labels: Ints
    evidence: float
    """In bits; see `PlantedPartition.evidence`."""
    graph: Adjacency
    """The one that was divided."""
    reweighted: Adjacency
    tree: Hierarchy
    """That of the reweighted graph."""
    cores: Ints
    """For each node in a core of the tree, that cluster's node in the tree; else -1."""


def divide(graph: Adjacency, names: tuple[str, ...], search: Search) -> Division:
    """Every step works in a canonical order, so the order of the nodes does not matter."""
    order = canonical_order(graph, names)
    back, ordered = np.argsort(order), subgraph(graph, order)
    ordered.data /= ordered.data.max(initial=1e-300)
    with progress_bar("Random walks", show=search.show) as report:
        reweighted = subgraph(reweight(ordered, report), back)
    function = entropy_function(reweighted, names)
    tree = build_hierarchy(function, search.clustering, search.backend, show=search.show)[0]
    shape, cores = get_tree(tree), np.full(len(names), -1)
    for node in find_cores(shape, max(search.min_size, 2)):
        cores[shape.members(node)] = node
    labels, evidence = _by_first_member(cores[order]), -np.inf
    if graph.nnz:
        labels, model = diffuse_labels(ordered, labels), PlantedPartition(ordered)
        labels = refine(ordered, model, labels) if search.refines else labels
        evidence = model.evidence(labels)
    labels = _by_first_member(drop_small(labels, max(search.min_size, 2)))
    return Division(labels[back], evidence, graph, reweighted, tree, cores)


def divide_network(graph: Adjacency, names: tuple[str, ...], search: Search) -> Division:
    """`divide`; on the logarithms of the weights, if a few large ones hide the communities."""
    found, scaled = divide(graph, names, search), graph.data / graph.data.max(initial=1e-300)
    if scaled.sum() ** 2 >= HEAVY_TAILED * graph.nnz * (scaled @ scaled):
        return found
    logs = graph.copy()
    logs.data = np.log1p(scaled / np.median(scaled))
    return max(found, divide(logs, names, search), key=lambda each: each.evidence)


def entropy_function(graph: Adjacency, names: tuple[str, ...]) -> CoverWeight:
    """That of a graph. It has no notices, as those would be about the user's own graph."""
    first, second, weights = edges_of(graph)
    edges = np.tile(np.arange(len(weights)), 2)
    function = CoverWeight("graph", names, np.append(first, second), edges, weights)
    function.notices = ()
    return function


def _by_first_member(labels: Ints) -> Ints:
    """The same groups, numbered in the order of their first members. -1 stays."""
    _, firsts, which = np.unique(np.append(-1, labels), return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[which[1:]] - 1

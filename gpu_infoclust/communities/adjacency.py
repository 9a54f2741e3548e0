"""Undirected graphs as symmetric CSR matrices, with positive weights and an empty diagonal."""

from typing import Any, TypeAlias

import numpy as np

from ..utils.arrays import Floats, Ints, Words

Adjacency: TypeAlias = Any
"""SciPy's ``csr_array``."""

_MAX_ROUNDS = 8


def from_pairs(nodes: int, rows: Ints, columns: Ints, weights: Floats) -> Adjacency:
    """The matrix with these entries, which need not be symmetric. Repeated entries add up."""
    from scipy import sparse

    matrix = sparse.csr_array((weights, (rows, columns)), (nodes, nodes), dtype=np.float64)
    matrix.eliminate_zeros()
    return matrix


def rows_of(graph: Adjacency) -> Ints:
    """The row of each stored entry."""
    return np.arange(graph.shape[0]).repeat(np.diff(graph.indptr))


def edges_of(graph: Adjacency) -> tuple[Ints, Ints, Floats]:
    """Each edge once: its two ends and its weight."""
    rows = rows_of(graph)
    upper = rows < graph.indices
    return rows[upper], graph.indices[upper].astype(np.int64), graph.data[upper]


def as_lists(graph: Adjacency) -> tuple[Ints, Ints, Floats]:
    """For kernels: the bounds of each node's neighbours, the neighbours, and the weights."""
    return graph.indptr.astype(np.int64), graph.indices.astype(np.int64), graph.data


def subgraph(graph: Adjacency, nodes: Ints) -> Adjacency:
    """On these nodes, in this order."""
    part = graph[nodes][:, nodes]
    part.sort_indices()
    return part


def with_self_loops(graph: Adjacency) -> Adjacency:
    """Each node gets a loop of its mean edge weight, so that a random walk cannot oscillate."""
    from scipy import sparse

    counts = np.diff(graph.indptr)
    loops = np.where(counts, graph.sum(axis=1) / np.maximum(counts, 1), 1.0)
    return sparse.csr_array(graph + sparse.diags_array(loops))


def canonical_order(graph: Adjacency, names: tuple[str, ...]) -> Ints:
    """An order of the nodes that does not depend on the order in which they were given.

    It goes by colour refinement (Weisfeiler and Leman 1968), first of the edges alone and then with
    their weights. Names only order the nodes that this cannot tell apart.
    """
    scaled = (graph.data / graph.data.max(initial=1e-300)).astype(np.float32)
    weights = scaled.view(np.uint32).astype(np.uint64)
    colours = _colours(graph, weights), _colours(graph, np.zeros_like(weights))
    by_name = np.argsort(sorted(range(len(names)), key=names.__getitem__))
    return np.lexsort((by_name, *colours))


def _colours(graph: Adjacency, weights: Words) -> Words:
    colours, distinct = np.zeros(graph.shape[0], np.uint64), 1
    for _ in range(_MAX_ROUNDS):
        sums = np.append(np.uint64(0), _hashed(colours[graph.indices] + weights).cumsum())
        colours = _hashed(colours + np.diff(sums[graph.indptr]))
        before, distinct = distinct, len(np.unique(colours))
        if distinct in (before, len(colours)):
            break
    return colours


def _hashed(words: Words) -> Words:
    """The mixing step of SplitMix64."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        words = (words ^ (words >> np.uint64(shift))) * np.uint64(factor)
    return words ^ (words >> np.uint64(31))

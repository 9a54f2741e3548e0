"""Cores from the exact hierarchy of a nearest-neighbour graph.

The graph's weights are high where variables share neighbours, so its dense parts stand for groups
whatever the size of their correlations. A spanning tree would shatter on such a graph.
"""

from typing import NamedTuple

import numpy as np

from ..backends.cpu import CpuBackend
from ..backends.interface import Profiles
from ..backends.selection import BackendSelector
from ..clustering.methods.links import Links
from ..clustering.methods.run import run_method
from ..clustering.settings import Method
from ..data.standardise import unit_rows
from ..sources.network import CoverWeight
from ..utils.arrays import AnyArray, Floats, Ints, members_of
from ..utils.jit import kernel
from ..utils.progress import unreported
from ..utils.threads import slices
from .cores import find_cores
from .thresholds import NEIGHBOURS

_LARGEST_CORRELATION = 0.9999  # Single precision cannot tell closer pairs from copies.
MIN_ON_BACKEND = 4096


class Neighbours(NamedTuple):
    """For each variable, those that correlate most positively with it, the best first."""

    variables: Ints
    correlations: Floats


def nearest_neighbours(profiles: AnyArray, selector: BackendSelector | None = None) -> Neighbours:
    """Those of every profile. Among many, the back end finds them."""
    if selector and len(profiles) >= max(MIN_ON_BACKEND, NEIGHBOURS + 1):
        # Back ends rank by size. A constant coordinate makes each product (1 + r) / 2.
        shifted = Profiles(np.column_stack((profiles, np.ones(len(profiles)))) / 2**0.5, 1, 0.0)
        every = np.arange(len(profiles))
        best, scores = selector.run(
            lambda on: on.gaussian(shifted).best_scores(every, NEIGHBOURS, every, every, unreported)
        )
        return Neighbours(best, 2 * scores - 1)
    rows = profiles.astype(np.float32, copy=False)
    parts = slices(len(rows), 2**20 // len(rows))
    found = [largest_products(rows[p] @ rows.T, np.arange(p.start, p.stop)) for p in parts]
    return Neighbours._make(map(np.vstack, zip(*found, strict=True)))


def largest_products(products: AnyArray, own: Ints) -> Neighbours:
    """The neighbours in each row of some correlations, other than that in the column `own`."""
    shape = len(products), min(NEIGHBOURS, products.shape[1] - 1)
    found = Neighbours(np.zeros(shape, np.int64), np.full(shape, -np.inf))
    _keep_largest(products, own, *found)
    return found


@kernel
def _keep_largest(products: AnyArray, own: Ints, columns: Ints, values: Floats) -> None:
    """Insertion into each row's short sorted list."""
    last = values.shape[1] - 1
    for i in range(len(products)):
        least = values[i, last]
        for j in range(products.shape[1]):
            if products[i, j] > least and j != own[i]:
                at = last
                while at and products[i, j] > values[i, at - 1]:
                    values[i, at], columns[i, at] = values[i, at - 1], columns[i, at - 1]
                    at -= 1
                values[i, at], columns[i, at] = products[i, j], j
                least = values[i, last]


def shared_neighbour_graph(neighbours: Neighbours) -> tuple[Ints, Floats]:
    """Edges and weights: mutual information times the Jaccard index of the two neighbourhoods."""
    count, width = neighbours.variables.shape
    lists = np.column_stack((np.arange(count), neighbours.variables))
    pairs = np.sort(np.column_stack((np.arange(count).repeat(width), lists[:, 1:].ravel())), axis=1)
    _, distinct = np.unique(pairs[:, 0] * count + pairs[:, 1], return_index=True)
    pairs, r = pairs[distinct], neighbours.correlations.ravel()[distinct]
    shared = (lists[pairs[:, 0], :, None] == lists[pairs[:, 1], None, :]).sum(axis=(1, 2))
    bits = -np.log2(1 - r.clip(0, _LARGEST_CORRELATION) ** 2) / 2
    return pairs, bits * shared / (2 * (width + 1) - shared)


def graph_cores(nodes: int, pairs: Ints, weights: Floats, min_size: int, *, exact: bool) -> Ints:
    """Each node's core, or -1: in the graph's exact hierarchy, or in that of its spanning tree."""
    if exact:
        edges = np.arange(len(pairs)).repeat(2)
        function = CoverWeight("graph", ("",) * nodes, pairs.ravel(), edges, weights)
        tree = run_method(function, Method("exact"), CpuBackend()).tree
    else:  # A chain at level 0 joins the graph's components.
        chain = np.column_stack((np.arange(nodes - 1), np.arange(1, nodes)))
        levels = np.append(weights, np.zeros(nodes - 1))
        tree = Links(np.vstack((pairs, chain)), levels, np.zeros(len(levels))).tree(nodes)
    labels = np.full(nodes, -1)
    for label, node in enumerate(find_cores(tree, min_size)):
        labels[tree.members(node)] = label
    return labels


def centres(profiles: Floats, labels: Ints) -> Floats:
    """The direction of each group's mean profile."""
    return unit_rows(np.array([profiles[members].sum(axis=0) for members in members_of(labels)]))

"""Refining communities: moving nodes while modularity rises, and merging communities."""

import numpy as np

from ..utils.arrays import Floats, Ints, renumber
from ..utils.jit import kernel
from .adjacency import Adjacency, as_lists, edges_of, from_pairs
from .planted_partition import PlantedPartition
from .thresholds import MERGED_SHARE

_MAX_SWEEPS = 30


def refine(graph: Adjacency, model: PlantedPartition, labels: Ints) -> Ints:
    """The division with the most evidence, among those on the way down to two communities.

    Merging goes on even while the evidence is negative: a weak community comes out of the hierarchy
    in many pieces, and only the whole of it is significant.
    """
    lists, best, most = as_lists(graph), labels, -np.inf
    while labels.max() > 0:
        for _ in range(2):  # The resolution fits better once the nodes have moved.
            labels = renumber(_move_nodes(*lists, model.degrees, labels, model.resolution(labels)))
        if (evidence := model.evidence(labels)) > most:
            best, most = labels, evidence
        merged = _merge_some(model, labels)
        if merged is labels or evidence < most / 2 < most:
            break
        labels = merged
    return best


def _merge_some(model: PlantedPartition, labels: Ints) -> Ints:
    """The pairs whose weight most exceeds that in a random graph, by its Pearson residual."""
    (first, second, weights), count = model.edges, int(labels.max()) + 1
    ends = labels[first], labels[second]
    low, high = np.minimum(*ends), np.maximum(*ends)
    between = (low >= 0) & (low < high)
    low, high, weights = edges_of(from_pairs(count, low[between], high[between], weights[between]))
    if not len(weights):
        return labels
    volumes = np.bincount(labels + 1, model.degrees)[1:]
    expected = volumes[low] * volumes[high] / (2 * model.total)
    targets, merged = np.append(np.arange(count), -1), set[int]()
    for pair in np.argsort((expected - weights) / np.sqrt(expected), kind="stable"):
        if merged.isdisjoint(both := (low[pair], high[pair])):
            merged.update(both)
            targets[high[pair]] = low[pair]
            if len(merged) >= 2 * int(MERGED_SHARE * count):
                break
    return renumber(targets[labels])


@kernel
def _move_nodes(
    bounds: Ints, neighbours: Ints, weights: Floats, degrees: Floats, labels: Ints,
    resolution: float,
) -> Ints:  # fmt: skip
    """The local moving of Blondel et al. (2008). Only the neighbours of a move are tried again."""
    n, labels = len(labels), labels.copy()
    volumes, links, total = np.zeros(n + 1), np.zeros(n + 1), 0.0  # The last entry is for -1.
    for node in range(n):
        volumes[labels[node]] += degrees[node]
        total += degrees[node]
    waiting = np.ones(n, np.bool_)
    for _ in range(_MAX_SWEEPS):
        for node in range(n):
            if not waiting[node] or labels[node] < 0:
                continue
            waiting[node], own, cost = False, labels[node], resolution * degrees[node] / total
            for edge in range(bounds[node], bounds[node + 1]):
                links[labels[neighbours[edge]]] += weights[edge]
            volumes[own] -= degrees[node]
            best, most = own, links[own] - cost * volumes[own] + 1e-9 * degrees[node]
            for edge in range(bounds[node], bounds[node + 1]):
                label = labels[neighbours[edge]]
                if label >= 0 and links[label] > 0 and links[label] - cost * volumes[label] > most:
                    best, most = label, links[label] - cost * volumes[label]
                links[label] = 0.0
            volumes[best] += degrees[node]
            labels[node] = best
            if best != own:
                for edge in range(bounds[node], bounds[node + 1]):
                    waiting[neighbours[edge]] = True
    return labels

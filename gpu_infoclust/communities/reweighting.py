"""The reweighted graph, whose edges join nodes from which random walks end in the same places.

The MMI of a graph measures density and not separation, so the hierarchy of a raw graph is usually
one chain around its hubs. In the reweighted graph all nodes have about the same degree, and the
dense parts are the middles of the communities. The profiles are those of Pons and Latapy (2005).
"""

import numpy as np

from ..utils.arrays import AnyArray, Codes, Floats, Ints
from ..utils.jit import internal, kernel
from ..utils.progress import Progress
from ..utils.threads import in_parallel, slices
from . import thresholds
from .adjacency import Adjacency, as_lists, from_pairs, rows_of, with_self_loops

_NODES_PER_TASK = 2048
_DIGITS = 6  # Profiles are kept in single precision, so closer cosines are ties.


def reweight(graph: Adjacency, progress: Progress) -> Adjacency:
    """Each node's best pairs, weighted by a power of the cosine of their random-walk profiles."""
    n, walked = graph.shape[0], with_self_loops(_strongest(graph, thresholds.WALKED_EDGES))
    lists, degrees = as_lists(walked), walked.sum(axis=1)
    shape = n, min(n, thresholds.PROFILE_LENGTH)
    places, profiles = np.zeros(shape, np.int32), np.zeros(shape, np.float32)
    parts = slices(n, _NODES_PER_TASK)

    def walk(part: slice) -> None:
        _walk(*lists, degrees, thresholds.WALK_STEPS, part.start, places[part], profiles[part])
        progress(part.stop / n)

    def best_pairs(part: slice) -> tuple[Ints, Ints, Floats]:
        own = np.arange(part.start, part.stop)[:, None]
        # A coordinate is a probability over the root of the degree; this is over the degree.
        excess = np.where(places[part] == own, 0.0, profiles[part] / np.sqrt(degrees[places[part]]))
        best = np.argsort(-excess, axis=1, kind="stable")[:, : thresholds.CANDIDATES]
        others = np.take_along_axis(places[part], best, axis=1).astype(np.int64)
        cosines = _cosines(places, profiles, part.start, others).round(_DIGITS).clip(max=1)
        cosines[np.take_along_axis(excess, best, axis=1) == 0] = 0.0
        least = np.sort(cosines, axis=1)[:, -thresholds.BEST_PAIRS :][:, :1]
        kept = (cosines >= least) & (cosines > 0)
        return np.broadcast_to(own, kept.shape)[kept], others[kept], cosines[kept]

    in_parallel(walk, parts)
    rows, columns, cosines = map(np.concatenate, zip(*in_parallel(best_pairs, parts), strict=True))
    chosen = from_pairs(n, rows, columns, cosines**thresholds.COSINE_POWER)
    return chosen.maximum(chosen.T).tocsr()


def _strongest(graph: Adjacency, count: int) -> Adjacency:
    """With at most so many entries in each row."""
    if np.diff(graph.indptr).max() <= count:
        return graph
    rows = rows_of(graph)
    order = np.lexsort((-graph.data, rows))
    kept = order[np.arange(len(rows)) - graph.indptr[rows] < count]
    return from_pairs(graph.shape[0], rows[kept], graph.indices[kept], graph.data[kept])


@kernel
def _walk(
    bounds: Ints, neighbours: Ints, weights: Floats, degrees: Floats, steps: int, first: int,
    places: Codes, profiles: AnyArray,
) -> None:  # fmt: skip
    """The unit profiles of the nodes from `first` on: where a walk is, over the root of the degree.

    After each step only the largest coordinates are kept. Unused entries stay 0.
    """
    n, length = len(degrees), places.shape[1]
    roots, mass = np.sqrt(degrees), np.zeros(n)
    reached, sizes, scratch = np.empty(n, np.int64), np.empty(n), np.empty(n)
    held, values = np.empty(length, np.int64), np.empty(length)
    for row in range(len(places)):
        held[0], values[0], count = first + row, 1 / roots[first + row], 1
        for _ in range(steps):
            total = 0
            for i in range(count):
                share = values[i] / roots[held[i]]
                for edge in range(bounds[held[i]], bounds[held[i] + 1]):
                    node, added = neighbours[edge], share * weights[edge]
                    if mass[node] == 0 and added > 0:
                        reached[total] = node
                        total += 1
                    mass[node] += added
            for i in range(total):
                sizes[i] = scratch[i] = mass[reached[i]] / roots[reached[i]]
                mass[reached[i]] = 0.0
            least = _largest(scratch[:total], length) if total > length else 0.0
            ties, count = length, 0
            for i in range(total):
                ties -= sizes[i] > least
            for i in range(total):
                if sizes[i] > least or (sizes[i] == least and ties > 0):
                    ties -= sizes[i] == least
                    held[count], values[count] = reached[i], sizes[i]
                    count += 1
        squares = 0.0
        for i in range(count):
            squares += values[i] ** 2
        for i in range(count):
            places[row, i], profiles[row, i] = held[i], values[i] / np.sqrt(squares)


@internal
def _largest(values: Floats, rank: int) -> float:
    """The rank-th largest, by quickselect. It reorders the values."""
    low, high, wanted = 0, len(values) - 1, rank - 1
    while low < high:
        pivot, i, j = values[wanted], low, high
        while i <= j:
            while values[i] > pivot:
                i += 1
            while values[j] < pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = i if j < wanted else low, j if wanted < i else high
    return float(values[wanted])


@kernel
def _cosines(places: Codes, profiles: AnyArray, first: int, others: Ints) -> Floats:
    """Of the profile of each node from `first` on, with those in its row of `others`."""
    dense, cosines = np.zeros(len(places)), np.zeros(others.shape)
    for row in range(len(others)):
        for k in range(places.shape[1]):
            dense[places[first + row, k]] += profiles[first + row, k]
        for column in range(others.shape[1]):
            other, total = others[row, column], 0.0
            for k in range(places.shape[1]):
                total += dense[places[other, k]] * profiles[other, k]
            cosines[row, column] = total
        for k in range(places.shape[1]):
            dense[places[first + row, k]] = 0.0
    return cosines

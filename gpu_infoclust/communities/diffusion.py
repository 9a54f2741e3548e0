"""Assigning the nodes outside the cores, by label diffusion (Zhu and Ghahramani 2002)."""

import numpy as np

from ..utils.arrays import Floats, Ints
from ..utils.jit import kernel
from ..utils.threads import in_parallel, slices
from .adjacency import Adjacency, as_lists, with_self_loops
from .thresholds import DIFFUSED_LABELS, DIFFUSION_STEPS, MAX_DIFFUSION_STEPS

_NODES_PER_TASK = 2**14


def diffuse_labels(graph: Adjacency, cores: Ints) -> Ints:
    """Each node takes the core that a random walk from it is likeliest to meet first.

    Each label's probabilities are divided by the root of their sum, or large cores would take all.
    """
    n, count, lists = len(cores), int(cores.max()) + 1, as_lists(with_self_loops(graph))
    if not count:
        return cores
    labels, shares = np.zeros((n, DIFFUSED_LABELS), np.int64), np.zeros((n, DIFFUSED_LABELS))
    labels[:, 0], shares[:, 0] = cores.clip(0), cores >= 0
    state, spare, free = (labels, shares), (labels.copy(), shares.copy()), np.flatnonzero(cores < 0)

    def step(part: slice) -> None:
        _average(*lists, free[part], count, *state, *spare)

    for done in range(1, MAX_DIFFUSION_STEPS + 1):
        in_parallel(step, slices(len(free), _NODES_PER_TASK))
        state, spare = spare, state
        reached, before = (np.count_nonzero(each[1][:, 0]) for each in (state, spare))
        if done >= DIFFUSION_STEPS and reached == before:
            break
    labels, shares = state
    scores = shares / np.sqrt(np.bincount(labels.ravel(), shares.ravel()))[labels]
    return np.where(shares[:, 0] > 0, labels[np.arange(n), scores.argmax(axis=1)], -1)


@kernel
def _average(
    bounds: Ints, neighbours: Ints, weights: Floats, nodes: Ints, count: int,
    labels: Ints, shares: Floats, new_labels: Ints, new_shares: Floats,
) -> None:  # fmt: skip
    """One step for some nodes. A row lists a node's largest shares, the largest first."""
    sums, seen, last = np.zeros(count), np.empty(count, np.int64), labels.shape[1] - 1
    for node in nodes:
        degree, distinct = 0.0, 0
        for edge in range(bounds[node], bounds[node + 1]):
            degree += weights[edge]
            for k in range(last + 1):
                label, added = labels[neighbours[edge], k], shares[neighbours[edge], k]
                added *= weights[edge]
                if added == 0:
                    break
                if sums[label] == 0:
                    seen[distinct] = label
                    distinct += 1
                sums[label] += added
        own, values = new_labels[node], new_shares[node]
        for k in range(last + 1):
            values[k] = 0.0
        for label in seen[:distinct]:
            share, at = sums[label] / degree, last
            sums[label] = 0.0
            if share > values[last]:
                while at and share > values[at - 1]:
                    own[at], values[at] = own[at - 1], values[at - 1]
                    at -= 1
                own[at], values[at] = label, share

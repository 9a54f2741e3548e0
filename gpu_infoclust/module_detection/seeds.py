"""Seeds: the smallest clusters, from which branches start, and the evidence that they are real."""

import numpy as np

from ..clustering.tree import Tree
from ..utils.arrays import Floats, Ints, flatten
from ..utils.threads import in_parallel, slices
from .fisher_z import LevelScale
from .thresholds import EVIDENCE_RANKS, NEAR_COPY


def smallest_clusters(tree: Tree, min_size: int) -> Ints:
    """The nodes that have at least `min_size` variables, and no child that has."""
    large = tree.sizes >= max(min_size, 2)
    large[tree.parents[:-1][large[:-1]]] = False
    return np.flatnonzero(large)


def evidence(tree: Tree, seeds: Ints, profiles: Floats, scale: LevelScale) -> Floats:
    """Each seed's level, plus the information that other variables share with it beyond the null.

    Noise makes many tight triples, but no other variable correlates with them. With few samples,
    that marks a real module better than the triple's own level does. In unattenuated bits.
    """
    if not len(seeds):
        return np.empty(0)
    members, bounds = flatten([tree.members(seed) for seed in seeds])
    owners, rows = np.arange(len(seeds)).repeat(np.diff(bounds)), profiles[members]
    rows *= np.sign(np.einsum("ij,ij->i", rows, rows[bounds[owners]]))[:, None]
    centres = np.add.reduceat(rows, bounds[:-1])
    centres /= np.maximum(np.linalg.norm(centres, axis=1, keepdims=True), 1e-9)
    # Under the null, the variable of rank j shares about this much with a seed. In few samples,
    # the first ranks are all near copies, and only the later ones can tell.
    freedom = max(scale.samples - 2, 1)
    count = max(EVIDENCE_RANKS, int(len(profiles) * 2 ** (-0.75 * NEAR_COPY * freedom)))
    null = np.log2(np.maximum(len(profiles) / np.arange(1, count + 1), EVIDENCE_RANKS)) / freedom
    least, every = np.float32((1 - 4 ** -null[-1]) ** 0.5), profiles.astype(np.float32)

    def excess_information(part: slice) -> Floats:
        sizes = centres[part].astype(np.float32) @ every.T
        np.abs(sizes, out=sizes)
        own = slice(bounds[part.start], bounds[part.stop])
        sizes[owners[own] - part.start, members[own]] = 0.0
        seed, variable = np.divmod(np.flatnonzero(sizes > least), len(every))
        bits = -np.log2(np.maximum(1 - sizes[seed, variable] ** 2, 4**-NEAR_COPY)) / 2
        ranks = np.minimum(np.arange(len(seed)) - np.searchsorted(seed, seed), count - 1)
        excess = np.maximum(bits[np.lexsort((-bits, seed))] - null[ranks], 0.0)
        return np.bincount(seed, excess, len(sizes)).astype(np.float64)

    gains = in_parallel(excess_information, slices(len(seeds), 2**21 // len(every)), blas=True)
    # A triple's level is that of two links, so each other variable's one link counts half.
    own = np.minimum(scale.unattenuated(tree.node_levels[seeds]), NEAR_COPY)
    pooled: Floats = own + np.concatenate(gains) / 2
    return pooled

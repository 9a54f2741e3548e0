"""Islands: blocks of units that barely interact, and so can be solved alone far down.

No cluster above what a block shares with all the rest crosses it. The blocks themselves are only a
guess, from pairs. A bad one costs time, and changes no result.
"""

import numpy as np

from ..utils.arrays import Floats, Ints, flatten, groups_of
from ..utils.threads import slices
from ..utils.union_find import join
from .units import View

# Under so many variables a cluster, clusters, and variables in them, layering is as cheap.
_MIN_CLUSTER, _MIN_CLUSTERS, _MIN_CARRIED = 4, 12, 200
_CARRIED_SHARE = 0.125
# Clusters are far apart if they share less than this part of the level at which they formed.
_APART = 0.01
_LINKS_A_UNIT = 8
# The pairs have run together once one block has this share of the variables.
_GIANT = 0.125


def are_far_apart(view: View, units: Ints, floor: float) -> bool:
    """Whether the clusters among these units are many and alike, and most share next to nothing.

    Islands cost several factorisations of the view, so they wait until clusters hold much of it.
    """
    sizes = view.partition.sizes
    clusters = units[sizes[units] >= _MIN_CLUSTER]
    carried = sizes[clusters].sum()
    if carried < max(
        _MIN_CARRIED, _CARRIED_SHARE * sizes[view.partition.current(view.units)].sum()
    ):
        return False
    if sizes[clusters].max() * _MIN_CLUSTERS > carried:
        return False
    return bool(np.median(view.select(clusters).minor.shared()) < _APART * floor)


def islands(view: View) -> list[tuple[Ints, float]]:
    """Blocks of an unconditioned view, each with a floor above which no cluster crosses it."""
    couplings = view.minor.couplings()
    if couplings is None:
        return []
    blocks = groups_of(_blocks(couplings, view.partition.sizes[view.units]))
    del couplings
    if len(blocks) < 2:
        return []
    minor = view.minor.regroup(*flatten(blocks))
    shared = minor.shared()
    order = np.argsort(-shared)
    # A cluster that crosses blocks is no tighter than the load of its last one.
    chain = minor.chain(order)
    bounds = np.minimum(shared[order], np.maximum.accumulate(chain.loads[::-1])[::-1])
    floors = (1 + 1e-6) * bounds + chain.noise.sum()  # Clear of any tie.
    return [
        (view.units[blocks[b]], float(floor))
        for b, floor in zip(order, floors, strict=True)
        if len(blocks[b]) > 1
    ]


def _blocks(couplings: Floats, sizes: Ints) -> Ints:
    """Join blocks whose couplings add up to a falling threshold, and stop short of a giant."""
    from scipy import sparse

    count, links = len(sizes), min(_LINKS_A_UNIT, len(sizes) - 1)
    np.fill_diagonal(couplings, 0.0)
    strips = (couplings[part] for part in slices(count, 256))
    others = np.concatenate(
        [strip.argpartition(-links)[:, -links:].copy() for strip in strips]
    ).ravel()
    own = np.arange(count).repeat(links)
    weights, labels = couplings[own, others], np.arange(count)
    threshold, history = np.inf, [labels.copy()] * 2
    while np.bincount(labels, sizes).max() <= max(_GIANT * sizes.sum(), 2 * sizes.max()):
        own, others = labels[own], labels[others]
        apart = (own != others) & (weights > 0)
        if not apart.any():
            return labels
        sums = sparse.csr_array(
            (weights[apart], (own[apart], others[apart])), (count, count)
        ).tocoo()
        own, others, weights = sums.row.astype(np.int64), sums.col.astype(np.int64), sums.data
        if weights.max() < threshold:
            threshold = min(threshold, weights.max()) / 2
            history.append(labels.copy())
        join(labels, np.column_stack((own, others))[weights >= threshold])
    return history[-2]

"""A direct certificate for saturated sources, in which any few units tell all that the rest can.

A vertex of such a source involves only those few, so Wolfe's algorithm needs about as many
iterations as there are units. Here one batch of short chains serves every unit at once.
"""

import numpy as np

from ..utils.arrays import Floats, Ints
from .minor import MonotoneMinor

MIN_UNITS = 32
# No unit is filled quite up, so that the last ones still have others to share a chain with.
_DAMPING = 0.9  # kDamping in fillings.cu


def filling(
    minor: MonotoneMinor, level: float, tolerance: float
) -> list[tuple[Ints, Floats]] | None:
    """A base whose total excess over the level is within the tolerance, if it finds one.

    It is given as tables with a chain in each row, and their weights.

    A unit's load is at most the level once its mean conditional entropy is ``h(u) - level``. Chains
    are added with weights that overfill no unit. They make a base if the weights sum to at most 1.
    """
    if minor.size < MIN_UNITS:
        return None
    wanted = np.maximum(minor.entropies - level, 0.0)
    first = minor.conditionals(np.argsort(-wanted)[None])[0]
    whole, total = float(first.sum()), float(wanted.sum())
    if total <= tolerance or total > whole + tolerance:
        return [(np.zeros((1, 1), np.int64), np.ones(1))] if total <= tolerance else None
    # Scaling weights of a larger sum down to 1 leaves each unit short by that share.
    budget, spare = 1 + tolerance / total, max(whole - total, tolerance) / 2
    length = int(first.cumsum().searchsorted(whole - spare)) + 2
    alone = minor.conditionals(np.arange(minor.size)[:, None])[:, 0]
    if (wanted > alone).any():
        return None
    batches: list[tuple[Ints, Floats]] = []
    while 2 * length <= minor.size and budget > 0:
        rest = np.divide(wanted, alone, where=wanted > 0, out=np.zeros(minor.size))
        if rest.sum() <= budget:  # It can be had from chains that start with each unit.
            return [*batches, (np.arange(minor.size)[:, None], rest)]
        table = np.argsort(-wanted)[: minor.size // length * length].reshape(-1, length)
        terms, before = minor.conditionals(table), wanted.sum()
        limits = np.divide(wanted[table], terms, where=terms > 0, out=np.ones(table.shape))
        weights = _DAMPING * limits.min(axis=1) * (terms.sum(axis=1) >= whole - spare)
        wanted[table] -= weights[:, None] * terms
        budget -= weights.sum()
        batches.append((table, weights))
        if wanted.sum() >= 0.95 * before:
            length += length // 2
    return None

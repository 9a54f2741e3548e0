"""Joining modules that differ too little to matter, and parting the two signs of one."""

import numpy as np

from ..utils.arrays import Floats, Ints, groups_of
from ..utils.threads import slices
from .assignment import compute_eigengenes, membership_signs


def merge_modules(profiles: Floats, labels: Ints, least: float) -> Ints:
    """Join the two most alike modules, for as long as their factors correlate over `least`.

    That correlation is the mean one between the modules, over the geometric mean of those within
    them. The sums of the members give it, so no matrix of pairs is held.
    """
    if labels.max() < 1 or least >= 1:
        return labels
    inside, count = np.flatnonzero(labels >= 0), labels.max() + 1
    signs = membership_signs(profiles, labels, compute_eigengenes(profiles, labels))
    sums = np.array([signs[inside[g]] @ profiles[inside[g]] for g in groups_of(labels[inside])])
    sizes, hosts = np.bincount(labels[inside]), np.arange(count)
    factors = _factors(sums, sizes)
    partners, likeness = np.zeros(count, np.int64), np.zeros(count)

    def look(modules: Ints) -> None:
        for part in slices(len(modules), 2**21 // count):
            each = np.abs(factors[modules[part]] @ factors.T)
            each[np.arange(len(each)), modules[part]] = 0.0
            partners[modules[part]], likeness[modules[part]] = each.argmax(axis=1), each.max(axis=1)

    look(hosts)
    while likeness[host := int(likeness.argmax())] > least:
        guest = int(partners[host])
        sums[host] += sums[guest] * np.sign(sums[host] @ sums[guest])
        sizes[host] += sizes[guest]
        hosts[hosts == guest] = host
        factors[host], factors[guest] = _factors(sums[[host]], sizes[[host]])[0], 0.0
        # Whichever has the merged module as its best partner now is found from that module's side.
        look(
            np.union1d(
                np.flatnonzero(np.isin(partners, (host, guest)) & (likeness > least)), [host, guest]
            )
        )
    return np.append(np.unique(hosts, return_inverse=True)[1], -1)[labels]


def _factors(sums: Floats, sizes: Ints) -> Floats:
    """The sums over the lengths that they would have without each member's own noise."""
    squares = (sums**2).sum(axis=1)
    shared = (squares - sizes) * sizes / np.maximum(sizes - 1, 1)
    # Members that share nothing linear, as in XOR, would make any likeness infinite.
    factors: Floats = sums / np.sqrt(np.maximum(shared, squares / 2 + 1e-12))[:, None]
    return factors


def split_by_sign(profiles: Floats, labels: Ints, min_size: int) -> Ints:
    """Each module's two sides as modules of their own. A side under `min_size` is let go."""
    if labels.max() < 0:
        return labels
    against = membership_signs(profiles, labels, compute_eigengenes(profiles, labels)) < 0
    sides = np.where(labels < 0, 0, 2 * labels + against + 1)
    kept = np.bincount(sides) >= max(min_size, 2)
    kept[0] = False
    return np.where(kept[sides], np.cumsum(kept)[sides] - 1, -1)

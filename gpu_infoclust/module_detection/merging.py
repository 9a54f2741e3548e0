"""Merging highly correlated modules, and splitting a module by the sign of its members."""

import numpy as np

from ..utils.arrays import Floats, Ints, members_of
from ..utils.threads import slices
from .eigengenes import membership_signs


def merge_modules(profiles: Floats, labels: Ints, least: float, *, signed: bool = False) -> Ints:
    """Merge the two most similar modules, for as long as their factors correlate over `least`.

    That correlation is the mean one between the modules, over the geometric mean of those within
    them. The sums of the members give it, so no matrix of pairs is held. If `signed`, all members
    count as positive, and only a positive correlation counts.
    """
    if labels.max() < 1 or least >= 1:
        return labels
    (sums, sizes), count = _sums(profiles, labels, signed), int(labels.max()) + 1
    factors, hosts = _factors(sums, sizes), np.arange(count)
    partners, similarity = np.zeros(count, np.int64), np.zeros(count)

    def find_partners(modules: Ints) -> None:
        for part in slices(len(modules), 2**21 // count):
            each = factors[modules[part]] @ factors.T
            each = each if signed else np.abs(each)
            each[np.arange(len(each)), modules[part]] = 0.0
            partners[modules[part]] = each.argmax(axis=1)
            similarity[modules[part]] = each.max(axis=1)

    find_partners(hosts)
    while similarity[host := int(similarity.argmax())] > least:
        guest = int(partners[host])
        sums[host] += sums[guest] * np.sign(sums[host] @ sums[guest])
        sizes[host] += sizes[guest]
        hosts[hosts == guest] = host
        factors[host], factors[guest] = _factors(sums[[host]], sizes[[host]])[0], 0.0
        # If the merged module is now another's best partner, that pair is found from its own side.
        stale = np.flatnonzero(np.isin(partners, (host, guest)) & (similarity > least))
        find_partners(np.union1d(stale, [host, guest]))
    return np.append(np.unique(hosts, return_inverse=True)[1], -1)[labels]


def factor_correlations(profiles: Floats, labels: Ints) -> Floats:
    """The size of the correlation between each two modules' factors."""
    factors = _factors(*_sums(profiles, labels, signed=False))
    return np.abs(factors @ factors.T)


def _sums(profiles: Floats, labels: Ints, signed: bool) -> tuple[Floats, Ints]:
    signs = np.ones(len(labels)) if signed else membership_signs(profiles, labels)
    sums = np.array([signs[members] @ profiles[members] for members in members_of(labels)])
    return sums, np.bincount(labels[labels >= 0])


def _factors(sums: Floats, sizes: Ints) -> Floats:
    """The sums over the lengths that they would have without each member's own noise."""
    squares = (sums**2).sum(axis=1)
    shared = (squares - sizes) * sizes / np.maximum(sizes - 1, 1)
    # Members that share nothing linear, as in XOR, would make any similarity infinite.
    factors: Floats = sums / np.sqrt(np.maximum(shared, squares / 2 + 1e-12))[:, None]
    return factors


def split_by_sign(profiles: Floats, labels: Ints, min_size: int) -> Ints:
    """Each module's positive and negative members as two modules, if they reach `min_size`."""
    if labels.max() < 0:
        return labels
    negative = membership_signs(profiles, labels) < 0
    sides = np.where(labels < 0, 0, 2 * labels + negative + 1)
    kept = np.bincount(sides) >= max(min_size, 2)
    kept[0] = False
    return np.where(kept[sides], np.cumsum(kept)[sides] - 1, -1)

"""Keeping, of the modules of pooled studies, only what every study has."""

import math
from collections.abc import Sequence

import numpy as np

from ..data.standardise import unit_rows
from ..datasets.dataset import Study
from ..utils.arrays import Bools, Floats, Ints, drop_small, members_of, renumber
from ..utils.fdr import adjust_p_values
from . import thresholds
from .assignment import correlation_p_values
from .eigengenes import membership_signs
from .fisher_z import fisher_z


def keep_consensus(profiles: Floats, labels: Ints, studies: Sequence[Study], min_size: int) -> Ints:
    """Without the modules, and then the members, that some study lacks."""
    if not studies or labels.max() < 0:
        return labels
    signs, groups = membership_signs(profiles, labels), members_of(labels)
    blocks = [unit_rows(profiles[:, study.rows] * signs[:, None]) for study in studies]
    kept = labels >= 0
    for rows, study in zip(blocks, studies, strict=True):
        p_values = np.array([coherence(rows[each], study.samples)[1] for each in groups])
        for members, fdr in zip(groups, adjust_p_values(p_values), strict=True):
            present = _belong(rows[members], study.samples)
            kept[members] &= present & (fdr < thresholds.CONSENSUS_FDR)
    labels = drop_small(np.where(kept, labels, -1), max(min_size, 2))
    for members in members_of(labels):
        if not _survives_selection(members, blocks, studies):
            labels[members] = -1
    return renumber(labels)


def _survives_selection(members: Ints, blocks: list[Floats], studies: Sequence[Study]) -> bool:
    """Whether a module is significant in every study, after correcting for selection bias.

    If only one study has a large module, some of its genes correlate by chance in the others, and
    clustering selects those. So apply a Bonferroni correction for the number of gene sets that it
    could have selected in the strongest study, divided equally among the other studies.
    """
    each = zip(blocks, studies, strict=True)
    p_values = np.array([coherence(rows[members], study.samples)[1] for rows, study in each])
    rows, size = blocks[p_values.argmin()], len(members)
    memberships = np.abs(rows @ unit_rows(rows[members].sum(axis=0, keepdims=True))[0])
    usual = np.median(_memberships(rows[members]))
    # About half of the genes that fit the module are above its median membership.
    candidates = size + 2 * int(np.count_nonzero(np.delete(memberships, members) > usual))
    share = math.log(math.comb(candidates, size)) / (len(blocks) - 1)
    return bool(p_values.max() <= thresholds.CONSENSUS_FDR * math.exp(-share))


def _memberships(rows: Floats) -> Floats:
    """Each row's correlation with the sum of the others."""
    return np.asarray(np.einsum("ij,ij->i", rows, unit_rows(rows.sum(axis=0) - rows)))


def coherence(rows: Floats, samples: float) -> tuple[float, float]:
    """The mean correlation of signed profiles, and its p-value from the variance of their sum."""
    from scipy.special import chdtrc

    total, size, freedom = rows.sum(axis=0), len(rows), max(samples - 1, 1)
    ratio = float(total @ total) / size
    return (ratio - 1) / max(size - 1, 1), float(chdtrc(freedom, ratio * freedom))


def _belong(rows: Floats, samples: float) -> Bools:
    """A small study cannot prove each member, so half of the typical membership is enough too."""
    memberships = _memberships(rows).clip(0)
    typical = memberships @ memberships / max(memberships.sum(), 1e-12)
    p_values = correlation_p_values(fisher_z(memberships), samples, 0.5)
    return np.asarray((p_values < thresholds.CONSENSUS_FDR) | (memberships > typical / 2))

"""Keeping, of the modules of pooled studies, only what every study has."""

from collections.abc import Sequence

import numpy as np

from ..data.standardise import unit_rows
from ..datasets.dataset import Study
from ..utils.arrays import Bools, Floats, Ints, drop_small, members_of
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
    kept = labels >= 0
    for study in studies:
        rows = unit_rows(profiles[:, study.rows] * signs[:, None])
        p_values = np.array([coherence(rows[each], study.samples)[1] for each in groups])
        for members, fdr in zip(groups, adjust_p_values(p_values), strict=True):
            present = _belong(rows[members], study.samples)
            kept[members] &= present & (fdr < thresholds.CONSENSUS_FDR)
    return drop_small(np.where(kept, labels, -1), max(min_size, 2))


def coherence(rows: Floats, samples: float) -> tuple[float, float]:
    """The mean correlation of signed profiles, and its p-value from the variance of their sum."""
    from scipy.special import chdtrc

    total, size, freedom = rows.sum(axis=0), len(rows), max(samples - 1, 1)
    ratio = float(total @ total) / size
    return (ratio - 1) / max(size - 1, 1), float(chdtrc(freedom, ratio * freedom))


def _belong(rows: Floats, samples: float) -> Bools:
    """A small study cannot prove each member, so half of the typical membership is enough too."""
    memberships = np.einsum("ij,ij->i", rows, unit_rows(rows.sum(axis=0) - rows)).clip(0)
    typical = memberships @ memberships / max(memberships.sum(), 1e-12)
    p_values = correlation_p_values(fisher_z(memberships), samples, 0.5)
    return np.asarray((p_values < thresholds.CONSENSUS_FDR) | (memberships > typical / 2))

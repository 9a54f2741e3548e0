"""Assigning the variables outside the cores to the modules whose eigengenes they correlate with."""

import math

import numpy as np

from ..datasets.time_series import bartlett_samples
from ..utils.arrays import Bools, Floats, Ints
from ..utils.fdr import adjust_p_values
from ..utils.threads import slices
from .eigengenes import compute_eigengenes, membership_signs
from .fisher_z import LevelScale, fisher_z
from .thresholds import LEVEL_FDR, MAX_CORRECTED_FDR, MEMBERSHIP_FDR, OPPOSITE_DISCOUNT


def assign_by_level(
    profiles: Floats, missing: Bools, labels: Ints, levels: Floats, own_levels: Floats,
    scale: LevelScale,
) -> Ints:  # fmt: skip
    """Assign each unassigned variable to the core whose eigengene it shares the most with.

    That must be significant, and about as much as the core's members share. Half as much is enough
    if the variable has no clearly better place: `own_levels` are those at which each first joins.
    """
    free = np.flatnonzero(labels < 0)
    if not len(free) or not len(levels):
        return labels
    eigengenes = compute_eigengenes(profiles, labels)
    best, z = _best_eigengenes(profiles, free, eigengenes, np.zeros(len(eigengenes)))
    p_values = _p_values(z, profiles, missing, free, eigengenes, best, scale)
    joins = adjust_p_values(p_values) <= LEVEL_FDR
    # The core's level is an independent estimate, so the difference has twice the variance of one.
    as_much = z >= scale.fisher(levels)[best] - 2**0.5 * scale.margin
    half = z >= scale.fisher(scale.attenuated(scale.unattenuated(levels) / 2))[best]
    joins &= as_much | (half & (z >= scale.fisher(own_levels[free]) - scale.margin))
    return _assigned(labels, free[joins], best[joins])


def assign_by_membership(
    profiles: Floats, missing: Bools, labels: Ints, least: float, scale: LevelScale
) -> Ints:
    """Assign each unassigned variable to its best eigengene, if significant and over `least`."""
    free = np.flatnonzero(labels < 0)
    if not len(free) or labels.max() < 0:
        return labels
    eigengenes = compute_eigengenes(profiles, labels)
    signs = np.bincount(labels + 1, membership_signs(profiles, labels, eigengenes))[1:]
    best, z = _best_eigengenes(profiles, free, eigengenes, signs / np.bincount(labels + 1)[1:])
    p_values = _p_values(z, profiles, missing, free, eigengenes, best, scale)
    # Storey's estimate of the null fraction. Under the null, half of these exceed log(2).
    null = min(1.0, (2 * np.count_nonzero(p_values > math.log(2)) + 1) / len(free))
    joins = adjust_p_values(p_values) <= min(MEMBERSHIP_FDR / null, MAX_CORRECTED_FDR)
    joins &= np.tanh(z) > least
    return _assigned(labels, free[joins], best[joins])


def _best_eigengenes(
    profiles: Floats, variables: Ints, eigengenes: Floats, mean_signs: Floats
) -> tuple[Ints, Floats]:
    """Each variable's best eigengene, and Fisher's z of their correlation.

    A correlation counts for less if its sign opposes the mean sign of the module's members.
    """
    best, z = np.empty(len(variables), np.int64), np.empty(len(variables))
    for part in slices(len(variables), 2**21 // max(eigengenes.shape)):
        correlations = profiles[variables[part]] @ eigengenes.T
        sizes = np.abs(correlations)
        if mean_signs.any():
            sizes += OPPOSITE_DISCOUNT * np.minimum(correlations * mean_signs, 0.0)
        best[part], z[part] = sizes.argmax(axis=1), fisher_z(sizes.max(axis=1))
    return best, z


def _p_values(
    z: Floats, profiles: Floats, missing: Bools, free: Ints, eigengenes: Floats, best: Ints,
    scale: LevelScale,
) -> Floats:  # fmt: skip
    """Of each free variable's best correlation, with Bonferroni's correction for the eigengenes."""
    samples, missing = np.full(len(z), float(scale.samples)), missing[free]
    if scale.time_series:
        samples = np.minimum(samples, bartlett_samples(profiles[free], eigengenes[best]))
    incomplete = np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1))
    # A variable that is observed only where the eigengene is large has a wider null distribution.
    seen = ~missing[incomplete]
    weights = np.einsum("ij,ij->i", seen, eigengenes[best[incomplete]] ** 2) / seen.mean(axis=1)
    samples[incomplete] /= np.maximum(weights, 1.0)
    return correlation_p_values(z, samples, len(eigengenes))


def correlation_p_values(z: Floats, samples: Floats | float, tests: float) -> Floats:
    """Two-sided, from Fisher's z, and multiplied by the number of tests, so they may exceed 1."""
    scores = z * (np.maximum(samples - 3, 1) / 2) ** 0.5
    # Importing SciPy's erfc would take a tenth of a short run.
    return np.array([tests * math.erfc(score) for score in scores.tolist()])


def _assigned(labels: Ints, variables: Ints, modules: Ints) -> Ints:
    assigned = labels.copy()
    assigned[variables] = modules
    return assigned

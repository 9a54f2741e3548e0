"""Eigengenes, and the adoption of loose variables by the cores that they follow."""

import math

import numpy as np

from ..base.arrays import Floats, Ints, groups_of
from ..base.threads import slices
from .scale import LevelScale, fisher

_FALSE_DISCOVERIES = 0.01


def eigengenes(profiles: Floats, labels: Ints) -> Floats:
    """Each module's first principal component, of unit length, signed as the module's mean."""
    labelled = np.flatnonzero(labels >= 0)
    found = np.zeros((labels.max() + 1, profiles.shape[1]))
    for out, group in zip(found, groups_of(labels[labelled]), strict=True):
        rows = profiles[labelled[group]]
        if len(rows) < rows.shape[1]:
            component = np.linalg.eigh(rows @ rows.T)[1][:, -1] @ rows
        else:
            component = np.linalg.eigh(rows.T @ rows)[1][:, -1] * rows.any()
        loadings = rows @ component
        # A module of opposites has no mean to go by, so its first member decides.
        lead = loadings.sum() if abs(loadings.sum()) > 1e-9 else loadings[0]
        out[:] = component * (-1 if lead < 0 else 1) / (np.linalg.norm(component) or 1.0)
    return found


def adopt(
    profiles: Floats, labels: Ints, levels: Floats, own_levels: Floats, scale: LevelScale
) -> Ints:
    """Let each loose variable join the core whose eigengene it shares the most with.

    It must share more than chance gives, and about as much as the core's members do. Half as much
    is enough if it has no clearly better place: `own_levels` are those at which each first joins.
    """
    loose = np.flatnonzero(labels < 0)
    if not len(loose) or not len(levels):
        return labels
    leaders = eigengenes(profiles, labels)
    best, heights = np.empty(len(loose), np.int64), np.empty(len(loose))
    for part in slices(len(loose), 2**22 // max(leaders.shape)):
        correlations = np.abs(profiles[loose[part]] @ leaders.T)
        best[part], heights[part] = correlations.argmax(axis=1), fisher(correlations.max(axis=1))

    # Two-sided. Importing SciPy's erfc would take a tenth of a short run.
    scores = heights * (max(scale.samples - 3, 1) / 2) ** 0.5
    chances = len(levels) * np.array([math.erfc(score) for score in scores.tolist()])
    ranked = np.sort(chances)  # Benjamini and Hochberg's procedure.
    passing = ranked[ranked <= _FALSE_DISCOVERIES * np.arange(1, len(loose) + 1) / len(loose)]
    joins = chances <= passing.max(initial=-1.0)
    # The core's level is an independent estimate, so the difference has twice the variance of one.
    as_much = heights >= scale.fisher(levels)[best] - 2**0.5 * scale.margin
    half = heights >= scale.fisher(scale.attenuated(scale.unattenuated(levels) / 2))[best]
    joins &= as_much | (half & (heights >= scale.fisher(own_levels[loose]) - scale.margin))
    adopted = labels.copy()
    adopted[loose[joins]] = best[joins]
    return adopted

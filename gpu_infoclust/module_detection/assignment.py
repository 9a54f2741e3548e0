"""Eigengenes, and the adoption of loose variables by the cores that they follow."""

import math

import numpy as np
from scipy.linalg import lapack

from ..utils.arrays import Bools, Floats, Ints, groups_of
from ..utils.threads import slices, symmetric_blas
from .fisher_z import LevelScale, fisher_z

# False discovery rates, by level and by correlation; and a bound on any one adoption's chance.
_STRICT_RATE, _RATE, _MAX_CHANCE = 0.01, 0.05, 0.2
# Genes of one complex or operon run together, so an opposite one needs a third more to join.
_AGAINST = 0.25
_SQUARINGS, _LARGEST_SQUARED = 8, 200


def compute_eigengenes(profiles: Floats, labels: Ints) -> Floats:
    """Each module's first principal component, of unit length, signed as the module's mean."""
    labelled = np.flatnonzero(labels >= 0)
    found = np.zeros((labels.max() + 1, profiles.shape[1]))
    for out, group in zip(found, groups_of(labels[labelled]), strict=True):
        rows = profiles[labelled[group]]
        few = len(rows) < rows.shape[1]
        with symmetric_blas(min(rows.shape)):
            leading = _leading(rows @ rows.T if few else rows.T @ rows)
        component = leading @ rows if few else leading * rows.any()
        loadings = rows @ component
        # A module of opposites has no mean to go by, so its first member decides.
        lead = loadings.sum() if abs(loadings.sum()) > 1e-9 else loadings[0]
        out[:] = component * (-1 if lead < 0 else 1) / (np.linalg.norm(component) or 1.0)
    return found


def _leading(matrix: Floats) -> Floats:
    """The eigenvector of the largest value, at any length.

    Squaring soon leaves nothing else of a small matrix, in a third of LAPACK's time.
    """
    power = matrix / (matrix.trace() or 1.0)
    for _ in range(_SQUARINGS if len(matrix) <= _LARGEST_SQUARED else 0):
        power = power @ power
        purity = power.trace()
        if purity > 1 - 1e-8:  # The other values were under that, and are now under its square.
            return np.array(power[power.diagonal().argmax()])
        power /= purity or 1.0
    _, vectors, found, _, failed = lapack.dsyevr(matrix, range="I", il=len(matrix), iu=len(matrix))
    vector: Floats = np.linalg.eigh(matrix)[1][:, -1] if failed or found != 1 else vectors[:, 0]
    return vector


def eigengene_weights(profiles: Floats, labels: Ints) -> Floats:
    """Variables x modules: times standard scores, these give the eigengenes at unit variance."""
    loadings = profiles @ compute_eigengenes(profiles, labels).T
    loadings *= labels[:, None] == np.arange(loadings.shape[1])
    weights: Floats = loadings / np.maximum((loadings**2).sum(axis=0), 1.0)
    return weights


def module_membership(profiles: Floats, labels: Ints, leaders: Floats) -> Floats:
    """Each variable's correlation with its module's eigengene; NaN outside."""
    inside, found = np.flatnonzero(labels >= 0), np.full(len(labels), np.nan)
    for part in slices(len(inside), 2**15 // profiles.shape[1]):
        own = inside[part]
        found[own] = np.einsum("ij,ij->i", profiles[own], leaders[labels[own]])
    return found


def membership_signs(profiles: Floats, labels: Ints, leaders: Floats) -> Floats:
    """1 for a variable that runs with its module's eigengene, -1 against it, and 0 outside."""
    return np.where(module_membership(profiles, labels, leaders) < 0, -1.0, labels >= 0)


def assign_by_level(
    profiles: Floats, gaps: Bools, labels: Ints, levels: Floats, own_levels: Floats,
    scale: LevelScale,
) -> Ints:  # fmt: skip
    """Let each loose variable join the core whose eigengene it shares the most with.

    It must share more than chance gives, and about as much as the core's members do. Half as much
    is enough if it has no clearly better place: `own_levels` are those at which each first joins.
    """
    loose = np.flatnonzero(labels < 0)
    if not len(loose) or not len(levels):
        return labels
    leaders = compute_eigengenes(profiles, labels)
    best, heights = _best_eigengenes(profiles, loose, leaders, np.zeros(len(leaders)))
    joins = _discoveries(_p_values(heights, gaps[loose], leaders, best, scale), _STRICT_RATE)
    # The core's level is an independent estimate, so the difference has twice the variance of one.
    as_much = heights >= scale.fisher(levels)[best] - 2**0.5 * scale.margin
    half = heights >= scale.fisher(scale.attenuated(scale.unattenuated(levels) / 2))[best]
    joins &= as_much | (half & (heights >= scale.fisher(own_levels[loose]) - scale.margin))
    return _joined(labels, loose[joins], best[joins])


def assign_by_membership(
    profiles: Floats, gaps: Bools, labels: Ints, least: float, scale: LevelScale
) -> Ints:
    """Let each loose variable join the eigengene that it follows best, if by `least` or more."""
    loose = np.flatnonzero(labels < 0)
    if not len(loose) or labels.max() < 0:
        return labels
    leaders = compute_eigengenes(profiles, labels)
    leans = (
        np.bincount(labels + 1, membership_signs(profiles, labels, leaders))[1:]
        / np.bincount(labels + 1)[1:]
    )
    best, heights = _best_eigengenes(profiles, loose, leaders, leans)
    chances = _p_values(heights, gaps[loose], leaders, best, scale)
    # Storey's estimate of the share that follow nothing: half of those have a chance over a half.
    unrelated = min(1.0, (2 * np.count_nonzero(chances > math.log(2)) + 1) / len(loose))
    joins = _discoveries(chances, min(_RATE / unrelated, _MAX_CHANCE)) & (np.tanh(heights) > least)
    return _joined(labels, loose[joins], best[joins])


def _best_eigengenes(
    profiles: Floats, loose: Ints, leaders: Floats, leans: Floats
) -> tuple[Ints, Floats]:
    """Each variable's best eigengene, and Fisher's z of their correlation.

    `leans` are the modules' mean signs. Running against a one-sided module counts for less.
    """
    best, heights = np.empty(len(loose), np.int64), np.empty(len(loose))
    for part in slices(len(loose), 2**21 // max(leaders.shape)):
        correlations = profiles[loose[part]] @ leaders.T
        sizes = np.abs(correlations)
        if leans.any():
            sizes += _AGAINST * np.minimum(correlations * leans, 0.0)
        best[part], heights[part] = sizes.argmax(axis=1), fisher_z(sizes.max(axis=1))
    return best, heights


def _p_values(
    heights: Floats, gaps: Bools, leaders: Floats, best: Ints, scale: LevelScale
) -> Floats:
    """How many of the eigengenes an unrelated variable would follow so closely, either way."""
    samples = np.full(len(heights), float(scale.samples))
    gappy = np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1))
    # A variable that is seen just where the eigengene is large follows it by chance more easily.
    seen = ~gaps[gappy]
    weights = np.einsum("ij,ij->i", seen, leaders[best[gappy]] ** 2) / seen.mean(axis=1)
    samples[gappy] /= np.maximum(weights, 1.0)
    scores = heights * (np.maximum(samples - 3, 1) / 2) ** 0.5
    # Importing SciPy's erfc would take a tenth of a short run.
    return np.array([len(leaders) * math.erfc(score) for score in scores.tolist()])


def _discoveries(chances: Floats, rate: float) -> Bools:
    """Benjamini and Hochberg's procedure."""
    ranked = np.sort(chances)
    passing = ranked[ranked <= rate * np.arange(1, len(ranked) + 1) / len(ranked)]
    found: Bools = chances <= passing.max(initial=-1.0)
    return found


def _joined(labels: Ints, variables: Ints, modules: Ints) -> Ints:
    adopted = labels.copy()
    adopted[variables] = modules
    return adopted

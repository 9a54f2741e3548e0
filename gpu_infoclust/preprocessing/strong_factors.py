"""The strong factors of a small experiment, and the genes that respond to them.

With few samples, three genes often correlate closely by chance, so small clusters cannot be tested.
The table as a whole can: thousands of genes fix its principal components precisely.
"""

from typing import NamedTuple

import numpy as np

from ..data.standardise import unit_rows
from ..data.table import Table, unadjusted_values
from ..utils.arrays import Bools, Floats, Ints
from ..utils.fdr import adjust_p_values
from . import thresholds

_MAX_FLIPPED_ENTRIES = 2**19
_TYLER_ITERATIONS = 30
_GENES_PER_TREND_BIN = 200


class StrongFactors(NamedTuple):
    """The principal components of a table's profiles, of which the first few are significant."""

    significant: int
    variances: Floats
    directions: Floats
    """Samples x components. They span all that the mean and the covariates leave."""


def find_strong_factors(profiles: Floats, design: Floats | None, seed: int) -> StrongFactors:
    """Parallel analysis by random sign flips (Hong et al. 2020), given the stronger components.

    Unlike exchanging samples, a sign flip keeps each value's own variance, so a noisy or shallow
    sample is not taken for a factor.
    """
    rows, samples = profiles[profiles.any(axis=1)], profiles.shape[1]
    known = np.ones((samples, 1)) if design is None else np.column_stack((np.ones(samples), design))
    basis = np.linalg.qr(known, mode="complete")[0][:, known.shape[1] :]
    variances, vectors = np.linalg.eigh(basis.T @ (rows.T @ rows) @ basis)
    found = StrongFactors(0, np.maximum(variances[::-1], 0.0), basis @ vectors[:, ::-1])
    if len(rows) < thresholds.MIN_TO_ADJUST:
        return found
    rows = rows[value_order(rows)[: _MAX_FLIPPED_ENTRIES // samples]].astype(np.float32)
    flips = random_signs((thresholds.SIGN_FLIPS, *rows.shape), seed)
    # The test of each gene needs two degrees of freedom beyond the factors.
    for count in range(min(basis.shape[1] - 2, thresholds.MAX_FACTORS)):
        rest = found.directions[:, count:].astype(np.float32)
        residuals = rows @ rest @ rest.T
        if found.variances[count] < 1e-6 * found.variances[0]:
            break
        null = [_first_share((residuals * signs) @ rest) for signs in flips]
        limit = np.mean(null) + thresholds.FACTOR_SDS * np.std(null, ddof=1)
        if _first_share(residuals) <= thresholds.FACTOR_MARGIN * limit:
            break
        found = found._replace(significant=count + 1)
    return found


def _first_share(rows: Floats) -> float:
    variances = np.linalg.eigvalsh(rows.T @ rows)
    return float(variances[-1] / variances.sum())


def value_order(profiles: Floats) -> Ints:
    """A pseudo-random order that depends on the values alone, and not on the input's order."""
    return np.argsort(np.round(np.abs(profiles).sum(axis=1) * 1e3 % 1, 6), kind="stable")


def random_signs(shape: tuple[int, ...], seed: int) -> Floats:
    """Plus or minus one, in single precision."""
    bits = np.random.default_rng(seed).integers(2, size=shape, dtype=np.int8)
    return (2 * bits - 1).astype(np.float32)


def acts_on_particular_genes(profiles: Floats, factors: StrongFactors) -> bool:
    """Whether the genes' loadings differ from those of one multivariate normal distribution.

    Batches and technical replicates add a random effect to every gene, which makes the samples
    correlate but sets no genes apart. Once the samples are whitened, such genes point in all
    directions alike. A treatment moves some genes far more than others.
    """
    from scipy.special import betainc

    directions = factors.directions[:, factors.variances > 1e-6 * factors.variances[0]]
    points, count = profiles[profiles.any(axis=1)] @ directions, factors.significant
    if not 0 < count < directions.shape[1] < len(points) / 2:
        return False
    for _ in range(_TYLER_ITERATIONS):  # Tyler's estimator whitens vectors of unit length.
        variances, axes = np.linalg.eigh(points.T @ points)
        scales = np.maximum(variances, 1e-12 * variances[-1]) ** -0.5
        points = unit_rows(points @ (axes * scales) @ axes.T)
    shares = np.sort((points[:, :count] ** 2).sum(axis=1)).clip(0, 1)
    uniform = betainc(count / 2, (points.shape[1] - count) / 2, shares).clip(1e-12, 1 - 1e-12)
    terms = (2 * np.arange(len(uniform)) + 1) * (np.log(uniform) + np.log1p(-uniform[::-1]))
    return bool(-len(uniform) - terms.mean() > thresholds.ANDERSON_DARLING)


def responding_genes(table: Table, profiles: Floats, factors: StrongFactors) -> Bools:
    """The genes of which the factors explain a significant share, by an F test.

    The residual variances are moderated as in limma-trend (Smyth 2004), if that finds more. It does
    not where the variables have been scaled.
    """
    from scipy.special import betainc

    values, count = unadjusted_values(table), factors.significant
    freedom = len(factors.variances) - count - np.isnan(values).sum(axis=0)
    tested: Bools = profiles.any(axis=1) & (freedom >= 2)
    if tested.sum() < thresholds.MIN_TO_ADJUST:
        return np.zeros_like(tested)
    values, freedom = values[:, tested], freedom[tested]
    share = ((profiles[tested] @ factors.directions[:, :count]) ** 2).sum(axis=1).clip(0, 1 - 1e-12)
    total = np.nanvar(values, axis=0)
    prior, weight = _prior(total * (1 - share) / freedom, freedom, np.nanmean(values, axis=0))
    residual = weight * prior + total * (1 - share)
    plain = betainc(freedom / 2, count / 2, 1 - share)
    moderated = betainc((freedom + weight) / 2, count / 2, residual / (residual + total * share))
    passing = (adjust_p_values(each) <= thresholds.RESPONSE_FDR for each in (plain, moderated))
    tested[tested] = max(passing, key=np.count_nonzero)
    return tested


def _prior(variances: Floats, freedom: Floats, means: Floats) -> tuple[Floats, float]:
    """Each gene's prior variance, given its mean expression, and the prior's degrees of freedom."""
    from scipy.special import digamma, polygamma

    logs = np.log(variances) - digamma(freedom / 2) + np.log(freedom / 2)
    trend = np.empty(len(logs))
    for genes in np.array_split(np.argsort(means), max(1, len(logs) // _GENES_PER_TREND_BIN)):
        trend[genes] = logs[genes].mean()
    excess = np.var(logs - trend) - polygamma(1, freedom / 2).mean()
    grid = np.geomspace(0.05, thresholds.MAX_PRIOR_FREEDOM / 2, 200)
    half = float(np.interp(-excess, -polygamma(1, grid), grid))
    return np.exp(trend + digamma(half) - np.log(half)), 2 * half

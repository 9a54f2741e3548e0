"""Normalisation for library size or loading: size factors, and sample offsets on a log scale."""

import numpy as np

from ..data.standardise import row_medians, standardise
from ..data.table import sample_columns
from ..utils.arrays import Floats
from . import thresholds

_MAX_COMPARED = 300


def sample_offsets(logs: Floats) -> Floats:
    """How far each sample lies above the others: a median over the variables, refined."""
    seen = np.count_nonzero(~np.isnan(logs), axis=0)
    # A rarely observed gene is observed only when it is high, which would bias the offsets.
    enough = min(thresholds.REFERENCE_OBSERVED * len(logs), np.quantile(seen, 0.8))
    logs = logs[:, seen >= max(1, enough)]
    deviations = logs - np.nanmean(logs, axis=0)
    offsets = row_medians(deviations)
    for _ in range(2):
        offsets += _correction(deviations - offsets[:, None])
    centred: Floats = offsets - offsets.mean()
    return centred


def _correction(deviations: Floats) -> Floats:
    """A trimmed mean in which a variable weighs less the more it varies, and a module as one.

    A module pulls the median its way, and every variable would then share that error.
    """
    deviations -= np.nanmean(deviations, axis=0)
    spreads = np.nanstd(deviations, axis=0)
    spreads = np.maximum(spreads, np.quantile(spreads, 0.25) + 1e-9)
    profiles = standardise(deviations[:: -(-len(deviations) // _MAX_COMPARED)]).astype(np.float32)
    step = -(-len(profiles) // _MAX_COMPARED)
    pairs = profiles @ profiles[::step].T
    redundancy = step * np.einsum("ij,ij->i", pairs, pairs > 2 * profiles.shape[1] ** -0.5)
    weights = spreads**-2 / np.maximum(redundancy, max(np.median(redundancy), 1.0)) ** 2
    pulls = np.nan_to_num(np.clip(deviations, -2 * spreads, 2 * spreads)) @ weights
    correction: Floats = pulls / np.maximum(~np.isnan(deviations) @ weights, 1e-300)
    return correction


def size_factors(values: Floats) -> Floats:
    """Medians of ratios, or totals where most values are zero or nearly. Geometric mean 1."""
    steady = np.mean(values <= 0, axis=0) <= thresholds.REFERENCE_ZEROS
    fewest = min(thresholds.MIN_TO_NORMALISE, len(steady))
    if steady.sum() >= fewest and steady.mean() >= thresholds.MIN_REFERENCE:
        chosen = values[:, steady]
        logs = sample_offsets(np.log(np.where(chosen > 0, chosen, np.nan)))
    else:
        totals = np.nansum(np.maximum(values, 0), axis=1)
        logs = np.log(np.where(totals > 0, totals, totals.mean() or 1.0))
    factors: Floats = np.exp(logs - logs.mean())
    return factors


def correlation_quartiles(values: Floats) -> tuple[float, float]:
    """The lower quartile and the median of all correlations. Library size raises both."""
    profiles = standardise(sample_columns(values[:: -(-len(values) // 2000)], 200))
    profiles = profiles[profiles.any(axis=1)]
    if len(profiles) < thresholds.MIN_TO_NORMALISE:
        return 0.0, 0.0
    pairs = (profiles @ profiles.T)[np.triu_indices(len(profiles), 1)]
    low, middle = np.quantile(pairs, [0.25, 0.5])
    return float(low), float(middle)


def are_abundances(values: Floats) -> bool:
    """Whether the table can have library sizes at all: ratios and z-scores have none."""
    return bool(np.mean(sample_columns(values, 200) < 0) < thresholds.NEGATIVE_FRACTION)

"""Pearson residuals of counts, whose mean is a cell's total times a gene's share of all counts."""

import numpy as np

from ..utils.arrays import Floats
from .thresholds import MAX_PERMUTED_CELLS, MIN_CLIP, ONE_CELL, THETA


def variance(means: Floats) -> Floats:
    """Of a count with these means."""
    return means * (1 + means / THETA) + 1e-12


def clipping_limit(cells: int) -> float:
    """Where the residuals of so many cells are clipped."""
    return max(MIN_CLIP, float(np.sqrt(min(cells, MAX_PERMUTED_CELLS) * ONE_CELL)))


def pearson_residuals(counts: Floats) -> Floats:
    """Of a whole table. Missing values stay missing."""
    totals, limit = np.nansum(counts, axis=1), clipping_limit(len(counts))
    means = np.outer(totals, np.nansum(counts, axis=0) / (totals.sum() or 1.0))
    clipped: Floats = np.clip((counts - means) / np.sqrt(variance(means)), -limit, limit)
    return clipped

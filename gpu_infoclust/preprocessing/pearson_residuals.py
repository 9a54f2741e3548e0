"""Pearson residuals of counts, whose mean is a cell's total times a gene's share of all counts."""

import numpy as np

from ..utils.arrays import Floats

# The technical overdispersion of counts of molecules (Lause et al. 2021).
THETA = 100.0
# More cells than this would lower the noise floor to where the model's own faults show.
MAX_SHUFFLED = 20_480
# Residuals are clipped so that one cell can add no more than about this to a correlation.
_ONE_CELL = 1 / 30
_LOWEST_LIMIT = 4.0


def variance(means: Floats) -> Floats:
    """Of a count with these means."""
    return means * (1 + means / THETA) + 1e-12


def clipping_limit(cells: int) -> float:
    """Where the residuals of so many cells are clipped."""
    return max(_LOWEST_LIMIT, float(np.sqrt(min(cells, MAX_SHUFFLED) * _ONE_CELL)))


def pearson_residuals(counts: Floats) -> Floats:
    """Of a whole table. Gaps stay gaps."""
    totals, limit = np.nansum(counts, axis=1), clipping_limit(len(counts))
    means = np.outer(totals, np.nansum(counts, axis=0) / (totals.sum() or 1.0))
    clipped: Floats = np.clip((counts - means) / np.sqrt(variance(means)), -limit, limit)
    return clipped

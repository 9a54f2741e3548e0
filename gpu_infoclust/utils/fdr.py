"""Control of the false discovery rate (FDR)."""

import numpy as np

from .arrays import Floats


def adjust_p_values(p_values: Floats, tests: int | None = None) -> Floats:
    """Benjamini-Hochberg adjusted p-values. Of `tests` tests, those not given count as p = 1."""
    # SciPy has this too, but importing scipy.stats would take half of a short run.
    order, adjusted = np.argsort(p_values)[::-1], np.empty(len(p_values))
    scaled = p_values[order] * (tests or len(order)) / np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum.accumulate(np.minimum(scaled, 1.0))
    return adjusted

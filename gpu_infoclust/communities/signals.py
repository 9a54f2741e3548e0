"""Which signals correlate with others by more than their autocorrelation and transients explain."""

import numpy as np

from ..datasets.time_series import surrogate_picks
from ..module_detection.fisher_z import fisher_z
from ..module_detection.neighbour_graph import nearest_neighbours
from ..utils.arrays import Bools, Floats
from ..utils.fdr import adjust_p_values
from ..utils.progress import Progress
from . import thresholds

# The multiplications that the surrogates of each kind may take, and the cost of drawing one value.
_BUDGET, _DRAWING = 5e11, 2000


def correlated_signals(profiles: Floats, progress: Progress, *, time_series: bool) -> Bools:
    """Each signal's strongest correlations, against those that it has among surrogates.

    A signal must beat both circular shifts, which keep transients, and phase randomisation, which
    keeps trends. The random numbers are always the same, and go to the signals by their values.
    """
    order = np.lexsort(profiles.round(9).T[:: -(-profiles.shape[1] // 64)])
    order = order[np.count_nonzero(profiles, axis=1)[order] > 0]
    rows, rng, found = profiles[order], np.random.default_rng(0), np.zeros(len(profiles), np.bool_)
    if len(rows) < 2:
        return found
    affordable = int(_BUDGET / (rows.size * (len(rows) + _DRAWING)))
    wanted = max(thresholds.SURROGATES, thresholds.NULL_VALUES // len(rows))
    draws = min(max(affordable, thresholds.MIN_SURROGATES), wanted)
    observed, p_values, null = _strengths(rows), np.zeros(len(rows)), np.empty((draws, len(rows)))
    for shift in False, True:
        for draw in range(draws):
            if time_series:
                picks = surrogate_picks(rows, rng, shift=shift)
                null[draw] = _strengths(np.take_along_axis(rows, picks, axis=1))
            else:
                null[draw] = _strengths(rng.permuted(rows, axis=1))
            progress((shift + (draw + 1) / draws) / 2)
        p_values = np.maximum(p_values, _pooled_p_values(observed, null))
    found[order] = adjust_p_values(p_values) < thresholds.SIGNAL_FDR
    return found


def _strengths(rows: Floats) -> Floats:
    return np.asarray(fisher_z(nearest_neighbours(rows).correlations.clip(0)).mean(axis=1) + 1e-9)


def _pooled_p_values(observed: Floats, null: Floats) -> Floats:
    """Each value is scaled by its signal's mean in the other draws, so that all share one null."""
    totals, draws = null.sum(axis=0), len(null)
    pooled = np.sort((null * (draws - 1) / (totals - null)).ravel())
    above = len(pooled) - np.searchsorted(pooled, observed * draws / totals)
    return np.asarray((above + 1) / (len(pooled) + 1))

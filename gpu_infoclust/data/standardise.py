"""From a table of numbers to profiles: rows whose dot products are correlations."""

import numpy as np

from ..utils.arrays import EPS, Bools, Floats
from ..utils.threads import in_parallel, slices

_TILE_CELLS = 2**17


def standardise(values: Floats, *, copula: bool = False) -> Floats:
    """Centre each variable of a samples x variables table and scale it to unit length.

    Returns variables x samples. Missing values take the mean, and a constant becomes zeros.
    """
    profiles = np.empty(values.shape[::-1])

    def fill(part: slice) -> None:
        rows = profiles[part]
        for strip in slices(len(values), 2048):  # A long column does not stay in the cache.
            rows[:, strip] = values[strip, part].T
        constant = is_constant(rows)
        if copula:
            rows = _normal_scores(rows)
        seen = ~np.isnan(rows) & ~constant[:, None]
        if incomplete := not seen.all():
            rows[~seen] = 0.0
        # A power of two rescales exactly, and keeps squares from overflowing or vanishing.
        largest = np.maximum(rows.max(axis=1, keepdims=True), -rows.min(axis=1, keepdims=True))
        rows *= np.ldexp(1.0, np.minimum(-np.frexp(largest)[1], 1000))
        count = np.maximum(seen.sum(axis=1, keepdims=True), 1) if incomplete else len(values)
        for _ in range(2):  # The second pass removes what a large offset leaves of the mean.
            means = rows.sum(axis=1, keepdims=True) / count
            rows -= seen * means if incomplete else means
        length = np.linalg.norm(rows, axis=1, keepdims=True)
        np.divide(rows, np.where(length > 0, length, 1.0), out=profiles[part])

    in_parallel(fill, slices(len(profiles), max(8, _TILE_CELLS // len(values))))
    return profiles


def is_constant(rows: Floats) -> Bools:
    """Whether each row is all missing, or varies by no more than rounding."""
    low, high = np.fmin.reduce(rows, axis=-1), np.fmax.reduce(rows, axis=-1)
    varies: Bools = high / 2 - low / 2 > EPS * np.maximum(np.abs(low), np.abs(high))
    return ~varies


def row_medians(rows: Floats) -> Floats:
    """Over each row's observed values; 0 if it has none. NumPy's own would warn of those."""
    ordered, seen = np.sort(rows, axis=1), np.count_nonzero(~np.isnan(rows), axis=1)
    middles = np.take_along_axis(ordered, np.column_stack(((seen - 1) // 2, seen // 2)), axis=1)
    medians: Floats = np.nan_to_num(middles.mean(axis=1))
    return medians


def _normal_scores(rows: Floats) -> Floats:
    """Tied values share their average rank: breaking ties by position would invent dependence."""
    from scipy.special import ndtri

    order, seen = np.argsort(rows, axis=1), np.count_nonzero(rows == rows, axis=1)[:, None]
    ordered, places = np.take_along_axis(rows, order, axis=1), np.arange(rows.shape[1])
    doubled = np.broadcast_to(2 * places, rows.shape)  # Twice the rank from 0.
    if (tied := ordered[:, 1:] == ordered[:, :-1]).any():
        firsts, lasts = np.tile(places, (2, len(rows), 1))
        firsts[:, 1:][tied], lasts[:, :-1][tied] = 0, len(places)
        doubled = (
            np.maximum.accumulate(firsts, 1) + np.minimum.accumulate(lasts[:, ::-1], 1)[:, ::-1]
        )
    if (seen == len(places)).all():
        ranked = ndtri((np.arange(2 * len(places)) / 2 + 1) / (len(places) + 1))[doubled]
    else:
        ranked = np.where(places < seen, ndtri((doubled / 2 + 1) / (seen + 1)), np.nan)
    scores = np.empty(rows.shape)
    np.put_along_axis(scores, order, ranked, axis=1)
    return scores


def unit_rows(rows: Floats) -> Floats:
    """Each row scaled to length 1. A row of zeros stays as it is."""
    scaled: Floats = rows / np.maximum(np.sqrt(np.einsum("...j,...j", rows, rows)), 1e-9)[..., None]
    return scaled

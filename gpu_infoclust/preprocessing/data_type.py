"""Telling from its numbers what a table holds."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..data.table import sample_columns
from ..utils.arrays import Floats

Kind: TypeAlias = Literal["counts", "intensities", "log"]

# No logarithm of an abundance is over this, and no small count is over that.
_HIGHEST_LOG, _HIGHEST_SMALL_COUNT = 64, 10_000
# Rounding to one decimal leaves a tenth of all values whole. Estimated counts have more.
_WHOLE_IN_ESTIMATES = 0.2
# A count this high does not fall to zero by chance.
_FAR_FROM_ZERO = 30


class DetectedType(NamedTuple):
    """A kind of table, and the evidence for it."""

    kind: Kind
    reason: str


def detect_data_type(values: Floats) -> DetectedType:
    """Whatever is not plainly on a linear scale counts as "log", which is taken as it is."""
    values = sample_columns(values, 2000)
    values = values[:, (np.nan_to_num(values) != 0).any(axis=0)]
    seen = values[~np.isnan(values)]
    if not len(positive := seen[seen > 0]):
        return DetectedType("log", "no value is positive")
    small, middle, top = np.quantile(positive, [0.1, 0.5, 0.999])
    span = f"the values run from {seen.min():.3g} to {seen.max():.3g}"
    if seen.min() < 0:
        if top > max(_HIGHEST_LOG, 10 * middle, -4 * np.quantile(seen, 0.001)):
            return DetectedType("intensities", f"{span}, with a long upper tail")
        return DetectedType("log", f"{span}, on both sides of zero")
    means, deviations = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    whole = float(np.mean(positive % 1 == 0))
    if whole == 1 and (seen.max() <= 2 or np.median(deviations**2 / means) < 0.5):
        return DetectedType("log", f"{span}, and vary too little to be counts")
    if whole == 1 and small < _HIGHEST_SMALL_COUNT:
        return DetectedType("counts", f"{span}, and are whole numbers")
    if top > _HIGHEST_LOG:
        if whole > _WHOLE_IN_ESTIMATES and small < _HIGHEST_SMALL_COUNT:
            return DetectedType(
                "counts", f"{span}, and {whole:.0%} are whole, as in estimated counts"
            )
        return DetectedType("intensities", f"{span}, which is too far for logarithms")
    if top > 10 * middle and _spread_follows_level(means, deviations):
        return DetectedType("intensities", f"{span}, and their spread grows with their level")
    return DetectedType("log", f"{span}, as logarithms do")


def _spread_follows_level(means: Floats, deviations: Floats) -> bool:
    """The slope is 1 on a linear scale, and at most a half for logarithms of counts."""
    high = (means >= np.median(means)) & (deviations > 0)
    if high.sum() < 3:
        return False
    covariance = np.cov(np.log(means[high]), np.log(deviations[high]))
    return bool(covariance[0, 1] > 0.75 * covariance[0, 0])


def zeros_look_missing(values: Floats, kind: Kind) -> str | None:
    """The evidence, if zeros stand for "not measured" rather than for none."""
    totals, values = np.nansum(values, axis=1), sample_columns(values, 2000)
    values = values[np.nan_to_num(values).any(axis=1)]
    values = values[:, (np.nan_to_num(values) != 0).sum(axis=0) >= 3]
    zeros = (values == 0).sum(axis=0)
    if not zeros.any() or np.mean(zeros > 0) < 0.1:  # A few genes may well be switched off.
        return None
    others = np.where(values == 0, np.nan, values)
    share = f"{zeros.sum() / values.size:.0%} of the values are exactly zero"
    if (others < 0).mean() > 0.05:
        commonest = np.unique(others[~np.isnan(others)], return_counts=True)[1].max()
        stands_out = zeros.sum() > max(5 * commonest, 2 * np.count_nonzero(zeros))
        return f"{share}, far more than any other value" if stands_out else None
    lowest = np.nanmin(others, axis=0)
    if kind == "log":
        far = lowest > max(3.0, 4 * float(np.median(np.nanstd(others, axis=0))))
    elif np.ptp(totals) < 0.01 * totals.mean():  # In a share of a million, one read can be large.
        return None
    else:
        far = lowest > _FAR_FROM_ZERO * min(1.0, float(np.nanquantile(np.abs(others), 0.01)))
    if zeros[far].sum() > 0.75 * zeros.sum():
        return f"{share}, in variables whose other values are far from zero"
    return None

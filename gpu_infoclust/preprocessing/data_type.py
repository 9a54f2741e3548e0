"""Detecting whether a table holds counts, linear intensities or logarithms."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..data.table import sample_columns
from ..utils.arrays import Floats
from . import thresholds

Kind: TypeAlias = Literal["counts", "intensities", "log"]
NetworkKind: TypeAlias = Literal["network", "connectivity", "signals"]


class DetectedType(NamedTuple):
    """A kind of table, and the evidence for it."""

    kind: Kind
    reason: str


def detect_data_type(values: Floats) -> DetectedType:
    """Whatever is not plainly on a linear scale counts as "log", which is taken as it is."""
    if total := proportions_total(values):
        return DetectedType(
            "intensities", f"each sample sums to {total}, as relative abundances do"
        )
    low, high = (end.reduce(values, axis=None, dtype=np.float64) for end in (np.fmin, np.fmax))
    span = f"the values run from {low:.3g} to {high:.3g}"
    values = sample_columns(values, 2000)
    values = values[:, (np.nan_to_num(values) != 0).any(axis=0)]
    seen = values[~np.isnan(values)]
    if not len(positive := seen[seen > 0]):
        return DetectedType("log", "no value is positive")
    small, middle, top = np.quantile(positive, [0.1, 0.5, 0.999])
    if seen.min() < 0:
        negative = seen[seen < 0]
        centred = len(negative) > thresholds.NEGATIVE_FRACTION * len(seen)
        if centred and -np.median(negative) < thresholds.Z_SCORE_SIZE:
            return DetectedType("log", f"{span}, on both sides of zero, as z-scores and ratios do")
        lower_tail = -thresholds.ASYMMETRY * np.quantile(seen, 0.001)
        if top > max(thresholds.MAX_LOG, thresholds.LONG_TAIL * middle, lower_tail):
            return DetectedType("intensities", f"{span}, with a long upper tail")
        return DetectedType("log", f"{span}, on both sides of zero")
    means, deviations = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    whole = float(np.mean(positive % 1 == 0))
    dispersion = np.median(deviations**2 / means)
    if whole == 1 and (seen.max() <= 2 or dispersion < thresholds.MIN_DISPERSION):
        return DetectedType("log", f"{span}, and vary too little to be counts")
    if whole == 1 and small < thresholds.MAX_SMALL_COUNT:
        return DetectedType("counts", f"{span}, and are whole numbers")
    if top > thresholds.MAX_LOG:
        if whole > thresholds.WHOLE_FRACTION and small < thresholds.MAX_SMALL_COUNT:
            return DetectedType(
                "counts", f"{span}, and {whole:.0%} are whole, as in estimated counts"
            )
        return DetectedType("intensities", f"{span}, which is too far for logarithms")
    if top > thresholds.LONG_TAIL * middle and _spread_grows_with_mean(means, deviations):
        return DetectedType("intensities", f"{span}, and their spread grows with their mean")
    return DetectedType("log", f"{span}, as logarithms do")


def proportions_total(values: Floats) -> int | None:
    """1 or 100, if the values are fractions or percentages of each sample."""
    some = values[:: -(-len(values) // 100)]
    totals = np.nansum(some, axis=1)
    totals = totals[totals != 0]
    if len(totals) < 3 or (some < 0).any() or not (np.nan_to_num(some) % 1).any():
        return None
    fits = (n for n in (1, 100) if np.abs(totals / n - 1).max() < thresholds.PROPORTION_ERROR)
    return next(fits, None)


def _spread_grows_with_mean(means: Floats, deviations: Floats) -> bool:
    high = (means >= np.median(means)) & (deviations > 0)
    if high.sum() < 3:
        return False
    covariance = np.cov(np.log(means[high]), np.log(deviations[high]))
    return bool(covariance[0, 1] > thresholds.LINEAR_SLOPE * covariance[0, 0])


def zeros_look_missing(values: Floats, kind: Kind) -> str | None:
    """The evidence, if zeros stand for "not measured" rather than for none."""
    totals, values = np.nansum(values, axis=1), sample_columns(values, 2000)
    values = values[np.nan_to_num(values).any(axis=1)]
    values = values[:, (np.nan_to_num(values) != 0).sum(axis=0) >= 3]
    zeros = (values == 0).sum(axis=0)
    if not zeros.any() or np.mean(zeros > 0) < thresholds.MIN_WITH_ZEROS:
        return None
    others = np.where(values == 0, np.nan, values)
    share = f"{zeros.sum() / values.size:.0%} of the values are exactly zero"
    if (others < 0).mean() > thresholds.SIGNED_FRACTION:
        commonest = np.unique(others[~np.isnan(others)], return_counts=True)[1].max()
        stands_out = zeros.sum() > max(
            thresholds.ZERO_SPIKE * commonest, 2 * np.count_nonzero(zeros)
        )
        return f"{share}, far more than any other value" if stands_out else None
    lowest = np.nanmin(others, axis=0)
    if kind == "log":
        spread = float(np.median(np.nanstd(others, axis=0)))
        far = lowest > max(thresholds.FAR_LOG, thresholds.FAR_LOG_SDS * spread)
    elif np.ptp(totals) < 0.01 * totals.mean():  # In CPM or TPM, a single read can be large.
        return None
    else:
        far = lowest > thresholds.FAR_COUNT * min(1.0, float(np.nanquantile(np.abs(others), 0.01)))
    if zeros[far].sum() > thresholds.FAR_FRACTION * zeros.sum():
        return f"{share}, in variables whose other values are far from zero"
    return None

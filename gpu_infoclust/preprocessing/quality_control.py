"""Sample quality control: empty samples, duplicates, outliers and replicates."""

import numpy as np

from ..data.standardise import is_constant, row_medians, standardise
from ..data.table import sample_columns
from ..utils.arrays import Bools, Floats, Ints
from ..utils.threads import slices
from . import thresholds

_MAX_COMPARED = 5000


def find_empty_samples(values: Floats) -> Bools:
    """Those with next to no values or no signal, where the others have both."""
    with np.errstate(over="ignore"):
        seen, totals = np.full(len(values), values.shape[1]), values.sum(axis=1)
    if np.isnan(totals).any():
        seen, totals = np.count_nonzero(~np.isnan(values), axis=1), np.nansum(values, axis=1)
    empty: Bools = seen == 0
    if values.shape[1] >= thresholds.MIN_TO_SCREEN:
        # A few variables settle most samples, which saves passes over a large table.
        some = sample_columns(values, 32)
        candidates = np.flatnonzero(is_constant(some))
        empty[candidates] |= is_constant(values[candidates])
        empty |= seen < thresholds.NEARLY_EMPTY * np.median(seen)
        if not ((some < 0).any() or (values < 0).any()):
            empty |= totals < thresholds.NEARLY_EMPTY * np.median(totals)
    return empty


def first_copies(values: Floats) -> Ints:
    """For each sample, the first that equals it in too many values for chance; or itself."""
    firsts, known = np.arange(len(values)), dict[bytes, int]()
    for sample, row in enumerate(sample_columns(values, 200)):
        first = known.setdefault(row.tobytes(), sample)
        if first != sample and np.array_equal(values[first], values[sample], equal_nan=True):
            rich = len(np.unique(values[sample])) >= thresholds.MIN_DISTINCT
            firsts[sample] = first if rich else sample
    return firsts


def first_near_copies(values: Floats) -> Ints:
    """As `first_copies`, but allowing for rounding."""
    firsts, scores = first_copies(values), _clipped(robust_z_scores(values))
    if scores.shape[1] >= thresholds.MIN_TO_SCREEN and len(values) <= _MAX_COMPARED:
        usual = 2 * scores.var(axis=0).sum()
        for part in slices(len(values), 256):
            close = _distances(scores[part], scores) <= thresholds.DUPLICATE_DISTANCE * usual
            for i in np.flatnonzero(close.argmax(axis=1) < firsts[part]).tolist():
                earlier = np.flatnonzero(close[i, : firsts[part.start + i]])
                own = _first_alike(values, part.start + i, earlier)
                firsts[part.start + i] = min(own, firsts[part.start + i])
    return firsts


def _first_alike(values: Floats, sample: int, candidates: Ints) -> int:
    """Sparse samples agree in their zeros, so duplicates must also have the same variables."""
    own = values[sample] > np.nanmin(values[sample])
    for other in candidates.tolist():
        theirs = values[other] > np.nanmin(values[other])
        if (own & theirs).sum() > thresholds.DUPLICATE_OVERLAP * (own | theirs).sum():
            return int(other)
    return sample


def find_outliers(
    values: Floats, scores: Floats | None = None, least: float = -1.0
) -> dict[int, float]:
    """Samples that are far off in most variables, each with how many times the usual distance.

    A rare condition moves only some variables, or moves them alike in more than one sample.
    Only those over `least` are wanted.
    """
    scores = robust_z_scores(values) if scores is None else scores
    if scores.shape[1] < thresholds.MIN_TO_SCREEN or len(values) < 4:
        return {}
    sizes = row_medians(np.abs(scores))
    sizes /= np.median(sizes) or np.inf
    if sizes.max() <= least:
        return {}
    far = np.flatnonzero(sizes > thresholds.OUTLIER_DISTANCE)
    if len(far):
        directions = _clipped(scores / np.maximum(sizes, 1)[:, None])
        directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-9)
        far = far[_best_similarity(directions, far) < thresholds.SIMILAR]
    return {int(i): float(sizes[i]) for i in np.union1d(far, _failed(values)) if sizes[i] > least}


def _failed(values: Floats) -> Ints:
    """Samples whose ranking of the genes agrees with neither the usual one nor any sample's."""
    ranks = standardise(sample_columns(values, 1000).T, copula=True)
    agreement = ranks @ standardise(np.median(ranks, axis=0)[:, None])[0]
    usual = float(np.median(agreement))
    odd = np.flatnonzero((agreement < usual / 2) & (usual**2 > thresholds.SIMILAR))
    return odd[_best_similarity(ranks, odd) < usual**2 / 2]


def _best_similarity(rows: Floats, some: Ints) -> Floats:
    best = np.empty(len(some))
    for part in slices(len(some), 2**21 // len(rows)):
        similarity = rows[some[part]] @ rows.T
        similarity[np.arange(len(similarity)), some[part]] = 0.0
        best[part] = similarity.max(axis=1)
    return best


def independent_samples(scores: Floats) -> int:
    """How many are left when each small, tight group of replicates counts as one."""
    scores, count = _clipped(scores), len(scores)
    if scores.shape[1] < thresholds.MIN_TO_SCREEN or count < 6:
        return count
    distances = _distances(scores[:: -(-count // 200)], scores)
    distances.sort(axis=1)
    nearest = distances[:, 1 : count // 3 + 1]
    steps = nearest[:, :-1] < thresholds.REPLICATE_DISTANCE * nearest[:, 1:]
    sizes = 1 + (steps.shape[1] - steps[:, ::-1].argmax(axis=1)) * steps.any(axis=1)
    return round(count * float(np.mean(1 / sizes)))


def robust_z_scores(values: Floats) -> Floats:
    """Deviations from each variable's median, in units of its MAD. Missing values stay."""
    rows = np.ascontiguousarray(sample_columns(values, 1000).T)
    rows = rows[~is_constant(rows)]
    rows -= row_medians(rows)[:, None]
    scales = row_medians(np.abs(rows))
    scores: Floats = np.ascontiguousarray((rows[scales > 0] / scales[scales > 0, None]).T)
    return scores


def _clipped(scores: Floats) -> Floats:
    return np.where(np.isnan(scores), 0.0, np.clip(scores, -thresholds.MAX_Z, thresholds.MAX_Z))


def _distances(some: Floats, every: Floats) -> Floats:
    distances: Floats = -2 * some @ every.T
    lengths = np.einsum("ij,ij->i", every, every)
    for row, own in zip(distances, (some**2).sum(axis=1), strict=True):  # A row stays in the cache.
        np.maximum(row + (squares := own + lengths), 1e-9 * squares, out=row)
    return distances

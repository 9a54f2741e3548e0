"""Finding the samples that would make modules out of nothing."""

import numpy as np

from ..data.standardise import is_constant, row_medians, standardise
from ..data.table import sample_columns
from ..utils.arrays import Bools, Floats, Ints
from ..utils.threads import slices

# With fewer variables, sound samples look odd or alike by chance.
_MIN_VARIABLES, _MIN_VALUES = 20, 8
# Of the median sample's total, or of its number of values.
_NEARLY_EMPTY = 0.02
# An outlier's median variable is this many times as far off as a usual sample's.
_GROSS = 2.5
_ALIKE = 0.5
# Squared distances, as shares of the usual one between samples.
_COPY, _REPLICATE = 1e-3, 0.4
_MAX_COMPARED = 5000


def find_empty_samples(values: Floats) -> Bools:
    """Those with next to no values or no signal, where the others have both."""
    with np.errstate(over="ignore"):
        seen, totals = np.full(len(values), values.shape[1]), values.sum(axis=1)
    if np.isnan(totals).any():
        seen, totals = np.count_nonzero(~np.isnan(values), axis=1), np.nansum(values, axis=1)
    empty: Bools = seen == 0
    if values.shape[1] >= _MIN_VARIABLES:
        # A few variables settle most samples, which saves passes over a large table.
        some = sample_columns(values, 32)
        doubtful = np.flatnonzero(is_constant(some))
        empty[doubtful] |= is_constant(values[doubtful])
        empty |= seen < _NEARLY_EMPTY * np.median(seen)
        if not ((some < 0).any() or (values < 0).any()):
            empty |= totals < _NEARLY_EMPTY * np.median(totals)
    return empty


def first_copies(values: Floats) -> Ints:
    """For each sample, the first that equals it in too many values for chance; or itself."""
    firsts, known = np.arange(len(values)), dict[bytes, int]()
    for sample, row in enumerate(sample_columns(values, 200)):
        first = known.setdefault(row.tobytes(), sample)
        if first != sample and np.array_equal(values[first], values[sample], equal_nan=True):
            rich = len(np.unique(values[sample])) >= _MIN_VALUES
            firsts[sample] = first if rich else sample
    return firsts


def first_near_copies(values: Floats) -> Ints:
    """`first_copies`, but for rounding."""
    firsts, scores = first_copies(values), _clipped(robust_z_scores(values))
    if scores.shape[1] >= _MIN_VARIABLES and len(values) <= _MAX_COMPARED:
        usual = 2 * scores.var(axis=0).sum()
        for part in slices(len(values), 256):
            close = _distances(scores[part], scores) <= _COPY * usual
            firsts[part] = np.minimum(firsts[part], close.argmax(axis=1))
    return firsts


def find_outliers(
    values: Floats, scores: Floats | None = None, least: float = -1.0
) -> dict[int, float]:
    """Samples that are far off in most variables, each with how many times the usual distance.

    A rare condition moves only some variables, or moves them alike in more than one sample.
    Only those over `least` are wanted.
    """
    scores = robust_z_scores(values) if scores is None else scores
    if scores.shape[1] < _MIN_VARIABLES or len(values) < 4:
        return {}
    sizes = row_medians(np.abs(scores))
    sizes /= np.median(sizes) or np.inf
    if sizes.max() <= least:
        return {}
    far = np.flatnonzero(sizes > _GROSS)
    if len(far):
        ways = _clipped(scores / np.maximum(sizes, 1)[:, None])
        ways /= np.maximum(np.linalg.norm(ways, axis=1, keepdims=True), 1e-9)
        far = far[_best_likeness(ways, far) < _ALIKE]
    return {int(i): float(sizes[i]) for i in np.union1d(far, _failed(values)) if sizes[i] > least}


def _failed(values: Floats) -> Ints:
    """Samples that lack the variables' usual levels, and share no other levels with any sample."""
    levels = standardise(sample_columns(values, 1000).T, copula=True)
    faithful = levels @ standardise(np.median(levels, axis=0)[:, None])[0]
    usual = float(np.median(faithful))
    odd = np.flatnonzero((faithful < usual / 2) & (usual**2 > _ALIKE))
    return odd[_best_likeness(levels, odd) < usual**2 / 2]


def _best_likeness(rows: Floats, some: Ints) -> Floats:
    best = np.empty(len(some))
    for part in slices(len(some), 2**21 // len(rows)):
        likeness = rows[some[part]] @ rows.T
        likeness[np.arange(len(likeness)), some[part]] = 0.0
        best[part] = likeness.max(axis=1)
    return best


def independent_samples(scores: Floats) -> int:
    """How many are left when each small, tight clump counts as one."""
    scores, count = _clipped(scores), len(scores)
    if scores.shape[1] < _MIN_VARIABLES or count < 6:
        return count
    distances = _distances(scores[:: -(-count // 200)], scores)
    distances.sort(axis=1)
    nearest = distances[:, 1 : count // 3 + 1]
    steps = nearest[:, :-1] < _REPLICATE * nearest[:, 1:]
    sizes = 1 + (steps.shape[1] - steps[:, ::-1].argmax(axis=1)) * steps.any(axis=1)
    return round(count * float(np.mean(1 / sizes)))


def robust_z_scores(values: Floats) -> Floats:
    """Deviations from each variable's median, in units of their median. Gaps stay."""
    rows = np.ascontiguousarray(sample_columns(values, 1000).T)
    rows = rows[~is_constant(rows)]
    rows -= row_medians(rows)[:, None]
    scales = row_medians(np.abs(rows))
    scores: Floats = np.ascontiguousarray((rows[scales > 0] / scales[scales > 0, None]).T)
    return scores


def _clipped(scores: Floats) -> Floats:
    return np.where(np.isnan(scores), 0.0, np.clip(scores, -6, 6))


def _distances(some: Floats, every: Floats) -> Floats:
    distances: Floats = -2 * some @ every.T
    lengths = np.einsum("ij,ij->i", every, every)
    for row, own in zip(distances, (some**2).sum(axis=1), strict=True):  # A row stays in the cache.
        np.maximum(row + (squares := own + lengths), 1e-9 * squares, out=row)
    return distances

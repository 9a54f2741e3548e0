"""Whether a module's genes still correlate in another table, more than matched random genes do."""

from typing import NamedTuple

import numpy as np

from ..utils.arrays import Floats, Ints
from ..utils.fdr import adjust_p_values
from ..utils.progress import Progress
from .matched_genes import draw_matched, stratify
from .thresholds import MIN_FOUND, MIN_RETAINED, PERMUTATIONS, PRESERVATION_FDR

_DRAWS_FOR_A_MEAN = 20


class Genes(NamedTuple):
    """Those that two tables have."""

    first: Floats
    second: Floats
    """Their profiles in each."""
    labels: Ints
    signs: Floats
    """Both as in the first."""
    features: Floats
    """What random genes are matched in."""


class Preservation(NamedTuple):
    """One row of preservation.tsv."""

    module: int
    size: int
    found: int
    z: float
    p: float
    fdr: float
    correlation: float
    """The mean over its pairs in the second table, each signed as in the first."""
    verdict: str
    retained: float
    """The root of that mean's excess over matched genes, as a fraction of the first table's. It is
    about the fraction of the genes that still correlate, or of their membership that is left."""


def measure_preservation(
    genes: Genes, sizes: Ints, seed: int, progress: Progress
) -> list[Preservation]:
    """The statistic is the length of the sum of a module's signed profiles."""
    first, second = _compact(genes.first), _compact(genes.second)
    root, rng = stratify(genes.features, np.arange(len(first))), np.random.default_rng(seed)
    found = np.bincount(genes.labels[genes.labels >= 0], minlength=len(sizes))
    # The first row is of the module itself, and the others are of the draws.
    before, after = (np.zeros((1 + n, len(sizes))) for n in (_DRAWS_FOR_A_MEAN, PERMUTATIONS))
    for module in np.flatnonzero(found):
        members = np.flatnonzero(genes.labels == module)
        lists = np.vstack((members, draw_matched(root, members, PERMUTATIONS, rng)))
        before[:, module] = _lengths(first, lists[: len(before)], genes.signs[members])
        after[:, module] = _lengths(second, lists, genes.signs[members])
        progress(float(found[: module + 1].sum() / found.sum()))
    own, null = after[0], after[1:]
    # A module of nearly all the genes has no other genes to be compared with.
    tested = (found >= MIN_FOUND) & (found <= len(first) - MIN_FOUND)
    spreads = np.where(tested, np.maximum(np.std(null, axis=0, ddof=1), 1e-4 * own), np.nan)
    centres, spreads = np.mean(null, axis=0), np.maximum(spreads, 1e-12)
    scores = (own - centres) / spreads
    pooled = np.sort(((null - centres) / spreads)[:, tested], None)
    # The null has a longer tail than a normal one, so p comes from all the modules' permutations.
    p_values = (1 + len(pooled) - np.searchsorted(pooled, scores)) / (1 + len(pooled))
    p_values[~tested] = np.nan
    fdrs = p_values.copy()
    fdrs[tested] = adjust_p_values(p_values[tested])
    pairs = np.where(found > 1, found * (found - 1), np.nan)
    before, after = (before**2 - found) / pairs, (after**2 - found) / pairs
    # A module that was itself little more than the broad factors has no excess to divide by.
    original = np.maximum(before[0] - before[1:].mean(axis=0), before[0] / 4).clip(1e-9)
    retained = np.sqrt((after[0] - after[1:].mean(axis=0)).clip(0) / original)
    verdicts = np.where(retained >= MIN_RETAINED, "holds", "weakened")
    verdicts = np.where(fdrs < PRESERVATION_FDR, verdicts, "not shown")
    verdicts = np.where(tested, verdicts, "too few genes")
    columns = (
        sizes,
        found,
        scores,
        p_values,
        fdrs,
        after[0],
        verdicts,
        np.where(tested, retained, np.nan),
    )
    each = zip(*(column.tolist() for column in columns), strict=True)
    return [Preservation(module, *row) for module, row in enumerate(each)]


def _compact(profiles: Floats) -> Floats:
    """With the same inner products, which are all that matter."""
    if profiles.shape[1] > len(profiles):
        profiles = np.asarray(np.linalg.qr(profiles.T, mode="r")).T
    return np.ascontiguousarray(profiles, np.float32)


def _lengths(profiles: Floats, lists: Ints, signs: Floats) -> Floats:
    from scipy import sparse

    weights = np.tile(signs.astype(np.float32), len(lists))
    parts = weights, lists.ravel(), np.arange(len(lists) + 1) * len(signs)
    sums = sparse.csr_array(parts, (len(lists), len(profiles))) @ profiles
    return np.asarray(np.linalg.norm(sums, axis=1), np.float64)

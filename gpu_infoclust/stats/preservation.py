"""Whether a module's genes still correlate in another table, more than random genes do."""

from typing import NamedTuple

import numpy as np

from ..utils.arrays import Floats, Ints, bounds_of
from ..utils.fdr import adjust_p_values
from ..utils.progress import Progress
from .thresholds import MIN_FOUND, PERMUTATIONS, PRESERVATION_FDR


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


def measure_preservation(
    profiles: Floats, labels: Ints, signs: Floats, sizes: Ints, seed: int, progress: Progress
) -> list[Preservation]:
    """`profiles` are the second table's genes, with their modules and signs in the first.

    The statistic is the length of the sum of a module's signed profiles. A permutation gives the
    same signs to genes drawn from all of these.
    """
    from scipy import sparse

    if profiles.shape[1] > len(profiles):  # Only the inner products matter.
        profiles = np.asarray(np.linalg.qr(profiles.T, mode="r")).T
    rows, inside = np.ascontiguousarray(profiles, np.float32), np.flatnonzero(labels >= 0)
    inside = inside[np.argsort(labels[inside], kind="stable")]
    found, weights = np.bincount(labels[inside], minlength=len(sizes)), signs[inside]

    def lengths(genes: Ints) -> Floats:
        lists = weights.astype(np.float32), genes, bounds_of(found)
        sums = sparse.csr_array(lists, (len(sizes), len(rows))) @ rows
        return np.asarray(np.linalg.norm(sums, axis=1), np.float64)

    own, rng, null = lengths(inside), np.random.default_rng(seed), []
    for done in range(PERMUTATIONS):
        null.append(lengths(rng.permutation(len(rows))[: len(inside)]))
        progress((done + 1) / PERMUTATIONS)
    # A module of nearly all the genes has no other genes to be compared with.
    tested = (found >= MIN_FOUND) & (found <= len(rows) - MIN_FOUND)
    spreads = np.where(tested, np.maximum(np.std(null, axis=0, ddof=1), 1e-4 * own), np.nan)
    centres, spreads = np.mean(null, axis=0), np.maximum(spreads, 1e-12)
    scores = (own - centres) / spreads
    pooled = np.sort(((null - centres) / spreads)[:, tested], None)
    # The null has a longer tail than a normal one, so p comes from all the modules' permutations.
    p_values = (1 + len(pooled) - np.searchsorted(pooled, scores)) / (1 + len(pooled))
    p_values[~tested] = np.nan
    fdrs = p_values.copy()
    fdrs[tested] = adjust_p_values(p_values[tested])
    means = (own**2 - found) / np.where(found > 1, found * (found - 1), np.nan)
    verdicts = np.where(fdrs < PRESERVATION_FDR, "holds", "not shown")
    verdicts = np.where(tested, verdicts, "too few genes")
    columns = sizes, found, scores, p_values, fdrs, means, verdicts
    each = zip(*(column.tolist() for column in columns), strict=True)
    return [Preservation(module, *row) for module, row in enumerate(each)]

"""Whether a module's genes still run together in another table, more than random genes do."""

from typing import NamedTuple

import numpy as np

from ..utils.arrays import Floats, Ints, bounds_of
from ..utils.progress import Progress
from .fdr import adjust_p_values

PERMUTATIONS, MIN_FOUND = 500, 3
_RATE = 0.01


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

    own, rng, chance = lengths(inside), np.random.default_rng(seed), []
    for done in range(PERMUTATIONS):
        chance.append(lengths(rng.permutation(len(rows))[: len(inside)]))
        progress((done + 1) / PERMUTATIONS)
    # A module of nearly all the genes has nothing to be told from.
    tested = (found >= MIN_FOUND) & (found <= len(rows) - MIN_FOUND)
    spreads = np.where(tested, np.maximum(np.std(chance, axis=0, ddof=1), 1e-4 * own), np.nan)
    centres, spreads = np.mean(chance, axis=0), np.maximum(spreads, 1e-12)
    scores, pooled = (
        (own - centres) / spreads,
        np.sort(((chance - centres) / spreads)[:, tested], None),
    )
    # Chance has a longer tail than the normal one, so p comes from all the modules' permutations.
    chances = (1 + len(pooled) - np.searchsorted(pooled, scores)) / (1 + len(pooled))
    chances[~tested] = np.nan
    rates = chances.copy()
    rates[tested] = adjust_p_values(chances[tested])
    means = (own**2 - found) / np.where(found > 1, found * (found - 1), np.nan)
    verdicts = np.where(tested, np.where(rates < _RATE, "holds", "not shown"), "too few genes")
    columns = sizes, found, scores, chances, rates, means, verdicts
    each = zip(*(column.tolist() for column in columns), strict=True)
    return [Preservation(module, *row) for module, row in enumerate(each)]

"""What is done to one block of cells. These functions also run on Dask's workers."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas

from ..base.arrays import Cells, Floats, Ints
from ..base.errors import InputError
from ..flat.shuffling import strata_of

# The technical overdispersion of counts of molecules (Lause et al. 2021).
THETA = 100.0


class Tally(NamedTuple):
    """What a first look at a block finds."""

    totals: Floats
    """Of each cell."""
    sums: Floats
    """Of each gene, then of its squares, then of the cells that have it."""
    shown: Any
    """The block's part of the sample for the report."""


def tally(every: int, block: Any, start: int) -> Tally:
    """Every so many cells are in the sample."""
    if not np.isfinite(block.data).all():
        raise InputError(f"There is a gap or infinity among the cells from {start:,}. Mend it.")
    terms = block.data, block.data.astype(np.float64) ** 2, block.data != 0
    sums = np.array([np.bincount(block.indices, t, block.shape[1]) for t in terms], np.float64)
    return Tally(block.sum(axis=1, dtype=np.float64), sums, block[-start % every :: every])


def surprise(shares: Floats, limit: float, block: Any, start: int, totals: Floats) -> Cells:
    """What the counts that are not zero add to each gene's sum of squared residuals."""
    means = totals.repeat(np.diff(block.indptr)) * shares[block.indices]
    squares = np.minimum((block.data - means) ** 2, limit**2 * (variances := variance(means)))
    return np.bincount(block.indices, (squares - means**2) / variances, block.shape[1])[None]


def variance(means: Cells) -> Cells:
    """Of a count with these means."""
    variances: Cells = means * (1 + means / THETA) + 1e-12
    return variances


class Residuals(NamedTuple):
    """Pearson residuals of some genes; or without `shares`, their values less `means`."""

    genes: Ints
    shares: Floats | None
    means: Floats
    limit: float

    def of(self, block: Any, totals: Floats) -> Cells:
        """Cells x genes, in single precision: each block's sums are added in double."""
        values: Cells = block[:, self.genes].toarray()
        if self.shares is None:
            values -= self.means[self.genes]
            return values
        means = np.outer(totals.astype(np.float32), self.shares[self.genes].astype(np.float32))
        values -= means
        values /= np.sqrt(variance(means))
        return np.clip(values, -self.limit, self.limit, out=values)

    def moments(self, block: Any, start: int, totals: Floats, design: Floats) -> Cells:
        """One triangle of the genes' products, those with the design, and fourth powers."""
        values = self.of(block, totals)
        products, fitted = blas.ssyrk(1.0, values.T).T, design.T.astype(np.float32) @ values
        values *= values
        return np.vstack((products, fitted, np.einsum("ij,ij->j", values, values)))

    def shuffled(self, seed: int, block: Any, start: int, totals: Floats) -> Cells:
        """One triangle of the products, after each gene is shuffled among cells of like depth."""
        values, rng = self.of(block, totals), np.random.default_rng([seed, start])
        alike = [] if self.shares is None else strata_of(totals)
        for cells in alike or [np.arange(len(values))]:
            values[cells] = rng.permuted(values[cells] - values[cells].mean(axis=0), axis=0)
        products: Cells = blas.ssyrk(1.0, values.T).T
        return products

    def scores(
        self,
        weights: Floats,
        fitted: Floats,
        block: Any,
        start: int,
        totals: Floats,
        design: Floats,
    ) -> Cells:
        """Weighted sums of the genes, less what the design explains of them."""
        scores: Cells = self.of(block, totals) @ weights.astype(np.float32) - design @ fitted
        return scores.astype(np.float32)

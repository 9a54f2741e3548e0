"""Recognising counts that have been scaled or log-transformed, and getting them back."""

import math

import numpy as np

from ..data.blocks import read_rows
from ..data.table import sample_columns
from ..utils.arrays import AnyArray, Floats, Matrix
from . import thresholds

_BASES = (2.0, math.e, 10.0)


def base_of_log_counts(values: Floats) -> float | None:
    """b, if the values are log_b(count + 1). The small ones are then a few, far apart."""
    values = sample_columns(values, 2000)
    seen = values[values > 0]
    if (values < 0).any() or not (seen % 1).any():
        return None
    for base in _BASES:
        small = base ** seen[seen < math.log(thresholds.SMALL_COUNT + 1.5, base)]
        fits = np.abs(small / small.round() - 1) < thresholds.ROUNDED
        if len(small) >= thresholds.MIN_SMALL and fits.all() and len(np.unique(small.round())) > 2:
            return base
    return None


class RecoveredCounts:
    """Cells whose counts were divided by a size factor, and perhaps log-transformed.

    A cell's least value stands for a count of 1, which gives its size factor.
    """

    def __init__(self, matrix: Matrix, base: float | None) -> None:
        self._matrix, self.base, self.shape = matrix, base, matrix.shape
        self.travels = getattr(matrix, "travels", False)

    def __getitem__(self, part: slice) -> Matrix:
        block = self.unrounded(part)
        block.data = block.data.round()
        return block

    def unrounded(self, part: slice) -> Matrix:
        """Each value over its cell's least."""
        block = read_rows(self._matrix, part).astype(np.float64)
        block.eliminate_zeros()
        values: AnyArray = np.expm1(block.data * math.log(self.base)) if self.base else block.data
        sizes = np.diff(block.indptr)
        least = np.minimum.reduceat(values, block.indptr[:-1][sizes > 0]) if len(values) else values
        block.data = values / least.repeat(sizes[sizes > 0])
        return block


def recover_counts(matrix: Matrix, cells: int) -> RecoveredCounts | None:
    """None unless the first cells are not counts, and come back as counts."""
    some = read_rows(matrix, slice(0, cells)).data
    if not len(some) or not np.isfinite(some).all() or some.min() < 0 or not (some % 1).any():
        return None
    for base in (None, *_BASES) if some.max() < thresholds.MAX_LOG else (None,):
        counts = (found := RecoveredCounts(matrix, base)).unrounded(slice(0, cells)).data
        small = counts[(counts > 1 + 1e-6) & (counts < thresholds.SMALL_COUNT)]
        fits = np.abs(small / small.round() - 1) < thresholds.ROUNDED
        if len(small) >= thresholds.MIN_SMALL and fits.mean() > thresholds.WHOLE_CELLS:
            return found
    return None

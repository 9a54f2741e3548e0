"""From one variable's values to codes 0, 1, ... Equal values always get the same code."""

import math
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from ..utils.arrays import AnyArray, Codes, Floats, Ints
from ..utils.errors import check_count
from ..utils.jit import kernel
from ..utils.option_names import either
from .table import Table, get_column, get_numbers, is_missing, with_numbers
from .thresholds import MAX_AUTO_BINS, SAMPLES_PER_BIN_PAIR

Strategy: TypeAlias = Literal["quantile", "uniform"]
Bins: TypeAlias = int | Literal["auto"] | None

MISSING = -1


def checked_bins(bins: object) -> Bins:
    """From a user's option."""
    if bins is None:
        return None
    if isinstance(bins, str) and bins == "auto":
        return "auto"
    return check_count("bins", bins, 2, either(', "auto" or None', ", auto or none"))


def auto_bins(samples: int) -> int:
    """The most bins that leave a pair's table five samples a cell."""
    return max(2, min(MAX_AUTO_BINS, math.isqrt(samples // SAMPLES_PER_BIN_PAIR)))


def categories(cells: AnyArray) -> Ints:
    """One code for each distinct value, and MISSING for a missing value."""
    if cells.dtype == object:
        seen: dict[object, int] = {}
        return np.array(
            [MISSING if is_missing(c) else seen.setdefault(c, len(seen)) for c in cells]
        )
    codes = np.full(len(cells), MISSING)
    present = cells == cells
    codes[present] = np.unique(cells[present], return_inverse=True)[1]
    return codes


def to_numeric(table: Table) -> Table:
    """The table with any categories of text replaced by numbers."""
    if table.values.dtype != object:
        return with_numbers(table, get_numbers(table))
    values = np.empty(table.values.shape)
    for variable in range(len(table.names)):
        column = get_column(table, variable)
        if column is None:
            codes = categories(table.values[:, variable])
            column = np.where(codes == MISSING, np.nan, codes)
        values[:, variable] = column
    return replace(table, values=values)


def quantise(rows: Floats, weights: Floats, bins: int, strategy: Strategy, *, keep: int) -> Ints:
    """Bin each row, unless it has at most `keep` distinct values. MISSING for a missing value."""
    order = np.argsort(rows, axis=1)
    ordered = np.take_along_axis(rows, order, axis=1)
    present, firsts = ~np.isnan(ordered), np.ones(rows.shape, np.bool_)
    firsts[:, 1:] = ordered[:, 1:] > ordered[:, :-1]
    with np.errstate(all="ignore"):  # A row of one value or none has no bins, and needs none.
        if strategy == "uniform":
            halves = ordered / 2 - ordered[:, :1] / 2  # The range itself may overflow.
            share = halves / np.fmax.reduce(halves, axis=1, keepdims=True)
        else:
            mass = weights[order] * present
            upto, lasts = mass.cumsum(axis=1), np.roll(firsts, -1, axis=1)
            below = np.maximum.accumulate(np.where(firsts, upto - mass, 0.0), axis=1)
            above = np.minimum.accumulate(np.where(lasts, upto, np.inf)[:, ::-1], axis=1)[:, ::-1]
            share = (below + above) / (2 * upto[:, -1:])  # Ties go by their middle.
        # The nudge keeps a value on an edge in the same bin whatever the units.
        binned = np.minimum(np.floor(share * bins + 1e-9), bins - 1)
    many = firsts.sum(axis=1) > max(keep, 1)
    firsts[many, 1:] = binned[many, 1:] > binned[many, :-1]
    codes = np.empty(rows.shape, np.int64)
    np.put_along_axis(codes, order, np.where(present, firsts.cumsum(axis=1) - 1, MISSING), axis=1)
    return codes


@kernel
def fingerprints(codes: Codes) -> Ints:
    """A hash of how each row partitions the samples, whatever its codes are called."""
    hashes, first = np.zeros(len(codes), np.int64), np.empty(codes.shape[1], np.int64)
    for row in range(len(codes)):
        for sample in range(codes.shape[1] - 1, -1, -1):
            first[codes[row, sample]] = sample
        for code in codes[row]:
            hashes[row] = (hashes[row] * 1_000_003 + first[code]) & (2**43 - 1)
    return hashes

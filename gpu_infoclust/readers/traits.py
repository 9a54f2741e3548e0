"""Traits of the samples: numbers or categories, perhaps with missing values."""

import re
from typing import NamedTuple

import numpy as np

from ..data.standardise import is_constant
from ..data.table import Table
from ..utils.arrays import Floats, Ints
from ..utils.errors import InputError, counted, listing
from .sample_sheet import SampleSheet
from .sample_sheet_join import match_rows, select_columns
from .sheet_values import Column
from .subjects import subject_like

_MIN_VALUES = 4


class Traits(NamedTuple):
    """Those that can be tested, for the rows of some eigengenes."""

    names: tuple[str, ...]
    values: Floats
    """Traits x samples: a number, or a place in `levels`; NaN for a missing value."""
    levels: tuple[tuple[str, ...], ...]
    """Each trait's categories; none for a number."""
    notices: tuple[str, ...] = ()
    subject_like: str | None = None
    """A column of the sheet that seems to name subjects."""

    def of(self, samples: Ints) -> "Traits":
        """Of some of the samples."""
        return self._replace(values=self.values[:, samples])


def match_traits(sheet: SampleSheet, table: Table, whole: Table) -> Traits:
    """For the samples of `table`. `whole` is the table before any was left out."""
    join = match_rows(sheet, table, whole)
    absent = [name for name, row in zip(table.samples, join.rows, strict=True) if row < 0]
    notices = [f"The traits have no row for {counted(len(absent), 'sample')}: {listing(absent)}."]
    notices, kept, skipped = notices * bool(absent), [], dict[str, list[str]]()
    notices += [f"In the traits: {notice}" for notice in sheet.columns.notices]
    for name, column in select_columns(sheet, join, table.samples):
        values, levels = _coded(column)
        if np.isinf(values).any():
            raise InputError(
                f"The trait {name!r} is infinite in sample "
                f"{table.samples[np.isinf(values).argmax()]!r}. Fix the value, or leave it empty."
            )
        if fault := _fault(values, levels):
            skipped.setdefault(fault, []).append(name)
        else:
            kept.append((name, values, levels))
    notices += join.notices
    notices += [f"Traits that {why} were left out: {listing(n, 20)}." for why, n in skipped.items()]
    if not kept:
        raise InputError(f"No trait can be tested. {' '.join(notices)} Give another sheet.")
    names, each, levels_of = zip(*kept, strict=True)
    return Traits(names, np.array(each), levels_of, tuple(notices), subject_like(sheet.columns))


def _coded(column: Column) -> tuple[Floats, tuple[str, ...]]:
    levels = sorted({cell for cell in column if isinstance(cell, str)}, key=_natural)
    if not levels:
        return np.array(column, np.float64), ()
    place: dict[object, int] = {level: i for i, level in enumerate(levels)}
    return np.array([place.get(cell, np.nan) for cell in column], np.float64), tuple(levels)


def _natural(text: str) -> tuple[list[str | int], str]:
    """So that day2 comes before day10."""
    parts = re.split(r"([0-9]{1,18})", text.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], text


def _fault(values: Floats, levels: tuple[str, ...]) -> str | None:
    seen = np.count_nonzero(~np.isnan(values))
    if seen < _MIN_VALUES:
        return f"have under {_MIN_VALUES} values"
    if is_constant(values):
        return "never vary"
    return "differ in most samples, as names do," if len(levels) > seen / 2 else None

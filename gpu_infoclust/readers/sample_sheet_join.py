"""From a sheet to numbers or categories, with a row for each sample of a table."""

import datetime
import re
from collections import Counter
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from ..data.table import Table, Unnamed, are_labels, is_missing, locate_samples
from ..utils.errors import InputError, counted, listing
from ..utils.option_names import either, named
from . import field_values, header_patterns
from .sample_sheet import SampleSheet

# Among categories, "none", "ND" and "-" are as good as any.
_NO_CATEGORY = {"", "na", "n/a", "nan", "#n/a", "<na>", "null"}
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")

Column = list[float | None] | list[str | None]
"""Numbers or categories, with None for a missing value."""


def join_covariates(given: SampleSheet, table: Table, whole: Table) -> Table:
    """Covariates must be complete. `whole` is the table before any sample was left out."""
    found = list(select_columns(given, *match_rows(given, table, whole), table.samples))
    values = np.empty((len(table.samples), len(found)), object)
    for place, (name, column) in enumerate(found):
        if missing := [s for s, cell in zip(table.samples, column, strict=True) if cell is None]:
            raise InputError(
                f"The covariate {name!r} is missing in {listing(missing)}. Fill it in, or pick "
                f"others with {named('use_covariates')}."
            )
        if isinstance(column[0], str) and len(set(column)) > len(column) - 4 > 0:
            raise InputError(
                f"The covariate {name!r} differs in nearly every sample, so it would explain "
                f"everything. Pick the columns to use with {named('use_covariates')}."
            )
        values[:, place] = column
    return Table(values, tuple(name for name, _ in found), table.samples)


def select_columns(
    given: SampleSheet, key: int | None, rows: list[int], samples: tuple[str, ...]
) -> Iterator[tuple[str, Column]]:
    """The columns that are asked for, on the result of `match_rows`."""
    names = given.columns.names
    # Row numbers, as R and pandas write them, say nothing of a sample.
    spare = [j for j, name in enumerate(names) if j != key and name not in ("", "Unnamed: 0")]
    for pattern in (*given.use, *given.categorical):
        if not any(_fits(names[j], pattern) for j in spare):
            raise InputError(
                f"The {given.noun}s have no column {pattern!r}. They have "
                f"{listing((names[j] for j in spare), 12)}."
            )
    wanted = (*given.use, *given.categorical) if given.use else ("*",)
    if not (used := [j for j in spare if _fits(names[j], *wanted)]):
        raise InputError(f"The {given.noun}s have only the samples' names. Add a column to them.")
    for j in used:
        column = [*given.columns.cells[j], None]
        yield names[j], _typed(given, names[j], [column[i] for i in rows], samples)


def _fits(name: str, *patterns: str) -> bool:
    return any(name == pattern or fnmatchcase(name, pattern) for pattern in patterns)


def match_rows(given: SampleSheet, table: Table, whole: Table) -> tuple[int | None, list[int]]:
    """The column that names the samples, if one does, and each sample's row.

    Traits may lack some samples, whose row is -1.
    """
    sheet, keys = given.columns, dict[int | None, list[str]]()
    if sheet.labels is not None and are_labels(sheet.labels):
        keys[None] = list(sheet.labels)
    for j, name in enumerate(sheet.names):
        # Where the samples are 0, 1, 2 and so on, any count would pass for their names.
        if (
            are_labels(whole.samples)
            or header_patterns.NAME.fullmatch(name or "?")
            or (sheet.is_text and not j)
        ):
            keys[j] = list(map(str, sheet.cells[j]))
    keys = dict(sorted(keys.items(), key=lambda key: not are_labels(tuple(key[1]))))
    own, wanted = 0 if sheet.is_text else None, set(table.samples)
    if not isinstance(whole.samples, Unnamed) and keys:
        for key, names in keys.items():
            if tuple(names) == whole.samples:
                return key, locate_samples(table, whole).tolist()
            if wanted.issubset(names):
                return key, _by_name(given, names, table.samples)
        best = max(keys, key=lambda key: len(wanted.intersection(keys[key])))
        present = set(keys[best])
        absent = [name for name in table.samples if name not in present]
        both_named = are_labels(whole.samples) and own in keys and are_labels(tuple(keys[own]))
        most = len(absent) < len(table.samples) / 2 and (
            best == own or not str(keys[best][0]).isdigit()
        )
        if both_named or most:
            # A few numbers in another column may equal some samples' names by chance.
            if given.noun == "trait" and (most or (best == own and len(absent) < len(wanted) - 3)):
                return best, _by_name(given, keys[best], table.samples)
            raise InputError(
                f"The {given.noun}s have no row for {listing(absent)}. Use the samples' names; the "
                f"sheet has {listing(keys[best], 3)}."
            )
    if (count := len(sheet.cells[0]) if sheet.cells else 0) != len(whole.samples):
        raise InputError(
            f"The {given.noun}s have {counted(count, 'row')} for "
            f"{counted(len(whole.samples), 'sample')}. Give one row a sample."
        )
    return own, locate_samples(table, whole).tolist()


def _by_name(given: SampleSheet, names: list[str], samples: tuple[str, ...]) -> list[int]:
    row, times = {name: i for i, name in enumerate(names)}, Counter(names)
    if twice := [name for name in samples if times[name] > 1]:
        raise InputError(
            f"The {given.noun}s list a sample twice: {listing(twice)}. Give one row a sample."
        )
    return [row.get(name, -1) for name in samples]


def _typed(given: SampleSheet, name: str, column: list[Any], samples: tuple[str, ...]) -> Column:
    """Numbers are a trend, and text categories. Dates are categories if they repeat."""
    is_text, marked = given.columns.is_text, _fits(name, *given.categorical)
    column = [
        None if is_missing(c) or (is_text and c.lower() in _NO_CATEGORY) else c for c in column
    ]
    seen = [cell for cell in column if cell is not None]
    words = [cell for cell in seen if type(cell) is str and not field_values.is_number(cell)]
    numbers = {str(c) for c in seen if type(c) is str or isinstance(c, int | float)} - set(words)
    # 1, 2 and 3b are batches, but 7.5, 8.1 and >9 are a measurement with a fault in it.
    measured = len(numbers) > max(4, len(set(words))) or any(re.search(r"[.,]", n) for n in numbers)
    faults = [word for word in words if not field_values.is_missing(word)]
    if words and measured and len(faults) < len(seen) / 2 and not marked:
        if faults:
            raise InputError(
                f"The {given.noun} {name!r} is {faults[0]!r} in sample "
                f"{samples[column.index(faults[0])]!r}, among numbers. Fix the value; or, if these "
                "are categories, say so with "
                f"{either('a categorical column', f'{named(given.marker)} {name}')}."
            )
        column, words = [None if cell in words else cell for cell in column], []
        seen = [cell for cell in column if cell is not None]
    dates = all(
        isinstance(c, datetime.date) or (type(c) is str and _ISO_DATE.fullmatch(c)) for c in seen
    )
    all_numbers = not words and all(type(c) is str or not isinstance(c, str) for c in seen)
    if marked or (dates and 2 * len(set(seen)) <= len(seen)):
        all_numbers = False
    elif dates:
        return [None if cell is None else _seconds(cell) for cell in column]
    if all_numbers and is_text:
        mark = "," if any(field_values.number(cell, ".") is None for cell in seen) else "."
        return [None if c is None else float(field_values.number(c, mark) or 0.0) for c in column]
    if all_numbers and not any(isinstance(cell, str) for cell in seen):
        return [None if cell is None else _number(cell) for cell in column]
    return [None if cell is None else str(cell) for cell in column]


def _seconds(date: object) -> float:
    return float(np.datetime64(str(date)[:19]).astype("datetime64[s]").astype(int))


def _number(cell: Any) -> float:
    return cell.total_seconds() if isinstance(cell, datetime.timedelta) else float(cell)

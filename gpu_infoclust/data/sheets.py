"""Sample sheets: from whatever holds one, to numbers or categories with a row for each sample."""

import datetime
import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..base.errors import InputError, counted, listing
from ..base.spelling import either, named
from .containers import TableLike
from .readers import cells, headings
from .readers.body import Body
from .readers.grid import read_grid
from .readers.options import ReadOptions
from .readers.rows import trim
from .readers.text import File
from .table import Table, Unnamed, are_labels, as_names, is_gap, kept_samples

SheetLike: TypeAlias = TableLike | Mapping[Any, Any] | str | PathLike[str]
"""A table with a row for each sample; a dict; a file; or the names of columns of ``obs``."""

# Among categories, "none", "ND" and "-" are as good as any.
_NO_CATEGORY = {"", "na", "n/a", "nan", "#n/a", "<na>", "null"}
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Level(str):
    """A category, whatever it looks like."""

    __slots__ = ()


class Columns(NamedTuple):
    """A sheet as it was given."""

    names: list[str]
    cells: list[list[Any]]
    labels: tuple[str, ...] | None
    is_text: bool = False
    """Whether it is from a file, so that its numbers are still text."""


class Covariates(NamedTuple):
    """A sheet, the columns to use, and those whose numbers are categories."""

    sheet: Columns
    use: tuple[str, ...] = ()
    batches: tuple[str, ...] = ()


def covariates_of(
    given: SheetLike | None, obs: Any, use: tuple[str, ...] = (), batches: tuple[str, ...] = ()
) -> Covariates | None:
    """`obs` is the data's own sheet, if it has one."""
    names = [str(given)] if isinstance(given, str | PathLike) else given
    if obs is not None and isinstance(names, list | tuple) and names:
        texts = [name for name in names if isinstance(name, str) and name in obs.columns]
        if len(texts) == len(names):
            given, use = None, (*use, *texts)
    if given is None and not (use or batches):
        return None
    if given is None:
        if obs is None:
            option = named("use_covariates") if use else named("batch")
            raise InputError(
                f"{option} names a column of the covariates. Give their file with "
                f"{named('covariates')}."
            )
        return Covariates(_columns(obs), use or batches, batches)
    if not isinstance(given, str | PathLike):
        return Covariates(_columns(given), use, batches)
    if obs is not None and not Path(given).exists():
        raise InputError(
            f"{str(given)!r} is no file, and no column of obs, which has "
            f"{listing(obs.columns, 12)}."
        )
    return Covariates(_read(Path(given)), use, batches)


def _read(path: Path) -> Columns:
    file = File(path)
    grid = read_grid(file, ReadOptions())
    first, *others = (row.cells for row in grid.head)
    if others and len(first) == len(others[0]) - 1 and not headings.NAME.fullmatch(others[0][0]):
        first.insert(0, "sample")  # R leaves out the corner, and here no number would tell.
    body = Body(file, grid)
    rows = [[trim(cell) for cell in row.cells] for row in body.later()]
    if not rows:
        raise file.error("it has no rows. It needs a header, and one row for each sample.")
    return Columns(
        list(body.first.cells), [*map(list, zip(*rows, strict=True))], None, is_text=True
    )


def _columns(given: Any) -> Columns:
    if isinstance(given, Table):
        index = None if isinstance(given.samples, Unnamed) else given.samples
        return Columns(list(given.names), given.values.T.tolist(), index)
    if hasattr(given, "to_pandas"):
        given = given.to_pandas()
    if isinstance(given, Mapping) or hasattr(given, "categories"):
        import pandas as pd

        flat = not isinstance(given, Mapping) or not any(
            map(pd.api.types.is_list_like, given.values())
        )
        try:
            frame = pd.Series(given).to_frame() if flat else pd.DataFrame(given)
        except ValueError as error:
            raise InputError(
                f"The covariates make no table ({error}). Give one value a sample."
            ) from None
        indexed = isinstance(given, Mapping) and (
            flat or any(hasattr(v, "keys") for v in given.values())
        )
        found = _columns(frame)
        return found if indexed else found._replace(labels=None)
    if hasattr(given, "to_frame"):
        is_index = not hasattr(given, "index")
        return (
            _columns(given.to_frame())._replace(labels=None)
            if is_index
            else _columns(given.to_frame())
        )
    if hasattr(given, "iloc"):
        columns = [given.iloc[:, j] for j in range(given.shape[1])]
        values = [
            [Level(c) if column.dtype == "category" and not is_gap(c) else c for c in column]
            for column in columns
        ]
        return Columns(list(map(str, given.columns)), values, as_names(given.index, len(given)))
    array = np.asarray(given)
    array = np.array(array.astype("datetime64[s]") if array.dtype.kind == "M" else given, object)
    if array.ndim not in (1, 2):
        raise InputError(f"Expected covariates with one row a sample, not {type(given).__name__}.")
    array = array.reshape(len(array), -1)
    return Columns(list(as_names(None, array.shape[1])), array.T.tolist(), None)


def joined(given: Covariates, table: Table, whole: Table) -> Table:
    """One row for each sample of the table. `whole` is the table before any was left out."""
    sheet = given.sheet
    key, rows = _rows(sheet, table, whole)
    spare = [j for j in range(len(sheet.names)) if j != key]
    # Row numbers, as R and pandas write them, are no covariate.
    spare = [j for j in spare if not re.fullmatch(r"(Unnamed: 0)?", sheet.names[j])]
    for pattern in (*given.use, *given.batches):
        if not any(_fits(sheet.names[j], pattern) for j in spare):
            raise InputError(
                f"The covariates have no column {pattern!r}. They have "
                f"{listing((sheet.names[j] for j in spare), 12)}."
            )
    wanted = (*given.use, *given.batches) if given.use else ("*",)
    used = [j for j in spare if any(_fits(sheet.names[j], pattern) for pattern in wanted)]
    if not used:
        raise InputError("The covariates have only the samples' names. Add a column to them.")
    values = np.empty((len(rows), len(used)), object)
    for place, j in enumerate(used):
        name, column = sheet.names[j], [sheet.cells[j][i] for i in rows]
        batch = any(_fits(name, pattern) for pattern in given.batches)
        values[:, place] = _typed(name, column, table.samples, is_text=sheet.is_text, batch=batch)
    return Table(values, tuple(sheet.names[j] for j in used), table.samples)


def _fits(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern)


def _rows(sheet: Columns, table: Table, whole: Table) -> tuple[int | None, list[int]]:
    """The column that names the samples, if one does, and each sample's row."""
    keys: dict[int | None, list[str]] = {}
    if sheet.labels is not None and are_labels(sheet.labels):
        keys[None] = list(sheet.labels)
    for j, name in enumerate(sheet.names):
        # Where the samples are 0, 1, 2 and so on, any count would pass for their names.
        if (
            are_labels(whole.samples)
            or headings.NAME.fullmatch(name or "?")
            or (sheet.is_text and not j)
        ):
            keys[j] = list(map(str, sheet.cells[j]))
    keys = dict(sorted(keys.items(), key=lambda key: not are_labels(tuple(key[1]))))
    if not isinstance(whole.samples, Unnamed):
        for key, names in keys.items():
            if tuple(names) == whole.samples:
                return key, kept_samples(table, whole).tolist()
            row, wanted = {name: i for i, name in enumerate(names)}, set(table.samples)
            if row.keys() >= wanted:
                if sum(name in wanted for name in names) > len(wanted):
                    raise InputError("The covariates list a sample twice. Give one row a sample.")
                return key, [row[name] for name in table.samples]
    own = 0 if sheet.is_text else None
    if not isinstance(whole.samples, Unnamed) and keys:
        best = max(keys, key=lambda key: len(set(keys[key]) & set(table.samples)))
        absent = [name for name in table.samples if name not in set(keys[best])]
        both_named = are_labels(whole.samples) and own in keys and are_labels(tuple(keys[own]))
        most = len(absent) < len(table.samples) / 2 and (
            best == own or not str(keys[best][0]).isdigit()
        )
        if both_named or most:
            raise InputError(
                f"The covariates have no row for {listing(absent)}. Use the samples' names."
            )
    if (count := len(sheet.cells[0]) if sheet.cells else 0) != len(whole.samples):
        raise InputError(
            f"The covariates have {counted(count, 'row')} for "
            f"{counted(len(whole.samples), 'sample')}. Give one row a sample."
        )
    return own, kept_samples(table, whole).tolist()


def _typed(
    name: str, column: list[Any], samples: tuple[str, ...], *, is_text: bool, batch: bool
) -> list[float] | list[str]:
    """Numbers are a trend, and text categories. Dates are categories if they repeat."""
    texts = [cell for cell in column if type(cell) is str]
    gaps = [is_gap(c) or (is_text and c.lower() in _NO_CATEGORY) for c in column]
    numbers = {cell for cell in texts if cells.is_number(cell)} | {
        str(c) for c in column if isinstance(c, int | float) and not is_gap(c)
    }
    words = [cell for cell in texts if not cells.is_number(cell)]
    # 1, 2 and 3b are batches, but 7.5, 8.1 and >9 are a measurement with a fault in it.
    measured = len(numbers) > max(4, len(set(words))) or any(re.search(r"[.,]", n) for n in numbers)
    if words and measured and len(words) < len(column) / 2 and not batch:
        if faults := [i for i, c in enumerate(column) if c in words and not cells.is_gap(c)]:
            raise InputError(
                f"The covariate {name!r} is {column[faults[0]]!r} in sample "
                f"{samples[faults[0]]!r}, "
                "among numbers. Mend the cell; or, if these are categories, say so with "
                f"{either('a categorical column', f'--batch {name}')}."
            )
        gaps = [gap or cell in words for gap, cell in zip(gaps, column, strict=True)]
    if any(gaps):
        missing = [sample for sample, gap in zip(samples, gaps, strict=True) if gap]
        raise InputError(
            f"The covariate {name!r} is missing in {listing(missing)}. Fill it in, or pick others "
            f"with {named('use_covariates')}."
        )
    dates = all(
        isinstance(c, datetime.date) or (type(c) is str and _ISO_DATE.fullmatch(c)) for c in column
    )
    if dates and 2 * len(set(column)) > len(column) and not batch:
        return [
            float(np.datetime64(str(cell)[:19]).astype("datetime64[s]").astype(int))
            for cell in column
        ]
    if not (batch or dates or any(isinstance(cell, str) for cell in column)):
        return [
            cell.total_seconds() if isinstance(cell, datetime.timedelta) else float(cell)
            for cell in column
        ]
    if is_text and not (batch or words):
        mark = "," if any(cells.number(cell, ".") is None for cell in column) else "."
        return [float(cells.number(cell, mark) or 0.0) for cell in column]
    if len(set(map(str, column))) > len(column) - 4 > 0:
        raise InputError(
            f"The covariate {name!r} differs in nearly every sample, so it would explain "
            "everything. "
            f"Pick the columns to use with {named('use_covariates')}."
        )
    return list(map(str, column))

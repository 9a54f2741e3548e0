"""The sample sheets of a consensus: from one for each study, or one for all, to a single sheet."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from ..data.table import Table, are_labels, is_missing
from ..readers.sample_sheet import Columns, SampleSheet
from ..readers.sample_sheet_join import joined_cells, match_rows


def own_part(
    sheet: SampleSheet | None, samples: Sequence[tuple[str, ...]], study: int
) -> SampleSheet | None:
    """One study's rows of a sheet for all, if its samples have no names to join them by."""
    sizes = [len(each) for each in samples]
    if not sheet or are_labels(samples[study]) or {*map(len, sheet.columns.cells)} != {sum(sizes)}:
        return sheet
    rows = slice(sum(sizes[:study]), sum(sizes[: study + 1]))
    cells = [column[rows] for column in sheet.columns.cells]
    return sheet._replace(columns=sheet.columns._replace(cells=cells, labels=None))


def without_strangers(
    sheets: Sequence[SampleSheet | None], samples: Sequence[tuple[str, ...]]
) -> list[SampleSheet | None]:
    """A sheet that names only other studies' samples is none of this study's."""

    def names_any(sheet: SampleSheet, names: tuple[str, ...]) -> bool:
        cells = chain(sheet.columns.labels or (), *sheet.columns.cells)
        return are_labels(names) and not set(names).isdisjoint(map(str, cells))

    return [
        None
        if sheet and not names_any(sheet, own) and any(names_any(sheet, each) for each in samples)
        else sheet
        for sheet, own in zip(sheets, samples, strict=True)
    ]


def pool_sheets(
    sheets: Sequence[SampleSheet | None], wholes: Sequence[Table], samples: tuple[str, ...]
) -> SampleSheet | None:
    """Columns are matched by name. `samples` name those of all the `wholes`, in order."""
    if not (given := [sheet for sheet in sheets if sheet]):
        return None
    is_text, start = any(sheet.columns.is_text for sheet in given), 0
    columns, told = dict[str, list[Any]](), list[str]()
    for sheet, whole in zip(sheets, wholes, strict=True):
        if sheet:
            join = match_rows(sheet, whole, whole)
            for j, name in enumerate(sheet.columns.names):
                if j != join.key or name in sheet.categorical:
                    column = columns.setdefault(name, [None] * len(samples))
                    cells = joined_cells(sheet, join, j, whole.samples)
                    column[start : start + len(cells)] = cells
            told += [*sheet.columns.notices, *join.notices]
        start += len(whole.samples)
    values = [
        ["" if is_missing(cell) else str(cell) for cell in column] if is_text else column
        for column in columns.values()
    ]
    notices = tuple(dict.fromkeys(told))
    return given[0]._replace(
        columns=Columns(list(columns), values, samples, is_text, notices), matching=None
    )

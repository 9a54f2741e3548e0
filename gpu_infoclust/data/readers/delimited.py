"""From a grid of cells to a table."""

from collections.abc import Iterable
from itertools import chain
from operator import itemgetter

import numpy as np

from ...base.arrays import Cells
from ...base.spelling import option
from ..table import Table
from .body import Body
from .cells import decimal_mark, is_gap, number
from .layout import Layout, find_layout
from .options import Axis, ReadOptions
from .rows import Grid, Row, trim
from .text import File

_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")


def read_delimited(file: File, grid: Grid, options: ReadOptions) -> Table:
    """The file's rows become the variables, unless the options say otherwise."""
    body = Body(file, grid)
    layout = find_layout(file, body, options)
    top = [] if layout.header else [body.first]
    decimal = options.decimal or decimal_mark(
        ((row.line, row.cells[j]) for row in top + body.sample for j in layout.data_columns),
        grid.delimiter,
        file.error,
    )
    return fill_table(file, chain(top, body.later()), layout, decimal, options)


def fill_table(
    file: File, rows: Iterable[Row], layout: Layout, decimal: str, options: ReadOptions
) -> Table:
    """Convert the rows under a layout that is known."""
    first, last = layout.data_columns[0], layout.data_columns[-1]
    contiguous = last - first + 1 == len(layout.data_columns)
    pick = itemgetter(slice(first, last + 1)) if contiguous else itemgetter(*layout.data_columns)
    labels: list[str] = []
    values = []
    for row in rows:
        if layout.header and row.cells == layout.headings:  # Repeated, as in joined files.
            continue
        name = "" if layout.name_column is None else trim(row.cells[layout.name_column])
        labels.append(name or str(len(labels) + 1))
        cells = pick(row.cells)
        if options.categories:
            values.append(np.array([_category(cell, decimal) for cell in cells], object))
        else:
            values.append(_numbers(file, row, cells, layout, decimal))
    if len(values) > 1 and labels[-1].lower().rstrip(":") in _TOTALS:
        file.notices.append(f"Skipped the last row, {labels.pop()!r}, as a spreadsheet's summary.")
        values.pop()
    if not values:
        raise file.error("it has a header but no rows, and so no variables. Check it is whole.")
    headings = [layout.headings[j] or str(j + 1) for j in layout.data_columns]
    return oriented(file, np.array(values), labels, headings, options.variables or "rows")


def oriented(
    file: File, values: Cells, rows: Iterable[str], columns: Iterable[str], variables: Axis
) -> Table:
    """A table from a matrix whose "rows" or "columns" are the variables."""
    if variables == "rows":
        values, rows, columns = values.T, columns, rows
    return Table(values, tuple(columns), tuple(rows), tuple(file.notices))


def _category(cell: str, decimal: str) -> float | str | None:
    value = None if is_gap(cell) else number(cell, decimal)
    return None if is_gap(cell) else trim(cell) if value is None else value


def _numbers(file: File, row: Row, cells: list[str], layout: Layout, decimal: str) -> Cells:
    values = []
    for cell in cells:
        try:  # The quick way, where Python's idea of a number is also the file's.
            if decimal == "." and "_" not in cell:
                values.append(float(cell))
                continue
        except ValueError:
            pass
        if (value := number(trim(cell), decimal)) is None:
            column = layout.data_columns[len(values)]
            hint = f" If this line is the header, use {option('header', True)}." * (row.line == 1)
            raise file.error(
                f"{cell.strip()!r} in column {column + 1} ({layout.headings[column]}) is not a "
                "number. Mend or empty the cell, or leave the column out with "
                f"{option('ignore_columns')}.{hint}",
                row.line,
            )
        values.append(value)
    return np.array(values)

"""Text formats whose layout is fixed: GCT, PCL and CDT, and GEO's series matrix and SOFT."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from ..data.table import Table
from .delimited import fill_table
from .dialect import Grid, Row, as_grid
from .field_values import decimal_mark
from .header_detection import Layout
from .options import CHOOSING, GRID, ReadOptions, chosen_columns, matching
from .text import File

_TREEVIEW_ROWS = ("AID", "EWEIGHT", "EORDER")
_TREEVIEW_COLUMNS = ("NAME", "GWEIGHT", "GORDER")


def read_known_format(file: File, grid: Grid, options: ReadOptions) -> Table | None:
    """None if the grid is of no such format. They are told by content, not by the file's name."""
    first, starts = grid.head[0].cells, [row.cells[0] for row in grid.head[1:20]]
    if first[0] in ("#1.2", "#1.3"):
        return _gct(file, grid, options)
    if first[0].startswith(("!Series_", "!series_", "^DATABASE", "^DATASET", "^SERIES")):
        return _geo(file, grid, options)
    if "GWEIGHT" in first or "EWEIGHT" in starts or (first[0] == "GID" and "NAME" in first):
        return _treeview(file, grid, options)
    return None


def _gct(file: File, grid: Grid, options: ReadOptions) -> Table:
    try:
        sizes = [int(cell) for cell in grid.head[1].cells if cell]
        genes, samples, columns, rows = [*sizes, 1, 0] if len(sizes) == 2 else sizes
        header = grid.head[2]
    except (ValueError, IndexError):
        raise file.error("a GCT file needs its sizes here, and then a header.", 2) from None
    data = range(1 + columns, 1 + columns + samples)
    if len(header.cells) < data.stop or any(header.cells[data.stop :]) or not data:
        raise file.error(f"the header does not have the {samples} samples of line 2.", header.line)
    body = islice(chain(grid.head, grid.rest), 3 + rows, None)

    def all_there() -> Iterator[Row]:
        found = 0
        for row in body:
            found += 1
            yield row
        if found != genes:
            raise file.error(
                f"it declares {genes:,} rows and has {found:,}. Check that it is whole."
            )

    return _fill(file, grid, header, all_there(), 0, data, options)


def _treeview(file: File, grid: Grid, options: ReadOptions) -> Table:
    starts = [row.cells[0] for row in grid.head[:20]]
    extras = [i for i, start in enumerate(starts) if i and start in _TREEVIEW_ROWS]
    header = grid.head[min(extras, default=1) - 1]  # Titles may stand above it.
    name = int(header.cells[0] == "GID")
    marked = [j for j, cell in enumerate(header.cells) if cell.upper() in _TREEVIEW_COLUMNS]
    last = max(j for j, cell in enumerate(header.cells) if cell)
    # Cluster and TreeView leave off a row's last empty fields.
    body = (
        Row(row.line, row.cells + [""] * (last + 1 - len(row.cells)))
        for row in chain(grid.head[max(extras, default=0) + 1 :], grid.rest)
    )
    return _fill(file, grid, header, body, name, range(max([name, *marked]) + 1, last + 1), options)


def _geo(file: File, grid: Grid, options: ReadOptions) -> Table:
    rows = chain(grid.head, grid.rest)
    begins = ("!series_matrix_table_begin", "!dataset_table_begin")
    if not any(row.cells[0].strip() in begins for row in rows):
        raise file.error("it holds no table of all samples. Fetch GEO's series matrix or GDS file.")

    def table_rows() -> Iterator[Row]:
        for row in rows:
            if row.cells[0].strip().endswith("_table_end"):
                return
            yield row
        raise file.error("it ends before its table does. Fetch it again.")

    body = table_rows()
    header, first = next(body, None), next(body, None)
    if header is None or first is None:
        raise file.error(
            "its table is empty. For RNA-seq, GEO keeps the counts in the series' supplementary "
            "files: fetch those."
        )
    data = [j for j, cell in enumerate(header.cells) if cell.startswith("GSM")]
    return _fill(file, grid, header, chain([first], body), 0, data, options)


def _fill(
    file: File, grid: Grid, header: Row, body: Iterable[Row], name: int, data: Iterable[int],
    options: ReadOptions,
) -> Table:  # fmt: skip
    options.allow(
        file,
        "this format, whose layout is fixed",
        *GRID,
        *CHOOSING,
        "keep_rows",
        "name_column",
        "variables",
    )
    if options.name_column is not None:
        name = min(matching(file, header.cells, (options.name_column,), "column"))
    if not (columns := sorted(set(data) & set(chosen_columns(file, header.cells, options)))):
        raise file.error("the header names no samples. Check the file's format.", header.line)

    def whole(row: Row) -> Row:
        if len(row.cells) <= columns[-1] or any(map(str.strip, row.cells[len(header.cells) :])):
            counts = f"{len(row.cells)} fields where the header has {len(header.cells)}"
            raise file.error(f"there are {counts}. Fix the line.", row.line)
        return row

    head, rest, *_ = as_grid(file, map(whole, body), grid.delimiter, options)
    cells = ((row.line, row.cells[j]) for row in head for j in columns)
    decimal = options.decimal or decimal_mark(cells, grid.delimiter, file.error)
    layout = Layout(True, header.cells, name, columns)
    return fill_table(file, chain(head, rest), layout, decimal, grid.delimiter, options)

"""Files of sample sheets: text, workbooks, and the characteristics in a GEO series matrix."""

import re
from itertools import chain, takewhile

from . import header_patterns
from .dialect import Grid, Row, is_comment, trim
from .grid import read_grid
from .options import ReadOptions
from .table_bounds import Body
from .text import File

_TYPE = re.compile(
    r"numeric(al)?|number|continuous|discrete|categor(y|ical)|nominal|ordinal|factor|string|text"
    r"|char(acter)?|int(eger)?|float|double|bool(ean)?|logical|binary|date|<\w{3,4}>|",
    re.IGNORECASE,
)


def read_sheet_file(file: File) -> tuple[list[str], list[list[str]]]:
    """The headings, and each column's fields."""
    grid = read_grid(file, ReadOptions())
    if grid.head[0].cells[0].lower().startswith(("!series_", "!sample_")):
        return _geo_characteristics(file, grid)
    grid = grid._replace(head=_without_remarks(file, grid.head))
    first, *others = (row.cells for row in grid.head)
    if (
        others
        and len(first) == len(others[0]) - 1
        and not header_patterns.NAME.fullmatch(others[0][0])
    ):
        first.insert(0, "sample")  # R leaves out the corner, and here no number would tell.
    body = Body(file, grid)
    rows = [[trim(cell) for cell in row.cells] for row in body.later()]
    if not rows:
        raise file.error("it has no rows. It needs a header, and one row for each sample.")
    return list(body.first.cells), [*map(list, zip(*rows, strict=True))]


def _without_remarks(file: File, rows: list[Row]) -> list[Row]:
    """Without rows of types. A header that starts with #, as QIIME's does, is no comment."""
    comments = list(takewhile(lambda row: is_comment(row.cells[0]), rows))
    rest = rows[len(comments) :]
    if rest and not header_patterns.NAME.fullmatch(rest[0].cells[0]):
        for line, cells, _ in comments:
            if header_patterns.NAME.fullmatch(cells[0]) and len(cells) == len(rest[0].cells) > 1:
                rows, comments = [Row(line, [cells[0].lstrip("# "), *cells[1:]]), *rest], []
                break

    def is_types(row: Row) -> bool:
        return any(row.cells[1:]) and all(_TYPE.fullmatch(cell.strip()) for cell in row.cells[1:])

    below = rows[len(comments) + 1 :]
    types = [row for row in below[:3] if is_types(row)]
    if not types or any(map(is_types, below[3:])) or len(types) == len(below):
        return rows
    file.notices.append(f"Skipped line {types[0].line}, which gives the columns' types.")
    return [row for row in rows if row not in types]


def _geo_characteristics(file: File, grid: Grid) -> tuple[list[str], list[list[str]]]:
    """Each field is "name: value", and a line may mix names if some samples lack one."""
    lines = takewhile(lambda row: "_table_begin" not in row.cells[0], chain(grid.head, grid.rest))
    rows = [[trim(cell) for cell in row.cells] for row in lines]
    found = {
        name: cells[1:]
        for name in ("geo_accession", "title", "source_name_ch1")
        for cells in rows
        if cells[0] == f"!Sample_{name}"
    }
    if "geo_accession" not in found:
        raise file.error("it has no line !Sample_geo_accession. Fetch GEO's series matrix.")
    count, plain = len([*filter(None, found["geo_accession"])]), len(found)
    for number, cells in enumerate(c for c in rows if c[0].startswith("!Sample_characteristics")):
        channel = " (channel 2)" * cells[0].endswith("ch2")
        for i, cell in enumerate(cells[1 : count + 1]):
            name, colon, value = cell.partition(":")
            name, value = (name, value) if colon else (f"characteristic {number + 1}", cell)
            if cell:
                found.setdefault(name.strip() + channel, [""] * count)[i] = value.strip()
    if len(found) == plain:
        file.notices.append("The series has no sample characteristics.")
    return list(found), [(cells + [""] * count)[:count] for cells in found.values()]

"""From a file, text or workbook, to a grid of fields."""

from ..utils.option_names import named
from .compression import ZIP
from .dialect import Grid, as_grid, text_grid
from .excel import workbook_rows
from .options import ReadOptions
from .text import File


def read_grid(file: File, options: ReadOptions, *, ragged: bool = False) -> Grid:
    """With `ragged`, rows are not expected to be of one length."""
    if file.head.startswith(ZIP):
        foreign = {"delimiter": options.delimiter, "encoding": options.encoding}
        kind, rows = "a workbook", workbook_rows(file, options.sheet)
    else:
        foreign, kind, rows = {"sheet": options.sheet}, "a text file", None
    if given := [named(name) for name, value in foreign.items() if value is not None]:
        raise file.error(f"{' and '.join(given)} cannot apply to {kind}. Leave it out.")
    if rows is None:
        return text_grid(file, options, ragged=ragged)
    return as_grid(file, (row for row in rows if row.line > options.skip_rows), "", options)

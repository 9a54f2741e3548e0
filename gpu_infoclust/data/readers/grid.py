"""From a file, text or workbook, to a grid of cells."""

from .options import ReadOptions
from .rows import Grid, as_grid, text_grid
from .text import File
from .workbook import workbook_rows


def read_grid(file: File, options: ReadOptions, *, ragged: bool = False) -> Grid:
    """With `ragged`, rows are not expected to be of one length."""
    if file.head.startswith(b"PK\x03\x04"):
        return as_grid(file, workbook_rows(file, options.sheet), "")
    return text_grid(file, options, ragged=ragged)

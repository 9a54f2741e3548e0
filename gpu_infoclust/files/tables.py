"""The one reader of tables, whatever their format."""

from pathlib import Path

from ..table import Table
from .delimited import read_delimited
from .options import ReadOptions
from .rows import read_grid
from .text import File


def load_table(path: Path, options: ReadOptions) -> Table:
    """Read a table as samples x variables."""
    file = File(path)
    return read_delimited(file, read_grid(file, options), options)

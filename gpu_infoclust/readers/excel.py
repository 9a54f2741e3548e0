"""The rows of an Excel workbook, as text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from ..utils.errors import InputError, listing, needs_extra
from ..utils.option_names import option
from .dialect import Row
from .text import File

if TYPE_CHECKING:
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet


def workbook_rows(file: File, sheet: str | None) -> Iterator[Row]:
    """Of the named sheet, or else of the one with the most numbers."""
    with needs_extra("excel", "Reading .xlsx"):
        import openpyxl
    try:
        with file.seekable() as source, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which do not matter.
            stream = io.BytesIO(source.read_bytes()) if isinstance(source, Path) else source
            file.check_size(sum(part.file_size for part in zipfile.ZipFile(stream).infolist()))
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            chosen = _sheet(file, book.worksheets, sheet)
            width = chosen.max_column or 0
            chosen.reset_dimensions()  # Some writers declare them wrongly.
            for number, cells in enumerate(chosen.iter_rows(), 1):
                width = max(width, len(cells))
                yield Row(number, [*map(_text, cells)] + [""] * (width - len(cells)))
    except InputError:
        raise
    except (KeyError, ValueError, TypeError, SyntaxError):
        raise file.error("it is no readable .xlsx workbook. Save it as CSV.") from None


def _sheet(file: File, sheets: list["Worksheet"], name: str | None) -> "Worksheet":
    titles = [sheet.title for sheet in sheets]
    if name is not None:
        if name not in titles:
            raise file.error(f"it has no sheet {name!r}. It has {listing(titles, 12)}.")
        return sheets[titles.index(name)]
    largest = max(sheets, key=_extent)
    if len(sheets) > 1:
        file.notices.append(
            f"Read the sheet {largest.title!r}, the fullest of {listing(titles)}. For another, use "
            f"{option('sheet')}."
        )
    return largest


def _extent(sheet: "Worksheet") -> tuple[int, int]:
    """Cover sheets hold text, so numbers count first."""
    cells = [cell for row in islice(sheet.values, 200) for cell in row if cell is not None]
    return sum(isinstance(cell, int | float) for cell in cells), len(cells)


def _text(cell: "Cell") -> str:
    """What the spreadsheet shows, where that matters to a name, and otherwise every digit."""
    value = cell.value
    if isinstance(value, datetime.date) and re.fullmatch(r"d+\\?-mmm", cell.number_format):
        return f"{value.day}-{value:%b}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if type(value) is int and re.fullmatch("0+", cell.number_format):
        return f"{value:0{len(cell.number_format)}}"
    return "" if value is None else str(value)

"""The one reader of tables, whatever their format."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ReadWarning, listing
from ..preparation import prepare
from ..table import Table, as_table, repeated_names
from .delimited import read_delimited
from .expression_formats import read_known_format
from .grid import read_grid
from .matrix_formats import Labelled, read_10x_folder, read_hdf5, read_npy
from .options import ReadOptions
from .text import File

_MONTH = "(Jan|Feb|Mar|Mrz|Apr|May|Jun|Jul|Aug|Sep|Oct|Okt|Nov|Dec|Dez)"
_DATE = re.compile(rf"\d\d?[-.] ?{_MONTH}(-\d+)?|{_MONTH}-\d\d|\d{{4}}-\d\d-\d\d|\d\d?/\d\d?/\d+")


def read_table(
    path: str | PathLike[str],
    *,
    variables: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    row_names: bool | None = None,
    ignore_columns: Iterable[str] = (),
    sheet: str | None = None,
    categories: bool = False,
    top: int | None = None,
) -> Any:
    """Read a table of any usual format or dialect, as a DataFrame of samples x variables.

    Options left at None are worked out from the file. A guess that could be wrong gives a
    `ReadWarning`, and a real doubt an `InputError` that names the option to settle it.

    Parameters
    ----------
    path : a file, perhaps compressed, or a 10x folder
    variables : "rows" or "columns"
        Where the file has its variables: in rows, unless its format says otherwise.
    delimiter, decimal, encoding : str
    header, row_names : bool
        Whether the first row, and the first column, are labels.
    ignore_columns : headings of columns to leave out
    sheet : str
        Of a workbook.
    categories : bool
        Allow text in the cells.
    top : int
        Keep so many variables, of the largest variance, before a sparse matrix is made dense.
    """
    import pandas as pd

    ignored = (ignore_columns,) if isinstance(ignore_columns, str) else tuple(ignore_columns)
    options = ReadOptions(
        variables, delimiter, decimal, encoding, header, row_names, ignored, sheet, categories
    )
    data = load_table(Path(path), options)
    for notice in getattr(data, "notices", ()):
        warnings.warn(notice, ReadWarning, stacklevel=2)
    table = as_table(data) if top is None else prepare(data, top=top)
    values = table.values if table.values.dtype == object else table.values.astype(np.float64)
    return pd.DataFrame(values, list(table.samples), list(table.names), copy=False).infer_objects()


def load_table(path: Path, options: ReadOptions) -> Table | Labelled:
    """Samples x variables, and still sparse if the file is."""
    if path.is_dir() or (file := File(path)).head.startswith(b"%%MatrixMarket"):
        return _turned(read_10x_folder(path), options.variables == "columns")
    if file.head.startswith(b"\x93NUMPY"):
        return _turned(read_npy(file), options.variables == "columns")
    if file.head.startswith(b"\x89HDF"):
        return read_hdf5(file)
    grid = read_grid(file, options)
    table = read_known_format(file, grid, options) or read_delimited(file, grid, options)
    return replace(table, notices=table.notices + _doubts(table))


def _turned(data: Labelled, turn: bool) -> Labelled:
    return Labelled(data.X.T, data.obs_names, data.var_names) if turn else data


def _doubts(table: Table) -> tuple[str, ...]:
    notices = repeated_names(table.names)
    dates = [name for name in table.names if _DATE.fullmatch(name)]
    if dates and len(dates) < len(table.names):
        notices += (
            f"A spreadsheet probably made dates of some names, as it does of MARCH1 and SEPT2. "
            f"They are kept as they are: {listing(dates)}.",
        )
    if table.values.dtype != object and min(table.values.shape) > 3:
        sizes = np.quantile(np.nan_to_num(np.abs(table.values[:, :500]), posinf=0), 0.75, axis=1)
        if 0 < len(odd := np.flatnonzero(sizes > 1000 * (np.median(sizes) or np.inf))) < 4:
            notices += (
                f"The values of {listing(table.samples[i] for i in odd)} are over 1,000 "
                "times those "
                "of other samples. If that is annotation, leave it out with --ignore-column.",
            )
    return notices

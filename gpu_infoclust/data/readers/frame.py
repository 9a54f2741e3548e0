"""`read_table`: a file as a DataFrame."""

import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...base.errors import ReadWarning
from ..preparation import Preparation, prepared
from .options import Axis, DecimalMark, ReadOptions
from .tables import load_table

if TYPE_CHECKING:
    from pandas import DataFrame


def read_table(
    path: str | PathLike[str],
    *,
    variables: Axis | None = None,
    delimiter: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    row_names: bool | None = None,
    ignore_columns: Iterable[str] = (),
    sheet: str | None = None,
    categories: bool = False,
    top: int | None = None,
) -> "DataFrame":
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
    ignore_columns : iterable of str
        The headings of columns to leave out.
    sheet : str
        Of a workbook.
    categories : bool
        Allow text in the cells.
    top : int
        Keep so many variables, of the largest variance, before a sparse matrix is made dense.

    Returns
    -------
    DataFrame of shape (samples, variables)

    Raises
    ------
    InputError
        If the file cannot be read, or leaves a doubt.

    Warns
    -----
    ReadWarning

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> _ = (folder / "x.csv").write_text("gene,s1,s2\\nACT1,1,2\\n")
    >>> read_table(folder / "x.csv").to_dict()
    {'ACT1': {'s1': 1.0, 's2': 2.0}}
    """
    import pandas as pd

    ignored = (ignore_columns,) if isinstance(ignore_columns, str) else tuple(ignore_columns)
    options = ReadOptions(
        variables, delimiter, decimal, encoding, header, row_names, ignored, sheet, categories
    )
    data = load_table(Path(path), options)
    for notice in getattr(data, "notices", ()):
        warnings.warn(notice, ReadWarning, stacklevel=2)
    table = prepared(data, Preparation(top=top))
    values = table.values if table.values.dtype == object else table.values.astype(np.float64)
    return pd.DataFrame(values, list(table.samples), list(table.names), copy=False).infer_objects()

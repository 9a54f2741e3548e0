"""`read_table`: a file as a DataFrame."""

import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..readers.options import Axis, DecimalMark, ReadOptions
from ..readers.tables import load_table
from ..utils.errors import ReadWarning
from ..utils.parameters import from_arguments
from .options import PreprocessingOptions
from .pipeline import run_preprocessing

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
    keep_columns: Iterable[str] = (),
    name_column: str | None = None,
    skip_rows: int = 0,
    ignore_rows: Iterable[str] = (),
    keep_rows: Iterable[str] = (),
    na_values: Iterable[str] = (),
    sheet: str | None = None,
    feature_type: str | None = None,
    layer: str | None = None,
    tx2gene: str | PathLike[str] | None = None,
    categories: bool = False,
    top: int | None = None,
) -> "DataFrame":
    """Read a table of any usual format or dialect, as a DataFrame of samples x variables.

    Options left at None are worked out from the file. A guess that could be wrong gives a
    `ReadWarning`, and a real ambiguity an `InputError` that names the option to settle it.

    Parameters
    ----------
    path : a file, perhaps compressed; a folder of 10x or of samples; or "-" for standard input
    variables : "rows" or "columns"
        Where the file has its variables: in rows, unless its format says otherwise.
    delimiter, decimal, encoding : str
        The field separator, the decimal mark and the text encoding.
    header, row_names : bool
        Whether the first row, and the first column, are labels.
    ignore_columns, ignore_rows : iterable of str
        Names, or patterns with ``*``, of what to leave out.
    keep_columns : iterable of str
        Names or patterns of the columns that are the data. No others are read.
    name_column : str
        The heading of the column that names the rows.
    skip_rows : int
        Lines to skip at the top.
    keep_rows : iterable of str
        Names or patterns of rows to keep, although they look like labels or totals.
    na_values : iterable of str
        More words, or numbers, that stand for a missing value.
    feature_type : str
        Of 10x data: "Gene Expression" by default, another such as "Antibody Capture", or "all".
    layer : str
        Of an h5ad or loom file: a layer, or "raw". Of npz, MATLAB, HDF5 or RData: an array.
    tx2gene : str or path
        A table of transcripts and their genes, by which the rows are summed.
    sheet : str
        The sheet of a workbook.
    categories : bool
        Allow text among the values.
    top : int
        Keep so many variables, of the largest variance, before a sparse matrix is made dense.

    Returns
    -------
    DataFrame of shape (samples, variables)

    Raises
    ------
    InputError
        If the file cannot be read or is ambiguous, or an option cannot apply to it.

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

    data = load_table(Path(path), from_arguments(ReadOptions, locals()))
    for notice in data.notices:
        warnings.warn(notice, ReadWarning, stacklevel=2)
    table = run_preprocessing(data, PreprocessingOptions(top=top))
    labels = list(table.samples), list(table.names)
    if table.values.dtype == object:
        return pd.DataFrame(table.values, *labels).infer_objects()
    return pd.DataFrame(table.values.astype(np.float64, copy=False), *labels, copy=False)

"""The one reader of tables, whatever their format."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..data.table import Table, repeated_names
from ..utils.errors import listing
from ..utils.option_names import either, option
from .array_files import is_matlab, read_arrays, read_matlab, read_npz
from .delimited import read_delimited
from .expression_formats import read_known_format
from .graph_formats import graph_format
from .grid import read_grid
from .matrix_formats import AnnotatedMatrix, matrix_in, read_hdf5, read_matrix_market, read_npy
from .options import CHOOSING, GRID, ReadOptions
from .parquet import read_parquet
from .text import File

_MONTH = "(Jan|Feb|Mar|Mrz|Apr|May|Jun|Jul|Aug|Sep|Oct|Okt|Nov|Dec|Dez)"
_DATE = re.compile(rf"\d\d?[-.] ?{_MONTH}(-\d+)?|{_MONTH}-\d\d|\d{{4}}-\d\d-\d\d|\d\d?/\d\d?/\d+")


def load_table(path: Path, options: ReadOptions) -> Table | AnnotatedMatrix:
    """Samples x variables, and still sparse if the file is."""
    file = File(matrix_in(path) if path.is_dir() and str(path) != "-" else path)
    if name := graph_format(file):
        raise file.error(
            f"it is a graph ({name}), and no table. Give it to analyze"
            f"{either('', ', or to cluster with --model graph')}."
        )
    if matrix := read_matrix_file(file, options):
        return matrix
    if file.head.startswith(b"PAR1\x15"):
        table = read_parquet(file, options)
    else:
        labels = "variables", "header", "row_names", "name_column", "keep_rows"
        options.allow(file, "a table of text or a workbook", *GRID, *CHOOSING, *labels)
        grid = read_grid(file, options)
        table = read_known_format(file, grid, options) or read_delimited(file, grid, options)
    return replace(table, notices=table.notices + _doubts(table))


def read_matrix_file(file: File, options: ReadOptions) -> AnnotatedMatrix | None:
    """None unless the file is of a format that holds just numbers and names."""
    if file.head.lower().startswith(b"%%matrixmarket"):
        return read_matrix_market(file, options)
    if file.head.startswith(b"\x93NUMPY"):
        return read_npy(file, options)
    if file.head.startswith(b"\x89HDF"):
        return read_hdf5(file, options, read_arrays)
    if file.is_npz:
        return read_npz(file, options)
    return read_matlab(file, options) if is_matlab(file) else None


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
                f"The values of {listing(table.samples[i] for i in odd)} are over 1,000 times "
                "those of other samples. If that is annotation, leave it out with "
                f"{option('ignore_columns')}.",
            )
    return notices

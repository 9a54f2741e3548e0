"""The one reader of tables, whatever their format."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..data.containers import as_table
from ..data.table import Table, repeated_names
from ..utils.errors import listing
from ..utils.option_names import either, option
from .array_files import is_matlab, read_arrays, read_matlab, read_npz
from .delimited import read_delimited
from .expression_formats import read_known_format
from .graph_formats import graph_format
from .grid import read_grid
from .matrix_formats import AnnotatedMatrix, is_hdf5, read_hdf5, read_npy
from .matrix_market import matrices_in, read_matrix_market, read_several
from .options import CHOOSING, GRID, ReadOptions
from .parquet import read_parquet
from .r_files import is_r_file, read_r_table
from .sample_folders import read_sample_folder
from .text import File
from .transcripts import sum_by_gene

_MONTH = "(Jan|Feb|Mar|Mrz|Apr|May|Jun|Jul|Aug|Sep|Oct|Okt|Nov|Dec|Dez)"
_DATE = re.compile(rf"\d\d?[-.] ?{_MONTH}(-\d+)?|{_MONTH}-\d\d|\d{{4}}-\d\d-\d\d|\d\d?/\d\d?/\d+")


def load_table(path: Path, options: ReadOptions) -> Table | AnnotatedMatrix:
    """Samples x variables, and still sparse if the file is."""
    data = _load(path, options)
    if options.tx2gene is not None:
        data = sum_by_gene(as_table(data), Path(options.tx2gene))
    return replace(data, notices=data.notices + _doubts(data)) if isinstance(data, Table) else data


def _load(path: Path, options: ReadOptions) -> Table | AnnotatedMatrix:
    if path.is_dir() and str(path) != "-":
        if len(matrices := matrices_in(path)) != 1:
            return (
                read_several(matrices, options) if matrices else read_sample_folder(path, options)
            )
        path = matrices[0]
    file = File(path)
    if name := graph_format(file):
        raise file.error(
            f"it is a graph ({name}), and no table. Give it to analyze"
            f"{either('', ', or to cluster with --model graph')}."
        )
    if matrix := read_matrix_file(file, options):
        return matrix
    if file.head.startswith(b"PAR1\x15"):
        return read_parquet(file, options)
    labels = "variables", "header", "row_names", "name_column", "keep_rows"
    options.allow(file, "a table of text or a workbook", *GRID, *CHOOSING, *labels)
    grid = read_grid(file, options)
    return read_known_format(file, grid, options) or read_delimited(file, grid, options)


def read_matrix_file(file: File, options: ReadOptions) -> Table | AnnotatedMatrix | None:
    """None unless the file is of a format that holds just numbers and names."""
    if file.head.lower().startswith(b"%%matrixmarket"):
        return read_matrix_market(file, options)
    if file.head.startswith(b"\x93NUMPY"):
        return read_npy(file, options)
    if is_hdf5(file.head):
        return read_hdf5(file, options, read_arrays)
    if is_r_file(file):
        return read_r_table(file, options)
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
    if decoys := [name for name in table.names if name.startswith(("REV__", "CON__"))]:
        notices += (
            f"MaxQuant's decoys and contaminants are among the rows: {listing(decoys, 3)}. Leave "
            f"them out with {option('ignore_rows', decoys[0][:5] + '*')}.",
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

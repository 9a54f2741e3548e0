"""Parquet, as pandas, polars and R write it."""

import numpy as np

from ..data.table import Table
from ..utils.errors import counted, listing, needs_extra
from .extract_matrix import RawMatrix, extract_matrix, reject_long_form
from .matrix_formats import check_entries, reporting_damage
from .options import CHOOSING, ReadOptions, chosen_columns, matching
from .text import File


def read_parquet(file: File, options: ReadOptions) -> Table:
    """The names are pandas' index, or else the first column of text."""
    options.allow(file, "Parquet", "variables", "name_column", "na_values", "keep_rows", *CHOOSING)
    with needs_extra("parquet", "Reading Parquet"):
        from pyarrow import parquet
    with file.seekable() as source, reporting_damage(file, "Parquet file"):
        opened = parquet.ParquetFile(source)
        check_entries(file, opened.metadata.num_rows * opened.metadata.num_columns)
        frame = opened.read().to_pandas()
    indexed = type(frame.index).__name__ != "RangeIndex"
    frame = frame.reset_index(allow_duplicates=True) if indexed else frame
    headings = ["_".join(map(str, h)) if isinstance(h, tuple) else str(h) for h in frame.columns]
    worded = [j for j, kind in enumerate(frame.dtypes) if kind.kind not in "biuf"]
    name = (
        0
        if indexed and (frame.dtypes.iloc[0].kind in "iu" and not worded)
        else min(worded, default=None)
    )
    if options.name_column is not None:
        name = min(matching(file, headings, (options.name_column,), "column"))
    names = [""] * len(frame) if name is None else list(map(str, frame.iloc[:, name]))
    chosen = [j for j in chosen_columns(file, headings, options) if j != name]
    text = [] if options.categories else [j for j in chosen if j in worded]
    if not (data := [j for j in chosen if j not in text]) or not names:
        raise file.error("no column holds numbers. Save the table with its values as numbers.")
    if text:
        skipped = listing([headings[j] for j in text], 12)
        file.notices.append(f"Skipped {counted(len(text), 'column')} of annotation: {skipped}.")
    if options.name_column is None:
        reject_long_form(file, names, {headings[j]: [*map(str, frame.iloc[:300, j])] for j in text})
    values = frame.iloc[:, data].to_numpy(
        object if options.categories else np.float64, True, np.nan
    )
    places = None if options.categories else np.searchsorted(data, text).tolist()
    corner = "" if name is None else headings[name]
    return extract_matrix(
        file, RawMatrix(values, names, [headings[j] for j in data], corner, places), options
    )

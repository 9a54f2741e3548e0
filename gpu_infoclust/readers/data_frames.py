"""From a data frame with typed columns, as Parquet and R give one, to a table."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..data.table import Table
from ..utils.errors import counted, listing
from .extract_matrix import RawMatrix, extract_matrix, reject_long_form
from .gene_columns import frame_aliases, is_categories
from .options import ReadOptions, chosen_columns, matching
from .text import File

if TYPE_CHECKING:
    from pandas import DataFrame


def table_from_frame(file: File, frame: "DataFrame", options: ReadOptions) -> Table:
    """The names are its index, or else the first column of text that is not of categories."""
    indexed = type(frame.index).__name__ != "RangeIndex"
    frame = frame.reset_index(allow_duplicates=True) if indexed else frame
    headings = ["_".join(map(str, h)) if isinstance(h, tuple) else str(h) for h in frame.columns]
    worded = [j for j, kind in enumerate(frame.dtypes) if kind.kind not in "biuf"]
    varied = [j for j in worded if not is_categories([*map(str, frame.iloc[:300, j])])]
    name = (
        0
        if indexed and (frame.dtypes.iloc[0].kind in "iu" and not worded)
        else min(varied or worded, default=None)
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
    table = extract_matrix(
        file, RawMatrix(values, names, [headings[j] for j in data], corner, places), options
    )
    return replace(table, aliases=frame_aliases(names, frame.iloc[:, text]))

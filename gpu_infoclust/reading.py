"""From files to tables and sources."""

import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from .errors import ReadWarning
from .files.networks import load_graph, load_hypergraph
from .files.options import ReadOptions
from .files.tables import load_table
from .preparation import prepare
from .sources.graph import Graph
from .sources.hypergraph import Hypergraph
from .table import as_table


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


def read_graph(path: Path, options: ReadOptions) -> Graph:
    """From an edge list or an adjacency matrix."""
    found, notices = load_graph(path, options)
    graph = Graph.from_edges(found) if isinstance(found, list) else Graph(found)
    graph._notices = (*notices, *graph._notices)
    return graph


def read_hypergraph(path: Path, options: ReadOptions) -> Hypergraph:
    """From one hyperedge a line, of weight 1."""
    edges, notices = load_hypergraph(path, options)
    hypergraph = Hypergraph(edges)
    hypergraph._notices = (*notices, *hypergraph._notices)
    return hypergraph

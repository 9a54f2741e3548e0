"""From what `analyze` or `compare` is given to a preprocessed dataset."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, get_args

import numpy as np

from ..data.blocks import Blocks, is_lazy, read_rows
from ..data.containers import TableLike, as_table, is_annotated
from ..data.edge_list import EdgeList
from ..data.table import Table, Unnamed, as_names, is_numbered, require_all_samples
from ..datasets.dataset import not_a_time_series
from ..module_detection.options import ModuleOptions
from ..preprocessing.data_type import NetworkKind
from ..preprocessing.options import PreprocessingOptions
from ..preprocessing.original_counts import recover_counts
from ..readers.backed import open_backed
from ..readers.graph_formats import graph_format
from ..readers.matrix_formats import AnnotatedMatrix, select_layer
from ..readers.networks import load_graph, names_both_ends
from ..readers.options import ReadOptions
from ..readers.tables import load_table
from ..readers.text import File
from ..stats.annotation import AnnotationInputs
from ..utils.arrays import AnyArray, Matrix
from ..utils.errors import InputError, ReadWarning
from ..utils.option_names import option
from .bulk import BulkPreprocessor
from .network_inputs import as_edge_list, detect_network
from .preprocessor import ASKED, Preprocessor
from .single_cell import Candidates, SingleCellPreprocessor, evidence_of_cells

Opened = TypeVar("Opened", bound=Table | AnnotatedMatrix | EdgeList)
_COUNT_LAYER = re.compile(r"count|umi|raw|^spliced$|^matrix$", re.IGNORECASE)
_INSPECTED = 100
# The steps of `prepare` that leave the values as they were.
_SELECTIONS = {"drop_samples", "screen", "min_expression", "collapse", "max_missing", "top"}


def coerce_input(
    X: TableLike | str | PathLike[str], layer: str | None, kind: str
) -> Table | AnnotatedMatrix:
    """Open a path, pick a layer, and leave a sparse or lazy matrix as it is."""
    if isinstance(X, str | PathLike):
        return _with_warnings(open_input(Path(X), ReadOptions(layer=layer), kind))
    X = _with_known_shape(X)
    if is_annotated(X):
        return _with_warnings(_prefer_counts(partial(select_layer, X), layer, kind))
    if layer is not None:
        raise InputError("layer applies only to an AnnData or its file. Leave it out.")
    large = is_lazy(X) or hasattr(type(X), "tocsr")
    return AnnotatedMatrix(X, None, None) if large else as_table(X)


def coerce_any(X: Any, layer: str | None, kind: str) -> Table | AnnotatedMatrix | EdgeList:
    """`coerce_input`, for callers that take graphs too."""
    if isinstance(X, str | PathLike):
        return _with_warnings(open_any(Path(X), ReadOptions(layer=layer), kind))
    return as_edge_list(X, kind) or coerce_input(X, layer, kind)


def _with_warnings(data: Opened) -> Opened:
    for notice in data.notices:
        warnings.warn(notice, ReadWarning, stacklevel=4)
    return data


def _with_known_shape(matrix: Matrix) -> Matrix:
    """A Dask array that was filtered by a lazy mask has to be counted first."""
    unknown = hasattr(type(matrix), "compute_chunk_sizes") and np.isnan(matrix.shape).any()
    return matrix.copy().compute_chunk_sizes() if unknown else matrix


def open_input(path: Path, options: ReadOptions, kind: str) -> Table | AnnotatedMatrix:
    """Single cells stay on disk where their format allows."""

    def open_layer(layer: str | None) -> Table | AnnotatedMatrix:
        own = replace(options, layer=layer)
        return open_backed(path, own) or load_table(path, own)

    return _prefer_counts(open_layer, options.layer, kind)


def _prefer_counts(
    open_layer: Callable[[str | None], Table | AnnotatedMatrix], layer: str | None, kind: str
) -> Table | AnnotatedMatrix:
    """An AnnData's X is usually transformed, and its counts are in a layer or in raw."""
    data = open_layer(layer)
    if layer or kind not in ("auto", "counts", "cells") or isinstance(data, Table):
        return data
    names = [name for name in data.layers if _COUNT_LAYER.search(name)]
    if not names or _is_whole(data.X):
        return data
    for name in sorted(names, key=lambda name: (name != "counts", name == "raw")):
        other = open_layer(name)
        assert isinstance(other, AnnotatedMatrix)
        # scanpy's usual object has scaled values in X, and log-normalised ones in raw.
        is_better = _first_values(data.X).min(initial=0) < 0 and recover_counts(other.X, _INSPECTED)
        if _is_whole(other.X) or is_better:
            notice = (
                f"X does not hold counts, so the {'values' if is_better else 'counts'} in {name!r} "
                f"were used. For X, give {option('layer', 'X')}."
            )
            return other._replace(notices=(*other.notices, notice))
    return data


def _first_values(matrix: Matrix) -> AnyArray:
    return np.asarray(read_rows(matrix, slice(0, _INSPECTED)).data)


def _is_whole(matrix: Matrix) -> bool:
    values = _first_values(matrix)
    return bool((values >= 0).all() and not (values % 1).any())


def open_any(path: Path, options: ReadOptions, kind: str) -> Table | AnnotatedMatrix | EdgeList:
    """A table or a network. Tables come first, so that they are never read twice."""
    if kind in ("network", "connectivity"):
        return load_graph(path, options, signed=True)
    if kind == "signals":
        return load_table(path, replace(options, of_genes=False))
    if kind != "auto" or not path.is_file():
        return open_input(path, options, kind)
    try:
        data = open_input(path, options, kind)
    except InputError:
        if graph := _plain_graph(path, options):
            return graph
        raise
    if isinstance(data, Table):
        samples, variables = data.values.shape
        unnamed = is_numbered(data.names) or 2 * len(set(data.names)) < variables
        like_edges = samples < 3 or (unnamed and (samples == 3 or names_both_ends(data.samples)))
        if like_edges or abs(samples - variables) <= 1:
            return _plain_graph(path, options) or data
    return data


def _plain_graph(path: Path, options: ReadOptions) -> Table | AnnotatedMatrix | EdgeList | None:
    """The file as a graph, if it plainly is one."""
    if graph_format(file := File(path, streamed=True)) or ".sif" in path.suffixes:
        return load_graph(path, options, signed=True)
    try:
        data = load_graph(path, options, signed=True)
    except InputError:
        return None
    if not isinstance(data, EdgeList):
        return data if detect_network(data) else None
    headings = re.findall(r"\w+", file.head.replace(b"\0", b"")[:200].decode(errors="ignore"))
    return data if names_both_ends(headings[:2]) or _is_one_graph(data) else None


def _is_one_graph(edges: EdgeList) -> bool:
    """Both columns have the same nodes. In columns of counts, pairs would repeat, or be equal."""
    first, second = edges.ends.T
    distinct, n = len(np.unique(edges.ends[first != second], axis=0)), len(edges.names)
    return distinct > max(0.95 * len(first), n) and 5 * len(np.intersect1d(first, second)) > n


def tabular(data: Table | AnnotatedMatrix | EdgeList) -> Table | AnnotatedMatrix:
    """The data, which the user has said to be of a table's kind."""
    if isinstance(data, EdgeList):
        raise InputError(f"The input is a graph, and no table. Give {option('kind', 'network')}.")
    return data


def names_in(data: Table | AnnotatedMatrix) -> tuple[str, ...]:
    """The names of its genes."""
    return data.names if isinstance(data, Table) else as_names(data.var_names, data.X.shape[1])


def samples_in(data: Table | AnnotatedMatrix) -> tuple[str, ...]:
    """The names of its samples or cells."""
    return data.samples if isinstance(data, Table) else as_names(data.obs_names, data.X.shape[0])


def preprocess(
    data: Table | AnnotatedMatrix, options: PreprocessingOptions, model: str, run: ModuleOptions,
    *, show: bool, known: AnnotationInputs | None = None, among: Candidates | None = None,
) -> Preprocessor:  # fmt: skip
    """Whether the samples are single cells depends only on the data and on `kind`."""
    if options.kind in get_args(NetworkKind):
        raise InputError(
            f"{option('kind', options.kind)} cannot apply to a comparison. For the communities "
            "that subjects share, use consensus."
        )
    cells, transformed = data, False
    if isinstance(cells, Table):
        require_all_samples(cells, "An analysis")
        samples = None if isinstance(cells.samples, Unnamed) else cells.samples
        transformed = not cells.steps.keys() <= _SELECTIONS
        cells = AnnotatedMatrix(
            cells.values, cells.names, samples, notices=cells.notices, aliases=cells.aliases
        )
    if options.kind == "cells" or (options.kind == "auto" and not transformed):
        blocks = Blocks(cells.X)
        reason = ASKED if options.kind == "cells" else evidence_of_cells(blocks, cells.oriented)
        if reason and run.time_series:
            raise not_a_time_series()
        if reason:
            return SingleCellPreprocessor(cells, blocks, options, model, run, reason, show, among)
    table = data if isinstance(data, Table) else as_table(data)
    return BulkPreprocessor(table, options, model, run, known or AnnotationInputs())

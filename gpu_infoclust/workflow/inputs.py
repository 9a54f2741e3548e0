"""From what `analyze` or `compare` is given to a preprocessed dataset."""

import warnings
from os import PathLike
from pathlib import Path

import numpy as np

from ..data.blocks import Blocks, is_lazy
from ..data.containers import TableLike, as_table, is_annotated
from ..data.table import Table, Unnamed, as_names, require_all_samples
from ..datasets.dataset import not_a_time_series
from ..module_detection.options import ModuleOptions
from ..preprocessing.options import PreprocessingOptions
from ..readers.backed import open_backed
from ..readers.matrix_formats import AnnotatedMatrix, select_layer
from ..readers.options import ReadOptions
from ..readers.tables import load_table
from ..stats.annotation import AnnotationInputs
from ..utils.arrays import Matrix
from ..utils.errors import InputError, ReadWarning
from .bulk import BulkPreprocessor
from .preprocessor import ASKED, Preprocessor
from .single_cell import Candidates, SingleCellPreprocessor, evidence_of_cells

# The steps of `prepare` that leave the values as they were.
_SELECTIONS = {"drop_samples", "screen", "min_expression", "max_missing", "top"}


def coerce_input(X: TableLike | str | PathLike[str], layer: str | None) -> Table | AnnotatedMatrix:
    """Open a path, pick a layer, and leave a sparse or lazy matrix as it is."""
    if isinstance(X, str | PathLike):
        data = open_input(Path(X), ReadOptions(layer=layer))
        for notice in data.notices:
            warnings.warn(notice, ReadWarning, stacklevel=3)
        return data
    X = _with_known_shape(X)
    if is_annotated(X):
        return select_layer(X, layer)
    if layer is not None:
        raise InputError("layer applies only to an AnnData or its file. Leave it out.")
    large = is_lazy(X) or hasattr(type(X), "tocsr")
    return AnnotatedMatrix(X, None, None) if large else as_table(X)


def _with_known_shape(matrix: Matrix) -> Matrix:
    """A Dask array that was filtered by a lazy mask has to be counted first."""
    unknown = hasattr(type(matrix), "compute_chunk_sizes") and np.isnan(matrix.shape).any()
    return matrix.copy().compute_chunk_sizes() if unknown else matrix


def open_input(path: Path, options: ReadOptions) -> Table | AnnotatedMatrix:
    """Single cells stay on disk where their format allows."""
    return open_backed(path, options) or load_table(path, options)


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
    cells, transformed = data, False
    if isinstance(cells, Table):
        require_all_samples(cells, "An analysis")
        samples = None if isinstance(cells.samples, Unnamed) else cells.samples
        transformed = not cells.steps.keys() <= _SELECTIONS
        cells = AnnotatedMatrix(cells.values, cells.names, samples, notices=cells.notices)
    if options.kind == "cells" or (options.kind == "auto" and not transformed):
        blocks = Blocks(cells.X)
        reason = ASKED if options.kind == "cells" else evidence_of_cells(blocks, cells.oriented)
        if reason and run.time_series:
            raise not_a_time_series()
        if reason:
            return SingleCellPreprocessor(cells, blocks, options, model, run, reason, show, among)
    table = data if isinstance(data, Table) else as_table(data)
    return BulkPreprocessor(table, options, model, run, known or AnnotationInputs())

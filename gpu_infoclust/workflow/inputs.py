"""From what `analyze` or `compare` is given to a prepared table, of samples or of cells."""

import warnings
from os import PathLike
from pathlib import Path

from ..clustering.plan import ClusterOptions
from ..data.blocks import Blocks, is_lazy
from ..data.containers import TableLike, as_table, is_annotated
from ..data.table import Table, Unnamed, as_names
from ..module_detection.api import ModuleOptions
from ..readers.backed import open_backed
from ..readers.matrix_formats import AnnotatedMatrix, select_layer
from ..readers.options import ReadOptions
from ..readers.tables import load_table
from ..utils.errors import InputError, ReadWarning
from ..utils.option_names import named
from .bulk import BulkPreprocessor, Wishes
from .single_cell import GENES, Candidates, SingleCellPreprocessor, are_counts, evidence_of_cells
from .streaming import Passes


def coerce_input(X: TableLike | str | PathLike[str], layer: str | None) -> Table | AnnotatedMatrix:
    """For the library's entry points."""
    if isinstance(X, str | PathLike):
        data = open_input(Path(X), ReadOptions(layer=layer))
        for notice in data.notices:
            warnings.warn(notice, ReadWarning, stacklevel=3)
        return data
    if is_annotated(X):
        return select_layer(X, layer)
    if layer is not None:
        raise InputError("layer applies only to an AnnData or its file. Leave it out.")
    return (
        AnnotatedMatrix(X, None, None) if is_lazy(X) or hasattr(type(X), "tocsr") else as_table(X)
    )


def open_input(path: Path, options: ReadOptions) -> Table | AnnotatedMatrix:
    """Single cells stay on disk where their format allows."""
    return open_backed(path, options) or load_table(path, options)


def names_in(data: Table | AnnotatedMatrix) -> tuple[str, ...]:
    """Of its variables."""
    return data.names if isinstance(data, Table) else as_names(data.var_names, data.X.shape[1])


def preprocess(
    data: Table | AnnotatedMatrix, wishes: Wishes, asked: ClusterOptions, cutting: ModuleOptions, show: bool,
    among: Candidates | None = None,
) -> SingleCellPreprocessor | BulkPreprocessor:  # fmt: skip
    """Cells are streamed, unless an option needs them all at once."""
    bulk = wishes.for_bulk + ["model"] * (asked.model == "copula")
    bulk += ["method"] * (asked.method == "exact") + ["stability"] * bool(cutting.stability)
    if wishes.kind == "cells" and bulk:
        raise InputError(f"{' and '.join(map(named, bulk))} cannot apply to cells. Leave it out.")
    if wishes.kind in ("auto", "cells") and not bulk and not getattr(data, "steps", None):
        cells = data
        if isinstance(cells, Table):
            samples = None if isinstance(cells.samples, Unnamed) else cells.samples
            cells = AnnotatedMatrix(cells.values, cells.names, samples, notices=cells.notices)
        blocks, discrete = Blocks(cells.X), asked.model == "discrete"
        reason = "asked for" if wishes.kind == "cells" else evidence_of_cells(blocks)
        if reason and not (discrete and wishes.kind == "auto" and not are_counts(blocks)):
            passes, seed = (
                Passes(blocks, cutting.backend, wishes.top or GENES, show),
                int(cutting.seed),
            )
            return SingleCellPreprocessor(
                cells, passes, wishes, reason, seed, discrete=discrete, among=among
            )
    preparer = BulkPreprocessor(data if isinstance(data, Table) else as_table(data), wishes)
    preparer.run()
    return preparer

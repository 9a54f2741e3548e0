"""From what `analyze` or `compare` is given to a prepared table, of samples or of cells."""

import warnings
from os import PathLike
from pathlib import Path

from ..base.errors import InputError, ReadWarning
from ..base.spelling import named
from ..clustering.plan import Request
from ..data.blocks import Blocks, is_lazy
from ..data.containers import TableLike, as_table, is_annotated
from ..data.readers.matrix_formats import Labelled, layer_of
from ..data.readers.options import ReadOptions
from ..data.readers.stored import left_on_disk
from ..data.readers.tables import load_table
from ..data.table import Table, Unnamed, as_names
from ..flat.find import ModuleRequest
from .cells import GENES, Atlas, Candidates, are_counts, evidence_of_cells
from .choices import Preparer, Wishes
from .passes import Passes


def accepted(X: TableLike | str | PathLike[str], layer: str | None) -> Table | Labelled:
    """For the library's entry points."""
    if isinstance(X, str | PathLike):
        data = opened(Path(X), ReadOptions(layer=layer))
        for notice in data.notices:
            warnings.warn(notice, ReadWarning, stacklevel=3)
        return data
    if is_annotated(X):
        return layer_of(X, layer)
    if layer is not None:
        raise InputError("layer applies only to an AnnData or its file. Leave it out.")
    return Labelled(X, None, None) if is_lazy(X) or hasattr(type(X), "tocsr") else as_table(X)


def opened(path: Path, options: ReadOptions) -> Table | Labelled:
    """Single cells stay on disk where their format allows."""
    return left_on_disk(path, options) or load_table(path, options)


def names_in(data: Table | Labelled) -> tuple[str, ...]:
    """Of its variables."""
    return data.names if isinstance(data, Table) else as_names(data.var_names, data.X.shape[1])


def readied(
    data: Table | Labelled, wishes: Wishes, asked: Request, cutting: ModuleRequest, show: bool,
    among: Candidates | None = None,
) -> Atlas | Preparer:  # fmt: skip
    """Cells are streamed, unless an option needs them all at once."""
    bulk = wishes.for_bulk + ["model"] * (asked.model == "copula")
    bulk += ["method"] * (asked.method == "exact") + ["stability"] * bool(cutting.stability)
    if wishes.kind == "cells" and bulk:
        raise InputError(f"{' and '.join(map(named, bulk))} cannot apply to cells. Leave it out.")
    if wishes.kind in ("auto", "cells") and not bulk and not getattr(data, "steps", None):
        cells = data
        if isinstance(cells, Table):
            samples = None if isinstance(cells.samples, Unnamed) else cells.samples
            cells = Labelled(cells.values, cells.names, samples, notices=cells.notices)
        blocks, discrete = Blocks(cells.X), asked.model == "discrete"
        reason = "asked for" if wishes.kind == "cells" else evidence_of_cells(blocks)
        if reason and not (discrete and wishes.kind == "auto" and not are_counts(blocks)):
            passes, seed = (
                Passes(blocks, cutting.backend, wishes.top or GENES, show),
                int(cutting.seed),
            )
            return Atlas(cells, passes, wishes, reason, seed, discrete=discrete, among=among)
    preparer = Preparer(data if isinstance(data, Table) else as_table(data), wishes)
    preparer.run()
    return preparer

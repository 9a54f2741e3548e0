"""R's own files, RDS and RData, through the rdata package."""

import re
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data.table import Table
from ..utils.errors import InputError, listing, needs_extra
from ..utils.option_names import named
from .data_frames import table_from_frame
from .matrix_formats import AnnotatedMatrix, choose, reporting_damage
from .options import CHOOSING, ReadOptions
from .text import File

if TYPE_CHECKING:
    from pandas import DataFrame

_START = re.compile(
    rb"(?P<workspace>RD[XAB][23]\r?\n)?(X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n)"
)
# The call that takes the table out of an object x of each class.
_EXPORTS = {
    "Seurat": 'SeuratObject::GetAssayData(x, layer = "counts")',
    "DESeq|Experiment": "SummarizedExperiment::assay(x)",
    "ExpressionSet": "Biobase::exprs(x)",
    "DGEList": "x$counts",
    "EList": "x$E",
    "phyloseq": 'as(phyloseq::otu_table(x), "matrix")',
    "^list$": "x[[1]]",
    "": "as.matrix(x)",
}


def is_r_file(file: File) -> bool:
    """Of version 2 or 3, binary or ASCII."""
    return bool(_START.match(file.head))


def read_r_table(file: File, options: ReadOptions) -> Table | AnnotatedMatrix:
    """A matrix, dense or sparse, or a data frame."""
    from scipy import sparse

    found = _picked(file, options.layer)
    if hasattr(found, "iloc"):
        labels = "variables", "name_column", "keep_rows", "layer"
        options.allow(file, "an R data frame", *labels, *CHOOSING)
        return table_from_frame(file, _plain_frame(found), options)
    options.allow(file, "an R matrix", "variables", "layer", *CHOOSING)
    if hasattr(found, "Dim"):
        values, names = sparse.csc_array((found.x, found.i, found.p), found.Dim), found.Dimnames
    else:
        coordinates = getattr(found, "coords", {})
        names = [coordinates[d].values if d in coordinates else None for d in _axes(found)]
        values = np.ma.filled(np.ma.asarray(getattr(found, "values", found), np.float64), np.nan)
    rows, columns = (
        range(1, count + 1) if own is None else list(own)
        for own, count in zip(names, values.shape, strict=True)
    )
    matrix = choose(file, AnnotatedMatrix(values.T, rows, columns), options)
    return matrix._replace(oriented=matrix.oriented and sparse.issparse(values))


def read_r_sheet(file: File) -> "DataFrame":
    """The file's one data frame."""
    if not hasattr(found := _picked(file, None, ("data.frame",)), "iloc"):
        raise file.error("it holds a matrix. Save the sheet as a data frame.")
    return _plain_frame(found)


def _axes(matrix: Any) -> tuple[object, ...]:
    return tuple(getattr(matrix, "dims", (0, 1)))


def _plain_frame(frame: "DataFrame") -> "DataFrame":
    """Without R's automatic row names, which count from 1."""
    numbered = [str(each) for each in frame.index] == [str(i + 1) for i in range(len(frame))]
    return frame.reset_index(drop=True) if numbered else frame


def _picked(
    file: File, wanted: str | None, kinds: tuple[str, ...] = ("matrix", "dgCMatrix", "data.frame")
) -> Any:
    """Only the object that is wanted is converted, as others may be beyond the library."""
    with needs_extra("r", "Reading RDS and RData"):
        import rdata
    start = _START.match(file.head)
    workspace = bool(start and start["workspace"])
    with reporting_damage(file, "RDS or RData file"), warnings.catch_warnings(action="ignore"):
        with file.open() as stream:
            file.check_size(len(content := stream.read(file.limit + 1)))
        root = rdata.parser.parse_data(content, extension=".rda" if workspace else ".rds").object
        objects = dict(_pairs(root)) if workspace else {"": root}
        classes = {name: _class_of(each) for name, each in objects.items()}
        tables = [name for name in objects if classes[name] in kinds]
        chosen = (tables or list(objects)[:1]) if wanted is None else [wanted]
        if len(chosen) != 1 or chosen[0] not in objects:
            held = listing([f"{name} ({kind})".strip() for name, kind in classes.items()], 30)
            raise file.error(f"it holds {held}. Pick one with {named('layer')}.")
        if chosen[0] not in tables:
            raise _not_a_table(file, chosen[0], classes[chosen[0]])
        file.notices += [f"Read the object {chosen[0]!r}."] * (len(objects) > 1 and not wanted)
        return rdata.conversion.convert(objects[chosen[0]], default_encoding="utf-8")


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """The names and values of one of R's pairlists."""
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        yield symbol.value.value.decode(errors="replace"), node.value[0]
        node = node.value[1]


def _class_of(node: Any) -> str:
    attributes, kind = dict(_pairs(node.attributes)), node.info.type.name
    if kind in ("INT", "REAL", "LGL") and "dim" in attributes:
        return "matrix" if len(attributes["dim"].value) == 2 else "array"
    if "class" not in attributes:
        return {"VEC": "list", "STR": "text"}.get(kind, "vector")
    classes = [each.value.decode() for each in attributes["class"].value]
    return "data.frame" if "data.frame" in classes else str(classes[0])


def _not_a_table(file: File, name: str, kind: str) -> InputError:
    call = next(call for pattern, call in _EXPORTS.items() if re.search(pattern, kind))
    path = file.path.as_posix()
    load = f'load("{path}"); x <- `{name}`' if name else f'x <- readRDS("{path}")'
    return file.error(
        f"it holds an R object of class {kind}, and only matrices and data frames are read. In R, "
        f'export its table with: {load}; saveRDS({call}, "table.rds")'
    )

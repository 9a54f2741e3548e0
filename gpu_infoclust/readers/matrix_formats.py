"""Formats that hold a matrix of numbers: npy, Matrix Market, h5ad, loom, and those of 10x."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..data.containers import get_obs
from ..data.table import Aliases
from ..utils.arrays import AnyArray, Matrix, Store
from ..utils.errors import InputError, counted, listing, needs_extra
from ..utils.option_names import named
from .field_values import is_number
from .gene_columns import frame_aliases
from .options import CHOOSING, ReadOptions, chosen_columns, matching
from .text import File, Named

if TYPE_CHECKING:
    from anndata import AnnData
    from pandas import DataFrame

# Stored numbers. A dense table of text reaches the limit on bytes at about this size.
MAX_ENTRIES = 3 * 10**8
_RNA = re.compile(r"(sc|sn|m)?rna(.?seq)?|gex|gene.?expression", re.IGNORECASE)


class AnnotatedMatrix(NamedTuple):
    """A matrix of samples x variables that may be sparse. It passes for an AnnData."""

    X: Matrix
    var_names: Collection[object] | None
    obs_names: Collection[object] | None
    obs: "DataFrame | None" = None
    """What is known of each sample, as a DataFrame."""
    notices: tuple[str, ...] = ()
    oriented: bool = False
    """Whether the format says which way the table lies."""
    aliases: Aliases | None = None
    layers: tuple[str, ...] = ()
    """The other matrices of an AnnData, "raw" among them."""


def read_npy(file: File, options: ReadOptions) -> AnnotatedMatrix:
    """Rows are the variables, as in every file."""
    options.allow(file, "a NumPy array", "variables", *CHOOSING)
    with reporting_damage(file, "NumPy array"), file.open() as stream:
        old = np.lib.format.read_magic(stream) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape = read(stream)[0]
        check_entries(file, math.prod(shape))
        if len(shape) != 2:
            raise file.error(
                f"it has {counted(len(shape), 'dimension')}. Save a table, which has 2."
            )
        stream.seek(0)
        values = np.lib.format.read_array(stream, allow_pickle=False)
    return choose(
        file, AnnotatedMatrix(values.T, range(1, shape[0] + 1), range(1, shape[1] + 1)), options
    )


def is_hdf5(head: bytes) -> bool:
    """An h5mu file starts with 512 bytes of its own."""
    return head.startswith(b"\x89HDF", 512 if head.startswith(b"MuData") else 0)


def read_hdf5(
    file: File, options: ReadOptions, plain: Callable[[File, Store, ReadOptions], AnnotatedMatrix]
) -> AnnotatedMatrix:
    """An h5ad file, current or legacy, a loom file, or Cell Ranger's h5; or else by `plain`."""
    with needs_extra("singlecell", "Reading HDF5"):
        import h5py
    with file.seekable() as source:
        with reporting_damage(file, "HDF5 file"), h5py.File(source, "r") as root:
            sizes: list[int] = []
            root.visititems(lambda _, item: sizes.append(getattr(item, "size", 0) or 0))
            check_entries(file, max(sizes, default=0))
            if "assays" in root:
                raise file.error("it is a Seurat (h5Seurat) file. Save the assay as h5ad.")
            if "mod" in root:
                return _h5ad(file, root, options)
            if "row_attrs" in root:
                return _loom(file, root, options)
            if "obs" not in root:
                return (_cell_ranger if cell_ranger_matrices(root) else plain)(file, root, options)
            # anndata numbers the genes of a raw that SeuratDisk has written.
            is_unmarked = "raw/var/_index" in root and "encoding-type" not in root["raw/var"].attrs
            raw_var = read_frame(root["raw/var"]) if is_unmarked else None
        return _h5ad(file, source, options, raw_var)


def _h5ad(
    file: File, source: Store, options: ReadOptions, raw_var: "DataFrame | None" = None
) -> AnnotatedMatrix:
    """From the file, or from the open root of an h5mu file."""
    _allow(file, options, "an h5ad file", "columns", "layer", "feature_type", "name_column")
    with needs_extra("singlecell", "Reading h5ad"):
        import anndata
    notices: tuple[str, ...] = ()
    with reporting_damage(file, "h5ad file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About legacy layouts and repeated names.
        if hasattr(source, "attrs"):
            key, notices = rna_modality(file, source, options)
            data, options = anndata.io.read_elem(source[key]), replace(options, feature_type=None)
            data.obs = with_shared_obs(data.obs, source)
        else:
            data = anndata.read_h5ad(source)
        if raw_var is not None:
            data.raw = anndata.AnnData(data.raw.X, var=raw_var)
    found = select_layer(data, options.layer, options.name_column)._replace(notices=notices)
    types = (data.raw if options.layer == "raw" and data.raw else data).var.get("feature_types")
    return choose(file, found, replace(options, variables=None), types)


def rna_modality(file: Named, root: Store, options: ReadOptions) -> tuple[str, tuple[str, ...]]:
    """The group of an h5mu file that holds the RNA, or the one that is asked for; and a notice."""
    names = list(root["mod"])
    wanted = [name for name in names if name == options.feature_type]
    if options.feature_type is None:
        wanted = [name for name in names if _RNA.fullmatch(name)] or names
    if len(wanted) != 1:
        raise file.error(
            f"it has the modalities {listing(names)}. Pick one with {named('feature_type')}."
        )
    return f"mod/{wanted[0]}", (f"Read the modality {wanted[0]!r}, of {listing(names)}.",)


def with_shared_obs(obs: "DataFrame", root: Store) -> "DataFrame":
    """A modality's sheet, with the columns that an h5mu file keeps for all of them."""
    shared = read_frame(root["obs"]) if "obs" in root else obs
    own = [name for name in shared if name not in obs and ":" not in name]
    return obs.join(shared[own]) if shared.index.is_unique and obs.index.is_unique else obs


def read_frame(group: Store) -> "DataFrame":
    """An ``obs`` or a ``var``. SeuratDisk does not mark that of ``raw`` as a data frame."""
    import pandas as pd

    with needs_extra("singlecell", "Reading h5ad"):
        from anndata.io import read_elem
    if isinstance(found := read_elem(group), dict):
        index = found.pop(group.attrs.get("_index", "_index"), None)
        found = pd.DataFrame({k: v for k, v in found.items() if not isinstance(v, dict)}, index)
    return found


def gene_names(var: "DataFrame", column: str | None) -> tuple[Collection[object], Aliases]:
    """Those of its index or of a column, and the other identifiers that it has."""
    if column is not None and column not in var:
        raise InputError(
            f"var has no column {column!r} for {named('name_column')}. It has "
            f"{listing(var.columns, 12) or 'none'}."
        )
    if column is None:
        return var.index, frame_aliases(var.index, var)
    names = var[column].astype(object).where(var[column].notna(), var.index).tolist()
    return names, frame_aliases(names, var.drop(columns=column).assign(index=var.index))


def select_layer(data: "AnnData", layer: str | None, column: str | None = None) -> AnnotatedMatrix:
    """One of an AnnData's matrices. Its `raw` passes for one that has only X."""
    raw = getattr(data, "raw", None)
    layers = [name for name in getattr(data, "layers", ()) if name] + ["raw"] * (raw is not None)
    if layer in layers:
        owner = data if layer in data.layers else data.raw
        matrix = data.layers[layer] if owner is data else owner.X
    elif layer in (None, "X") and data.X is not None:
        owner, matrix = data, data.X
    else:
        fault = "Its X is empty" if layer is None else f"There is no layer {layer!r}"
        choice = f"Pick one of {listing(layers)} with {named('layer')}" if layers else "It has none"
        raise InputError(f"{fault}. {choice}.")
    names, aliases = owner.var_names, getattr(owner, "aliases", None)
    if (var := getattr(owner, "var", None)) is not None:
        names, aliases = gene_names(var.to_memory() if hasattr(var, "to_memory") else var, column)
    return AnnotatedMatrix(
        matrix, names, data.obs_names, get_obs(data), (), False, aliases, (*layers,)
    )


def _loom(file: File, root: Store, options: ReadOptions) -> AnnotatedMatrix:
    _allow(file, options, "a loom file", "rows", "layer")
    layers = list(root.get("layers", ()))
    if options.layer is not None and options.layer not in layers:
        raise file.error(f"it has no layer {options.layer!r}. It has {listing(layers) or 'none'}.")
    matrix = root["matrix" if options.layer is None else f"layers/{options.layer}"][:]

    def names(group: str, count: int, *keys: str) -> Collection[object]:
        key = next((key for key in keys if key in root[group]), None)
        return range(1, count + 1) if key is None else root[group][key].asstr("utf-8")[:]

    genes = names("row_attrs", len(matrix), "Gene", "var_names", "gene_names", "Accession")
    cells = names("col_attrs", matrix.shape[1], "CellID", "obs_names", "cell_names", "Barcode")
    return choose(file, AnnotatedMatrix(matrix.T, genes, cells), options)


def _cell_ranger(file: File, root: Store, options: ReadOptions) -> AnnotatedMatrix:
    _allow(file, options, "a 10x file", "rows", "feature_type")
    if len(keys := cell_ranger_matrices(root)) != 1:
        raise file.error(
            f"it is HDF5 with {len(keys)} matrices in 10x's layout, not 1. Save one as h5ad."
        )
    cells, genes, types = cell_ranger_names(root[keys[0]])
    matrix = read_csr_rows(root[keys[0]], 0, len(cells), len(genes))
    found = AnnotatedMatrix(matrix, genes, cells, aliases=cell_ranger_ids(root[keys[0]], genes))
    return choose(file, found, options, types)


def cell_ranger_matrices(root: Store) -> list[str]:
    """The groups that hold a matrix in 10x's layout. Version 2 has one for each genome."""
    return [key for key in root if f"{key}/barcodes" in root and f"{key}/indptr" in root]


def cell_ranger_names(group: Store) -> tuple[AnyArray, AnyArray, AnyArray | None]:
    """The barcodes, the genes' names and, from version 3 on, the feature types."""
    keys = "barcodes", "features/name" if "features" in group else "gene_names"
    cells, genes = (group[key].asstr("utf-8")[:] for key in keys)
    types = group.get("features/feature_type")
    return cells, genes, types and types.asstr("utf-8")[:]


def cell_ranger_ids(group: Store, genes: AnyArray) -> Aliases:
    """The genes' Ensembl identifiers."""
    ids = group.get("features/id" if "features" in group else "genes")
    return {} if ids is None else {"gene_ids": dict(zip(genes, ids.asstr()[:], strict=True))}


def read_csr_rows(group: Store, start: int, stop: int, columns: int) -> Matrix:
    """Some rows of a CSR matrix that is stored as data, indices and indptr."""
    from scipy import sparse

    bounds = group["indptr"][start : stop + 1]
    data, indices = (group[name][bounds[0] : bounds[-1]] for name in ("data", "indices"))
    rows = sparse.csr_array((data, indices, bounds - bounds[0]), shape=(stop - start, columns))
    rows.check_format(full_check=True)
    return rows


def _allow(file: File, options: ReadOptions, kind: str, axis: str, *names: str) -> None:
    """The format says which way the table lies."""
    options.allow(file, kind, *CHOOSING, *names, *["variables"] * (options.variables == axis))


def unwanted_features(
    file: Named, types: Iterable[str] | None, options: ReadOptions
) -> tuple[set[int], tuple[str, ...]]:
    """The features of other types than the one that is wanted, and a notice."""
    kinds, notices = Counter(map(str, () if types is None else types)), tuple[str, ...]()
    ignored = set[int]()
    wanted = options.feature_type or ("Gene Expression" if len(kinds) > 1 else None)
    if wanted not in (None, "all"):
        if wanted not in kinds:
            choice = f"Pick one of {listing([*kinds, 'all'])}" if kinds else "Leave that out"
            raise file.error(
                f"no feature is of the type {wanted!r}. {choice} with {named('feature_type')}."
            )
        ignored = {i for i, kind in enumerate(() if types is None else types) if kind != wanted}
        if others := [kind for kind in kinds if kind != wanted] * (not options.feature_type):
            notices += (
                f"Left out the features of {listing(others)}. For those, use "
                f"{named('feature_type')}.",
            )
    return ignored, notices


def choose(
    file: File, data: AnnotatedMatrix, options: ReadOptions, types: Iterable[str] | None = None
) -> AnnotatedMatrix:
    """The part that the options ask for.

    Columns are samples here, and rows variables, before any transposition.
    """
    genes, cells = ([str(name) for name in names] for names in data[1:3] if names is not None)
    ignored = matching(file, genes, options.ignore_rows, "row")
    others, notices = unwanted_features(file, types, options)
    ignored, notices = ignored | others, data.notices + notices
    rows = [i for i in range(len(genes)) if i not in ignored]
    columns = chosen_columns(file, cells, options)
    X, obs = data.X, data.obs
    if (codes := [float(word) for word in options.na_values if is_number(word)]) and isinstance(
        X, np.ndarray
    ):
        X = np.where(np.isin(X, codes), np.nan, X)
    if len(rows) < len(genes) or len(columns) < len(cells):
        X = (X.tocsr() if hasattr(X, "tocsr") else X)[columns][:, rows]
        obs = None if obs is None else obs.iloc[columns]
    genes, cells = [genes[i] for i in rows], [cells[j] for j in columns]
    if options.variables == "columns":
        return AnnotatedMatrix(X.T, cells, genes, None, notices)
    oriented = not isinstance(data.var_names, range)
    return AnnotatedMatrix(X, genes, cells, obs, notices, oriented, data.aliases, data.layers)


def check_entries(file: File, cells: int) -> None:
    """Refuse more than MAX_ENTRIES."""
    if cells > MAX_ENTRIES:
        raise file.error(
            f"it holds {cells:,} numbers, over the limit of {MAX_ENTRIES:,}. Keep fewer variables "
            "or samples, or load it yourself and call gpu_infoclust.cluster."
        )


@contextmanager
def reporting_damage(file: Named, kind: str) -> Iterator[None]:
    """Turn a library's failure into advice."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has its own kinds.
        # Only the parsers of text word their errors for users, with the place of the fault.
        tells = type(error).__name__ in ("NetworkXError", "ParseError")
        cause = f" ({error})" if tells else ""
        raise file.error(f"it is no readable {kind}{cause}. Unpack it, or save it again.") from None

"""Formats that hold a matrix of numbers: npy, Matrix Market, h5ad, loom, and those of 10x."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..data.containers import get_obs
from ..utils.arrays import AnyArray, Matrix, Store
from ..utils.errors import InputError, counted, listing, needs_extra
from ..utils.option_names import named
from .options import CHOOSING, ReadOptions, chosen_columns, matching
from .text import File, Named

if TYPE_CHECKING:
    from anndata import AnnData
    from pandas import DataFrame

# Stored numbers. A dense table of text reaches the limit on bytes at about this size.
MAX_ENTRIES = 3 * 10**8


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
            for key, kind in {"mod": "MuData (h5mu)", "assays": "Seurat (h5Seurat)"}.items():
                if key in root:
                    raise file.error(f"it is a {kind} file. Save the assay to cluster as h5ad.")
            if "row_attrs" in root:
                return _loom(file, root, options)
            if "obs" not in root:
                return (_cell_ranger if cell_ranger_matrices(root) else plain)(file, root, options)
        return _h5ad(file, source, options)


def _h5ad(file: File, source: object, options: ReadOptions) -> AnnotatedMatrix:
    _allow(file, options, "an h5ad file", "columns", "layer", "feature_type")
    with needs_extra("singlecell", "Reading h5ad"):
        import anndata
    with reporting_damage(file, "h5ad file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About legacy layouts and repeated names.
        data = anndata.read_h5ad(source)
    found = select_layer(data, options.layer)
    types = (data.raw if options.layer == "raw" and data.raw else data).var.get("feature_types")
    return choose(file, found, replace(options, variables=None), types)


def select_layer(data: "AnnData", layer: str | None) -> AnnotatedMatrix:
    """One of an AnnData's matrices. Its `raw` passes for one that has only X."""
    names, obs, raw = data.obs_names, get_obs(data), getattr(data, "raw", None)
    layers = [name for name in getattr(data, "layers", ()) if name] + ["raw"] * (raw is not None)
    if layer is None and data.X is not None:
        return AnnotatedMatrix(data.X, data.var_names, names, obs)
    if layer not in layers:
        fault = "Its X is empty" if layer is None else f"There is no layer {layer!r}"
        choice = f"Pick one of {listing(layers)} with {named('layer')}" if layers else "It has none"
        raise InputError(f"{fault}. {choice}.")
    if layer in data.layers:
        return AnnotatedMatrix(data.layers[layer], data.var_names, names, obs)
    return AnnotatedMatrix(data.raw.X, data.raw.var_names, names, obs)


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
    return choose(file, AnnotatedMatrix(matrix, genes, cells), options, types)


def cell_ranger_matrices(root: Store) -> list[str]:
    """The groups that hold a matrix in 10x's layout. Version 2 has one for each genome."""
    return [key for key in root if f"{key}/barcodes" in root and f"{key}/indptr" in root]


def cell_ranger_names(group: Store) -> tuple[AnyArray, AnyArray, AnyArray | None]:
    """The barcodes, the genes' names and, from version 3 on, the feature types."""
    keys = "barcodes", "features/name" if "features" in group else "gene_names"
    cells, genes = (group[key].asstr("utf-8")[:] for key in keys)
    types = group.get("features/feature_type")
    return cells, genes, types and types.asstr("utf-8")[:]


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


def matrix_in(folder: Path) -> Path:
    """That of a 10x folder, under any of the names that GEO gives it."""
    matrices = sorted(path for path in folder.glob("*.mtx*") if path.is_file())
    if any((folder / name).exists() for name in (".zgroup", ".zarray", "zarr.json")):
        raise InputError(
            f"{folder} is a Zarr store, which only analyze reads, and only with cells in rows. "
            "Save it as h5ad."
        )
    if len(matrices) != 1:
        raise InputError(
            f"{folder} is a directory with {len(matrices)} files called matrix.mtx or the like. "
            "Give a table, or a 10x folder, or one of its matrices."
        )
    return matrices[0]


def read_matrix_market(file: File, options: ReadOptions) -> AnnotatedMatrix:
    """With the names in the files beside it, if it is one of 10x's three."""
    from scipy import io

    options.allow(file, "a Matrix Market file", "variables", "feature_type", *CHOOSING)
    sizes = next((line for _, line in file.lines(None) if not line.startswith("%")), "")
    with reporting_damage(file, "Matrix Market file"):
        numbers = [int(size) for size in sizes.split()]
        check_entries(file, max(numbers) if len(numbers) > 2 else math.prod(numbers))
        with file.open() as stream:
            matrix = io.mmread(stream, spmatrix=False).T
    if not (names := names_beside(file, matrix.shape)):
        notice = (
            "No files of names stand beside the matrix, so rows and columns are numbered from 1."
        )
        rows, columns = (range(1, n + 1) for n in matrix.shape[::-1])
        return choose(file, AnnotatedMatrix(matrix, rows, columns, notices=(notice,)), options)
    return choose(file, AnnotatedMatrix(matrix, *names[:2]), options, names[2])


def names_beside(
    file: File, shape: tuple[int, int]
) -> tuple[list[str], list[str], list[str] | None] | None:
    """A 10x matrix's genes, cells and types of feature."""
    cells = _beside(file, shape[0], "barcodes", "cells")
    genes = _beside(file, shape[1], "features", "genes")
    if cells is None and genes is None:
        return None
    if cells is None or genes is None:
        absent = "barcodes" if cells is None else "features"
        raise file.error(f"there is no file of {absent} beside it. Fetch the whole folder.")
    types = [row[2] for row in genes] if all(len(row) > 2 for row in genes) else None
    return [row[:2][-1] for row in genes], [row[0] for row in cells], types


def _beside(file: File, count: int, *kinds: str) -> list[list[str]] | None:
    """The rows of the file whose name is the matrix's, but for the word that says what it is."""

    def rest(name: str, word: str) -> str:
        return re.sub(
            rf"(\.(mtx|tsv|txt|csv|gz|bz2|xz))+$|{word}|[\W_]", "", name, flags=re.IGNORECASE
        )

    if not file.path.is_file():
        return None
    own = rest(file.path.name, "matrix|counts?")
    for kind in kinds:
        for side in sorted(file.path.parent.iterdir()):
            if (
                kind in side.name.lower()
                and ".mtx" not in side.name
                and rest(side.name, kind) == own
            ):
                mark = "," if ".csv" in side.name else "\t"
                rows = [line.split(mark) for _, line in File(side).lines(None) if line]
                if len(rows) != count:
                    raise file.error(
                        f"it has {count:,} entries for the {len(rows):,} of {side.name}."
                    )
                return rows
    return None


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
    if len(rows) < len(genes) or len(columns) < len(cells):
        X = (X.tocsr() if hasattr(X, "tocsr") else X)[columns][:, rows]
        obs = None if obs is None else obs.iloc[columns]
    genes, cells = [genes[i] for i in rows], [cells[j] for j in columns]
    if options.variables == "columns":
        return AnnotatedMatrix(X.T, cells, genes, None, notices)
    return AnnotatedMatrix(X, genes, cells, obs, notices, not isinstance(data.var_names, range))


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
        raise file.error(
            f"it is no readable {kind} ({error}). Unpack it, or save it again."
        ) from None

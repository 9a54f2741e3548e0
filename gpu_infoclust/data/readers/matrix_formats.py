"""Formats that hold a matrix of numbers: npy, h5ad, and 10x Genomics' folders and h5 files."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import InputError, counted, needs_extra
from .text import File

# Stored numbers. A dense table of text reaches the limit on bytes at about this size.
MOST_CELLS = 3 * 10**8


class Labelled(NamedTuple):
    """A matrix of samples x variables that may be sparse. It passes for an AnnData."""

    X: Any
    var_names: Any
    obs_names: Any


def read_npy(file: File) -> Labelled:
    """Rows are the variables, as in every file."""
    with _damage(file, "NumPy array"), file.open() as stream:
        old = np.lib.format.read_magic(stream) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape = read(stream)[0]
        _check_cells(file, math.prod(shape))
        if len(shape) != 2:
            raise file.error(
                f"it has {counted(len(shape), 'dimension')}. Save a table, which has 2."
            )
        stream.seek(0)
        values = np.lib.format.read_array(stream, allow_pickle=False)
    return Labelled(values.T, range(1, shape[0] + 1), range(1, shape[1] + 1))


def read_hdf5(file: File) -> Labelled:
    """An h5ad file, current or legacy, or Cell Ranger's h5 of version 2 or 3."""
    with needs_extra("singlecell", "Reading HDF5"):
        import h5py
    with _damage(file, "h5ad or 10x file"), h5py.File(file.path, "r") as root:
        sizes: list[int] = []
        root.visititems(lambda _, item: sizes.append(getattr(item, "size", 0) or 0))
        _check_cells(file, max(sizes, default=0))
        if "obs" not in root:
            return _cell_ranger(file, root)
    with needs_extra("singlecell", "Reading h5ad"):
        import anndata
    with _damage(file, "h5ad file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About legacy layouts and repeated names.
        data = anndata.read_h5ad(file.path)
    if data.X is None:
        raise file.error("its X is empty. Copy the layer to cluster into X.")
    return Labelled(data.X, data.var_names, data.obs_names)


def _cell_ranger(file: File, root: Any) -> Labelled:
    from scipy import sparse

    groups = [group for group in root.values() if hasattr(group, "keys") and "indptr" in group]
    if len(groups) != 1:
        raise file.error(
            f"it holds {len(groups)} matrices in 10x's layout, not 1. Save one as h5ad."
        )
    (group,) = groups
    arrays = tuple(group[name][:] for name in ("data", "indices", "indptr"))
    matrix = sparse.csr_array(arrays, shape=tuple(group["shape"][:][::-1]))
    matrix.check_format(full_check=True)
    names = group["features/name" if "features" in group else "gene_names"].asstr("utf-8")[:]
    return Labelled(matrix, names, group["barcodes"].asstr("utf-8")[:])


def read_10x_folder(path: Path) -> Labelled:
    """A folder with matrix.mtx, features.tsv or genes.tsv, and barcodes.tsv; or that matrix."""
    from scipy import io

    matrices = sorted(path.glob("*matrix.mtx*")) if path.is_dir() else [path]
    if len(matrices) != 1:
        raise InputError(
            f"{path} is a directory with {len(matrices)} files called matrix.mtx. Give a table, or "
            "a 10x folder, or one of its matrices."
        )
    file, prefix = File(matrices[0]), matrices[0].name.partition("matrix.mtx")[0]
    sizes = next((line for _, line in file.lines(None) if not line.startswith("%")), "")
    with _damage(file, "Matrix Market file"):
        _check_cells(file, max(map(int, sizes.split())))
        with file.open() as stream:
            matrix = io.mmread(stream, spmatrix=False).T

    def labels(count: int, *names: str) -> list[list[str]]:
        found = [file.path.with_name(prefix + n + end) for n in names for end in ("", ".gz")]
        if not (side := next(filter(Path.exists, found), None)):
            raise file.error(f"there is no {found[0].name} beside it. Fetch the whole folder.")
        rows = [line.split("\t") for _, line in File(side).lines(None) if line]
        if len(rows) != count:
            raise file.error(f"it has {count:,} entries for the {len(rows):,} of {side.name}.")
        return rows

    genes = [row[:2][-1] for row in labels(matrix.shape[1], "features.tsv", "genes.tsv")]
    return Labelled(matrix, genes, [row[0] for row in labels(matrix.shape[0], "barcodes.tsv")])


def _check_cells(file: File, cells: int) -> None:
    if cells > MOST_CELLS:
        raise file.error(
            f"it holds {cells:,} numbers, over the limit of {MOST_CELLS:,}. Keep fewer variables "
            "or samples, or load it yourself and call gpu_infoclust.cluster."
        )


@contextmanager
def _damage(file: File, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has its own kinds.
        raise file.error(
            f"it is no readable {kind} ({error}). Unpack it, or save it again."
        ) from None

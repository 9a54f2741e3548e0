"""Cells left on disk: h5ad, AnnData's Zarr and 10x's h5, read a block of rows at a time."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Ints
from ...base.errors import needs_extra
from .matrix_formats import Labelled, damage, features_of
from .options import ReadOptions
from .text import Named

_ZARR = (".zgroup", "zarr.json")


@dataclass(frozen=True, eq=False)
class Stored:
    """A matrix in a file. It holds no handle, so it can be sent to whoever sees the same path."""

    path: Path
    key: str
    whole: tuple[int, int]
    columns: Ints | None = None
    travels = True

    @property
    def shape(self) -> tuple[int, int]:
        """Cells x the features that are read."""
        return self.whole if self.columns is None else (self.whole[0], len(self.columns))

    def __getitem__(self, part: slice) -> Any:
        from scipy import sparse

        start, stop, _ = part.indices(self.whole[0])
        with damage(Named(self.path), "file of cells"), _opened(self.path) as root:
            if hasattr(item := root[self.key], "shape"):
                block = item[start:stop]
            else:
                bounds = item["indptr"][start : stop + 1]
                data, indices = (item[name][bounds[0] : bounds[-1]] for name in ("data", "indices"))
                arrays = data, indices, bounds - bounds[0]
                block = sparse.csr_array(arrays, shape=(stop - start, self.whole[1]))
                block.check_format(full_check=True)
        return block if self.columns is None else block[:, self.columns]

    def to_memory(self) -> Any:
        """All of it."""
        return self[:]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with needs_extra("singlecell", "Reading cells"):
        import h5py
    if path.is_dir():
        with needs_extra("singlecell", "Reading Zarr"):
            import zarr
        yield zarr.open(str(path), mode="r")
        return
    with h5py.File(path, "r") as root:
        yield root


def left_on_disk(path: Path, options: ReadOptions) -> Labelled | None:
    """None if the file, or the options, need the ordinary reader."""
    is_zarr = any((path / name).exists() for name in _ZARR)
    if replace(options, layer=None, feature_type=None) != ReadOptions() or not (
        is_zarr or _is_hdf5(path)
    ):
        return None
    file = Named(path)
    with (
        damage(file, "file of cells"),
        _opened(path) as root,
        warnings.catch_warnings(action="ignore"),
    ):
        if "matrix" in root and "matrix/features" in root and options.layer is None:
            key, obs, group = "matrix", None, root["matrix"]
            cells, genes = (group[name].asstr("utf-8")[:] for name in ("barcodes", "features/name"))
            types = group.get("features/feature_type")
            types = types and types.asstr("utf-8")[:]
        else:
            raw = options.layer == "raw" and "layers/raw" not in root
            key = "X" if options.layer is None else "raw/X" if raw else f"layers/{options.layer}"
            if key not in root or root[key].attrs.get("encoding-type") not in (
                "csr_matrix",
                "array",
            ):
                return None
            with needs_extra("singlecell", "Reading h5ad"):
                from anndata.io import read_elem
            obs, var = read_elem(root["obs"]), read_elem(root["raw/var" if raw else "var"])
            cells, genes, types = obs.index, var.index, var.get("feature_types")
    others, notices = features_of(file, types, options)
    kept = np.setdiff1d(np.arange(len(genes)), list(others))
    matrix = Stored(path.resolve(), key, (len(cells), len(genes)), kept if others else None)
    return Labelled(matrix, np.asarray(genes)[kept], cells, obs, notices, oriented=True)


def _is_hdf5(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return stream.read(4) == b"\x89HDF"
    except OSError:
        return False

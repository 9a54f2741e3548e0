"""Cells left on disk: h5ad, AnnData's Zarr and 10x's files, read a block of rows at a time."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import starmap
from pathlib import Path

import numpy as np

from ..data.row_block_cache import BLOCK_SIZE, ENTRIES_AT_ONCE, Entries, RowBlockCache, csc_entries
from ..utils.arrays import AnyArray, Bools, Ints, Matrix, Store
from ..utils.errors import needs_extra
from .matrix_formats import (
    AnnotatedMatrix,
    cell_ranger_matrices,
    cell_ranger_names,
    matrix_in,
    names_beside,
    read_csr_rows,
    reporting_damage,
    unwanted_features,
)
from .options import ReadOptions
from .text import File, Named

_ZARR = (".zgroup", "zarr.json")
_MATRIX_MARKET = re.compile(
    rb"%%MatrixMarket matrix coordinate (?:integer|real) general\s+(?:%.*\s+)*(\d+) +(\d+) +(\d+)\s"
)


@dataclass(frozen=True, eq=False)
class BackedMatrix:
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

    def __getitem__(self, part: slice) -> Matrix:
        start, stop, _ = part.indices(self.whole[0])
        with reporting_damage(Named(self.path), "file of cells"), _opened(self.path) as root:
            dense = hasattr(item := root[self.key], "shape")
            block = item[start:stop] if dense else read_csr_rows(item, start, stop, self.whole[1])
        return block if self.columns is None else block[:, self.columns]

    def to_memory(self) -> Matrix:
        """All of it."""
        return self[:]


@contextmanager
def _opened(path: Path) -> Iterator[Store]:
    with needs_extra("singlecell", "Reading cells"):
        import h5py
    if path.is_dir():
        with needs_extra("singlecell", "Reading Zarr"):
            import zarr
        yield zarr.open(str(path), mode="r")
        return
    with h5py.File(path, "r") as root:
        yield root


def open_backed(path: Path, options: ReadOptions) -> AnnotatedMatrix | None:
    """None if the file, or the options, need the ordinary reader."""
    if replace(options, layer=None, feature_type=None) != ReadOptions():
        return None
    if _is_hdf5(path) or any((path / name).exists() for name in _ZARR):
        return _in_store(path, options)
    if options.layer is None and (path.is_dir() or ".mtx" in path.suffixes) and path.exists():
        return _in_text(File(matrix_in(path) if path.is_dir() else path, streamed=True), options)
    return None


def _in_store(path: Path, options: ReadOptions) -> AnnotatedMatrix | None:
    file = Named(path)
    with (
        reporting_damage(file, "file of cells"),
        _opened(path) as root,
        warnings.catch_warnings(action="ignore"),
    ):
        if len(genomes := cell_ranger_matrices(root)) == 1 and options.layer is None:
            key, obs, layout = genomes[0], None, "csr_matrix"
            cells, genes, types = cell_ranger_names(root[key])
        else:
            raw = options.layer == "raw" and "layers/raw" not in root
            key = "X" if options.layer is None else "raw/X" if raw else f"layers/{options.layer}"
            layout = root[key].attrs.get("encoding-type") if key in root else ""
            if layout not in ("csr_matrix", "csc_matrix", "array"):
                return None
            with needs_extra("singlecell", "Reading h5ad"):
                from anndata.io import read_elem
            obs, var = read_elem(root["obs"]), read_elem(root["raw/var" if raw else "var"])
            cells, genes, types = obs.index, var.index, var.get("feature_types")
        kept, notices = _features(file, len(genes), types, options)
        shape = len(cells), len(genes)
        matrix: Matrix = BackedMatrix(
            path.resolve(), key, shape, None if kept.all() else np.flatnonzero(kept)
        )
        if layout == "csc_matrix":
            matrix = _regrouped(csc_entries(root[key]), len(cells), kept)
    return AnnotatedMatrix(matrix, np.asarray(genes)[kept], cells, obs, notices, oriented=True)


def _in_text(file: File, options: ReadOptions) -> AnnotatedMatrix | None:
    """10x's Matrix Market file, if it is of many cells."""
    import pandas as pd

    head = _MATRIX_MARKET.match(file.head)
    if not head or int(head[2]) < BLOCK_SIZE:
        return None
    genes, cells, count = map(int, head.groups())
    if not (names := names_beside(file, (cells, genes))):
        return None
    kept, notices = _features(file, genes, names[2], options)

    def entries() -> Iterator[Entries]:
        seen, types = 0, {0: np.int64, 1: np.int64, 2: np.float64}
        with reporting_damage(file, "Matrix Market file"), file.open() as stream:
            stream.read(head.end())
            how = {"header": None, "dtype": types, "chunksize": ENTRIES_AT_ONCE}
            for part in pd.read_csv(stream, sep=r"\s+", **how):
                seen += len(part)
                yield part[1].to_numpy() - 1, part[0].to_numpy() - 1, part[2].to_numpy()
        if seen != count:
            raise file.error(f"it has {seen:,} of its {count:,} entries. Fetch it again.")

    matrix = _regrouped(entries(), cells, kept)
    return AnnotatedMatrix(
        matrix, np.asarray(names[0])[kept], names[1], None, notices, oriented=True
    )


def _features(
    file: Named, count: int, types: Iterable[str] | None, options: ReadOptions
) -> tuple[Bools, tuple[str, ...]]:
    others, notices = unwanted_features(file, types, options)
    return ~np.isin(np.arange(count), list(others)), notices


def _regrouped(entries: Iterable[Entries], cells: int, kept: Bools) -> RowBlockCache:
    def wanted(cells: AnyArray, genes: AnyArray, values: AnyArray) -> Entries:
        inside = np.take(kept, genes, mode="clip")
        return (
            cells[inside],
            (genes - np.take(np.cumsum(~kept), genes, mode="clip"))[inside],
            values[inside],
        )

    return RowBlockCache(
        entries if kept.all() else starmap(wanted, entries), (cells, int(kept.sum()))
    )


def _is_hdf5(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return stream.read(4) == b"\x89HDF"
    except OSError:
        return False

"""Cells left on disk: h5ad, AnnData's Zarr and 10x's files, read a block of rows at a time."""

import re
import warnings
from collections.abc import Collection, Iterable, Iterator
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
    cell_ranger_ids,
    cell_ranger_matrices,
    cell_ranger_names,
    gene_names,
    is_hdf5,
    read_csr_rows,
    read_frame,
    reporting_damage,
    rna_modality,
    unwanted_features,
    with_shared_obs,
)
from .matrix_market import matrices_in, names_beside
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
    usable = replace(options, layer=None, feature_type=None, name_column=None, na_values=())
    if usable != ReadOptions():
        return None
    if _is_hdf5(path) or any((path / name).exists() for name in _ZARR):
        return _in_store(path, options)
    paths = matrices_in(path) if path.is_dir() else [path] * (".mtx" in path.suffixes)
    if options.layer is None and options.name_column is None and len(paths) == 1 and path.exists():
        return _in_text(File(paths[0], streamed=True), options)
    return None


def _in_store(path: Path, options: ReadOptions) -> AnnotatedMatrix | None:
    file = Named(path)
    with (
        reporting_damage(file, "file of cells"),
        _opened(path) as root,
        warnings.catch_warnings(action="ignore"),
    ):
        notices: tuple[str, ...] = ()
        genes: Collection[object]
        aliases, layers = {}, []
        if len(genomes := cell_ranger_matrices(root)) == 1:
            if options.layer or options.name_column:
                return None
            key, obs, layout = genomes[0], None, "csr_matrix"
            cells, symbols, types = cell_ranger_names(root[key])
            genes, aliases = symbols, cell_ranger_ids(root[key], symbols)
        else:
            home = ""
            if "mod" in root:
                home, notices = rna_modality(file, root, options)
                home, options = f"{home}/", replace(options, feature_type=None)
            layers = [*root.get(f"{home}layers", ()), *["raw"] * (f"{home}raw/X" in root)]
            raw = options.layer == "raw" and f"{home}layers/raw" not in root
            own = "raw/X" if raw else f"layers/{options.layer}" if options.layer in layers else "X"
            known = options.layer in (None, "X", *layers) and (key := home + own) in root
            layout = root[key].attrs.get("encoding-type") if known else ""
            if layout not in ("csr_matrix", "csc_matrix", "array"):
                return None
            obs, var = (read_frame(root[home + each]) for each in ("obs", "raw/" * raw + "var"))
            obs = with_shared_obs(obs, root) if home else obs
            (genes, aliases), cells = gene_names(var, options.name_column), obs.index
            types = var.get("feature_types")
        kept, more = _features(file, len(genes), types, options)
        shape = len(cells), len(genes)
        matrix: Matrix = BackedMatrix(
            path.resolve(), key, shape, None if kept.all() else np.flatnonzero(kept)
        )
        if layout == "csc_matrix":
            matrix = _regrouped(csc_entries(root[key]), len(cells), kept)
    names = np.asarray(genes)[kept]
    return AnnotatedMatrix(matrix, names, cells, obs, notices + more, True, aliases, tuple(layers))


def _in_text(file: File, options: ReadOptions) -> AnnotatedMatrix | None:
    """10x's Matrix Market file, if it is of many cells."""
    import pandas as pd

    head = _MATRIX_MARKET.match(file.head)
    if not head or int(head[2]) < BLOCK_SIZE:
        return None
    genes, cells, count = map(int, head.groups())
    if not (names := names_beside(file, (cells, genes))):
        return None
    kept, notices = _features(file, genes, names.types, options)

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
    symbols, notices = np.asarray(names.genes)[kept], (*file.notices, *notices)
    return AnnotatedMatrix(matrix, symbols, names.cells, None, notices, True, names.aliases)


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
            return is_hdf5(stream.read(1024))
    except OSError:
        return False

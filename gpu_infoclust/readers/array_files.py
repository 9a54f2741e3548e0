"""Files of named arrays: NumPy's npz, MATLAB's mat, and plain HDF5."""

import math
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..utils.arrays import Matrix, Store
from ..utils.errors import listing, needs_extra
from ..utils.option_names import named
from .matrix_formats import AnnotatedMatrix, check_entries, choose, reporting_damage
from .options import CHOOSING, ReadOptions
from .text import File

_MAX_NAMES = 10**6


class _Stored(NamedTuple):
    """An array of a file, which is read only if it is wanted."""

    shape: tuple[int, ...]
    is_text: bool
    read: Callable[[], Matrix]


def read_npz(file: File, options: ReadOptions) -> AnnotatedMatrix:
    """Also a sparse matrix, as SciPy's ``save_npz`` writes it."""
    from scipy import sparse

    with reporting_damage(file, "npz file"), file.open() as stream:
        archive, arrays = zipfile.ZipFile(stream), {}
        if {"format.npy", "shape.npy", "data.npy"} <= set(archive.namelist()):
            stream.seek(0)
            return _picked(file, dict(_in_memory("matrix", sparse.load_npz(stream))), options)
        for member in archive.namelist():
            with archive.open(member) as entry:
                old = np.lib.format.read_magic(entry) == (1, 0)
                header = getattr(np.lib.format, f"read_array_header_{2 - old}_0")
                shape, _, dtype = header(entry)
            if dtype.kind in "biufUS":  # Objects are pickled, and not safe to open.
                read = partial(lambda name: np.lib.format.read_array(archive.open(name)), member)
                arrays[member.removesuffix(".npy")] = _Stored(shape, dtype.kind in "US", read)
        return _picked(file, arrays, options)


def is_matlab(file: File) -> bool:
    """Version 4 has no signature, and other tools write text under the same suffix."""
    head = file.head
    return (head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")) or (
        ".mat" in file.path.suffixes and b"\0\0" in head[:20]
    )


def read_matlab(file: File, options: ReadOptions) -> AnnotatedMatrix:
    """Version 7.3 is HDF5, after a header of 512 bytes."""
    from scipy import io

    if file.head[512:516] == b"\x89HDF":
        with needs_extra("networks", "Reading MATLAB 7.3"):
            import h5py
        with (
            file.seekable() as source,
            reporting_damage(file, "MATLAB file"),
            h5py.File(source, "r") as root,
        ):
            return read_arrays(file, root, options, matlab=True)
    with (
        file.seekable() as source,
        reporting_damage(file, "MATLAB file"),
        warnings.catch_warnings(action="ignore"),
    ):
        contents = io.loadmat(source, simplify_cells=True, appendmat=False)
    own = {name: value for name, value in contents.items() if not name.startswith("__")}
    return _picked(file, dict(_in_memory("", own)), options)


def read_arrays(
    file: File, root: Store, options: ReadOptions, *, matlab: bool = False
) -> AnnotatedMatrix:
    """From an open HDF5 file. MATLAB stores each array transposed."""
    arrays: dict[str, _Stored] = {}

    def visit(name: str, item: Store) -> None:
        if name.startswith("#"):  # MATLAB's own store for the contents of cells.
            return
        if "MATLAB_sparse" in item.attrs:
            shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
            arrays[name] = _Stored(shape, False, partial(_matlab_sparse, item, shape))
        elif not getattr(item, "shape", None) or item.attrs.get("MATLAB_class") == b"char":
            return
        elif item.dtype.kind in "biuf":
            shape = item.shape[::-1] if matlab else item.shape
            arrays[name] = _Stored(shape, False, lambda: item[()].T if matlab else item[()])
        elif item.dtype.kind in "SO":
            arrays[name] = _Stored(item.shape, True, partial(_hdf5_texts, item))

    root.visititems(visit)
    return _picked(file, arrays, options)


def _matlab_sparse(group: Store, shape: tuple[int, int]) -> Matrix:
    from scipy import sparse

    if "data" not in group:
        return sparse.csc_array(shape)
    indices = (group[name][()].astype(np.int64) for name in ("ir", "jc"))
    matrix = sparse.csc_array((group["data"][()], *indices), shape)
    matrix.check_format(full_check=True)
    return matrix


def _hdf5_texts(item: Store) -> list[str]:
    """Strings, or a MATLAB cell array of them, whose entries refer to arrays of UTF-16."""
    import h5py

    if h5py.check_string_dtype(item.dtype):
        return list(item.asstr("utf-8", "replace")[()].ravel())
    cells = [item.file[each] for each in item[()].ravel()] if item.attrs.get("MATLAB_class") else []
    if any(cell.attrs.get("MATLAB_class") != b"char" for cell in cells):
        return []
    return [cell[()].astype("<u2").tobytes().decode("utf-16-le", "replace") for cell in cells]


def _in_memory(name: str, value: Any) -> Iterator[tuple[str, _Stored]]:
    """The arrays in a value, through MATLAB's structs and cells."""
    if isinstance(value, Mapping):
        for key, each in value.items():
            yield from _in_memory(f"{name}/{key}".lstrip("/"), each)
    elif isinstance(value, list) or getattr(value, "dtype", "") == np.dtype(object):
        cells = value if isinstance(value, list) else value.ravel().tolist()
        if all(isinstance(each, str) for each in cells):
            yield name, _Stored((len(cells),), True, lambda: cells)
        else:
            yield from _in_memory(name, dict(enumerate(cells, 1)))
    elif hasattr(value, "shape") and value.dtype.kind in "biufU":
        yield name, _Stored(value.shape, value.dtype.kind == "U", lambda: value)


def _picked(file: File, arrays: Mapping[str, _Stored], options: ReadOptions) -> AnnotatedMatrix:
    """The one table among the arrays, or that which `layer` names. Its rows are the variables."""
    options.allow(file, "a file of arrays", "variables", "layer", *CHOOSING)
    numeric = {name: each for name, each in arrays.items() if not each.is_text}
    shapes = {name: [n for n in each.shape if n != 1] for name, each in numeric.items()}
    tables = [name for name in numeric if len(shapes[name]) >= 2]
    wanted = tables if options.layer is None else [options.layer.strip("/")]
    if len(wanted) != 1 or wanted[0] not in tables:
        held = [f"{name} ({' x '.join(map(str, shapes[name])) or 1})" for name in tables or numeric]
        fault = "several tables" if options.layer is None else f"no table {options.layer!r}"
        fault, remedy = (
            (fault, f"Pick one with {named('layer')}")
            if tables
            else ("no table of numbers", "Save one with rows and columns")
        )
        raise file.error(f"it holds {fault}. Its arrays: {listing(held, 30) or 'none'}. {remedy}.")
    name, shape = wanted[0], shapes[wanted[0]]
    if len(shape) > 2:
        raise file.error(
            f"its array {name!r} has {len(shape)} dimensions. Save one table, or give a file for "
            "each subject to consensus."
        )
    check_entries(file, max(shape))
    matrix = numeric[name].read().reshape(shape)
    notices = [f"Read the array {name!r}."] * (len(arrays) > 1 and options.layer is None)
    labels = {length: _labels(arrays, length, notices) for length in dict.fromkeys(shape)}
    found = AnnotatedMatrix(matrix.T, labels[shape[0]], labels[shape[1]], None, tuple(notices))
    return choose(file, found, options)._replace(oriented=False)


def _labels(arrays: Mapping[str, _Stored], length: int, notices: list[str]) -> list[str] | range:
    """The file's one list of so many different texts, or else numbers from 1."""
    found = {}
    for name, each in arrays.items():
        if each.is_text and math.prod(each.shape) == length <= _MAX_NAMES:
            texts = [t.decode() if isinstance(t, bytes) else str(t) for t in np.ravel(each.read())]
            if len(set(texts)) == length:
                found[name] = [text.strip() for text in texts]
    if len(found) != 1:
        return range(1, length + 1)
    notices.append(f"Took names from the array {next(iter(found))!r}.")
    return next(iter(found.values()))

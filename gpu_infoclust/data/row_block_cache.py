"""Cells that are not stored one after another, sorted into blocks in a temporary file."""

import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator

import numpy as np

from ..utils.arrays import AnyArray, Matrix, Store
from ..utils.errors import InputError
from ..utils.threads import slices

# Fixed, so that a result does not depend on how the cells were stored or who summed them.
BLOCK_SIZE = 2048
ENTRIES_AT_ONCE = 2**22
_ENTRY = np.dtype([("cell", np.int32), ("gene", np.int32), ("value", np.float64)])

Entries = tuple[AnyArray, AnyArray, AnyArray]
"""Cells, genes and values."""


class RowBlockCache:
    """Takes 16 bytes of disk an entry, until it is deleted."""

    def __init__(self, entries: Iterable[Entries], shape: tuple[int, int]) -> None:
        self.shape, self._lock = shape, threading.Lock()
        self._pieces: list[list[tuple[int, int]]] = [[] for _ in slices(shape[0], BLOCK_SIZE)]
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        for each in entries:
            self._add(*each)

    def _add(self, cells: AnyArray, genes: AnyArray, values: AnyArray) -> None:
        for indices, size in zip((cells, genes), self.shape, strict=True):
            if len(indices) and not 0 <= indices.min() <= indices.max() < size:
                raise InputError("The matrix has an entry outside its own shape. Save it again.")
        order = np.argsort(blocks := cells // BLOCK_SIZE, kind="stable")
        records = np.rec.fromarrays([cells[order], genes[order], values[order]], _ENTRY)
        sizes, at = _ENTRY.itemsize * np.bincount(blocks), self._file.tell()
        for block in np.flatnonzero(sizes):
            self._pieces[block].append((at, int(sizes[block])))
            at += int(sizes[block])
        try:
            self._file.write(records.tobytes())
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"Cannot sort the cells in {tempfile.gettempdir()}: {error.strerror}. Set TMPDIR "
                "to a larger disk, or save the cells as an h5ad file with a CSR matrix."
            ) from None

    def __getitem__(self, part: slice) -> Matrix:
        from scipy import sparse

        (start, stop, _), found = part.indices(self.shape[0]), bytearray()
        with self._lock:
            for pieces in self._pieces[start // BLOCK_SIZE : -(-stop // BLOCK_SIZE)]:
                for at, size in pieces:
                    self._file.seek(at)
                    found += self._file.read(size)
        records = np.frombuffer(found, _ENTRY)
        records = records[(start <= records["cell"]) & (records["cell"] < stop)]
        places = records["cell"] - start, records["gene"]
        return sparse.csr_array((records["value"], places), shape=(stop - start, self.shape[1]))

    def to_memory(self) -> Matrix:
        """All of it."""
        return self[:]


def csc_entries(group: Store) -> Iterator[Entries]:
    """The entries of an AnnData's CSC matrix, in HDF5 or Zarr."""
    starts = group["indptr"][:]
    for part in slices(int(starts[-1]), ENTRIES_AT_ONCE):
        sizes = np.diff(np.clip(starts, part.start, part.stop))
        yield group["indices"][part], np.arange(len(sizes)).repeat(sizes), group["data"][part]

"""Passes over cells that are too many to hold: block by block here, or on Dask's workers."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from ..utils.arrays import AnyArray, Floats, Ints, Json, Matrix
from ..utils.dask_client import current_client, finished
from ..utils.progress import Progress
from ..utils.threads import slices
from .row_block_cache import BLOCK_SIZE, RowBlockCache, csc_entries

if TYPE_CHECKING:
    from dask.delayed import Delayed
    from scipy.sparse import csr_array

Result = TypeVar("Result")

# A worker sums up to so many blocks before anything travels.
_RUN, _MIN_TASKS = 8, 16


class CellBatch(NamedTuple):
    """Some cells, which are read only if that is needed."""

    start: int
    read: Callable[[], "csr_array"]
    arrays: tuple[AnyArray, ...]
    """Their rows of the arrays that the pass was given."""


def is_lazy(matrix: Matrix) -> bool:
    """Whether it is a matrix whose rows are read or computed only when they are asked for."""
    home = type(matrix).__module__.partition(".")[0]
    stored = home in ("dask", "zarr", "h5py", "anndata", __name__.partition(".")[0])
    return stored and len(getattr(matrix, "shape", ())) == 2 and not hasattr(matrix, "columns")


def read_rows(matrix: Matrix, part: slice) -> "csr_array":
    """As a sparse array of floats, with no entry twice."""
    from scipy import sparse

    rows = matrix[part]
    rows = rows.compute() if hasattr(rows, "compute") else rows
    on_gpu = type(rows).__module__.startswith("cupy")
    block = sparse.csr_array(rows.get() if on_gpu else rows, dtype=np.float32)
    if not block.has_canonical_format:
        block = block.copy()  # It may be the user's own.
        block.sum_duplicates()
    return block


def csr_arrays(block: "csr_array") -> tuple[AnyArray, AnyArray, AnyArray]:
    """Its values, genes and starts, in the types that the kernels take."""
    return block.data, block.indices.astype(np.int32, copy=False), block.indptr.astype(np.int64)


class _RowSubset:
    """Some rows of a matrix that can only be read in slices."""

    def __init__(self, matrix: Matrix, rows: Ints) -> None:
        self._matrix, self._rows, self.shape = matrix, rows, (len(rows), matrix.shape[1])
        self.travels = getattr(matrix, "travels", False)

    def __getitem__(self, part: slice) -> Matrix:
        rows = self._rows[part]
        return read_rows(self._matrix, slice(int(rows[0]), int(rows[-1]) + 1))[rows - rows[0]]


class Blocks:
    """A pass is a function of some blocks: of all of them here, or of a few on each worker."""

    def __init__(self, matrix: Matrix) -> None:
        if getattr(matrix, "format", None) == "csc" and hasattr(matrix, "group"):
            matrix = RowBlockCache(csc_entries(matrix.group), matrix.shape)  # A backed AnnData's.
        self.matrix = matrix.tocsr() if hasattr(matrix, "tocsr") else matrix
        self.parts = slices(matrix.shape[0], BLOCK_SIZE)
        self._client = current_client()
        self.spread = hasattr(matrix, "to_delayed") or (
            getattr(matrix, "travels", False) and self._client is not None
        )

    def select(self, rows: Ints) -> "Blocks":
        """The blocks of just these rows, which are in rising order."""
        is_dask = hasattr(self.matrix, "to_delayed")
        return Blocks(self.matrix[rows] if is_dask else _RowSubset(self.matrix, rows))

    def first(self, count: int) -> Floats:
        """The first cells, dense."""
        some: Floats = read_rows(self.matrix, slice(0, count)).toarray().astype(np.float64)
        return some

    def each(
        self,
        function: Callable[[Iterable[CellBatch]], Result],
        progress: Progress,
        by_cell: Sequence[AnyArray] = (),
    ) -> list[Result]:
        """The result of each run of blocks, in order."""
        if not self.spread:
            return [function(self._here(progress, by_cell, self.parts))]
        tasks = self._tasks(function, by_cell, self.parts)
        return list(self._computed(tasks, tasks, progress))

    def total(
        self, function: Callable[[Iterable[CellBatch]], Floats], progress: Progress,
        shape: tuple[int, ...], by_cell: Sequence[AnyArray], parts: Sequence[slice],
    ) -> Floats:  # fmt: skip
        """The sum of the results. On Dask, only that comes back."""
        if not self.spread:
            return function(self._here(progress, by_cell, parts))
        import dask.array as da

        tasks = self._tasks(function, by_cell, parts)
        terms = da.stack([da.from_delayed(task, shape, np.float64) for task in tasks])
        total = terms.sum(axis=0, split_every=4).to_delayed(optimize_graph=False).item()
        return np.array(self._computed([total], tasks, progress)[0])

    def _here(
        self, progress: Progress, by_cell: Sequence[AnyArray], parts: Sequence[slice]
    ) -> Iterator[CellBatch]:
        for done, part in enumerate(parts, 1):
            arrays = tuple(array[part] for array in by_cell)
            yield CellBatch(part.start, partial(read_rows, self.matrix, part), arrays)
            progress(done / len(parts))

    def _tasks(
        self, function: Callable[..., object], by_cell: Sequence[AnyArray], parts: Sequence[slice]
    ) -> list["Delayed"]:
        from dask import delayed

        def once(value: object) -> "Delayed":  # Sent to each worker only once.
            return delayed([value], traverse=False)[0]

        if hasattr(self.matrix, "to_delayed"):
            chunks = self.matrix.rechunk((BLOCK_SIZE, -1)).to_delayed()[:, 0]
            sources, step = [(chunks[part.start // BLOCK_SIZE], slice(None)) for part in parts], 1
        else:
            matrix, step = once(self.matrix), min(_RUN, len(parts) // _MIN_TASKS)
            sources = [(matrix, part) for part in parts]
        shared = once(function)
        items = [
            [part.start, *source, *(array[part] for array in by_cell)]
            for part, source in zip(parts, sources, strict=True)
        ]
        return [delayed(_call)(shared, items[run]) for run in slices(len(items), step)]

    def _computed(
        self, wanted: list["Delayed"], tasks: list["Delayed"], progress: Progress
    ) -> Sequence[Any]:
        """A task's result is large, so progress goes by a small one that follows it."""
        import dask

        if self._client is None:
            from dask.callbacks import Callback

            def count(
                key: object, result: object, graph: Json, state: Json, worker: object
            ) -> None:
                progress(len(state["finished"]) / len(graph))

            with Callback(posttask=count):
                return list(dask.compute(*wanted))
        futures = self._client.compute([*wanted, *map(dask.delayed(len), tasks)])
        for done, sign in enumerate(finished(self._client, futures[len(wanted) :]), 1):
            sign.release()  # Or a lost worker's would be made again.
            progress(done / len(tasks))
        deque(finished(self._client, futures[: len(wanted)]), maxlen=0)
        return list(self._client.gather(futures[: len(wanted)]))


def _call(function: Callable[[Iterable[CellBatch]], Result], items: list[list[Any]]) -> Result:
    return function(
        [
            CellBatch(start, partial(read_rows, matrix, part), tuple(arrays))
            for start, matrix, part, *arrays in items
        ]
    )

"""Passes over cells that are too many to hold: block by block here, or on Dask's workers."""

import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from ..base.arrays import Cells, Floats
from ..base.progress import Progress
from ..base.threads import slices

Result = TypeVar("Result")

# Fixed, so that a result does not depend on how the cells were stored or who summed them.
BLOCK = 2048


def is_lazy(matrix: Any) -> bool:
    """Whether it is a matrix whose rows are read or computed only when they are asked for."""
    home = type(matrix).__module__.partition(".")[0]
    stored = home in ("dask", "zarr", "h5py", "anndata", __name__.partition(".")[0])
    return stored and len(getattr(matrix, "shape", ())) == 2 and not hasattr(matrix, "columns")


def rows_of(matrix: Any, part: slice) -> Any:
    """As a sparse array of floats, with no entry twice."""
    from scipy import sparse

    rows = matrix[part]
    block = sparse.csr_array(rows.compute() if hasattr(rows, "compute") else rows, dtype=np.float32)
    if not block.has_canonical_format:
        block = block.copy()  # It may be the user's own.
        block.sum_duplicates()
    return block


class Blocks:
    """A function for a pass takes a block, its first row's number, and its rows of some arrays."""

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix.tocsr() if hasattr(matrix, "tocsr") else matrix
        self.parts = slices(matrix.shape[0], BLOCK)
        self.spread = hasattr(matrix, "to_delayed") or (
            hasattr(matrix, "travels") and _has_client()
        )

    def each(
        self, function: Callable[..., Result], progress: Progress, *by_cell: Cells,
        parts: Sequence[slice] | None = None,
    ) -> Iterator[Result]:  # fmt: skip
        """Each block's result, in order."""
        parts = self.parts if parts is None else parts
        if self.spread:
            import dask

            yield from dask.compute(*self._tasks(function, by_cell, parts))
            progress(1.0)
            return
        for done, part in enumerate(parts, 1):
            yield function(rows_of(self._matrix, part), part.start, *(a[part] for a in by_cell))
            progress(done / len(parts))

    def total(
        self, function: Callable[..., Cells], shape: tuple[int, int], progress: Progress,
        *by_cell: Cells, parts: Sequence[slice] | None = None,
    ) -> Floats:  # fmt: skip
        """The sum of the blocks' results. On Dask, only that comes back."""
        total = np.zeros(shape)
        if not self.spread:
            for each in self.each(function, progress, *by_cell, parts=parts):
                total += each
            return total
        import dask.array as da

        tasks = self._tasks(function, by_cell, self.parts if parts is None else parts)
        terms = da.stack([da.from_delayed(task, shape, np.float32) for task in tasks])
        total += terms.sum(axis=0, dtype=np.float64, split_every=4).compute()
        progress(1.0)
        return total

    def _tasks(
        self, function: Callable[..., object], by_cell: Sequence[Cells], parts: Sequence[slice]
    ) -> list[Any]:
        from dask import delayed

        if hasattr(self._matrix, "to_delayed"):
            chunks = self._matrix.rechunk((BLOCK, -1)).to_delayed()[:, 0]
            blocks = [delayed(rows_of)(chunks[part.start // BLOCK], slice(None)) for part in parts]
        else:
            blocks = [delayed(rows_of)(self._matrix, part) for part in parts]
        shared = delayed([function], traverse=False)[0]  # Sent once, with all that it holds.
        return [
            delayed(_call)(shared, block, part.start, *(array[part] for array in by_cell))
            for block, part in zip(blocks, parts, strict=True)
        ]


def _call(function: Callable[..., Result], *arguments: object) -> Result:
    return function(*arguments)


def _has_client() -> bool:
    try:
        return bool(sys.modules["distributed"].default_client())
    except (KeyError, ValueError):
        return False

"""Driving the popcount kernels."""

import numpy as np

from ...utils.arrays import Codes, Floats, Ints
from ...utils.progress import Progress
from ...utils.threads import in_parallel, slices, thread_count
from ..packed import pack
from . import popcount


class PackedColumns:
    """Unweighted columns of few categories."""

    def __init__(self, codes: Codes) -> None:
        bits, counts, terms, self._unit = pack(codes, first=1)  # The counts of category 0 follow.
        self._arrays = bits, np.ascontiguousarray(bits.transpose(1, 2, 0)), counts, terms
        self._singles, self._whole = terms[counts].sum(axis=1), terms[-1]

    def information(self, rows: Ints, columns: slice) -> Floats:
        """The mutual information of a tile of pairs."""
        sums = popcount.pair_sums(*self._arrays, rows, columns.start, columns.stop)
        sums += (self._whole - self._singles[rows])[:, None]
        sums -= self._singles[columns]
        return sums.astype(np.float64) * self._unit

    def best_pairs(self, ranks: Ints, progress: Progress) -> Ints:
        """For each variable, the two others that together tell the most about it."""
        n, workers = len(ranks), thread_count()
        paired = popcount.pair_sums(*self._arrays, np.arange(n), 0, n)
        # A triple is offered to all its members, so each worker keeps its own best.
        gains = np.full((workers, n), np.iinfo(np.int64).min + 1)
        pairs = np.full((workers, n, 2), -1)

        def search(task: tuple[int, int]) -> None:
            worker, x = task
            popcount.search_triples(*self._arrays, paired, ranks, x, gains[worker], pairs[worker])

        for part in slices(n, workers):
            in_parallel(search, list(enumerate(range(part.start, part.stop))))
            progress(1 - (1 - part.stop / n) ** 3)
        winner = np.lexsort((ranks[pairs[..., 1]], ranks[pairs[..., 0]], -gains), axis=0)[0]
        return np.take_along_axis(pairs, winner[None, :, None], axis=0).reshape(n, 2)

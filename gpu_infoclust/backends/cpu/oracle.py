"""What the CPU's oracles share: picking each variable's best partners from tiles of scores."""

import threading
from abc import abstractmethod
from itertools import combinations_with_replacement, product

import numpy as np

from ...utils.arrays import Floats, Ints
from ...utils.jit import kernel
from ...utils.progress import Progress
from ...utils.threads import in_parallel, slices
from ..interface import Oracle

_TILE, _RUN = 512, 32
_TILES_A_REPORT = 64


class CpuOracle(Oracle):
    """An oracle that can score a tile of pairs."""

    threaded = True

    @abstractmethod
    def scores(self, rows: Ints, columns: slice) -> Floats:
        """A tile whose absolute values rise with the pairs' information."""

    def best_scores(
        self, queries: Ints, count: int, groups: Ints, ranks: Ints, progress: Progress
    ) -> tuple[Ints, Floats]:
        n = len(groups)
        # For most of the variables it is cheaper to do them all, as a tile then serves both sides.
        mirrored = 2 * len(queries) > n
        rows, columns = np.arange(n) if mirrored else queries, slices(n, _TILE)
        best, scores = np.full((len(rows), count), -1), np.full((len(rows), count), -1.0)
        locks = {part.start: threading.Lock() for part in columns}

        def keep(tile: Floats, part: slice, first: int, flipped: bool) -> None:
            with locks[part.start]:
                own = groups[rows[part]]
                lists = best[part], scores[part], scores[part, -1].copy()
                _keep_best(tile, flipped, first, own, groups, ranks, *lists)

        def scan(pair: tuple[slice, ...]) -> None:
            left, right = pair
            tile = self.scores(rows[left], right)
            keep(tile, left, right.start, False)
            if mirrored and left != right:
                keep(tile, right, left.start, True)

        tiles: list[tuple[slice, ...]] = list(
            combinations_with_replacement(columns, 2)
            if mirrored
            else product(slices(len(rows), _TILE), columns)
        )
        for part in slices(len(tiles), _TILES_A_REPORT):
            if self.threaded:
                in_parallel(scan, tiles[part], blas=True)
            else:
                list(map(scan, tiles[part]))
            progress(part.stop / len(tiles))
        return (best[queries], scores[queries]) if mirrored else (best, scores)


@kernel
def _keep_best(
    tile: Floats, flipped: bool, first: int, own: Ints, groups: Ints, ranks: Ints,
    best: Ints, scores: Floats, worst: Floats,
) -> None:  # fmt: skip
    """Offer the variables from `first` on to each row's sorted list; columns' if `flipped`."""

    for row in range(tile.shape[0]):
        for left in range(0, tile.shape[1], _RUN):
            count = _RUN if left + _RUN < tile.shape[1] else tile.shape[1] - left
            # Hardly any score is good enough, so a run is first tested whole, on SIMD lanes.
            hits = 0
            if flipped:
                for j in range(count):
                    hits += abs(tile[row, np.uint64(left + j)]) >= worst[np.uint64(left + j)]
            else:
                for j in range(count):
                    hits += abs(tile[row, np.uint64(left + j)]) >= worst[row]
            for column in range(left, left + count if hits else left):
                score, i = abs(tile[row, column]), column if flipped else row
                if score < worst[i]:
                    continue
                other = first + (row if flipped else column)
                if groups[other] < 0 or groups[other] == own[i]:
                    continue
                at = last = best.shape[1]
                while at and (
                    score > scores[i, at - 1]
                    or (score == scores[i, at - 1] and ranks[other] < ranks[best[i, at - 1]])
                ):
                    at -= 1
                    if at < last - 1:
                        best[i, at + 1], scores[i, at + 1] = best[i, at], scores[i, at]
                if at < last:
                    best[i, at], scores[i, at] = other, score
                    worst[i] = scores[i, -1]

"""What the CPU's oracles share: picking each variable's best partners from tiles of scores."""

import threading
from abc import abstractmethod
from collections.abc import Callable
from itertools import combinations_with_replacement, product

import numpy as np

from ...arrays import Floats, Ints
from ...jit import kernel
from ...threads import in_parallel, slices
from .. import Oracle

_TILE = 512
_TILES_A_REPORT = 64


class CpuOracle(Oracle):
    """An oracle that can score a tile of pairs."""

    threaded = True

    @abstractmethod
    def _scores(self, rows: Ints, columns: slice) -> Floats:
        """A tile whose absolute values rise with the pairs' information."""

    def _information(self, scores: Floats) -> Floats:
        return scores

    def partners(
        self,
        queries: Ints,
        count: int,
        groups: Ints,
        ranks: Ints,
        progress: Callable[[float], None],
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
                _keep_best(tile, flipped, first, own, groups, ranks, best[part], scores[part])

        def scan(pair: tuple[slice, ...]) -> None:
            left, right = pair
            tile = self._scores(rows[left], right)
            keep(tile, left, right.start, False)
            if mirrored and left != right:
                keep(tile, right, left.start, True)

        tiles: list[tuple[slice, ...]] = list(
            combinations_with_replacement(columns, 2)
            if mirrored
            else product(slices(len(rows), _TILE), columns)
        )
        for part in slices(len(tiles), _TILES_A_REPORT):
            in_parallel(scan, tiles[part], blas=True) if self.threaded else list(
                map(scan, tiles[part])
            )
            progress(part.stop / len(tiles))
        if mirrored:
            best, scores = best[queries], scores[queries]
        return best, np.where(best < 0, -np.inf, self._information(np.maximum(scores, 0.0)))


@kernel
def _keep_best(
    tile: Floats, flipped: bool, first: int, own: Ints, groups: Ints, ranks: Ints,
    best: Ints, scores: Floats,
) -> None:  # fmt: skip
    """Offer the variables from `first` on to each row's sorted list; columns' if `flipped`."""
    last = best.shape[1] - 1
    worst = np.empty(len(best))
    for i in range(len(best)):
        worst[i] = scores[i, last]
    for row in range(tile.shape[0]):
        for column in range(tile.shape[1]):
            score, i = abs(tile[row, column]), column if flipped else row
            if score < worst[i]:
                continue
            other = first + (row if flipped else column)
            if groups[other] < 0 or groups[other] == own[i]:
                continue
            at = last + 1
            while at and (
                score > scores[i, at - 1]
                or (score == scores[i, at - 1] and ranks[other] < ranks[best[i, at - 1]])
            ):
                at -= 1
                if at < last:
                    best[i, at + 1], scores[i, at + 1] = best[i, at], scores[i, at]
            if at <= last:
                best[i, at], scores[i, at] = other, score
                worst[i] = scores[i, last]

"""Each variable's most correlated partners: screened in single precision, and scored in double.

A proven bound on the rounding error says which lists are certain, so no result depends on it.
"""

import math
import threading
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ...utils.arrays import AnyArray, Floats, Ints, dot
from ...utils.jit import inlined, instructions, kernel
from ...utils.progress import Progress
from ...utils.threads import in_parallel, slices
from ..interface import screening_margin

_TILE, _RUN = 512, 32
_TILES_A_REPORT = 64
# With this many more candidates than partners, few lists end in a near tie.
SPARE = 3
# Scores this close may be equal but for rounding.
_TIE = 1e-13
UNSURE = -2


def screen_partners(
    rows: Floats, queries: Ints, count: int, groups: Ints, progress: Progress
) -> tuple[Ints, Floats]:
    """`Oracle.best_scores`. A list that may be incomplete, or has a tie, starts with `UNSURE`."""
    n, padded = len(rows), -(-len(rows) // _RUN) * _RUN
    single = np.zeros((padded, rows.shape[1]), np.float32)
    single[:n], groups = rows, np.append(groups, np.full(padded - n, -1))
    # For most of the variables it is cheaper to do them all, as a tile then serves both sides.
    mirrored = 2 * len(queries) > n
    own, columns = (np.arange(padded) if mirrored else queries), slices(padded, _TILE)
    left_rows, own_groups = single if mirrored else single[own], groups[own]
    heaps = np.full((len(own), count + SPARE), -1.0, np.float32)
    candidates, lowest = np.full(heaps.shape, -1, np.int32), heaps[:, 0].copy()
    locks, buffers = {part.start: threading.Lock() for part in columns}, threading.local()

    def keep(tile: AnyArray, part: slice, first: int, flipped: bool) -> None:
        with locks[part.start]:
            lists = heaps[part], candidates[part], lowest[part]
            _offer(tile, flipped, first, own_groups[part], groups, *lists)

    def scan(pair: tuple[slice, ...]) -> None:
        left, right = pair
        if not hasattr(buffers, "tile"):
            buffers.tile = np.empty(_TILE * _TILE, np.float32)
        shape = left.stop - left.start, right.stop - right.start
        tile = buffers.tile[: math.prod(shape)].reshape(shape)
        np.matmul(left_rows[left], single[right].T, out=tile)
        keep(tile, left, right.start, False)
        if mirrored and left != right:
            keep(tile, right, left.start, True)

    tiles: list[tuple[slice, ...]] = list(
        combinations_with_replacement(columns, 2)
        if mirrored
        else product(slices(len(own), _TILE), columns)
    )
    for part in slices(len(tiles), _TILES_A_REPORT):
        in_parallel(scan, tiles[part], blas=True)
        progress(part.stop / len(tiles))
    if mirrored:
        candidates, lowest = candidates[queries], lowest[queries]
    scores = np.empty(candidates.shape)
    parts = slices(len(queries), 1024)
    in_parallel(lambda part: _rescore(rows, queries[part], candidates[part], scores[part]), parts)
    order = np.argsort(-scores, axis=1)
    best = np.take_along_axis(candidates, order[:, :count], axis=1).astype(np.int64)
    scores = np.take_along_axis(scores, order[:, : count + 1], axis=1)
    # No variable that was passed over scores more than the lowest candidate, plus the margin.
    unsure = scores[:, count - 1] <= lowest + screening_margin(rows.shape[1])
    best[unsure | (np.diff(scores) > -_TIE).any(axis=1), 0] = UNSURE
    return best, scores[:, :count]


@instructions
def _over(_: Any, tile: Any, at: Any, limits: Any, start: Any) -> Any:
    """A bit for each of a run of a tile's entries whose size is over its limit. No bounds check."""
    vector, bits = ir.VectorType(ir.FloatType(), _RUN), ir.VectorType(ir.IntType(32), _RUN)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def load(place: int) -> Any:
            data = context.make_array(signature.args[place])(context, builder, values[place]).data
            address = builder.bitcast(builder.gep(data, [values[place + 1]]), vector.as_pointer())
            return builder.load(address, align=4)

        sizes = builder.and_(builder.bitcast(load(0), bits), bits([0x7FFFFFFF] * _RUN))
        reached = builder.fcmp_ordered(">", builder.bitcast(sizes, vector), load(2))
        return builder.zext(builder.bitcast(reached, ir.IntType(_RUN)), ir.IntType(64))

    return types.int64(tile, types.int64, limits, types.int64), emit


@instructions
def _lowest_bit(_: Any, mask: Any) -> Any:
    return types.int64(mask), lambda _, builder, __, args: builder.cttz(args[0], ir.IntType(1)(1))


@inlined
def _replace_lowest(heap: AnyArray, others: AnyArray, score: float, other: int) -> None:
    """In a binary heap whose first entry is its lowest."""
    at, child = 0, 1
    while child < len(heap):
        child += heap[min(child + 1, len(heap) - 1)] < heap[child]
        if heap[child] >= score:
            break
        heap[at], others[at] = heap[child], others[child]
        at, child = child, 2 * child + 1
    heap[at], others[at] = score, other


@kernel
def _offer(
    tile: AnyArray, flipped: bool, first: int, own: Ints, groups: Ints, heaps: AnyArray,
    candidates: AnyArray, lowest: AnyArray,
) -> None:  # fmt: skip
    """Offer the variables from `first` on to each row's heap; each column's if `flipped`."""
    width, limits = tile.shape[1], np.empty(_RUN, np.float32)
    for row in range(len(tile)):
        for j in range(0 if flipped else _RUN):
            limits[j] = lowest[row]
        for left in range(0, width, _RUN):
            at = row * width + left
            hits: Any = _over(tile, at, lowest, left) if flipped else _over(tile, at, limits, 0)
            while hits:
                column = left + _lowest_bit(hits)
                hits &= hits - 1
                i, other = (column, first + row) if flipped else (row, first + column)
                score = abs(tile[row, column])
                if score > lowest[i] and groups[other] >= 0 and groups[other] != own[i]:
                    _replace_lowest(heaps[i], candidates[i], score, other)
                    lowest[i] = heaps[i, 0]


@kernel
def _rescore(rows: Floats, queries: Ints, candidates: AnyArray, scores: Floats) -> None:
    for i in range(len(queries)):
        for j in range(candidates.shape[1]):
            other = candidates[i, j]
            scores[i, j] = -1.0 if other < 0 else abs(dot(rows[queries[i]], rows[other]))

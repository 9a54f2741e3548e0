"""Large matrix operations, tile by tile: in place, and in launches that a watchdog allows."""

import math

import numpy as np

from ...utils.arrays import Ints
from ...utils.threads import slices
from . import batches
from .device import BLOCK, Device, DeviceArray, blocks_for

MAX_TILE = 1024
# A tile is at most this share of a matrix's side, so that temporary tiles add little memory.
_SHARE, _MIN_TILE = 8, 128


def gather(
    device: Device, matrix: DeviceArray, rows: Ints | range, columns: Ints | range, stride: int = 0
) -> DeviceArray:
    """A submatrix. A range needs no upload."""

    def placed(indices: Ints | range) -> DeviceArray:
        if isinstance(indices, range):
            return device.range(indices.start, indices.stop)
        return device.upload(indices)

    shape, down = (len(rows), len(columns)), placed(rows)
    target, across = device.empty(shape, np.float64), down if columns is rows else placed(columns)
    arguments = matrix, stride or matrix.shape[1], down, across, *shape, target
    device.launch("gather", blocks_for(shape[0] * shape[1]), BLOCK, *arguments)
    return target


def gram(
    device: Device, rows: DeviceArray, onto: DeviceArray = None, factor: float = 1.0
) -> DeviceArray:
    """The lower triangle of ``rows @ rows.T``, or `factor` times that added `onto` a matrix."""
    n, depth = rows.shape
    if onto is None and n * n * depth <= batches.MAX_WORK:
        return device.gram(rows)

    def strip(part: range) -> DeviceArray:
        if rows.flags.c_contiguous:
            return rows[part.start : part.stop]
        return gather(device, rows.T, range(depth), part).T

    target, keep = (device.empty((n, n), np.float64), 0.0) if onto is None else (onto, 1.0)
    for i, down in enumerate(tiles := _tiles(n, depth)):
        left = strip(down)
        for across in tiles[: i + 1]:
            _place(device, device.product(left, strip(across)), target, down, across, factor, keep)
    return target


def product(device: Device, left: DeviceArray, right: DeviceArray) -> DeviceArray:
    """``left @ right.T``, for a tall `left`."""
    (n, depth), width = left.shape, right.shape[0]
    height = max(int(batches.MAX_WORK) // (2 * depth * width), 1)
    if n <= height:
        return device.product(left, right)
    target = device.empty((n, width), np.float64)
    for part in slices(n, height):
        down = range(part.start, part.stop)
        _place(device, device.product(left[part], right), target, down, range(width))
    return target


def invert_triangle(device: Device, lower: DeviceArray) -> None:
    """In place, in a third of the operations that solving against the identity takes."""
    for i, down in enumerate(tiles := _tiles(lower.shape[0], lower.shape[0])):
        corner = device.solve(gather(device, lower, down, down), device.identity(len(down)))
        # The rows above are inverted already, and each tile needs only those to its right.
        for across in tiles[:i]:
            between = range(across.start, down.start)
            above = gather(device, lower, between, across)
            sums = device.product(gather(device, lower, down, between), above.T)
            _place(device, device.product(corner, sums.T), lower, down, across, -1.0)
        _place(device, corner, lower, down, down)


def solve(device: Device, lower: DeviceArray, columns: DeviceArray) -> DeviceArray:
    """``inverse(lower) @ columns``. It may overwrite the columns."""
    n, count = columns.shape
    if n * n * count <= batches.MAX_WORK:
        return device.solve(lower, columns)
    for across in _tiles(count, n):
        for down in _tiles(n, n):
            part, before = gather(device, columns, down, across), range(down.start)
            if before:
                known = gather(device, columns, before, across)
                device.subtract(part, device.product(gather(device, lower, down, before), known.T))
            solved = device.solve(gather(device, lower, down, down), part)
            _place(device, solved, columns, down, across)
    return columns


def _tiles(count: int, depth: int) -> list[range]:
    affordable = math.isqrt(int(batches.MAX_WORK) // (2 * max(depth, 1)))
    side = min(MAX_TILE, affordable, max(count // _SHARE, _MIN_TILE))
    return [range(part.start, part.stop) for part in slices(count, side)]


def _place(
    device: Device, tile: DeviceArray, target: DeviceArray, down: range, across: range,
    factor: float = 1.0, keep: float = 0.0,
) -> None:  # fmt: skip
    arguments = tile, *tile.shape, factor, keep, target, target.shape[1], down.start, across.start
    device.launch("place", blocks_for(len(down) * len(across)), BLOCK, *arguments)

"""Linear algebra on matrices that stay on the device."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ...solver.minor import Groups
from ...utils.arrays import Floats, Ints, bounds_of, flatten, list_sums, take_lists
from ...utils.jit import kernel
from ..algebra import Algebra, Submatrix
from ..cpu import trials
from ..cpu.algebra import cpu_algebra, tiles_work
from . import batches, blocked
from .batches import fitting, lists_in
from .blocked import gather
from .device import BLOCK, WARP, Device, DeviceArray, address, blocks_for

# The CPU factorises a minor of fewer variables in about the time that a round trip takes.
SMALLEST_ON_DEVICE = 128
# The triangle of so many rows fits the shared memory that every block may have.
LARGEST_IN_A_BLOCK = 96
_TILE = 32  # kTile in tiled_chains.cu


def chains_at(device: Device, matrices: Ints, strides: Ints, rows: Ints, bounds: Ints) -> Floats:
    """Chains on the matrices at these addresses: one upload and one wait, if they fit together."""
    terms, (tiles, needs, small) = np.empty(len(rows)), _layout(bounds, LARGEST_IN_A_BLOCK)
    for part in fitting(device, needs, np.diff(bounds) ** 3 / 3):
        (span, limits), firsts = lists_in(bounds, part), lists_in(tiles, part)[1]
        *lists, starts = device.upload_lists(
            matrices[part], strides[part], rows[span], limits, firsts
        )
        found, count = device.empty(int(limits[-1]), np.float64), len(limits) - 1
        if small:
            threads, shared = WARP if small <= 16 else BLOCK, 4 * small * (small + 1)
            device.launch("gaussian_chains", count, threads, *lists, small, found, shared=shared)
        if blocks := int(firsts[-1]):
            room = (
                device.zeros((blocks + 1,), np.int32),
                device.empty(blocks * _TILE**2, np.float64),
            )
            device.launch("tiled_chains", blocks, BLOCK, *lists, starts, count, *room, found)
        terms[span] = device.download(found)
    return terms


@kernel
def _layout(bounds: Ints, most: int) -> tuple[Ints, Ints, int]:
    """The bounds of the lists' tiles, each list's bytes, and the longest that has no tile."""
    tiles, needs, small = bounds.copy(), bounds[1:].copy(), 0
    for i in range(len(needs)):
        size = bounds[i + 1] - bounds[i]
        side = (size + _TILE - 1) // _TILE if size > most else 0
        tiles[i + 1] = tiles[i] + side * (side + 1) // 2
        needs[i] = 8 * (_TILE * _TILE * (tiles[i + 1] - tiles[i]) + 2 * size + 4)
        small = small if side else max(small, size)
    return tiles, needs, small


class CudaAlgebra(Algebra):
    """Factors hold zeros above the diagonal, and are None where they do not exist."""

    lockstep = True

    def __init__(self, device: Device) -> None:
        self._device, self._gather = device, partial(gather, device)

    def chains(self, block: Submatrix) -> Floats:
        matrix, rows, bounds = block
        if len(bounds) == 2 and (terms := self._long_chain(matrix, rows)) is not None:
            return terms
        places = np.array(_place(matrix))[:, None].repeat(len(bounds) - 1, axis=1)
        if len(bounds) > 2 and _is_long(int(np.diff(bounds).max())):
            lists = (rows[start:stop] for start, stop in pairwise(bounds))
            return np.concatenate(
                [self.chains(Submatrix(matrix, *flatten([own]))) for own in lists]
            )
        return chains_at(self._device, places[0], places[1], rows, bounds)

    def _long_chain(self, matrix: DeviceArray, rows: Ints) -> Floats | None:
        """By cuSOLVER, whose launches are short. Only our kernel can tell where a pivot fails."""
        factor, diagonal = self.factorise(matrix, rows) if _is_long(len(rows)) else (None, rows)
        return None if factor is None else np.log2(diagonal)

    def conditionals(self, blocks: Sequence[Submatrix], orders: Sequence[Ints]) -> list[Floats]:
        taken = [take_lists(b.rows, b.bounds, o) for b, o in zip(blocks, orders, strict=True)]
        if any(_is_long(len(own)) for own, _ in taken):
            return [
                list_sums(self.chains(Submatrix(block.matrix, *flatten([own]))), limits)
                for block, (own, limits) in zip(blocks, taken, strict=True)
            ]
        rows, bounds = flatten([own for own, _ in taken])
        places = np.array([_place(block.matrix) for block in blocks]).T
        terms = chains_at(self._device, places[0], places[1], rows, bounds)
        return [list_sums(terms[at:], own) for at, (_, own) in zip(bounds, taken, strict=False)]

    def last_entropies(self, block: Submatrix) -> Floats:
        device, (matrix, rows, bounds), n = self._device, block, len(block.rows)
        if (inverse := self._inverse_factor(matrix, rows)) is None:
            return np.full(len(bounds) - 1, np.nan)
        squares = device.empty(n, np.float64)
        device.launch("column_squares", -(-n // WARP), BLOCK, inverse, n, squares)
        entropies: Floats = -0.5 * np.log2(device.download(squares)[bounds[:-1]])
        if len(merged := np.flatnonzero(np.diff(bounds) > 1)):
            places, limits = take_lists(np.arange(n), bounds, merged)
            columns = self._gather(inverse, range(n), places)
            del inverse
            precision = self._gram(columns.T)
            entropies[merged] = -list_sums(
                self.chains(Submatrix(precision, np.arange(len(places)), limits)), limits
            )
        return entropies

    def factorise(self, matrix: DeviceArray, rows: Ints) -> tuple[DeviceArray, Floats]:
        factor = self._device.cholesky(self._gather(matrix, rows, rows))
        return factor, np.full(len(rows), np.nan) if factor is None else self._diagonal(factor)

    def square(self, factor: DeviceArray, low: int, high: int) -> DeviceArray:
        return self._gram(self._gather(factor, range(low, high), range(low, high)))

    def inverse(self, matrix: DeviceArray, rows: Ints) -> tuple[DeviceArray, float]:
        if (lower := self._inverse_factor(matrix, rows)) is None:
            return None, np.nan
        inverse = self._gram(lower.T)
        return inverse, float(self._diagonal(inverse).max())

    def schur(self, matrix: DeviceArray, rows: Ints, given: Ints) -> DeviceArray:
        factor = self._device.cholesky(self._gather(matrix, given, given))
        explained = blocked.solve(self._device, factor, self._gather(matrix, given, rows))
        del factor
        return self._gram(explained.T, self._gather(matrix, rows, rows))

    def couplings(self, block: Submatrix) -> Floats | None:
        device, units = self._device, len(block.bounds) - 1
        if (inverse := self.inverse(block.matrix, block.rows)[0]) is None:
            return None
        found = device.empty((units, units), np.float64)
        arguments = inverse, len(block.rows), device.upload(block.bounds), units, found
        device.launch("unit_couplings", blocks_for(units**2), BLOCK, *arguments)
        return device.download(found)

    def settler(
        self, factor: DeviceArray, bounds: Ints, entropies: Floats
    ) -> Callable[[Groups], tuple[Ints, Ints]] | None:
        """The small groups' matrices come down together, for the CPU's compiled trials."""

        def settle(groups: Groups) -> tuple[Ints, Ints]:
            device, lows = self._device, bounds[groups.starts]
            sizes = bounds[groups.stops] - lows
            lows, sizes = lows[sizes < SMALLEST_ON_DEVICE], sizes[sizes < SMALLEST_ON_DEVICE]
            offsets, squares = bounds_of(sizes**2), np.empty(0)
            if len(lows):
                found = device.empty(total := int(offsets[-1]), np.float64)
                lists = device.upload_lists(lows, sizes, offsets)
                arguments = factor, factor.shape[0], *lists, len(lows), found
                device.launch("block_squares", blocks_for(total), BLOCK, *arguments)
                squares = device.download(found)
            starts = dict(zip(lows.tolist(), offsets.tolist(), strict=False))

            def square(low: int, high: int) -> Floats:
                return squares[starts[low] : starts[low] + (high - low) ** 2].reshape(
                    high - low, -1
                )

            return trials.settle(square, bounds, entropies, groups, SMALLEST_ON_DEVICE - 1)

        return settle if factor is not None and tiles_work() else None

    def placed(self, block: Submatrix) -> tuple[Algebra, Submatrix]:
        if len(block.rows) >= SMALLEST_ON_DEVICE:
            return self, block
        matrix = self._device.download(self._gather(block.matrix, block.rows, block.rows))
        return cpu_algebra(), Submatrix(matrix, np.arange(len(matrix)), block.bounds)

    def _gram(self, rows: DeviceArray, minuend: DeviceArray = None) -> DeviceArray:
        factor = 1.0 if minuend is None else -1.0
        matrix, n = blocked.gram(self._device, rows, minuend, factor), rows.shape[0]
        self._device.launch("mirror", blocks_for(n * n), BLOCK, matrix, n)
        return matrix

    def _inverse_factor(self, matrix: DeviceArray, rows: Ints) -> DeviceArray:
        device = self._device
        factor = device.cholesky(self._gather(matrix, rows, rows))
        if factor is not None:
            blocked.invert_triangle(device, factor)
        return factor

    def _diagonal(self, matrix: DeviceArray) -> Floats:
        n = matrix.shape[0]
        return self._device.download(self._gather(matrix, range(n), range(1), n + 1)).ravel()


def _is_long(rows: int) -> bool:
    return rows**3 / 3 > batches.MAX_WORK


def _place(matrix: DeviceArray) -> tuple[int, int]:
    return address(matrix), matrix.shape[1]

"""Blocks of cells on the GPU."""

import numpy as np

from ...data.blocks import CellBatch, csr_arrays
from ...utils.arrays import AnyArray
from ..single_cell import Array, CellAlgebra, Rows
from .device import BLOCK, WARP, Device, blocks_for


class CudaCells(CellAlgebra):
    """Keeps blocks from pass to pass, in up to a third of the memory that was free."""

    def __init__(self, device: Device) -> None:
        self._device, self._room = device, device.free_bytes() // 3
        self._kept: dict[int, Rows] = {}

    def put(self, array: AnyArray) -> Array:
        return self._device.upload(array)

    def get(self, array: Array) -> AnyArray:
        return self._device.download(array)

    def zeros(self, shape: tuple[int, ...]) -> Array:
        return self._device.zeros(shape)

    def load(self, block: CellBatch) -> Rows:
        if block.start in self._kept:
            return self._kept[block.start]
        data, genes, starts = map(self.put, csr_arrays(block.read()))
        if (size := 8 * (data.shape[0] + starts.shape[0])) <= self._room:
            self._kept[block.start], self._room = (data, genes, starts), self._room - size
        return data, genes, starts

    def add_totals(self, rows: Rows, sums: Array) -> Array:
        totals = self._device.empty(cells := rows[2].shape[0] - 1, np.float64)
        self._device.launch("cell_tally", cells, WARP, *rows, sums, totals)
        return totals

    def add_squared_residuals(
        self, rows: Rows, totals: Array, shares: Array, limit: float, sums: Array
    ) -> None:
        arguments = *rows, totals, shares, limit, sums
        self._device.launch("cell_surprise", totals.shape[0], 2 * WARP, *arguments)

    def residuals(
        self, rows: Rows, totals: Array, places: Array, centres: Array, limit: float, design: Array
    ) -> Array:
        (cells, terms), kept = design.shape, centres.shape[0]
        values = self._device.empty((cells, kept + terms), np.float32)
        arguments = *rows, totals, places, centres, kept, limit, design, terms, values
        self._device.launch("cell_residuals", cells, 2 * WARP, *arguments)
        return values

    def indicators(
        self, counts: Array, shifts: Array, totals: Array, shares: Array, edges: Array, key: int
    ) -> Array:
        (cells, genes), cuts = counts.shape, edges.shape[0]
        found = self._device.empty((cells, cuts * genes), np.float32)
        arguments = counts, shifts, totals, shares, edges, cells, genes, cuts, key, found
        self._device.launch("cell_indicators", blocks_for(cells * genes), BLOCK, *arguments)
        return found

    def shuffle(
        self, values: Array, order: Array, bounds: Array, genes: int, centre: bool, key: int
    ) -> None:
        width, strata = values.shape[1], bounds.shape[0] - 1
        arguments = values, width, order, bounds, strata, genes, centre, key
        self._device.launch("cell_shuffle", -(-strata * width // WARP), WARP, *arguments)

    def add_products(self, values: Array, sums: Array) -> None:
        products, count = self._device.gram(values.T), values.shape[1] ** 2
        self._device.launch("add_floats", blocks_for(count), BLOCK, products, count, sums)

    def add_fourths(self, values: Array, sums: Array) -> None:
        self._device.launch("add_fourths", sums.shape[0], WARP, values, *values.shape, sums)

    def product(self, left: Array, right: Array) -> Array:
        return self._device.product(left, right)

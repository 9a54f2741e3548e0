"""Linear algebra on matrices that stay on the device."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats, Ints, bounds_of, flatten, take_lists
from ..algebra import Algebra, Block
from ..cpu.algebra import cpu_algebra
from .batches import fitting, lists_in
from .device import BLOCK, Device, DeviceArray, address, blocks_for

# The CPU factorises a minor of fewer variables in about the time that a launch takes.
SMALLEST_ON_DEVICE = 96
# One thread block is too little for a matrix of more variables, so it goes to cuSOLVER.
LARGEST_IN_A_BLOCK = 384


class CudaAlgebra(Algebra):
    """Factors hold zeros above the diagonal, and are None where they do not exist."""

    lockstep = True

    def __init__(self, device: Device) -> None:
        self._device = device

    def gather(
        self, matrix: DeviceArray, rows: Ints, columns: Ints, stride: int = 0
    ) -> DeviceArray:
        """A submatrix."""
        device, shape = self._device, (len(rows), len(columns))
        target, indices = device.empty(shape, np.float64), map(device.upload, (rows, columns))
        arguments = matrix, stride or matrix.shape[1], *indices, *shape, target
        device.launch("gather", blocks_for(shape[0] * shape[1]), BLOCK, *arguments)
        return target

    def block_chains(self, matrices: Ints, strides: Ints, rows: Ints, bounds: Ints) -> Floats:
        """Chains on the matrices at these addresses, one thread block each."""
        device, sizes, terms = self._device, np.diff(bounds), np.empty(len(rows))
        doubles = sizes * (sizes + 1) // 2
        spills = 8 * doubles > device.shared_bytes
        for part in fitting(device, 8 * (doubles * spills + 2 * sizes + 4)):
            span, limits = lists_in(bounds, part)
            offsets = bounds_of(doubles[part] * spills[part])
            tables = matrices[part], strides[part], rows[span], limits
            inputs = map(device.upload, (*tables, np.where(spills[part], offsets[:-1], -1)))
            workspace = device.empty(int(offsets[-1]), np.float64)
            found = device.empty(int(limits[-1]), np.float64)
            threads = 32 if sizes[part].max() <= 16 else BLOCK
            shared = 8 * int((doubles[part] * ~spills[part]).max())
            count = len(limits) - 1
            device.launch(
                "gaussian_chains", count, threads, *inputs, workspace, found, shared=shared
            )
            terms[span] = device.download(found)
        return terms

    def chains(self, block: Block) -> Floats:
        return self._chains([block.matrix] * (len(block.bounds) - 1), block.rows, block.bounds)

    def conditionals(self, blocks: Sequence[Block], orders: Sequence[Ints]) -> list[Floats]:
        taken = [take_lists(b.rows, b.bounds, o) for b, o in zip(blocks, orders, strict=True)]
        rows, bounds = flatten([own for own, _ in taken])
        terms = np.split(self._chains([b.matrix for b in blocks], rows, bounds), bounds[1:-1])
        return [np.add.reduceat(t, units[:-1]) for t, (_, units) in zip(terms, taken, strict=True)]

    def _chains(self, matrices: list[DeviceArray], rows: Ints, bounds: Ints) -> Floats:
        terms, left = np.empty(len(rows)), np.diff(bounds) <= LARGEST_IN_A_BLOCK
        for i in np.flatnonzero(~left):
            span = slice(bounds[i], bounds[i + 1])
            factor, diagonal = self.factorise(matrices[i], rows[span])
            terms[span], left[i] = np.log2(diagonal), factor is None  # The kernel finds where.
        chosen = np.flatnonzero(left)
        places, limits = take_lists(np.arange(len(rows)), bounds, chosen)
        addresses = np.array([address(matrices[i]) for i in chosen], np.int64)
        strides = np.array([matrices[i].shape[1] for i in chosen], np.int64)
        terms[places] = self.block_chains(addresses, strides, rows[places], limits)
        return terms

    def last_entropies(self, block: Block) -> Floats:
        device, (matrix, rows, bounds), n = self._device, block, len(block.rows)
        if (inverse := self._inverse_factor(matrix, rows)) is None:
            return np.full(len(bounds) - 1, np.nan)
        squares = device.empty(n, np.float64)
        device.launch("column_squares", -(-n // 32), BLOCK, inverse, n, squares)
        entropies: Floats = -0.5 * np.log2(device.download(squares)[bounds[:-1]])
        if len(merged := np.flatnonzero(np.diff(bounds) > 1)):
            places, limits = take_lists(np.arange(n), bounds, merged)
            columns = self.gather(inverse, np.arange(n), places).T
            precision = Block(device.product(columns, columns), np.arange(len(places)), limits)
            entropies[merged] = -np.add.reduceat(self.chains(precision), limits[:-1])
        return entropies

    def factorise(self, matrix: DeviceArray, rows: Ints) -> tuple[DeviceArray, Floats]:
        factor, n = self._device.cholesky(self.gather(matrix, rows, rows)), len(rows)
        if factor is None:
            return None, np.full(n, np.nan)
        return factor, self._diagonal(factor)

    def square(self, factor: DeviceArray, low: int, high: int) -> DeviceArray:
        part = self.gather(factor, np.arange(low, high), np.arange(low, high))
        return self._device.product(part, part)

    def inverse(self, matrix: DeviceArray, rows: Ints) -> tuple[DeviceArray, float]:
        if (lower := self._inverse_factor(matrix, rows)) is None:
            return None, np.nan
        inverse = self._device.product(lower.T, lower.T)
        return inverse, float(self._diagonal(inverse).max())

    def schur(self, matrix: DeviceArray, rows: Ints, given: Ints) -> DeviceArray:
        device, schur = self._device, self.gather(matrix, rows, rows)
        factor = device.cholesky(self.gather(matrix, given, given))
        explained = device.solve(factor, self.gather(matrix, given, rows)).T
        device.subtract(schur, device.product(explained, explained))
        return schur

    def couplings(self, block: Block) -> Floats | None:
        return cpu_algebra().couplings(self._on_host(block))

    def placed(self, block: Block) -> tuple[Algebra, Block]:
        if len(block.rows) < SMALLEST_ON_DEVICE:
            return cpu_algebra(), self._on_host(block)
        return self, block

    def _inverse_factor(self, matrix: DeviceArray, rows: Ints) -> DeviceArray:
        device = self._device
        factor = device.cholesky(self.gather(matrix, rows, rows))
        return None if factor is None else device.solve(factor, device.identity(len(rows)))

    def _diagonal(self, matrix: DeviceArray) -> Floats:
        n = matrix.shape[0]
        return self._device.download(self.gather(matrix, np.arange(n), np.arange(1), n + 1)).ravel()

    def _on_host(self, block: Block) -> Block:
        matrix = self._device.download(self.gather(block.matrix, block.rows, block.rows))
        return Block(matrix, np.arange(len(matrix)), block.bounds)

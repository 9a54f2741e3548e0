"""Blocks of cells on the CPU. kernels/cells.cu has the same kernels."""

import math

import numpy as np
from scipy.linalg import blas

from ...data.blocks import CellBatch, csr_arrays
from ...preprocessing.thresholds import THETA
from ...utils.arrays import AnyArray, Codes, Floats, Ints
from ...utils.jit import inlined, kernel
from ...utils.threads import symmetric_blas
from ..single_cell import CellAlgebra, Rows


class CpuCells(CellAlgebra):
    """Holds nothing between blocks."""

    def put(self, array: AnyArray) -> AnyArray:
        return np.ascontiguousarray(array)

    def get(self, array: AnyArray) -> AnyArray:
        return array

    def zeros(self, shape: tuple[int, ...]) -> Floats:
        return np.zeros(shape)

    def load(self, block: CellBatch) -> Rows:
        return csr_arrays(block.read())

    def add_totals(self, rows: Rows, sums: Floats) -> Floats:
        return _tally(*rows, sums)

    def add_squared_residuals(
        self, rows: Rows, totals: Floats, shares: Floats, limit: float, sums: Floats
    ) -> None:
        _surprise(*rows, totals, shares, limit, sums)

    def residuals(
        self,
        rows: Rows,
        totals: Floats,
        places: Codes,
        centres: AnyArray,
        limit: float,
        design: AnyArray,
    ) -> AnyArray:
        values = np.empty((len(totals), len(centres) + design.shape[1]), np.float32)
        values[:, len(centres) :] = design
        _residuals(*rows, totals, places, centres, np.float32(limit), values)
        return values

    def indicators(
        self,
        counts: AnyArray,
        shifts: AnyArray,
        totals: Floats,
        shares: Floats,
        edges: Floats,
        key: int,
    ) -> AnyArray:
        found = np.empty((len(counts), edges.size), np.float32)
        _indicators(counts, shifts, totals, shares, edges, key, found)
        return found

    def shuffle(
        self, values: AnyArray, order: Ints, bounds: Ints, genes: int, centre: bool, key: int
    ) -> None:
        _shuffle(values, order, bounds, genes, centre, key)

    def add_products(self, values: AnyArray, sums: Floats) -> None:
        with symmetric_blas(len(sums)):
            _add_lower(blas.ssyrk(1.0, values.T).T, sums)

    def add_fourths(self, values: AnyArray, sums: Floats) -> None:
        _add_fourths(values, sums)

    def product(self, left: AnyArray, right: AnyArray) -> AnyArray:
        found: AnyArray = blas.sgemm(1.0, right.T, left.T, trans_a=True).T
        return found


@inlined
def _draw(key: int, place: int) -> np.uint64:
    """32 random bits, by SplitMix64's mixer."""
    bits = np.uint64(key) + np.uint64(place) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return bits >> np.uint64(32)


@kernel
def _tally(data: AnyArray, genes: Codes, starts: Ints, sums: Floats) -> Floats:
    totals = np.empty(len(starts) - 1)
    for cell in range(len(totals)):
        total = 0.0
        for at in range(starts[cell], starts[cell + 1]):
            value, gene = np.float64(data[at]), genes[at]
            total += float(value)
            sums[gene, 0] += value
            sums[gene, 1] += value * value
            sums[gene, 2] += value != 0
            sums[gene, 3] += value < 0
        totals[cell] = total
    return totals


@kernel
def _surprise(
    data: AnyArray, genes: Codes, starts: Ints, totals: Floats, shares: Floats, limit: float,
    sums: Floats,
) -> None:  # fmt: skip
    for cell in range(len(totals)):
        for at in range(starts[cell], starts[cell + 1]):
            mean = totals[cell] * shares[genes[at]]
            variance, off = mean * (1 + mean * (1 / THETA)) + 1e-12, data[at] - mean
            sums[genes[at]] += (min(off * off, limit * limit * variance) - mean * mean) / variance


@kernel
def _residuals(
    data: AnyArray, genes: Codes, starts: Ints, totals: Floats, places: Codes, centres: AnyArray,
    limit: np.float32, values: AnyArray,
) -> None:  # fmt: skip
    one, excess, least = np.float32(1), np.float32(1 / THETA), np.float32(1e-12)
    for cell in range(len(totals)):
        row, total = values[cell], np.float32(totals[cell])
        for j in range(len(centres)):
            row[j] = 0
        for at in range(starts[cell], starts[cell + 1]):
            if places[genes[at]] >= 0:
                row[places[genes[at]]] = data[at]
        for j in range(0 if limit else len(centres)):
            row[j] -= centres[j]
        for j in range(len(centres) if limit else 0):
            mean = total * centres[j]
            residual = (row[j] - mean) / np.sqrt(mean * (one + mean * excess) + least)
            row[j] = max(-limit, min(limit, residual))


@kernel
def _indicators(
    counts: AnyArray, shifts: AnyArray, totals: Floats, shares: Floats, edges: Floats, key: int,
    found: AnyArray,
) -> None:  # fmt: skip
    genes = len(shares)
    for cell in range(len(totals)):
        for j in range(genes):
            mean = totals[cell] * shares[j]
            mean = max(mean + shifts[cell, j] * math.sqrt(mean * (1 + mean / THETA)), 0.01 * mean)
            below, mass, count = 0.0, math.exp(-THETA * math.log1p(mean / THETA)), 0
            while count + 0.5 < counts[cell, j] and mass > 0:
                below += mass
                mass *= (count + THETA) / (count + 1) * mean / (mean + THETA)
                count += 1
            quantile = below + mass * float(_draw(key, cell * genes + j)) / 2.0**32
            for k in range(len(edges)):
                found[cell, k * genes + j] = quantile > edges[k, j]


@kernel
def _shuffle(
    values: AnyArray, order: Ints, bounds: Ints, genes: int, centre: bool, key: int
) -> None:
    for stratum in range(len(bounds) - 1):
        low, high = bounds[stratum], bounds[stratum + 1]
        for j in range(values.shape[1]):
            mean, gene = 0.0, j % genes
            for i in range(low, high if centre else low):
                mean += values[order[i], j]
            mean /= high - low
            for i in range(low, high):
                draw = _draw(key, i * genes + gene) * np.uint64(i - low + 1) >> np.uint64(32)
                own, other = values[order[i], j] - mean, order[low + np.int64(draw)]
                values[order[i], j] = values[other, j]
                values[other, j] = own


@kernel
def _add_lower(products: AnyArray, sums: Floats) -> None:
    for i in range(len(products)):
        for j in range(i + 1):
            sums[i, j] += products[i, j]


@kernel
def _add_fourths(values: AnyArray, sums: Floats) -> None:
    for cell in range(len(values)):
        for j in range(len(sums)):
            square = np.float64(values[cell, j]) * values[cell, j]
            sums[j] += square * square

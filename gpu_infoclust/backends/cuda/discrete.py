"""The discrete oracle on the GPU."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...solver.minor import Minor
from ...utils.arrays import Codes, Floats, Ints
from ...utils.progress import Progress
from ...utils.threads import slices
from ..cpu.discrete import DiscreteMinor
from ..cpu.refinement import Cells
from ..packed import MAX_CATEGORIES, pack
from .columns import Columns, CudaDiscreteMinor, Refiner
from .device import BLOCK, Device, DeviceArray
from .oracle import CudaOracle

_SIDE = 16  # kSide in discrete_pairs.cu
_SHARES = 8
_WORDS_A_LAUNCH = 2**35


class _Planes(NamedTuple):
    """Bit-packed columns, in the order of the kernels' parameters."""

    planes: DeviceArray
    categories: int
    words: int
    variables: int
    counts: DeviceArray
    terms: DeviceArray
    singles: DeviceArray
    samples: int
    unit: float


class DiscreteOracle(CudaOracle):
    """Codes, uploaded once; and once more as bits, if pairs are asked for."""

    def __init__(self, device: Device, codes: Codes, weights: Floats | None) -> None:
        self.device, self._codes, self._weights = device, codes, weights
        self._columns = Columns.of(device, codes)
        self._refiner = Refiner(device, codes.shape[1], weights)
        self._packable = weights is None and codes.max() < MAX_CATEGORIES

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        return self._refiner.chains(self._columns.table[:, variables], bounds)

    def minor(self, variables: Ints) -> Minor:
        entropies = self.chains(variables, np.arange(len(variables) + 1))
        count = self._codes.shape[1]
        weights = np.ones(count) if self._weights is None else self._weights
        own = DiscreteMinor(self._codes, weights, variables, entropies, Cells.whole(count))
        return CudaDiscreteMinor(self._refiner, self._columns, own)

    def best_pairs(self, ranks: Ints, progress: Progress) -> Ints:
        device, bits, n = self.device, self._planes, len(ranks)
        tables = bits.terms, self._pairs(np.arange(n))[0], device.upload(ranks)
        pairs = np.empty((n, 2), np.int64)
        for part in slices(n, _WORDS_A_LAUNCH // (n * n * bits.categories**3 * bits.words)):
            count = part.stop - part.start
            found = device.empty((count, _SHARES, 3), np.int64)
            arguments = *bits[:4], *tables, part.start, _SHARES, found
            device.launch("best_pairs", count * _SHARES, BLOCK if n > 512 else 32, *arguments)
            gains, rank, which = device.download(found).T
            best = which[np.lexsort((rank, -gains, which < 0), axis=0)[0], np.arange(count)]
            pairs[part] = np.column_stack(np.divmod(best, n))
            progress(part.stop / n)
        return pairs

    @cached_property
    def _planes(self) -> _Planes:
        bits, counts, terms, unit = pack(self._codes, first=0)
        planes, upload = bits.transpose(1, 2, 0), self.device.upload
        tables = map(upload, (counts, terms, terms[counts].sum(axis=1)))
        fields: tuple[Any, ...] = upload(planes), *planes.shape, *tables, len(terms) - 1, unit
        return _Planes(*fields)

    def _pairs(self, rows: Ints) -> list[DeviceArray]:
        device, n = self.device, len(self._codes)
        found = [device.empty((len(rows), n), kind) for kind in (np.int64, np.float64)]
        blocks = -(-len(rows) // _SIDE) * -(-n // _SIDE)
        arguments = *self._planes, device.upload(rows), len(rows), *found
        device.launch("discrete_pairs", blocks, _SIDE**2, *arguments)
        return found

    def scores(self, rows: Ints) -> DeviceArray:
        if self._packable:
            return self._pairs(rows)[1]
        everyone = np.arange(len(self._codes))
        parts = slices(len(rows), 2**20 // len(everyone))
        return self.device.upload(
            np.vstack([self.pairs_by_chains(rows[p], everyone) for p in parts])
        )

"""The discrete oracle on the GPU."""

import math
from collections.abc import Iterator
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
from .device import BLOCK, WARP, Device, DeviceArray
from .oracle import CudaOracle

_SIDE = 16  # kSide in discrete_pairs.cu
# About a tenth of a second on a small card, and several blocks a multiprocessor on the largest.
_WORDS_A_LAUNCH, _MIN_BLOCKS = 2**35, 1024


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


def triple_launches(variables: int, words: int) -> Iterator[tuple[range, float]]:
    """The numbers of each launch's pairs, and the share of the triples done after it."""
    start, total = 0, math.comb(variables - 1, 2)
    while start < total:
        later = max(variables - math.isqrt(2 * start), BLOCK)
        stop = start + max(_WORDS_A_LAUNCH // (later * words), _MIN_BLOCKS)
        stop = total if stop > total - _MIN_BLOCKS else stop
        share = math.sqrt(stop / total)
        yield range(start, stop), 3 * share**2 - 2 * share**3
        start = stop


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
        # The kernel breaks ties by position, so it gets the variables in the order of their ranks.
        device, order, n = self.device, np.argsort(ranks), len(ranks)
        ranked = DiscreteOracle(device, self._codes[order], None)
        bits, paired = ranked._planes, ranked._pairs(np.arange(n))[0]
        floors = device.upload(np.full(n, np.iinfo(np.int64).min))
        found = device.upload(np.full(n, np.iinfo(np.uint64).max, np.uint64))
        for pairs, done in triple_launches(n, bits.categories**3 * bits.words):
            arguments = *bits[:4], bits.terms, paired, pairs.start, floors, found
            device.launch("best_pairs", len(pairs), BLOCK if n > 512 else WARP, *arguments)
            device.download(floors[:1])  # Waiting here lets Ctrl-C through.
            progress(done)
        best = np.empty((n, 2), np.int64)
        best[order] = order[np.column_stack(np.divmod(device.download(found).view(np.int64), n))]
        return np.sort(best)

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

    def row_work(self) -> float:
        variables, samples = self._codes.shape
        return float(variables * (int(self._codes.max()) + 1) ** 2 * samples / 64)

    def scores(self, rows: Ints) -> DeviceArray:
        if self._packable:
            return self._pairs(rows)[1]
        everyone = np.arange(len(self._codes))
        parts = slices(len(rows), 2**20 // len(everyone))
        return self.device.upload(
            np.vstack([self.pairs_by_chains(rows[p], everyone) for p in parts])
        )

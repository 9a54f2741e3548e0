"""Quantised columns on the device, and the chains and minors of a discrete source."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...solver import saturated_certificate
from ...utils.arrays import Codes, Floats, Ints, bounds_of
from ..cpu.discrete import DiscreteMinor
from ..interface import discrete_noise
from .batches import fitting, lists_in
from .device import BLOCK, WARP, Device, DeviceArray, address

_DIRECT_CELLS = 2048  # kDirectCells in discrete_chains.cu
# The CPU counts so many codes in about the time of a round trip. A chain reads about ten columns.
MIN_CODES = 40_000
_MAX_ROOTS = 512


class Columns(NamedTuple):
    """Columns of codes, wherever on the device they lie."""

    table: Ints
    """Their addresses, and below those a number that each one's codes are under."""
    buffers: tuple[DeviceArray, ...]
    """Held so that the addresses stay valid."""

    @classmethod
    def of(cls, device: Device, codes: Codes) -> "Columns":
        """Uploads the rows of an array."""
        buffer = device.upload(codes)
        addresses = address(buffer) + 4 * codes.shape[1] * np.arange(len(codes))
        return cls(np.array([addresses, codes.max(axis=1) + 1]), (buffer,))


class Refiner:
    """Runs the chain kernel on one set of samples."""

    def __init__(self, device: Device, samples: int, weights: Floats | None) -> None:
        masses = np.ones(1, np.int64)
        if weights is not None:  # Integers, since atomic sums of floats depend on their order.
            masses = np.maximum(1, np.rint(weights / weights.sum() * 2**61).astype(np.int64))
        total = samples if weights is None else int(masses.sum())
        self.device, self._samples = device, samples
        self._capacity = 1 << (2 * samples - 1).bit_length()
        self._fixed = (
            int(weights is not None),
            device.upload(masses),
            total,
            samples,
            self._capacity,
        )

    def chains(self, table: Ints, bounds: Ints) -> Floats:
        """For each list of some columns' table, each one's entropy given those before it."""
        device, sizes, terms = self.device, bounds[1:] - bounds[:-1], np.empty(table.shape[1])
        bits = sizes.max(initial=0) * math.log2(table[1].max(initial=1))
        words = 2 * self._capacity * bool(bits > math.log2(_DIRECT_CELLS) - 1e-4)
        # A step in a hash table costs about ten operations.
        work = 10.0 * self._samples * sizes
        for part in fitting(device, 4 * self._samples + 8 * words + 24 * sizes, work):
            (span, limits), count = lists_in(bounds, part), part.stop - part.start
            lists = device.upload_lists(table[0, span], table[1, span], limits)
            room = (
                device.empty(count * words, np.uint64),
                device.empty(count * self._samples, np.int32),
            )
            found = device.empty(int(limits[-1]), np.float64)
            threads = BLOCK if self._samples > 512 else WARP
            device.launch("discrete_chains", count, threads, *lists, *self._fixed, *room, found)
            terms[span] = device.download(found)
        return terms

    def filled(self, addresses: Ints, entropies: Floats, level: float, tolerances: Floats) -> Ints:
        """For each of some first units, whether `filling` certifies the later ones given it."""
        device, units = self.device, len(addresses)
        threads = BLOCK if units > 2048 else 2 * WARP
        words = units + 3 * self._samples * threads
        roots = next(fitting(device, np.full(len(tolerances), 8 * (words + 3 * units)))).stop
        placed, own, limits = device.upload(addresses), *map(device.upload, (entropies, tolerances))
        room = device.empty(3 * units * roots, np.float64), device.empty(words * roots, np.int64)
        found = device.empty(roots, np.int64)
        arguments = placed, own, units, level, limits, *self._fixed[:4], *room, found
        device.launch("fill_roots", roots, threads, *arguments)
        return device.download(found)


class CudaDiscreteMinor(DiscreteMinor):
    """The CPU's minor, with its batches of chains on the device.

    Merging and conditioning read each column once, so they stay on the host. Only the columns that
    they make go up.
    """

    def __init__(self, refiner: Refiner, columns: Columns, own: DiscreteMinor) -> None:
        """`columns` has the rows of the minor's codes."""
        super().__init__(own.codes, own.weights, own.rows, own.entropies, own.given)
        self._refiner, self._columns = refiner, columns
        self.lockstep = len(self.given.samples) * min(self.size, 10) >= MIN_CODES

    @cached_property
    def _known(self) -> Columns:
        """Its units, and last all that is given, as one column."""
        given = Columns.of(self._refiner.device, self.given.codes(len(self.weights))[None])
        return Columns(np.hstack((self._columns.table[:, self.rows], given.table)), given.buffers)

    def loads_together(self, minors: Sequence[Self], orders: Sequence[Ints]) -> list[Floats]:
        pairs = list(zip(minors, orders, strict=True))
        tables = [minor._known.table[:, np.append(-1, order)] for minor, order in pairs]
        bounds = bounds_of([table.shape[1] for table in tables])
        terms = self._refiner.chains(np.hstack(tables), bounds)
        return [
            minor.entropies[order] - terms[stop - len(order) : stop]
            for (minor, order), stop in zip(pairs, bounds[1:], strict=True)
        ]

    def conditionals(self, orders: Ints) -> Floats:
        if len(orders) * min(orders.shape[1], 10) * len(self.weights) < MIN_CODES:
            return super().conditionals(orders)
        lists = np.full((len(orders), orders.shape[1] + 1), -1)
        lists[:, 1:] = orders
        bounds = np.arange(0, lists.size + 1, lists.shape[1])
        terms = self._refiner.chains(self._known.table.take(lists.ravel(), axis=1), bounds)
        return terms.reshape(lists.shape)[:, 1:]

    def filled_roots(self, units: Ints, level: float, tolerance: Callable[[Floats], Floats]) -> int:
        roots = min(len(units) - saturated_certificate.MIN_UNITS, _MAX_ROOTS)
        samples = len(self.weights)
        if roots < 1 or len(units) * samples < MIN_CODES / 10:
            return 0
        noise = discrete_noise(entropies := self.entropies[units], samples)
        limits = tolerance(noise[:0:-1].cumsum()[::-1][:roots])
        addresses = self._columns.table[0, self.rows[units]]
        return int(np.append(self._refiner.filled(addresses, entropies, level, limits), 0).argmin())

    def regroup(self, units: Ints, bounds: Ints) -> DiscreteMinor:
        own, (table, buffers) = super().regroup(units, bounds), self._columns
        if own.codes is not self.codes:
            table, merged = table[:, self.rows[units[bounds[:-1]]]], np.diff(bounds) > 1
            new = Columns.of(self._refiner.device, own.codes[merged])
            table[:, merged] = new.table
            buffers = (*(each for each in buffers if _holds_any(each, table[0])), *new.buffers)
        return CudaDiscreteMinor(self._refiner, Columns(table, buffers), own)

    def condition(self, given: Ints, kept: Ints) -> DiscreteMinor:
        return CudaDiscreteMinor(self._refiner, self._columns, super().condition(given, kept))


def _holds_any(buffer: DeviceArray, addresses: Ints) -> bool:
    offsets = addresses - address(buffer)
    return bool(((offsets >= 0) & (offsets < 4 * math.prod(buffer.shape))).any())

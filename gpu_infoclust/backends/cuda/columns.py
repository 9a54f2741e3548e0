"""Quantised columns on the device, and the chains and minors of a discrete source."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from ...base.arrays import Floats, Ints, bounds_of, flatten, list_sums
from ...base.threads import slices
from ...solver.minor import Chain, Minor, MonotoneMinor
from ..interface import discrete_noise
from .batches import fitting, lists_in
from .device import BLOCK, Device, DeviceArray, address

_DIRECT_CELLS = 2048  # kDirectCells in discrete_chains.cu


class Columns(NamedTuple):
    """Columns of codes, wherever on the device they lie."""

    addresses: Ints
    spans: Ints
    """Each column's codes are under this."""
    buffers: tuple[DeviceArray, ...]
    """Held so that the addresses stay valid."""

    @classmethod
    def rows_of(cls, buffer: DeviceArray, spans: Ints) -> "Columns":
        """The rows of one array of int32."""
        return cls(address(buffer) + 4 * buffer.shape[1] * np.arange(len(spans)), spans, (buffer,))

    def at(self, positions: Ints | slice) -> "Columns":
        """Some of the columns."""
        return Columns(self.addresses[positions], self.spans[positions], self.buffers)


def joined(*parts: Columns) -> Columns:
    """One after the other."""
    buffers = {id(buffer): buffer for part in parts for buffer in part.buffers}
    addresses, spans = (np.concatenate([part[field] for part in parts]) for field in (0, 1))
    return Columns(addresses, spans, tuple(buffers.values()))


class Refiner:
    """Runs the chain kernel on one set of samples."""

    def __init__(self, device: Device, samples: int, weights: Floats | None) -> None:
        masses = np.ones(samples, np.int64)
        if weights is not None:  # Integers, since atomic sums of floats depend on their order.
            masses = np.maximum(masses, np.rint(weights / weights.sum() * 2**61).astype(np.int64))
        self._device, self.samples = device, samples
        self._masses, self._total = device.upload(masses), int(masses.sum())
        self._capacity = 1 << (2 * samples - 1).bit_length()

    def chains(self, columns: Columns, bounds: Ints) -> Floats:
        """For each list of columns, each one's entropy given those before it."""
        return self._run(columns, bounds, keep=False)[0]

    def merge(self, columns: Columns, bounds: Ints) -> tuple[Floats, Columns]:
        """Each list's joint entropy, and a column that stands for the list."""
        terms, merged = self._run(columns, bounds, keep=True)
        return list_sums(terms, bounds), joined(*merged)

    def _run(self, columns: Columns, bounds: Ints, *, keep: bool) -> tuple[Floats, list[Columns]]:
        device, sizes, merged = self._device, np.diff(bounds), []
        joint = np.empty(len(columns.spans))
        bits = np.diff(np.concatenate(([0], np.cumsum(np.log2(columns.spans))))[bounds])
        hashing = bool((bits > math.log2(_DIRECT_CELLS) - 1e-4).any())
        words = 2 * self._capacity * hashing
        for part in fitting(device, 4 * self.samples + 8 * words + 24 * sizes):
            span, limits = lists_in(bounds, part)
            count = len(limits) - 1
            lists = map(device.upload, (*columns.at(span)[:2], limits))
            labels = device.empty((count, self.samples), np.int32)
            found = device.empty(int(limits[-1]), np.float64)
            arguments = (
                *lists, self._masses, self._total, self.samples, self._capacity,
                device.empty(count * words, np.uint64), labels, found,
            )  # fmt: skip
            device.launch("discrete_chains", count, BLOCK if self.samples > 512 else 32, *arguments)
            joint[span] = device.download(found)
            if keep:
                direct = bits[part] < math.log2(_DIRECT_CELLS) - 1e-4
                exact = np.rint(np.exp2(bits[part] * direct)).astype(np.int64)
                spans = np.where(direct, exact, max(self._capacity, _DIRECT_CELLS))
                merged.append(Columns.rows_of(labels, spans))
        terms, starts = np.diff(joint, prepend=0.0), bounds[:-1][sizes > 0]
        terms[starts] = joint[starts]
        return terms, merged


class DiscreteMinor(MonotoneMinor):
    """Each unit is one column, and so is all that is given."""

    lockstep = True

    def __init__(self, refiner: Refiner, units: Columns, entropies: Floats, given: Columns) -> None:
        self._refiner, self._units, self.entropies, self._given = refiner, units, entropies, given
        self.size = len(entropies)

    def loads(self, order: Ints) -> Floats:
        return self.loads_together([self], [order])[0]

    def loads_together(self, minors: Sequence[Self], orders: Sequence[Ints]) -> list[Floats]:
        pairs = list(zip(minors, orders, strict=True))
        lists = [joined(minor._given, minor._units.at(order)) for minor, order in pairs]
        bounds = bounds_of([len(columns.spans) for columns in lists])
        terms = self._refiner.chains(joined(*lists), bounds)
        return [
            minor.entropies[order] - terms[stop - len(order) : stop]
            for (minor, order), stop in zip(pairs, bounds[1:], strict=True)
        ]

    def chain(self, order: Ints) -> Chain:
        noise = discrete_noise(self.entropies[order], self._refiner.samples)
        return Chain(self.loads(order), noise, lambda a, b: self.condition(order[:a], order[a:b]))

    def conditionals(self, orders: Ints) -> Floats:
        known = joined(self._units, self._given)
        given = np.tile(np.arange(self.size, len(known.spans)), (len(orders), 1))
        table = np.hstack((given, orders))
        bounds = np.arange(len(table) + 1) * table.shape[1]
        terms = self._refiner.chains(known.at(table.ravel()), bounds)
        return terms.reshape(table.shape)[:, given.shape[1] :]

    def shared(self) -> Floats:
        # With all outside a run of sqrt(n) units merged first, each comes last in a short chain.
        every, everything = np.arange(self.size), joined(self._units, self._given)
        runs, known = slices(self.size, math.isqrt(self.size)), np.arange(len(everything.spans))
        places, bounds = flatten([np.delete(known, run) for run in runs])
        outside = self._refiner.merge(everything.at(places), bounds)[1]
        places, bounds = flatten(
            [
                np.concatenate(([self.size + k], np.roll(every[run], -1 - i)))
                for k, run in enumerate(runs)
                for i in range(run.stop - run.start)
            ]
        )
        terms = self._refiner.chains(joined(self._units, outside).at(places), bounds)
        return self.entropies - terms[bounds[1:] - 1]

    def regroup(self, units: Ints, bounds: Ints) -> Minor:
        columns, places = self._units, units[bounds[:-1]]
        entropies = self.entropies[places]
        if len(merged := np.flatnonzero(np.diff(bounds) > 1)):
            parts, limits = flatten([units[a:b] for a, b in pairwise(bounds) if b - a > 1])
            entropies[merged], new = self._refiner.merge(columns.at(parts), limits)
            columns, places[merged] = joined(columns, new), self.size + np.arange(len(merged))
        return DiscreteMinor(self._refiner, columns.at(places), entropies, self._given)

    def condition(self, given: Ints, kept: Ints) -> Minor:
        known = joined(self._given, self._units.at(given))
        column = self._refiner.merge(known, bounds_of([len(known.spans)]))[1]
        return DiscreteMinor(self._refiner, self._units.at(kept), self.entropies[kept], column)

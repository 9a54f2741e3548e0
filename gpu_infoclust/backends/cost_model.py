"""Estimates of a job's time on either back end, from which "auto" chooses.

Those of the CPU are fitted to the benchmarks, and those of a GPU are assumed. docs/gpu.md gives
the assumptions, and the sizes at which they tip.
"""

import math
from typing import NamedTuple

from ..utils.arrays import Ints
from ..utils.threads import thread_count

# One core: operations a second in a matrix product, and seconds for a simple step outside one.
_CORE_RATE, _CORE_STEP = 30e9, 1e-9
# The gain from t threads is t to this power: 1.74 from two, the most that was measured.
_SCALING = 0.8
# The exact method's operations, over the variables cubed: usually, and where noise widens layers.
_EXACT_FLOPS, _FLAT_FLOPS = 5, 65
# The steps of Wolfe's algorithm on one wide layer, over the variables squared.
_WOLFE_STEPS = 100
# The matrices that it holds on a device at once.
EXACT_MATRICES = 4
# The host's time for a round trip to the device, and the bytes a second of a transfer.
_TRIP, _BUS = 150e-6, 5e9
# A step that waits for the device's memory costs about as much as this many operations.
_DEVICE_STEP = 300
# Seconds for the import, a context, cuBLAS, cuSOLVER and the kernels.
START_UP = 3.0
_MARGIN = 1.5
# With more samples, the error of single precision is too large to tell partners apart.
MAX_SCREENED = 4096


class Card(NamedTuple):
    """Operations a second."""

    doubles: float
    singles: float

    @classmethod
    def of(cls, processors: int, ratio: int) -> "Card":
        """At 60% of 64 lanes and 1.4 GHz. A card with a higher ratio has more lanes too."""
        singles = 0.6 * processors * 64 * 2 * 1.4e9
        return cls(singles / min(max(ratio, 1), 32), singles)


BEST_CARD = Card.of(132, 2)


class CostEstimate(NamedTuple):
    """The parts of a job."""

    seconds: float
    """On one core, of the part that threads share."""
    doubles: float = 0.0
    singles: float = 0.0
    moved: float = 0.0
    """Bytes."""
    trips: float = 0.0
    serial: float = 0.0
    """Seconds on the CPU that threads do not shorten."""
    host: float = 0.0
    """Seconds that remain on the host beside a device."""
    memory: float = 0.0
    """The bytes that a device must hold at once."""

    def times(self, count: float) -> "CostEstimate":
        """So many such jobs, one after another."""
        return CostEstimate._make(count * each for each in self)._replace(memory=self.memory)

    @property
    def on_cpu(self) -> float:
        """Seconds, with all of this process's threads."""
        return self.serial + self.seconds / math.pow(thread_count(), _SCALING)

    def on(self, card: Card) -> float:
        """Seconds, once the card has started."""
        arithmetic = self.doubles / card.doubles + self.singles / card.singles
        return self.host + arithmetic + self.moved / _BUS + self.trips * _TRIP

    def pays(self, card: Card, start_up: float) -> bool:
        """Whether the card is clearly the faster."""
        return _MARGIN * (self.on(card) + start_up) < self.on_cpu


def pair_cost(variables: int, samples: int, *, discrete: bool) -> CostEstimate:
    """Every variable's best partners, and the tree from those."""
    pairs, cells, tree = float(variables) ** 2, float(variables) * samples, 25e-6 * variables
    if discrete:
        words = pairs * (1 + samples / 64)
        singles, seconds = 100 * words + _DEVICE_STEP * pairs, _CORE_STEP * (words + 60 * cells)
        return CostEstimate(seconds, 0.0, singles, 4 * cells, 50, tree, tree, 5 * cells)
    products, screened = 2 * pairs * samples, samples <= MAX_SCREENED
    seconds = pairs * samples / _CORE_RATE / (1 + screened) + _CORE_STEP * (pairs + 20 * cells)
    singles, moved = (
        products * screened + _DEVICE_STEP * (pairs + 8 * cells),
        8 * cells + 512 * variables,
    )
    return CostEstimate(
        seconds, products * (not screened), singles, moved, 50, tree, tree, 20 * cells
    )


def triple_cost(variables: int, samples: int) -> CostEstimate:
    """The search of all triples, at three bins."""
    triples, table = float(variables) ** 3 / 6, 16.0 * variables**2
    counts = 16 * triples * (2 + samples / 64)
    return CostEstimate(_CORE_STEP * counts / 2, 0.0, 20 * counts, 0.0, 50, memory=table)


def exact_cost(variables: int, samples: int, *, discrete: bool) -> CostEstimate:
    """For a hierarchy of the usual shape, as its own is not known in advance."""
    cells, trips, recursion = float(variables) * samples, 4 * variables, 4e-4 * variables
    if discrete:
        steps = variables * cells
        own = recursion + 15 * _CORE_STEP * steps
        return CostEstimate(
            0.0, 0.0, _DEVICE_STEP * steps, 4 * cells, trips, own, recursion, 8 * cells
        )
    flops = (_FLAT_FLOPS if samples > 2 * variables else _EXACT_FLOPS) * float(variables) ** 3
    flops += variables * cells
    seconds, held = flops / _CORE_RATE + 20 * _CORE_STEP * cells, 8 * EXACT_MATRICES * variables**2
    return CostEstimate(
        seconds, flops, 0.0, 8 * cells, trips, recursion, recursion, held + 16 * cells
    )


def low_rank_cost(variables: int, samples: int) -> CostEstimate:
    """The exact method in sample space. Shrinkage makes one wide layer, of a chain a variable."""
    cells, trips = float(variables) * samples, 4 * variables
    flops, host = 7 * cells**2, 4e-4 * variables + _WOLFE_STEPS * _CORE_STEP * variables**2
    # The device's elimination waits for memory, as it is not blocked.
    return CostEstimate(
        flops / _CORE_RATE, 10 * flops, 0.0, 16.0 * variables**2, trips, host, host, 120 * cells
    )


def chain_cost(sizes: Ints, variables: int, samples: int, *, discrete: bool) -> CostEstimate:
    """A batch of chains of these lengths."""
    lengths, cells = sizes.astype(float), float(variables) * (samples or variables)
    if discrete:  # A chain ends once it has told all the samples apart.
        steps = float(lengths.clip(max=8).sum()) * samples
        return CostEstimate(
            2 * _CORE_STEP * steps, 0.0, _DEVICE_STEP * steps, 4 * cells + 24 * lengths.sum(), 5
        )
    flops = float((lengths**2 * (lengths / 3 + samples)).sum())
    return CostEstimate(flops / _CORE_RATE, 4 * flops, 0.0, 8 * cells + 16 * lengths.sum(), 5)


def cell_cost(cells: int, genes: int) -> CostEstimate:
    """The passes over cells, for so many chosen genes."""
    flops, values = float(cells) * genes**2, float(cells) * genes
    seconds, reading = flops / (2 * _CORE_RATE) + 20 * _CORE_STEP * values, 5 * _CORE_STEP * values
    singles, held = flops + 4 * _DEVICE_STEP * values, 24.0 * genes**2
    return CostEstimate(seconds, 0.0, singles, 4 * values, cells / 200, 4 * reading, reading, held)

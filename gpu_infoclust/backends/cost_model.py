"""Estimates of a job's time on either back end, from which "auto" chooses.

They lean towards the CPU. docs/gpu.md gives the assumptions, and the sizes at which they tip.
"""

from typing import NamedTuple

from ..utils.arrays import Ints
from ..utils.threads import thread_count

# One core: operations a second in a matrix product, and seconds for a simple step outside one.
_CORE_RATE, _CORE_STEP = 40e9, 1e-9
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
    """The part of a job that a device would take over."""

    seconds: float
    """On one core."""
    doubles: float = 0.0
    singles: float = 0.0
    moved: float = 0.0
    """Bytes."""
    trips: float = 0.0

    def times(self, count: float) -> "CostEstimate":
        """So many such jobs."""
        return CostEstimate._make(count * each for each in self)

    @property
    def on_cpu(self) -> float:
        """Seconds, if every thread gives its full share."""
        return self.seconds / thread_count()

    def on(self, card: Card) -> float:
        """Seconds, once the card has started."""
        arithmetic = self.doubles / card.doubles + self.singles / card.singles
        return arithmetic + self.moved / _BUS + self.trips * _TRIP

    def pays(self, card: Card, start_up: float) -> bool:
        """Whether the card is clearly the faster."""
        return _MARGIN * (self.on(card) + start_up) < self.on_cpu


def pair_cost(variables: int, samples: int, *, discrete: bool) -> CostEstimate:
    """Every variable's best partners."""
    pairs, cells = float(variables) ** 2, float(variables) * samples
    if discrete:
        words = pairs * (1 + samples / 64)
        return CostEstimate(
            _CORE_STEP * words, 0.0, 100 * words + _DEVICE_STEP * pairs, 4 * cells, 50
        )
    seconds = pairs * samples / _CORE_RATE + _CORE_STEP * (pairs / 2 + 8 * cells)
    products, screened = 2 * pairs * samples, samples <= MAX_SCREENED
    singles = products * screened + _DEVICE_STEP * (pairs + 8 * cells)
    return CostEstimate(
        seconds, products * (not screened), singles, 8 * cells + 512 * variables, 50
    )


def exact_cost(variables: int, samples: int, *, discrete: bool) -> CostEstimate:
    """The least that a hierarchy has been seen to take: its shape is not known in advance."""
    cells = float(variables) * samples
    if discrete:
        return CostEstimate(
            100 * _CORE_STEP * cells, 0.0, 30 * _DEVICE_STEP * cells, 4 * cells, 4 * variables
        )
    flops = 1.5 * float(variables) ** 3 + variables * cells
    return CostEstimate(
        flops / _CORE_RATE + 8 * _CORE_STEP * cells, 2 * flops, 0.0, 8 * cells, 4 * variables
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
    seconds = flops / (2 * _CORE_RATE) + 8 * _CORE_STEP * values
    return CostEstimate(seconds, 0.0, flops + 4 * _DEVICE_STEP * values, 4 * values, cells / 200)

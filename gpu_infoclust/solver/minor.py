"""All that the solver knows of an entropy function.

A *unit* is a variable, or a cluster treated as one. A *minor* is a source on some units, given
other variables. A unit's *load* in an order is the information, in bits, that it shares with the
given variables and the units before it: ``h(u) - h(u | given, earlier units)``.

Minors report loads rather than conditional entropies because a graph can then add up weights
without subtracting any, which keeps a level of 1e-6 accurate beside weights of 1e6.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np

from ..proof.forms import Flow
from ..utils.arrays import Bools, Floats, Ints


class Groups(NamedTuple):
    """Runs of positions in a chain, each on trial at a level, within a tolerance."""

    starts: Ints
    stops: Ints
    levels: Floats
    tolerances: Floats


class Chain(NamedTuple):
    """One pass over the units in some order. Everything is indexed by position in that order."""

    loads: Floats
    noise: Floats
    """An estimate of each load's absolute rounding error."""
    minor: Callable[[int, int], "Minor"]
    """``minor(start, stop)``: the units at these positions, given also those before them."""
    settle: Callable[[Groups], tuple[Ints, Ints]] | None = None
    """A short cut through easy trials: 1 for each that is certified, -1 if beaten, else 0.

    Also the positions, with those of each beaten group in the order that beat it.
    """


class Rebase(Protocol):
    """`Minor.regroup`, with any near dependence within each new unit taken out."""

    @property
    def tight(self) -> float:
        """The clusters above this level need `precise` arithmetic, until they are units."""

    def __call__(self, units: Ints, bounds: Ints, *, precise: bool) -> "Minor":
        """Unless `precise`, it may lose as many digits as the source's own rounding has."""


class Minor(ABC):
    """An immutable entropy function on the units ``0 .. size - 1``."""

    size: int

    work: float = 0.0
    """Rough count of the operations in one chain that run without the GIL."""

    lockstep = False
    """Whether `loads_together` is much cheaper than one call a minor, as on a GPU."""

    rebase: "Rebase | None" = None
    """Set if it is ill-conditioned, and so may be used only through this and `shared`."""

    @abstractmethod
    def chain(self, order: Ints) -> Chain:
        """The chain for a permutation of the units."""

    def loads(self, order: Ints) -> Floats:
        """``chain(order).loads``, for the inner loop."""
        return self.chain(order).loads

    def loads_together(self, minors: Sequence[Self], orders: Sequence[Ints]) -> list[Floats]:
        """`loads` for several minors of this one's source, which all are `lockstep`."""
        raise NotImplementedError

    @abstractmethod
    def shared(self) -> Floats:
        """Each unit's load when it comes last, which is its largest."""

    def first_loads(self) -> Floats:
        """Each unit's load when it comes first, which is its smallest."""
        first = np.zeros(1, np.int64)
        return np.array([self.select(first + unit).loads(first)[0] for unit in range(self.size)])

    @abstractmethod
    def regroup(self, units: Ints, bounds: Ints) -> "Minor":
        """Make ``units[bounds[i]:bounds[i + 1]]`` the new unit i, and drop those not listed."""

    def select(self, units: Ints) -> "Minor":
        """Keep these units, in this order."""
        return self.regroup(units, np.arange(len(units) + 1))

    def condition(self, given: Ints, kept: Ints) -> "Minor":
        """The units ``kept``, given also the units ``given``."""
        both = self.select(np.concatenate((given, kept)))
        return both.chain(np.arange(both.size)).minor(len(given), both.size)

    def compressed(self) -> "Minor":
        """A minor with the same loads that is cheaper to evaluate. It cannot be regrouped."""
        return self

    def is_compactable(self) -> bool:
        """Whether `compacted` may pay."""
        return False

    def compacted(self, alone: Self) -> tuple["Minor", "Minor"]:
        """`compressed`, for this and the same units given nothing. These can be regrouped."""
        return self, alone

    def couplings(self) -> Floats | None:
        """Roughly what each pair of units shares given all the others, if that is cheap to find.

        It serves only to steer a slow search.
        """
        return None

    def pairs(self) -> Floats | None:
        """Each pair's second load, in a triangle, if that costs only a few chains.

        Where nothing is given, it is their mutual information.
        """
        return None


class FlowMinor(Minor):
    """A minor that has a short cut around Wolfe's algorithm."""

    @abstractmethod
    def balance(self, level: float) -> tuple[float, Ints, int]:
        """The least total excess of any base over the level.

        Also an order, and the length of its prefix that is the set with this excess.
        """

    @abstractmethod
    def flow(self, level: float) -> Flow:
        """The base that `balance` finds."""

    @abstractmethod
    def peel_away(self, bounds: Ints, levels: Floats) -> Bools:
        """Whether peeling shows each run of units to hold no cluster above its level.

        Nothing may be given.
        """

    @abstractmethod
    def split_into_layers(
        self, order: Ints, groups: Groups, floor: float, relative: float, starts: Bools,
        certified: Bools,
    ) -> None:  # fmt: skip
        """Cut these groups of an order by `balance` until each part is certified, in place.

        The parts are marked in `starts` and `certified`, as in `Layering`. `relative` is the
        tolerance, as a share of the level.
        """


class MonotoneMinor(Minor):
    """A minor whose conditional entropies are never negative."""

    entropies: Floats
    """Each unit's, given nothing."""

    @abstractmethod
    def conditionals(self, orders: Ints) -> Floats:
        """For each row of some units, each one's entropy given those before it."""

    def filled_roots(self, units: Ints, level: float, tolerance: Callable[[Floats], Floats]) -> int:
        """For how many of these in a row `filling` certifies the later ones, given just that.

        Nothing else may be given. Only a back end that can try many at once answers.
        `tolerance` is a function of the noise.
        """
        return 0

"""What the checker works on: a source's definition, the steps of a proof, and units."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

EPS = 2.0**-52
# Gaussian variables are copies when 1 - r^2 is under this: beyond it, rounding decides their level.
COPY = 1e-12
# A correlation matrix is ill-conditioned when the trace of its inverse is over this.
ILL_CONDITIONED = 1e6
# And singular, so that nothing can be proven of it, when over this.
SINGULAR = 1e13


class Samples(NamedTuple):
    """Gaussian, with correlations ``(1 - shrinkage) * (rows @ rows.T) ** power``."""

    rows: Floats
    power: int
    shrinkage: float


class Correlations(NamedTuple):
    """Gaussian, with these correlations."""

    matrix: Floats


class Categories(NamedTuple):
    """Discrete: variables x samples of codes from 0, and each sample's weight."""

    codes: NDArray[np.int32]
    weights: Floats


class Cover(NamedTuple):
    """The weight of the edges that touch a set. Node i has ``edges[bounds[i]:bounds[i + 1]]``."""

    edges: Ints
    bounds: Ints
    weights: Floats


class Ranks(NamedTuple):
    """The rank of some rows over a prime field, times the bits of a symbol."""

    rows: Ints
    field: int


class Function(NamedTuple):
    """What a function says of a sorted list of the positions up to `size`."""

    entropy: Callable[[Sequence[int]], float]
    size: int


Columns: TypeAlias = Samples | Correlations | Categories | Cover | Ranks | Function


class Definition(NamedTuple):
    """Variable i stands for the columns ``members[i]``, which is mostly just column i."""

    columns: Columns
    members: Sequence[Ints]


class Flow(NamedTuple):
    """The share of the time in which each of these units is the first on each of these edges."""

    units: Ints
    edges: Ints
    shares: Floats


class Mixture(NamedTuple):
    """Orders of some units, and their weights. Those of a discrete source may stop early."""

    orders: list[Ints]
    weights: Floats


class Split(NamedTuple):
    """A base of the other units of a part, given some. Units number a cluster's children."""

    given: Ints
    base: Mixture | Flow


Certificate: TypeAlias = dict[tuple[int, int], list[Split]]
"""The splits of each cluster, which goes by its first variable and its size."""


class Children(ABC):
    """The children of one cluster, as units.

    A unit's *load* in an order is what it shares with the given units and those before it.
    """

    rounding = 0.0
    """How far rounding may move one of their loads, in bits."""
    inherent = 0.0
    """The part of that which comes from the source's own numbers, and no algorithm can undo."""

    @abstractmethod
    def loads(self, given: Ints, orders: Sequence[Ints]) -> Iterator[Floats]:
        """For each order, every unit's load; for one that it leaves out, a bound on the load."""

    def flow_loads(self, given: Ints, rest: Ints, flow: Flow) -> Floats | None:
        """Every unit's load under a flow, if this is a network."""
        return None

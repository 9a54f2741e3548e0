"""What a result records of its source."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..data.quantise import Strategy
from ..data.table import Steps
from ..utils.arrays import Floats
from ..utils.errors import check_count, check_share, counted

TableModel: TypeAlias = Literal["gaussian", "copula", "discrete"]
ModelName: TypeAlias = (
    TableModel
    | Literal["covariance", "graph", "hypergraph", "function", "finite linear"]
    | Literal["discrete channel", "linear channel"]
)


class Attenuation(NamedTuple):
    """Off the diagonal, a Gaussian model's matrix is ``(1 - shrinkage) * R**power``."""

    power: int = 1
    shrinkage: float = 0.0


def checked_attenuation(power: object, shrinkage: object) -> Attenuation:
    """From a user's options."""
    return Attenuation(check_count("power", power, 1), check_share("shrinkage", shrinkage))


class Binning(NamedTuple):
    """How a discrete model made its categories. Without bins, the values were taken as they are."""

    bins: int | None
    auto_bins: bool
    strategy: Strategy | None
    weighted: bool


@dataclass(frozen=True)
class Model:
    """A kind of entropy function, with its options. What does not apply to it is None."""

    name: ModelName
    samples: int | None = None
    preparation: Steps = field(default_factory=Steps)
    attenuation: Attenuation | None = None
    binning: Binning | None = None
    edges: int | None = None
    grouped: bool = False

    @property
    def power(self) -> int:
        """To which correlations were raised, if there are any."""
        return self.attenuation.power if self.attenuation else 1

    @property
    def uses_ranks(self) -> bool:
        """Whether only the order of a variable's values matters, and not their size."""
        return self.name in ("copula", "discrete")

    @property
    def is_sampled(self) -> bool:
        """Whether the entropies are estimates from samples, rather than given outright."""
        return self.samples is not None and not (self.binning and self.binning.weighted)

    @property
    def is_of_table(self) -> bool:
        """Whether the variables are the columns of a table of samples."""
        return self.is_sampled and not self.grouped

    def describe(self) -> str:
        """Its name and its options, in words."""
        parts: list[str] = [self.name]
        if self.power != 1:
            parts.append(f"power {self.power}")
        if self.attenuation and self.attenuation.shrinkage:
            parts.append(f"shrinkage {self.attenuation.shrinkage:g}")
        if binning := self.binning:
            binned = f"{binning.bins} {binning.strategy} bins"
            parts.append(binned if binning.bins else "values taken as categories")
        return ", ".join(parts)

    def describe_data(self, variables: int) -> str:
        """The size of the source, in words."""
        if self.edges is not None:
            return f"{counted(variables, 'node')} and {counted(self.edges, 'edge')}"
        text = counted(variables, "variable")
        return text if self.samples is None else f"{text} x {counted(self.samples, 'sample')}"


def unattenuated(levels: Floats, power: float) -> Floats:
    """The levels with a power undone, as if each were that of a pair."""
    if power == 1:
        return levels
    with np.errstate(divide="ignore"):
        squared = -np.expm1(-np.maximum(levels, 0.0) * math.log(4))
        return -np.log1p(-(squared ** (1 / power))) / math.log(4)

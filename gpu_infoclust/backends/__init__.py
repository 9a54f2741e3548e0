"""Back ends: the places where entropies are computed."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from ..arrays import Codes, Floats, Ints
from ..minor import Minor


class Profiles(NamedTuple):
    """A correlation matrix that is never held whole.

    Off the diagonal it is ``(1 - shrinkage) * (rows @ rows.T) ** power``.
    """

    rows: Floats
    """Variables x samples, centred and of unit length; zero for a constant variable."""
    power: int
    shrinkage: float


class Oracle(ABC):
    """One source's data, made ready on one back end."""

    @abstractmethod
    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        """For each list of variables, each one's entropy given those before it, flat as they are."""

    @abstractmethod
    def minor(self, variables: Ints) -> Minor:
        """The source on these variables, given nothing."""


class Backend(ABC):
    """Makes oracles for the sources whose entropies take arithmetic."""

    name: str

    @abstractmethod
    def gaussian(self, correlation: Profiles | Floats) -> Oracle:
        """For profiles, or for a correlation matrix."""

    @abstractmethod
    def discrete(self, codes: Codes, weights: Floats | None) -> Oracle:
        """For codes 0, 1, ... (variables x samples), and the samples' positive weights."""

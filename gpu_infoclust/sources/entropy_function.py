"""The entropy function behind a source: all that the rest of the package asks of one."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..backends.cost_model import CostEstimate
from ..backends.interface import Backend, Oracle
from ..backends.selection import BackendSelector
from ..proof.forms import Columns, Definition
from ..solver.minor import Minor
from ..utils.arrays import EPS, Floats, Ints
from ..utils.errors import InputError
from .model import Model


class EntropyFunction(ABC):
    """In bits, on the variables ``0 .. len(names) - 1``. It does not check positions."""

    names: tuple[str, ...]
    model: Model
    notices: tuple[str, ...] = ()
    cpu_only = False
    imprecise = False
    """Set by `minor` if the rounding of the source's own numbers outweighs the solver's."""

    @property
    def device(self) -> int | None:
        """The GPU that holds its data, if one does."""
        return None

    def choice(
        self, name: str, work: Callable[..., CostEstimate], *size: object
    ) -> BackendSelector:
        """The back end for a user's request. `work` is one of the estimates, of this `size`."""
        samples, discrete = self.model.samples or 0, self.model.name.startswith("discrete")
        estimate = None if self.device is not None else work(*size, samples, discrete=discrete)
        why = "networks, finite linear sources and set functions always run on the CPU"
        return BackendSelector(name, estimate, device=self.device, cpu_only=why * self.cpu_only)

    @abstractmethod
    def oracle(self, backend: Backend) -> Oracle:
        """The data, ready for the back end."""

    @abstractmethod
    def exact_bytes(self, count: int) -> float:
        """About the most memory that the exact method takes on `count` of the variables."""

    @abstractmethod
    def definition(self) -> Definition:
        """For the checker of certificates."""

    def defined_by(self, columns: Columns) -> Definition:
        """The definition in which variable i is column i."""
        return Definition(columns, list(np.arange(len(self.names))[:, None]))

    def near_dependence(self, own_levels: Floats) -> str | None:
        """After an exact run, a warning if some variables nearly determine each other."""
        return None

    def chains(self, oracle: Oracle, variables: Ints, bounds: Ints) -> Floats:
        """The oracle's chains as the source defines them, with any term that changes no cluster."""
        return oracle.chains(variables, bounds)

    def minor(self, oracle: Oracle, variables: Ints) -> Minor:
        """The minor on variables that are no copies of each other, checked to be solvable."""
        return oracle.minor(variables)

    def originals(self) -> Ints:
        """For each variable, the first with which it shares infinite information, or itself."""
        return np.arange(len(self.names))

    def ranks(self) -> Ints:
        """An order for breaking ties between partners that does not depend on the input's order."""
        return np.argsort(np.argsort(np.array(self.names, object), kind="stable"))

    def rounding(self, sets: Ints, terms: Floats) -> Floats:
        """The rounding error of a level within each set, from its entropies first and last."""
        largest: Floats = np.abs(terms).max(axis=1)
        return largest * (64 * EPS * len(sets.T))

    def pair_rounding(self, pairs: Ints, information: Floats) -> Floats:
        """The rounding error of these pairs' information, beyond the relative tolerance."""
        return np.zeros(len(information))

    def picture(self, pools: Ints) -> tuple[Floats, str]:
        """A square matrix to draw, with variable i in row ``pools[i]``, and its meaning."""
        raise InputError("This source has no matrix to draw. Pass the table that it was made from.")

    def bias(self, count: int | None = None) -> float:
        """Bits that sampling noise alone adds to the MMI of `count` variables, by default all."""
        return 0.0

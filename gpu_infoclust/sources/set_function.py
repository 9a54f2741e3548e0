"""Any submodular function that a user can evaluate."""

from collections.abc import Iterable

import numpy as np

from ..backends.cpu.function import Entropy, FunctionOracle
from ..backends.interface import Backend, Oracle
from ..data.table import as_names
from ..proof.forms import Definition, Function
from ..utils.arrays import EPS, Floats, Ints
from ..utils.errors import InputError, check_count
from .entropy_function import EntropyFunction
from .model import Model
from .source import Source


class SetFunction(Source):
    """A set's entropy is what a Python function says.

    Parameters
    ----------
    entropy : callable
        Takes a sorted list of positions and returns a finite number. It is assumed to be
        submodular, by `verify` too, and accurate to about 13 digits.
        The empty set is taken to be 0 and is never passed.
    n : int
        The number of variables.
    names : sequence of str, optional

    Raises
    ------
    InputError
        If `entropy` is not callable. Later, if it returns no finite number, or is seen not to be
        submodular.

    References
    ----------
    Chan et al. (2016), section III-C.

    Examples
    --------
    >>> SetFunction(lambda members: min(len(members), 2), 3).chains([[0, 1, 2]])[0].tolist()
    [1.0, 1.0, 0.0]
    """

    def __init__(self, entropy: Entropy, n: int, *, names: Iterable[object] | None = None) -> None:
        if not callable(entropy):
            raise InputError(f"entropy must be a function of a list of positions, not {entropy!r}.")
        super().__init__(UserFunction(entropy, as_names(names, check_count("n", n, 1))))


class UserFunction(EntropyFunction):
    """A callable, asked for one set at a time."""

    cpu_only = True

    def __init__(self, entropy: Entropy, names: tuple[str, ...]) -> None:
        self.names, self.model, self._entropy = names, Model("function"), entropy

    def oracle(self, backend: Backend) -> Oracle:
        return FunctionOracle(self._entropy)

    def definition(self) -> Definition:
        return self.defined_by(Function(self._entropy, len(self.names)))

    def exact_bytes(self, count: int) -> float:
        return 24.0 * count**2

    def pair_rounding(self, pairs: Ints, information: Floats) -> Floats:
        count = len(self.names)
        alone = FunctionOracle(self._entropy).chains(np.arange(count), np.arange(count + 1))
        return np.full(len(information), 512 * EPS * np.abs(alone).max())

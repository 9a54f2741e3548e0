"""Any submodular function that a user can evaluate."""

from collections.abc import Iterable

import numpy as np

from ..arrays import EPS, Floats, Ints
from ..backends import Backend, Oracle
from ..backends.cpu.function import Entropy, FunctionOracle
from ..errors import InputError, check_count
from ..table import as_names
from .base import Source


class SetFunction(Source):
    """A set's entropy is what a Python function says.

    Parameters
    ----------
    entropy : callable
        Takes a sorted list of positions and returns a finite number. It must be submodular, and
        accurate to about 13 digits. The empty set is taken to be 0 and is never passed.
    n : int
        The number of variables.
    names : sequence of str, optional

    Examples
    --------
    >>> SetFunction(lambda members: min(len(members), 2), 3).chains([[0, 1, 2]])[0].tolist()
    [1.0, 1.0, 0.0]
    """

    _cpu_only = True

    def __init__(self, entropy: Entropy, n: int, *, names: Iterable[object] | None = None) -> None:
        if not callable(entropy):
            raise InputError(f"entropy must be a function of a list of positions, not {entropy!r}.")
        self.names = as_names(names, check_count("n, the number of variables,", n, 1))
        self._entropy = entropy
        self._settings = {"model": "function"}

    def _oracle(self, backend: Backend) -> Oracle:
        return FunctionOracle(self._entropy)

    def _exact_bytes(self, count: int) -> float:
        return 24.0 * count**2

    def _pair_rounding(self, pairs: Ints, information: Floats) -> Floats:
        alone = self.entropies([variable] for variable in range(len(self.names)))
        return np.full(len(information), 512 * EPS * np.abs(alone).max())

"""What every source answers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import EPS, Floats, Ints, flatten, list_sums
from ..backends import Backend, Oracle
from ..backends.choice import choose_backend
from ..errors import InputError, counted, listing
from ..jit import kernel
from ..minor import Minor


class Source(ABC):
    """An entropy function, in bits, on the variables ``0 .. len(names) - 1``.

    Members with a leading underscore are for the rest of the package, not for users.
    """

    names: tuple[str, ...]

    _notices: tuple[str, ...] = ()
    _cpu_only = False
    _settings: dict[str, Any]
    """The model and its options, as a result records them."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} source of {counted(len(self.names), 'variable')}>"

    def chains(self, orders: Iterable[Iterable[int]], *, backend: str = "auto") -> list[Floats]:
        """For each order of some variables, each one's entropy given those before it."""
        terms, bounds = self._batch(orders, backend)
        return [terms[start:stop] for start, stop in pairwise(bounds)]

    def entropies(self, subsets: Iterable[Iterable[int]], *, backend: str = "auto") -> Floats:
        """The joint entropy of each subset of the variables."""
        terms, bounds = self._batch(subsets, backend)
        return list_sums(terms, bounds)

    def _batch(self, lists: Iterable[Iterable[int]], backend: str) -> tuple[Floats, Ints]:
        if (table := _index_table(lists, len(self.names))) is not None:
            variables, bounds = table.ravel(), np.arange(len(table) + 1) * table.shape[1]
        else:
            variables, bounds = flatten([self._indices(each) for each in lists])
        oracle = self._oracle(self._backend(backend)[0])
        return self._chains(oracle, variables, bounds), bounds

    def _indices(self, members: Iterable[int]) -> Ints:
        """Check a user's list of variables, as kernels do not."""
        listed = list(members) if isinstance(members, Iterable) else None
        count = len(self.names)
        if listed is None or not all(_is_index(member, count) for member in listed):
            raise InputError(
                f"Expected a list of variables' positions, from 0 to {count - 1}, not "
                f"{members if listed is None else listing(listed)}. For a name, use names.index()."
            )
        if len(set(listed)) < len(listed):
            raise InputError(f"A variable occurs twice in {listing(listed)}. List each once.")
        return np.array(listed, np.int64)

    def _backend(self, name: str) -> tuple[Backend, str]:
        return choose_backend(name, cpu_only=self._cpu_only)

    @abstractmethod
    def _oracle(self, backend: Backend) -> Oracle:
        """The data, ready for the back end."""

    @abstractmethod
    def _exact_bytes(self, count: int) -> float:
        """About the most memory that the exact method takes on `count` of the variables."""

    def _chains(self, oracle: Oracle, variables: Ints, bounds: Ints) -> Floats:
        return oracle.chains(variables, bounds)

    def _minor(self, oracle: Oracle, variables: Ints) -> Minor:
        """The minor on variables that are no copies of each other, checked to be solvable."""
        return oracle.minor(variables)

    def _originals(self) -> Ints:
        """For each variable, the first with which it shares infinite information, or itself."""
        return np.arange(len(self.names))

    def _ranks(self) -> Ints:
        """An order for breaking ties between partners that does not depend on the input's order."""
        return np.argsort(np.argsort(np.array(self.names, object), kind="stable"))

    def _rounding(self, sets: Ints, terms: Floats) -> Floats:
        """The rounding error of a level within each set, from the terms of its chains."""
        largest: Floats = np.abs(terms).max(axis=1)
        return largest * (64 * EPS * len(sets.T))

    def _pair_rounding(self, pairs: Ints, information: Floats) -> Floats:
        """The rounding error of these pairs' information, beyond the relative tolerance."""
        return np.zeros(len(information))

    def _picture(self, pools: Ints) -> tuple[Floats, str]:
        """A square matrix to draw, with variable i in row ``pools[i]``, and its meaning."""
        raise InputError("This source has no matrix to draw. Pass the table that it was made from.")

    def _is_sampled(self) -> bool:
        """Whether the entropies are estimates from samples, rather than given outright."""
        return "samples" in self._settings and not self._settings.get("weighted")

    def _bias(self, count: int | None = None) -> float:
        """Bits that chance alone adds to the MMI of `count` variables, by default all."""
        return 0.0


def checked(source: object) -> Source:
    """Reject anything but a source."""
    if not isinstance(source, Source):
        raise InputError(
            f"Expected a source, not {type(source).__name__}. Wrap a table in Gaussian or Discrete."
        )
    return source


def _index_table(lists: object, count: int) -> Ints | None:
    """A copy of an array of lists, if it is sound: then they need not be checked one by one."""
    if not isinstance(lists, np.ndarray) or lists.ndim != 2 or lists.dtype.kind not in "iu":
        return None
    table = np.array(lists, np.int64, order="C")
    return table if table.size and _rows_are_sets(table, count) else None


@kernel
def _rows_are_sets(table: Ints, count: int) -> bool:
    seen_in = np.full(count, -1)
    for row in range(len(table)):
        for column in range(table.shape[1]):
            variable = table[row, column]
            if not 0 <= variable < count or seen_in[variable] == row:
                return False
            seen_in[variable] = row
    return True


def _is_index(member: object, count: int) -> bool:
    integer = int | np.integer
    return isinstance(member, integer) and type(member) is not bool and 0 <= int(member) < count


def constant_notice(names: tuple[str, ...], constant: Iterable[int]) -> tuple[str, ...]:
    """The notice for variables that carry no information, if there are any."""
    found = [names[variable] for variable in constant]
    if not found:
        return ()
    return (
        f"Constant or all missing, and so sharing nothing with the rest: {listing(found, 10)}.",
    )


def as_weights(weights: Any, count: int, noun: str) -> Floats:
    """Check one finite, non-negative weight for each of `count` things."""
    try:
        values = np.array(weights if hasattr(weights, "shape") else list(weights), np.float64)
    except (TypeError, ValueError):
        raise InputError(f"The weights must be numbers, one for each {noun}.") from None
    if values.shape != (count,):
        raise InputError(
            f"Got {counted(values.size, 'weight')} for {counted(count, noun)}. Give one for each."
        )
    bad = np.flatnonzero(~np.isfinite(values) | (values < 0))
    if len(bad):
        raise weight_error(f"{noun} {bad[0]} (counting from 0)", values[bad[0]])
    return values


def weight_error(owner: str, weight: float) -> InputError:
    """The error for a weight that is negative or not finite."""
    kind = "negative" if weight < 0 else "not finite"
    return InputError(
        f"The weight of {owner} is {kind} ({weight:g}). Weights must be finite and at least 0: "
        "drop it, or use absolute values."
    )

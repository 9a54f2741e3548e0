"""Sources whose variables are vectors: a brain region of many voxels, a gene of many probes."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..backends.cpu import CpuBackend
from ..backends.grouped import GroupedOracle
from ..backends.interface import Backend, Oracle
from ..proof.forms import Definition
from ..solver.minor import Minor
from ..utils.arrays import Floats, Ints, flatten, list_sums, take_lists
from ..utils.errors import InputError, counted
from .checks import as_positions
from .entropy_function import EntropyFunction
from .source import Source, get_entropy_function


class Grouped(Source):
    """Each variable is a group of another source's variables, with their joint entropy.

    Parameters
    ----------
    source : Gaussian, Discrete or any other source
    groups : mapping or sequence
        From each group's name to its positions in the source; or one label for each of the
        source's variables. Groups may not overlap.

    Raises
    ------
    InputError
        If a group is empty, or two overlap.

    Examples
    --------
    >>> xor = ic.Discrete([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]], bins=None)
    >>> ic.mmi(ic.Grouped(xor, ["inputs", "inputs", "output"]))
    1.0
    """

    def __init__(self, source: Source, groups: Mapping[Any, Iterable[int]] | Iterable[Any]) -> None:
        inner = get_entropy_function(source)
        if not isinstance(groups, Mapping):
            groups = _by_label(list(groups), len(inner.names))
        members = [as_positions(group, len(inner.names)) for group in groups.values()]
        if not members or not all(map(len, members)):
            raise InputError("There must be at least one group, and none may be empty.")
        as_positions(np.concatenate(members), len(inner.names))  # Rejects an overlap.
        super().__init__(GroupEntropy(inner, tuple(map(str, groups)), members))


class GroupEntropy(EntropyFunction):
    """Variable i is the variables ``members[i]`` of another function."""

    def __init__(self, inner: EntropyFunction, names: tuple[str, ...], members: list[Ints]) -> None:
        self._inner, self._groups = inner, flatten(members)
        self.names, self.notices = names, inner.notices
        self.model, self.cpu_only = replace(inner.model, grouped=True), inner.cpu_only

    def oracle(self, backend: Backend) -> Oracle:
        return GroupedOracle(self._inner.oracle(backend), *self._groups)

    @property
    def device(self) -> int | None:
        return self._inner.device

    def _columns(self, count: int | None) -> int:
        return int(np.sort(np.diff(self._groups[1]))[::-1][:count].sum())

    def definition(self) -> Definition:
        (columns, members), (flat, bounds) = self._inner.definition(), self._groups
        groups = np.split(flat, bounds[1:-1])
        return Definition(columns, [np.concatenate([members[v] for v in each]) for each in groups])

    def exact_bytes(self, count: int) -> float:
        return self._inner.exact_bytes(self._columns(count))

    def chains(self, oracle: Oracle, variables: Ints, bounds: Ints) -> Floats:
        assert isinstance(oracle, GroupedOracle)
        columns, limits = oracle.expand(variables)
        return list_sums(self._inner.chains(oracle.inner, columns, limits[bounds]), limits)

    def minor(self, oracle: Oracle, variables: Ints) -> Minor:
        assert isinstance(oracle, GroupedOracle)
        columns, limits = oracle.expand(variables)
        minor = self._inner.minor(oracle.inner, columns)
        self.imprecise = self._inner.imprecise
        regroup = partial(minor.rebase, precise=True) if minor.rebase else minor.regroup
        return regroup(np.arange(len(columns)), limits)

    def rounding(self, sets: Ints, terms: Floats) -> Floats:
        for singular in sets[~np.isfinite(terms).all(axis=1)][:1]:
            self.minor(self.oracle(CpuBackend()), singular)  # Raises, with the names.
        return super().rounding(sets, np.abs(terms) + self._columns(1))

    def pair_rounding(self, pairs: Ints, information: Floats) -> Floats:
        columns, limits = take_lists(*self._groups, pairs.ravel())
        inner = self._inner.oracle(CpuBackend())
        terms = list_sums(self._inner.chains(inner, columns, limits[::2]), limits)
        return self.rounding(pairs, terms.reshape(-1, 2))

    def bias(self, count: int | None = None) -> float:
        # All of the columns' chance dependence is charged to the groups: an upper bound.
        columns, groups = self._columns(count), min(count or len(self.names), len(self.names))
        return self._inner.bias(columns) * (columns - 1) / max(groups - 1, 1) if groups > 1 else 0.0


def _by_label(labels: list[Hashable], count: int) -> dict[Hashable, list[int]]:
    if len(labels) != count:
        raise InputError(
            f"Got {counted(len(labels), 'label')} for {counted(count, 'variable')}. Give one label "
            "a variable, or a dict from names to lists of positions."
        )
    groups: dict[Hashable, list[int]] = {}
    for position, label in enumerate(labels):
        groups.setdefault(label, []).append(position)
    return groups

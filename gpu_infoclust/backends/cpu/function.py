"""The oracle for a user's entropy function, which is called once for every prefix."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from ...solver.minor import Chain, Minor
from ...utils.arrays import EPS, Floats, Ints
from ...utils.errors import InputError
from .oracle import CpuOracle

Entropy = Callable[[Sequence[int]], float]


class FunctionOracle(CpuOracle):
    """The function gets a sorted list that is never empty, and must return a finite number."""

    threaded = False  # The function may not be safe in threads.

    def __init__(self, entropy: Entropy) -> None:
        self._entropy = entropy
        self.magnitude = 0.0
        """The largest value seen, which sets the scale of rounding errors."""

    def entropy(self, variables: list[int]) -> float:
        """The user's value, checked."""
        if not variables:
            return 0.0
        value = self._entropy(sorted(variables))
        try:
            finite = math.isfinite(value)
        except TypeError:
            finite = False
        if not finite:
            raise InputError(
                f"The entropy function returned {value!r} for {sorted(variables)}. "
                "It must return a finite number for every set."
            )
        self.magnitude = max(self.magnitude, abs(float(value)))
        return float(value)

    def increments(self, given: list[int], units: list[list[int]]) -> Floats:
        """Each unit's entropy given `given` and the units before it."""
        prefix, values = list(given), [self.entropy(given)]
        for unit in units:
            prefix += unit
            values.append(self.entropy(prefix))
        return np.diff(values)

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        terms = np.empty(len(variables))
        for start, stop in pairwise(bounds):
            terms[start:stop] = self.increments([], variables[start:stop, None].tolist())
        return terms

    def minor(self, variables: Ints) -> Minor:
        units = variables[:, None].tolist()
        return FunctionMinor(self, [], units, np.array([self.entropy(unit) for unit in units]))

    def scores(self, rows: Ints, columns: slice) -> Floats:
        others = range(columns.start, columns.stop)
        alone = {v: self.entropy([v]) for v in {*rows.tolist(), *others}}
        tile = [
            [alone[u] + alone[v] - self.entropy(list({u, v})) for v in others]
            for u in rows.tolist()
        ]
        return np.maximum(tile, 0.0)


class FunctionMinor(Minor):
    """Units and given variables as plain lists."""

    def __init__(
        self, oracle: FunctionOracle, given: list[int], units: list[list[int]], entropies: Floats
    ) -> None:
        self._oracle, self._given, self._units, self._entropies = oracle, given, units, entropies
        self.size = len(units)

    def chain(self, order: Ints) -> Chain:
        units = [self._units[unit] for unit in order]
        loads = self._entropies[order] - self._oracle.increments(self._given, units)
        noise = 256 * EPS * self._oracle.magnitude
        if loads.min() < -1e4 * noise:
            at = int(loads.argmin())
            earlier = sorted(self._given + self._variables(order[:at]))
            raise InputError(
                f"The entropy function is not submodular: {sorted(units[at])} and {earlier} have a "
                f"mutual information of {loads[at]:.3g}. Check its sign, and that it is 0 on the "
                "empty set."
            )
        return Chain(
            loads, np.full(self.size, noise), lambda a, b: self.condition(order[:a], order[a:b])
        )

    def shared(self) -> Floats:
        everything = self._given + self._variables(np.arange(self.size))
        without = [self._oracle.entropy(list({*everything} - {*unit})) for unit in self._units]
        return self._entropies - (self._oracle.entropy(everything) - np.array(without, np.float64))

    def regroup(self, units: Ints, bounds: Ints) -> Minor:
        merged = [self._variables(units[start:stop]) for start, stop in pairwise(bounds)]
        entropies = self._entropies[units[bounds[:-1]]]
        for unit in np.flatnonzero(np.diff(bounds) > 1):
            entropies[unit] = self._oracle.entropy(merged[unit])
        return FunctionMinor(self._oracle, self._given, merged, entropies)

    def condition(self, given: Ints, kept: Ints) -> Minor:
        units, variables = [self._units[u] for u in kept], self._given + self._variables(given)
        return FunctionMinor(self._oracle, variables, units, self._entropies[kept])

    def _variables(self, units: Ints) -> list[int]:
        return [variable for unit in units for variable in self._units[unit]]

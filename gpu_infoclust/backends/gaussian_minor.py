"""Minors of a Gaussian source: index lists into a conditional covariance matrix, wherever it is."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Self

import numpy as np

from ..solver.minor import Chain, Minor
from ..utils.arrays import EPS, Floats, Ints, list_sums, take_lists
from .algebra import Algebra, Matrix, Submatrix

# An inverse costs about three chains. Where it is large, its rounding errors would be too.
_CALLS_BEFORE_INVERSE, _MIN_INVERTED, _LARGEST_IN_INVERSE = 3, 200, 1e3
# Units that share more bits than this are too close for a series, whatever its own test would say.
_MIN_FOR_SERIES, _WEAK = 400, 1e-5


class GaussianMinor(Minor):
    """Dropping and merging units copies no matrix. Conditioning makes a new one."""

    def __init__(
        self, algebra: Algebra, block: Submatrix, entropies: Floats, variables: Ints,
        source_chains: Callable[[Ints, Ints], Floats],
    ) -> None:  # fmt: skip
        """`variables` names the block's rows to `source_chains`, for the entropies of new units."""
        self._algebra, self._block = algebra.placed(block)
        self._entropies, self._variables, self._source_chains = entropies, variables, source_chains
        self._shared: Floats | None = None
        self._inverse: Submatrix | None = None
        self._calls = 0
        self.size, self.lockstep = len(entropies), self._algebra.lockstep
        self.work = len(variables) ** 3 / 3 + 50 * len(variables) ** 2

    @classmethod
    def from_correlation(
        cls, algebra: Algebra, correlation: Matrix, variables: Ints
    ) -> "GaussianMinor":
        """Some variables of a correlation matrix, given nothing."""
        block = Submatrix(correlation, variables, np.arange(len(variables) + 1))
        chains = partial(_chains, algebra, correlation)
        return cls(algebra, block, np.zeros(len(variables)), variables, chains)

    def loads(self, order: Ints) -> Floats:
        if len(self._variables) < _MIN_INVERTED:
            return self._entropies[order] - self._algebra.conditionals([self._block], [order])[0]
        return self.loads_together([self], [order])[0]

    def loads_together(self, minors: Sequence[Self], orders: Sequence[Ints]) -> list[Floats]:
        pieces = [minor._pieces(order) for minor, order in zip(minors, orders, strict=True)]
        terms = iter(self._algebra.conditionals(*zip(*itertools.chain(*pieces), strict=True)))
        found = []
        for minor, order, own in zip(minors, orders, pieces, strict=True):
            given = next(terms)
            if len(own) == 2:
                given = np.concatenate((given, -next(terms)[::-1]))
            found.append(minor._entropies[order] - given)
        return found

    def _pieces(self, order: Ints) -> list[tuple[Submatrix, Ints]]:
        """A long run works from both ends, which takes a quarter of the arithmetic.

        A unit's entropy given those before it is minus that, in the inverse, given those after it.
        """
        matrix, rows, bounds = self._block
        self._calls += 1
        if self._calls == _CALLS_BEFORE_INVERSE and len(rows) >= _MIN_INVERTED and self.size > 1:
            inverse, largest = self._algebra.inverse(matrix, rows)
            if largest < _LARGEST_IN_INVERSE:
                self._inverse = Submatrix(inverse, np.arange(len(rows)), bounds)
        if self._inverse is None:
            return [(self._block, order)]
        ends = np.add.accumulate((bounds[1:] - bounds[:-1])[order[:-1]])
        half = int(abs(ends - len(rows) / 2).argmin()) + 1
        return [(self._block, order[:half]), (self._inverse, order[half:][::-1].copy())]

    def chain(self, order: Ints) -> Chain:
        (matrix, rows, bounds), variables = self._taken(order)
        factor, diagonal = self._algebra.factorise(matrix, rows)
        entropies = self._entropies[order]
        loads = entropies - np.add.reduceat(np.log2(diagonal), bounds[:-1])
        # A pivot is a difference of numbers near 1, so a small one has few correct digits.
        noise = 16 * EPS * np.add.reduceat(diagonal**-self._algebra.pivot_power, bounds[:-1])

        def minor(start: int, stop: int) -> Minor:
            low, high = int(bounds[start]), int(bounds[stop])
            square = self._algebra.square(factor, low, high)
            block = Submatrix(square, np.arange(high - low), bounds[start : stop + 1] - low)
            return self._like(block, entropies[start:stop], variables[low:high])

        return Chain(loads, noise, minor, self._algebra.settler(factor, bounds, entropies))

    def shared(self) -> Floats:
        if self._shared is None:  # The check for singularity and the first peel both ask.
            self._shared = self._entropies - self._algebra.last_entropies(self._block)
        return self._shared

    def first_loads(self) -> Floats:
        return self._entropies - list_sums(self._algebra.chains(self._block), self._block.bounds)

    def regroup(self, units: Ints, bounds: Ints) -> Minor:
        block, variables = self._taken(units)
        block = Submatrix(block.matrix, block.rows, block.bounds[bounds])
        entropies = self._entropies[units[bounds[:-1]]]
        if len(units) > len(entropies):
            merged = np.flatnonzero(bounds[1:] - bounds[:-1] > 1)
            members, limits = take_lists(variables, block.bounds, merged)
            entropies[merged] = np.add.reduceat(self._source_chains(members, limits), limits[:-1])
        return self._like(block, entropies, variables)

    def condition(self, given: Ints, kept: Ints) -> Minor:
        (matrix, rows, bounds), variables = self._taken(kept)
        schur = self._algebra.schur(matrix, rows, self._taken(given)[0].rows)
        block = Submatrix(schur, np.arange(len(rows)), bounds)
        return self._like(block, self._entropies[kept], variables)

    def compressed(self) -> Minor:
        if not self._algebra.can_compress(self._block):
            return self
        block, falls = self._algebra.compressed(self._block)
        return self._like(block, self._entropies - falls, block.rows)

    def is_compactable(self) -> bool:
        return self._algebra.can_compress(self._block) or self._is_weakly_coupled()

    def _is_weakly_coupled(self) -> bool:
        """Whether a series is worth a try: few units for their rows, and large ones far apart."""
        _, rows, bounds = self._block
        if len(rows) < max(_MIN_FOR_SERIES, 3 * self.size) or not 4 < self.size**3 <= max(
            2**24, 2 * len(rows) ** 2
        ):
            return False
        largest = np.argsort(-np.diff(bounds))[:4]
        if np.diff(bounds)[largest[0]] > len(rows) / 4:
            return False
        given = self._algebra.conditionals([self._block] * 2, [largest, largest[::-1].copy()])
        return bool(np.abs(given[0] - given[1][::-1]).max() < _WEAK)

    def compacted(self, alone: Self) -> tuple[Minor, Minor]:
        if self._is_weakly_coupled() and (
            found := self._algebra.as_series(
                self._block, self._entropies, alone._block, alone._entropies
            )
        ):
            return found
        if not alone._algebra.can_compress(alone._block):
            return self, alone
        source, drops = alone._algebra.compressed(alone._block)
        block, falls = (source, drops) if alone is self else self._algebra.compressed(self._block)
        own, unconditioned = self._entropies - falls, alone._entropies - drops
        # The two have different variates, which shifts each unit's entropy by a constant.
        shifts = np.zeros(len(source.rows))
        shifts[source.rows[source.bounds[:-1]]] = own - unconditioned
        chains = partial(_chains, alone._algebra, source.matrix)
        return (
            GaussianMinor(
                self._algebra,
                block,
                own,
                source.rows,
                lambda rows, bounds: chains(rows, bounds) + shifts[rows],
            ),
            GaussianMinor(alone._algebra, source, unconditioned, source.rows, chains),
        )

    def couplings(self) -> Floats | None:
        return self._algebra.couplings(self._block)

    def pairs(self) -> Floats | None:
        matrix, rows, bounds = self._block
        if len(rows) < max(_MIN_INVERTED, 2 * self.size):
            return None
        first, second = np.triu_indices(self.size, 1)
        sizes = np.diff(bounds)
        if ((sizes[first] + sizes[second] + 10.0) ** 3).sum() > 10 * len(rows) ** 3:
            return None
        rows, bounds = take_lists(rows, bounds, np.column_stack((first, second)).ravel())
        terms = self._algebra.chains(Submatrix(matrix, rows, bounds[::2].copy()))
        pairs = np.zeros((self.size, self.size))
        pairs[first, second] = self._entropies[second] - list_sums(terms, bounds)[1::2]
        return pairs

    def _taken(self, units: Ints) -> tuple[Submatrix, Ints]:
        matrix, rows, bounds = self._block
        places, bounds = take_lists(np.arange(len(rows)), bounds, units)
        return Submatrix(matrix, rows[places], bounds), self._variables[places]

    def _like(self, block: Submatrix, entropies: Floats, variables: Ints) -> Minor:
        return GaussianMinor(self._algebra, block, entropies, variables, self._source_chains)


def inverse_trace(minor: Minor) -> float:
    """That of the correlation matrix, for a minor of single variables, given nothing."""
    return float(np.exp2(2 * np.minimum(minor.shared(), 100)).sum())


def _chains(algebra: Algebra, correlation: Matrix, variables: Ints, bounds: Ints) -> Floats:
    return algebra.chains(Submatrix(correlation, variables, bounds))

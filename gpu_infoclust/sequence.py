"""The principal sequence of partitions, and what can be read off it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .arrays import Floats
from .clustering import cluster
from .errors import InputError, check_count, check_threshold
from .measures import entropy
from .sources.base import Source, checked

Partition = list[tuple[int, ...]]


class PrincipalSequence:
    """The partitions that are optimal as the threshold rises, from one block to lone variables.

    Index it, or iterate over it, for the partitions. Making it solves the source exactly.

    Attributes
    ----------
    tree : Hierarchy
        The same answer, as clusters.
    sizes : tuple of int
        Each partition's number of blocks.

    Examples
    --------
    >>> import gpu_infoclust as ic
    >>> path = ic.PrincipalSequence(ic.Graph.from_edges([(0, 1, 2), (1, 2, 3), (2, 3, 4)]))
    >>> path.coarsest(more_than=2)
    [(0,), (1,), (2, 3)]
    >>> path.min_average_cost(2)
    (4.5, [(0,), (1,), (2,), (3,)])
    """

    def __init__(self, source: Source, *, backend: str = "auto") -> None:
        self.tree = cluster(checked(source), method="exact", backend=backend)
        self._source, shape = source, self.tree._tree
        self._gammas, step = np.unique(shape.levels, return_inverse=True)
        self._added = np.bincount(
            step, [len(each) - 1 for each in shape.children], len(self._gammas)
        )
        self.sizes = tuple(np.cumsum([1, *self._added]).astype(int).tolist())

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, index: int) -> Partition:
        return self.tree.partition([-np.inf, *self._gammas][index])

    def __iter__(self) -> Iterator[Partition]:
        return map(self.__getitem__, range(len(self)))

    def truncation(self, gamma: float) -> float:
        """The Dilworth truncation: the least sum of ``h(block) - gamma`` over all partitions.

        ``tree.partition(gamma)`` is the finest partition that attains it.
        """
        return float((self._entropies() - check_threshold(gamma) * np.array(self.sizes)).min())

    @property
    def turning_points(self) -> tuple[tuple[float, float], ...]:
        """The corners (critical value, truncation) of the truncation's curve."""
        values = self._entropies()[1:] - self._gammas * self.sizes[1:]
        return tuple(zip(self._gammas.tolist(), values.tolist(), strict=True))

    def coarsest(self, *, more_than: int) -> Partition:
        """The coarsest partition of the sequence with more than so many blocks."""
        return self[self._first_over(more_than)]

    def min_average_cost(self, k: int, *, shift: float = 0.0) -> tuple[float, Partition]:
        """The least total cost over ``blocks - k``, among all partitions of more than k blocks.

        A block costs its entropy less `shift`; in a graph or a hypergraph, its share of the cut,
        so that each cut edge counts once. No partition may have a negative cost, as only then is
        the answer in the sequence. Among ties it is the coarsest there.
        """
        first, sizes, entropies = self._first_over(k), np.array(self.sizes), self._entropies()
        costs = entropies - shift * sizes - entropies[0] * ("edges" in self._source._settings)
        if costs.min() < -1e-9 * np.abs(costs).max() - 1e-12:
            raise InputError(
                f"Minimum average cost needs costs that are not negative, and a partition costs "
                f"{costs.min():.6g}. Lower shift to {(costs / sizes).min() + shift:.6g} or less."
            )
        averages = costs[first:] / (sizes[first:] - k)
        best = int(np.argmax(averages <= averages.min() + 1e-12 * abs(averages.min())))
        return float(averages[best]), self[first + best]

    def plot(self, ax: Any = None) -> Any:
        """Draw the truncation's curve with its turning points, and return the axes."""
        from .output.plots import plot_truncation

        return plot_truncation(self.truncation, self.turning_points, ax)

    def _first_over(self, k: int) -> int:
        if check_count("k", k, 0) >= self.sizes[-1]:
            raise InputError(f"No partition has more than {self.sizes[-1]} blocks. Lower k.")
        return int(np.searchsorted(self.sizes, k, side="right"))

    def _entropies(self) -> Floats:
        """Each partition's sum of entropies: a step adds its critical value for each new block."""
        if np.isinf(self._gammas).any():
            raise InputError("With copies among the variables, entropies are infinite. Drop them.")
        return np.cumsum([entropy(self._source), *(self._gammas * self._added)])

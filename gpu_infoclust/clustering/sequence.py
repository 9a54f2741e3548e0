"""The principal sequence of partitions, and what can be read off it."""

from collections.abc import Iterator
from typing import overload

import numpy as np

from ..sources.measures import entropy
from ..sources.source import Source, get_entropy_function
from ..utils.arrays import Floats
from ..utils.errors import InputError, check_count, check_threshold
from ..utils.plot_style import PALETTE, Axes, get_axes
from .api import cluster
from .hierarchy import get_tree

Partition = list[tuple[int, ...]]


class PrincipalSequence:
    """The partitions that are optimal as the threshold rises, from one block to lone variables.

    Index or slice it, or iterate over it, for the partitions. Making it solves the source exactly.

    Parameters
    ----------
    source : Source
    backend : "auto", "cpu", "cuda" or "cuda:N"
        Where to compute. "auto" takes a GPU where that should be faster.

    Attributes
    ----------
    tree : Hierarchy
        The same answer, as clusters.
    sizes : tuple of int
        Each partition's number of blocks.

    Raises
    ------
    InputError, CertificationError
        For a bad source, or if floating point cannot decide the partitions.

    References
    ----------
    Chan et al. (2016), section III-C.

    Examples
    --------
    >>> path = ic.PrincipalSequence(ic.Graph.from_edges([(0, 1, 2), (1, 2, 3), (2, 3, 4)]))
    >>> path.coarsest(more_than=2)
    [(0,), (1,), (2, 3)]
    >>> path.min_average_cost(2)
    (4.5, [(0,), (1,), (2,), (3,)])
    """

    def __init__(self, source: Source, *, backend: str = "auto") -> None:
        self._is_network = get_entropy_function(source).model.edges is not None
        self.tree = cluster(source, method="exact", backend=backend)
        self._source, shape = source, get_tree(self.tree)
        self._gammas, step = np.unique(shape.levels, return_inverse=True)
        self._added = np.bincount(step, shape.widths - 1, len(self._gammas))
        self.sizes = tuple(np.cumsum([1, *self._added]).astype(int).tolist())

    def __len__(self) -> int:
        return len(self.sizes)

    @overload
    def __getitem__(self, index: int) -> Partition: ...
    @overload
    def __getitem__(self, index: slice) -> list[Partition]: ...
    def __getitem__(self, index: int | slice) -> Partition | list[Partition]:
        gammas = [-np.inf, *self._gammas]
        if isinstance(index, slice):
            return list(map(self.tree.partition, gammas[index]))
        return self.tree.partition(gammas[index])

    def __iter__(self) -> Iterator[Partition]:
        return (self[index] for index in range(len(self)))

    def truncation(self, gamma: float) -> float:
        """The Dilworth truncation: the least sum of ``h(block) - gamma`` over all partitions.

        ``tree.partition(gamma)`` is the finest partition that attains it.

        Parameters
        ----------
        gamma : float
            In bits.

        Returns
        -------
        float

        Raises
        ------
        InputError
            If there are copies, whose entropies are infinite.

        References
        ----------
        Chan et al. (2016), section III-C.

        Examples
        --------
        >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
        >>> sequence = ic.PrincipalSequence(graph)
        >>> sequence.truncation(2)
        1.0
        """
        return float(
            (self._entropies() - check_threshold("gamma", gamma) * np.array(self.sizes)).min()
        )

    @property
    def turning_points(self) -> tuple[tuple[float, float], ...]:
        """The corners (critical value, truncation) of the truncation's curve."""
        values = self._entropies()[1:] - self._gammas * self.sizes[1:]
        return tuple(zip(self._gammas.tolist(), values.tolist(), strict=True))

    def coarsest(self, *, more_than: int) -> Partition:
        """The coarsest partition of the sequence with more than so many blocks.

        Parameters
        ----------
        more_than : int

        Returns
        -------
        list of tuple of int

        Raises
        ------
        InputError
            If no partition has so many.

        Examples
        --------
        >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
        >>> sequence = ic.PrincipalSequence(graph)
        >>> sequence.coarsest(more_than=1)
        [(0, 1), (2,)]
        """
        return self[self._first_over("more_than", more_than)]

    def min_average_cost(self, k: int, *, shift: float = 0.0) -> tuple[float, Partition]:
        """The least total cost over ``blocks - k``, among all partitions of more than k blocks.

        A block costs its entropy less `shift`; in a graph or a hypergraph, its share of the cut,
        so that each cut edge counts once. No partition may have a negative cost, as only then is
        the answer in the sequence. Among ties it is the coarsest there.

        Parameters
        ----------
        k : int
        shift : float
            In bits.

        Returns
        -------
        cost : float
        partition : list of tuple of int

        Raises
        ------
        InputError
            If `k` is too large, or a partition has a negative cost.

        References
        ----------
        Chan et al. (2016), the appendix on clustering by minimum average cost.

        Examples
        --------
        >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
        >>> sequence = ic.PrincipalSequence(graph)
        >>> sequence.min_average_cost(1)
        (1.0, [(0, 1), (2,)])
        """
        first, sizes, entropies = self._first_over("k", k), np.array(self.sizes), self._entropies()
        costs = entropies - shift * sizes - entropies[0] * self._is_network
        if costs.min() < -1e-9 * np.abs(costs).max() - 1e-12:
            raise InputError(
                f"Minimum average cost needs costs that are not negative, and a partition costs "
                f"{costs.min():.6g}. Lower shift to {(costs / sizes).min() + shift:.6g} or less."
            )
        averages = costs[first:] / (sizes[first:] - k)
        best = int(np.argmax(averages <= averages.min() + 1e-12 * abs(averages.min())))
        return float(averages[best]), self[first + best]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the truncation's curve with its turning points.

        Parameters
        ----------
        ax : Matplotlib axes, optional
            By default those of a new figure.

        Returns
        -------
        Matplotlib axes

        Raises
        ------
        InputError
            If Matplotlib is not installed.

        Examples
        --------
        >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
        >>> sequence = ic.PrincipalSequence(graph)
        >>> sequence.plot().get_xlabel()
        'threshold (bits)'
        """
        ax, gammas = get_axes(ax), self._gammas.tolist() or [0.0]
        margin = 0.15 * (gammas[-1] - gammas[0]) or 0.15 * gammas[0] or 1.0
        corners = self.turning_points
        low, high = ((at, self.truncation(at)) for at in (gammas[0] - margin, gammas[-1] + margin))
        curve = np.array([low, *corners, high])
        ax.plot(*curve.T, color=PALETTE[0])
        ax.plot(*curve[1:-1].T, "o", color=PALETTE[3], label="turning points")
        ax.set(xlabel="threshold (bits)", ylabel="Dilworth truncation (bits)")
        return ax

    def _first_over(self, argument: str, k: int) -> int:
        if check_count(argument, k, 0) >= self.sizes[-1]:
            raise InputError(
                f"No partition has more than {self.sizes[-1]} blocks. Lower {argument}."
            )
        return int(np.searchsorted(self.sizes, k, side="right"))

    def _entropies(self) -> Floats:
        """Each partition's sum of entropies: a step adds its critical value for each new block."""
        if np.isinf(self._gammas).any():
            raise InputError("With copies among the variables, entropies are infinite. Drop them.")
        return np.cumsum([entropy(self._source), *(self._gammas * self._added)])

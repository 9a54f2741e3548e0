"""Weighted hypergraphs."""

from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from .checks import as_weights
from .network import CoverWeight, as_edge, number_nodes
from .source import Source


class Hypergraph(Source):
    """A set's entropy is the total weight of the hyperedges that touch it.

    Parameters
    ----------
    edges : iterable of iterables of nodes
        Nodes are ordered by first appearance, or by value if all are integers.
    weights : sequence of float, optional
        One for each hyperedge; 1 by default.

    Raises
    ------
    InputError
        If there is no node, or a weight is negative or not finite.

    References
    ----------
    Chan et al. (2016), section IV-C.

    Examples
    --------
    >>> Hypergraph([["a", "b", "c"], ["c", "d"]], [2, 5]).entropies([[0, 1], [2]]).tolist()
    [2.0, 7.0]
    """

    def __init__(
        self, edges: Iterable[Iterable[Hashable]], weights: ArrayLike | None = None
    ) -> None:
        listed = [as_edge(edge) for edge in edges]
        names, nodes = number_nodes([node for edge in listed for node in edge])
        count = len(listed)
        checked = np.ones(count) if weights is None else as_weights(weights, count, "hyperedge")
        sizes = np.array([len(edge) for edge in listed], np.int64)
        owners = np.repeat(np.arange(count), sizes)
        super().__init__(CoverWeight("hypergraph", names, nodes, owners, checked))

"""Networks: each edge is an independent piece of information that its nodes share."""

from collections.abc import Hashable, Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, bounds_of
from ..backends import Backend, Oracle
from ..backends.cpu.hypergraph import HypergraphOracle
from ..errors import InputError, listing
from .base import Source, as_weights


class Network(Source):
    """What graphs and hypergraphs have in common."""

    _cpu_only = True

    def _connect(self, nodes: Ints, edges: Ints, weights: Floats) -> None:
        """Set the incidences: ``nodes[i]`` is on ``edges[i]``. Repeats count once."""
        if not self.names:
            raise InputError("The network has no nodes. Give at least one edge.")
        with np.errstate(over="ignore"):
            if not np.isfinite(weights.sum() * len(nodes)):
                raise InputError("The weights are too large to add up. Divide them by a constant.")
        count = max(len(weights), 1)
        nodes, edges = np.divmod(np.unique((nodes * count + edges)[weights[edges] > 0]), count)
        self._edges, self._weights = edges, weights
        self._bounds = bounds_of(np.bincount(nodes, minlength=len(self.names)))
        joined = np.zeros(len(self.names), np.bool_)
        joined[nodes[np.bincount(edges)[edges] > 1]] = True
        if not joined.all():
            alone = listing([self.names[node] for node in np.flatnonzero(~joined)], 10)
            self._notices += (f"Joined to no other node, and so sharing nothing: {alone}.",)

    def _oracle(self, backend: Backend) -> Oracle:
        return HypergraphOracle(self._edges, self._bounds, self._weights)

    def _picture(self, pools: Ints) -> tuple[Floats, str]:
        from scipy import sparse

        rows, count = np.repeat(pools, np.diff(self._bounds)), int(pools.max()) + 1
        shape = count, len(self._weights)
        touches = sparse.csr_array((np.ones(len(rows)), (rows, self._edges)), shape)
        weights = (touches.multiply(self._weights) @ touches.T).toarray()
        own = np.bincount(rows, self._weights[self._edges], count)  # Each node with itself.
        return np.maximum(weights - np.diag(own), 0.0), "weight"

    def _exact_bytes(self, count: int) -> float:
        # Corrals of networks stay far under their limit of one vertex a node.
        return 200.0 * len(self._edges) + 24.0 * count * min(count, 1000)


class Hypergraph(Network):
    """A set's entropy is the total weight of the hyperedges that touch it.

    Parameters
    ----------
    edges : iterable of iterables of nodes
        Nodes are ordered by first appearance, or by value if all are integers.
    weights : sequence of float, optional
        One for each hyperedge; 1 by default.

    Examples
    --------
    >>> Hypergraph([["a", "b", "c"], ["c", "d"]], [2, 5]).entropies([[0, 1], [2]]).tolist()
    [2.0, 7.0]
    """

    def __init__(self, edges: Iterable[Iterable[Hashable]], weights: Any = None) -> None:
        listed = [as_edge(edge) for edge in edges]
        self.names, nodes = number_nodes([node for edge in listed for node in edge])
        self._settings = {"model": "hypergraph", "edges": len(listed)}
        count = len(listed)
        weights = np.ones(count) if weights is None else as_weights(weights, count, "hyperedge")
        sizes = np.array([len(edge) for edge in listed], np.int64)
        self._connect(nodes, np.repeat(np.arange(count), sizes), weights)


def as_edge(edge: Any) -> list[Any]:
    """An edge's fields. Text is refused, as it would be read letter by letter."""
    if isinstance(edge, str | bytes) or not isinstance(edge, Iterable):
        raise InputError(f"Each edge must be a list or a tuple of nodes, not {edge!r}.")
    return sorted(edge, key=str) if isinstance(edge, set | frozenset) else list(edge)


def number_nodes(nodes: Sequence[Any]) -> tuple[tuple[str, ...], Ints]:
    """The distinct nodes' names, and each given node's position among them."""
    try:
        distinct = list(dict.fromkeys(nodes))
    except TypeError:
        raise InputError("A node must be a name or a number, not a list.") from None
    if all(isinstance(node, Integral) for node in distinct):
        distinct.sort()
    position = {node: i for i, node in enumerate(distinct)}
    return tuple(map(str, distinct)), np.array([position[node] for node in nodes], np.int64)

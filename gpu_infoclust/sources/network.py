"""Networks: each edge is an independent piece of information that its nodes share."""

from collections.abc import Hashable, Iterable, Sequence
from numbers import Integral
from typing import Any, Literal

import numpy as np

from ..backends.cpu.hypergraph import HypergraphOracle
from ..backends.interface import Backend, Oracle
from ..proof.forms import Cover, Definition
from ..utils.arrays import Floats, Ints, bounds_of
from ..utils.errors import InputError, listing
from .entropy_function import EntropyFunction
from .model import Model


class CoverWeight(EntropyFunction):
    """The weight of the edges that touch a set. Node i has ``edges[bounds[i]:bounds[i + 1]]``."""

    cpu_only = True

    def __init__(
        self,
        kind: Literal["graph", "hypergraph"],
        names: tuple[str, ...],
        nodes: Ints,
        edges: Ints,
        weights: Floats,
    ) -> None:
        """``nodes[i]`` is on ``edges[i]``. Repeats count once."""
        self.names, self.model = names, Model(kind, edges=len(weights))
        if not self.names:
            raise InputError("The network has no nodes. Give at least one edge.")
        with np.errstate(over="ignore"):
            if not np.isfinite(weights.sum() * len(nodes)):
                raise InputError("The weights are too large to add up. Divide them by a constant.")
        count = max(len(weights), 1)
        nodes, edges = np.divmod(np.unique((nodes * count + edges)[weights[edges] > 0]), count)
        self.edges, self.weights = edges, weights
        self.bounds = bounds_of(np.bincount(nodes, minlength=len(self.names)))
        joined = np.zeros(len(self.names), np.bool_)
        joined[nodes[np.bincount(edges)[edges] > 1]] = True
        if not joined.all():
            alone = listing([self.names[node] for node in np.flatnonzero(~joined)], 10)
            self.notices += (f"Joined to no other node, and so sharing nothing: {alone}.",)

    def oracle(self, backend: Backend) -> Oracle:
        return HypergraphOracle(self.edges, self.bounds, self.weights)

    def picture(self, pools: Ints) -> tuple[Floats, str]:
        from scipy import sparse

        rows, count = np.repeat(pools, np.diff(self.bounds)), int(pools.max()) + 1
        shape = count, len(self.weights)
        touches = sparse.csr_array((np.ones(len(rows)), (rows, self.edges)), shape)
        weights = (touches.multiply(self.weights) @ touches.T).toarray()
        own = np.bincount(rows, self.weights[self.edges], count)  # Each node with itself.
        return np.maximum(weights - np.diag(own), 0.0), "weight"

    def definition(self) -> Definition:
        return self.defined_by(Cover(self.edges, self.bounds, self.weights))

    def exact_bytes(self, count: int) -> float:
        # Corrals of networks stay far under their limit of one vertex a node.
        return 200.0 * len(self.edges) + 24.0 * count * min(count, 1000)


def as_edge(edge: object) -> list[Any]:
    """An edge's fields. Text is refused, as it would be read letter by letter."""
    if isinstance(edge, str | bytes) or not isinstance(edge, Iterable):
        raise InputError(f"Each edge must be a list or a tuple of nodes, not {edge!r}.")
    return sorted(edge, key=str) if isinstance(edge, set | frozenset) else list(edge)


def number_nodes(nodes: Sequence[Hashable]) -> tuple[tuple[str, ...], Ints]:
    """The distinct nodes' names, and each given node's position among them."""
    try:
        distinct: list[Any] = list(dict.fromkeys(nodes))
    except TypeError:
        raise InputError("A node must be a name or a number, not a list.") from None
    if all(isinstance(node, Integral) for node in distinct):
        distinct.sort()
    position = {node: i for i, node in enumerate(distinct)}
    return tuple(map(str, distinct)), np.array([position[node] for node in nodes], np.int64)

"""Weighted graphs, from an adjacency matrix, a NetworkX graph or a list of edges."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..table import as_names, as_table
from .base import weight_error
from .hypergraph import Network, as_edge, number_nodes


class Graph(Network):
    """A set's entropy is the total weight of the edges that touch it.

    Direction does not matter: repeated and reverse edges add up.

    Parameters
    ----------
    adjacency : square array, DataFrame or sparse matrix, or a NetworkX graph
        A symmetric matrix lists each edge twice, and it counts once. Any other is directed.
    names : sequence of str, optional
        By default the input's own, or positions from 0.

    Examples
    --------
    >>> Graph.from_edges([("a", "b", 2), ("b", "a", 1), ("b", "c", 4)]).entropies([[0]]).tolist()
    [3.0]
    """

    def __init__(self, adjacency: Any, *, names: Iterable[object] | None = None) -> None:
        if hasattr(adjacency, "is_multigraph"):
            position = {node: i for i, node in enumerate(adjacency)}
            self.names = as_names(position if names is None else names, len(position))
            edges = list(adjacency.edges(data="weight", default=1.0))
            ends = np.array([position[node] for edge in edges for node in edge[:2]], np.int64)
            self._join(ends, _weights(edges))
        else:
            self._join_matrix(adjacency, names)

    @classmethod
    def from_edges(cls, edges: Iterable[Sequence[Any]]) -> "Graph":
        """From ``(u, v, weight)`` triples, or ``(u, v)`` pairs of weight 1.

        Nodes are ordered by first appearance, or by value if all are integers.
        """
        if hasattr(edges, "itertuples"):
            edges = edges.itertuples(index=False)
        listed, self = [as_edge(edge) for edge in edges], cls.__new__(cls)
        for edge in listed:
            if len(edge) not in (2, 3):
                raise InputError(
                    f"An edge must be (u, v) or (u, v, weight), not {tuple(edge)!r}. "
                    "For edges of more nodes, use Hypergraph."
                )
        self.names, ends = number_nodes([node for edge in listed for node in edge[:2]])
        self._join(ends, _weights(listed))
        return self

    def _join_matrix(self, adjacency: Any, names: Iterable[object] | None) -> None:
        from scipy import sparse

        if sparse.issparse(adjacency):
            self.names = as_names(names, adjacency.shape[-1])
        else:
            table = as_table(adjacency, names).aligned()
            self.names, self._notices, adjacency = table.names, table.notices, table.numbers()
        matrix = sparse.csr_array(adjacency, dtype=np.float64, copy=True)
        if matrix.shape[0] != len(self.names) or matrix.ndim != 2:
            raise InputError(
                f"An adjacency matrix must be square, and this has shape {matrix.shape}. "
                "For a list of edges, use Graph.from_edges."
            )
        matrix.sum_duplicates()
        entries = matrix.tocoo()
        ends = np.column_stack((entries.row, entries.col)).astype(np.int64)
        self._check(ends.ravel(), entries.data)
        keep = entries.data > 0
        if (abs(matrix - matrix.T) > 1e-6 * (matrix + matrix.T)).nnz:
            self._notices += ("The matrix is not symmetric: the two directions were added up.",)
        else:
            keep &= entries.row <= entries.col
        self._join(ends[keep].ravel(), entries.data[keep])

    def _check(self, ends: Ints, weights: Floats) -> None:
        bad = np.flatnonzero(~np.isfinite(weights) | (weights < 0))
        if len(bad):
            u, v = (self.names[node] for node in ends[2 * bad[0] : 2 * bad[0] + 2])
            raise weight_error(f"the edge from {u!r} to {v!r}", weights[bad[0]])

    def _join(self, ends: Ints, weights: Floats) -> None:
        """Edge i joins ``ends[2 * i]`` and ``ends[2 * i + 1]``."""
        self._check(ends, weights)
        self._settings = {"model": "graph", "edges": len(weights)}
        self._connect(ends, np.arange(len(ends)) // 2, weights)


def _weights(edges: Sequence[Sequence[Any]]) -> Floats:
    weights = np.ones(len(edges))
    for i, edge in enumerate(edges):
        try:
            weights[i] = float(edge[2]) if len(edge) == 3 else 1.0
        except (TypeError, ValueError):
            raise InputError(f"The weight of the edge {tuple(edge)!r} is not a number.") from None
    return weights

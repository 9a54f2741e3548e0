"""Weighted graphs, from an adjacency matrix, a NetworkX graph or a list of edges."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..data.containers import TableLike, as_table
from ..data.edge_list import EdgeList
from ..data.table import align_square, as_names, get_numbers
from ..utils.arrays import Floats, Ints, Matrix
from ..utils.errors import InputError
from .checks import weight_error
from .network import CoverWeight, as_edge, number_nodes
from .source import Source

if TYPE_CHECKING:
    from networkx import Graph as NetworkXGraph


class NetworkX(Protocol):
    """Any of its graphs."""

    def is_multigraph(self) -> bool: ...


class Graph(Source):
    """A set's entropy is the total weight of the edges that touch it.

    Direction does not matter: repeated and reverse edges add up.

    Parameters
    ----------
    adjacency : square array, DataFrame or sparse matrix, or a NetworkX graph
        A symmetric matrix lists each edge twice, and it counts once. Any other is directed.
    names : sequence of str, optional
        By default the input's own, or positions from 0.

    Raises
    ------
    InputError
        If the matrix is not square, or a weight is negative or not finite.

    References
    ----------
    Chan et al. (2016), sections IV-C and V-B.

    Examples
    --------
    >>> Graph.from_edges([("a", "b", 2), ("b", "a", 1), ("b", "c", 4)]).entropies([[0]]).tolist()
    [3.0]
    """

    def __init__(
        self, adjacency: TableLike | NetworkX, *, names: Iterable[object] | None = None
    ) -> None:
        read = _from_networkx if hasattr(adjacency, "is_multigraph") else _from_matrix
        super().__init__(read(adjacency, names))

    @classmethod
    def from_edges(cls, edges: Iterable[Sequence[Any]]) -> "Graph":
        """A graph whose nodes are ordered by first appearance, or by value if all are integers.

        Parameters
        ----------
        edges : iterable of tuples, or DataFrame
            ``(u, v, weight)``, or ``(u, v)`` for a weight of 1.

        Returns
        -------
        Graph

        Raises
        ------
        InputError
            If there is no node, or a weight is negative or not finite.

        Examples
        --------
        >>> Graph.from_edges([("b", "a"), ("a", "c", 2)]).names
        ('b', 'a', 'c')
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
        names, ends = number_nodes([node for edge in listed for node in edge[:2]])
        Source.__init__(self, _joined(names, ends, _weights(listed)))
        return self


def graph_of(edges: EdgeList) -> Graph:
    """With every node of the list, even those that have no edge."""
    graph = Graph.__new__(Graph)
    Source.__init__(graph, _joined(edges.names, edges.ends.ravel(), edges.weights))
    return graph


def _from_networkx(graph: "NetworkXGraph", names: Iterable[object] | None) -> CoverWeight:
    position = {node: i for i, node in enumerate(graph)}
    labels = as_names(position if names is None else names, len(position))
    edges = list(graph.edges(data="weight", default=1.0))
    ends = np.array([position[node] for edge in edges for node in edge[:2]], np.int64)
    return _joined(labels, ends, _weights(edges))


def _from_matrix(adjacency: Matrix, names: Iterable[object] | None) -> CoverWeight:
    from scipy import sparse

    if sparse.issparse(adjacency):
        labels, notices = as_names(names, adjacency.shape[-1]), tuple[str, ...]()
    else:
        table = align_square(as_table(adjacency, names))
        labels, notices, adjacency = table.names, table.notices, get_numbers(table)
    matrix = sparse.csr_array(adjacency, dtype=np.float64, copy=True)
    if matrix.shape[0] != len(labels) or matrix.ndim != 2:
        raise InputError(
            f"An adjacency matrix must be square, and this has shape {matrix.shape}. "
            "For a list of edges, use Graph.from_edges."
        )
    matrix.sum_duplicates()
    entries = matrix.tocoo()
    ends = np.column_stack((entries.row, entries.col)).astype(np.int64)
    _check(labels, ends.ravel(), entries.data)
    keep = entries.data > 0
    if (abs(matrix - matrix.T) > 1e-6 * (matrix + matrix.T)).nnz:
        notices += ("The matrix is not symmetric: the two directions were added up.",)
    else:
        keep &= entries.row <= entries.col
    function = _joined(labels, ends[keep].ravel(), entries.data[keep])
    function.notices = notices + function.notices
    return function


def _check(names: tuple[str, ...], ends: Ints, weights: Floats) -> None:
    bad = np.flatnonzero(~np.isfinite(weights) | (weights < 0))
    if len(bad):
        u, v = (names[node] for node in ends[2 * bad[0] : 2 * bad[0] + 2])
        raise weight_error(f"the edge from {u!r} to {v!r}", weights[bad[0]])


def _joined(names: tuple[str, ...], ends: Ints, weights: Floats) -> CoverWeight:
    """Edge i joins ``ends[2 * i]`` and ``ends[2 * i + 1]``."""
    _check(names, ends, weights)
    return CoverWeight("graph", names, ends, np.arange(len(ends)) // 2, weights)


def _weights(edges: Sequence[Sequence[Any]]) -> Floats:
    weights = np.ones(len(edges))
    for i, edge in enumerate(edges):
        try:
            weights[i] = float(edge[2]) if len(edge) == 3 else 1.0
        except (TypeError, ValueError):
            raise InputError(f"The weight of the edge {tuple(edge)!r} is not a number.") from None
    return weights

"""Telling networks from tables, and bringing them to the form in which communities are sought."""

from typing import Any, NamedTuple

import numpy as np

from ..clustering.settings import Decision
from ..communities.adjacency import from_pairs
from ..data.containers import as_table
from ..data.edge_list import EdgeList
from ..data.standardise import standardise
from ..data.table import Table, align_square, as_names, is_numbered
from ..readers.graph_formats import from_networkx
from ..readers.matrix_formats import AnnotatedMatrix
from ..sources.network import CoverWeight
from ..sources.source import Source, get_entropy_function
from ..utils import memory
from ..utils.arrays import Floats, Matrix
from ..utils.errors import InputError, counted, listing
from ..utils.option_names import option
from . import thresholds

Input = Table | AnnotatedMatrix | EdgeList
_SYMMETRY = 1e-4  # Of the largest entry. It passes a matrix that was rounded for a file.
_SAMPLED = 300


class Network(NamedTuple):
    """A graph or a correlation matrix, with zeros on its diagonal, and what was done to it."""

    names: tuple[str, ...]
    matrix: Matrix
    decisions: list[Decision]
    notices: list[str]
    table: Table | None = None
    """The signals, if the matrix is of those."""


def as_edge_list(graph: Any, kind: str) -> EdgeList | None:
    """An `ic.Graph`, a networkx graph or a DataFrame of edges. None for anything else."""
    if hasattr(type(graph), "is_multigraph"):
        return from_networkx(graph)
    if isinstance(graph, Source):
        function = get_entropy_function(graph)
        if not isinstance(function, CoverWeight) or function.model.name != "graph":
            raise InputError(f"A {function.model.name} source cannot be analysed. Use cluster.")
        nodes = np.arange(len(function.names)).repeat(np.diff(function.bounds))
        ends = np.full((len(function.weights), 2), -1)
        ends[function.edges, 0], ends[function.edges[::-1], 1] = nodes, nodes[::-1]
        used, notices = ends[:, 0] >= 0, [n for n in function.notices if "no other node" not in n]
        return EdgeList(function.names, ends[used], function.weights[used], False, tuple(notices))
    return _edges_in_frame(graph, kind) if hasattr(graph, "iloc") and graph.ndim == 2 else None


def _edges_in_frame(frame: Any, kind: str) -> EdgeList | None:
    """The edges of a DataFrame that is an edge list. None for any other, such as a matrix."""
    headings = [str(heading).lower() for heading in frame.columns]
    if len(headings) < 2 or frame.index.equals(frame.columns):
        return None
    has_edge_headings = headings[:2] in (["source", "target"], ["from", "to"])
    is_detected = has_edge_headings and kind in ("auto", "network")
    is_matrix = len(headings) == len(frame) and all(each.kind in "biuf" for each in frame.dtypes)
    is_declared = kind == "network" and len(headings) <= 3 and not is_matrix
    if not (is_detected or is_declared):
        return None
    weights = [j for j in range(2, len(headings)) if headings[j] == "weight" or len(headings) == 3]
    return _edges_in_rows(frame.iloc[:, [0, 1, *weights]].to_numpy(object))


def _edges_in_rows(rows: Matrix) -> EdgeList:
    """From a table with two nodes, and perhaps a weight, on each row."""

    def name(node: object) -> str:
        return str(int(node) if isinstance(node, float) and node.is_integer() else node)

    try:
        return EdgeList.of((name(u), name(v), float(*w or [1])) for u, v, *w in rows.tolist())
    except (TypeError, ValueError):
        raise InputError("The third column of a list of edges is its weight. Fix it.") from None


def detect_network(data: Input) -> tuple[str, str] | None:
    """The kind and the evidence, if the input is plainly a graph or a square matrix."""
    if isinstance(data, EdgeList):
        return "network", "the input is a graph"
    values = data.values if isinstance(data, Table) else data.X
    in_memory = isinstance(values, np.ndarray) or hasattr(type(values), "tocsr")
    if not in_memory or values.dtype == object or not 3 <= values.shape[0] == values.shape[1]:
        return None
    names, matrix, _ = _square(data)
    rows, columns = _labels(data)
    if _is_symmetric(matrix):
        why = "the matrix is square and symmetric"
    elif sorted(rows) == sorted(columns) and not is_numbered(names) and not (matrix < 0).sum():
        why = "its rows and columns have the same names"
    else:
        return None
    if warning := distance_warning(matrix):
        raise InputError(f"{warning} To go on as it is, give {option('kind', 'network')}.")
    entries = _entries(matrix)
    weights = entries.weights[np.not_equal(*entries.ends.T) & np.isfinite(entries.weights)]
    is_dense = len(weights) > thresholds.DENSE * len(names) * (len(names) - 1)
    is_small = np.abs(weights).max(initial=0.0) <= thresholds.MAX_FISHER_Z
    fractional = is_dense and "symmetric" in why and (weights % 1).any()
    if fractional and (is_small or _is_covariance(_dense(matrix))):
        return "connectivity", f"{why}, and nearly full of values such as correlations have"
    return "network", why


def as_network(data: Input) -> Network:
    """An undirected graph of positive weights."""
    edges = data if isinstance(data, EdgeList) else _edges_in(data)
    n, (first, second), weights = len(edges.names), edges.ends.T, edges.weights
    loops = first == second
    if len(bad := np.flatnonzero(np.isinf(weights) & ~loops)):
        u, v = (edges.names[node] for node in edges.ends[bad[0]])
        raise InputError(f"The edge from {u!r} to {v!r} has an infinite weight. Fix it.")
    kept = (weights > 0) & ~loops
    half = from_pairs(n, first[kept], second[kept], weights[kept])
    graph = (half + half.T).tocsr()
    if not np.isfinite(graph.data.sum()):
        raise InputError("The weights are too large to add up. Divide them by a constant.")
    repeats, alone = int(kept.sum()) - graph.nnz // 2, np.flatnonzero(np.diff(graph.indptr) == 0)
    direction = "ignored: the two directions were added up" if edges.directed else "none"
    if repeats and not edges.directed:
        direction = f"ignored: {counted(repeats, 'repeated or reverse edge')} added up"

    def left_out(chosen: Matrix) -> str:
        return f"{np.count_nonzero(chosen):,} left out" if chosen.any() else "none"

    decisions = [
        Decision("Network", f"{counted(n, 'node')} and {counted(graph.nnz // 2, 'edge')}", ""),
        Decision(
            "Directed edges", direction, "information has no direction" * (direction != "none")
        ),
        Decision("Negative weights", left_out((weights < 0) & ~loops), ""),
        Decision("Self-loops", left_out(loops & (weights != 0)), ""),
        isolated_nodes([edges.names[node] for node in alone]),
    ]
    missing = np.isnan(weights) & ~loops
    decisions += [Decision("Missing weights", left_out(missing), "")] * bool(missing.any())
    return Network(edges.names, graph, decisions, [*edges.notices, *_distance_notices(graph)])


def as_connectivity(data: Input) -> Network:
    """A dense and symmetric matrix of correlations, in which a missing value is 0."""
    if isinstance(data, EdgeList):
        if len(np.unique(data.ends, axis=0)) < len(data.ends):
            raise InputError("A pair of nodes is listed twice. Keep one correlation for each.")
        names, notices = data.names, data.notices
        matrix = from_pairs(len(names), data.ends[:, 0], data.ends[:, 1], data.weights)
    else:
        names, matrix, notices = _square(data)
    require_matrices(len(names))
    matrix, notes = _dense(matrix), []
    deviations = np.sqrt(np.abs(matrix.diagonal()))
    covariance, infinite = _is_covariance(matrix), np.isinf(deviations).any()
    np.fill_diagonal(matrix, 0.0)
    absent = np.isnan(matrix) | (matrix == 0)
    if not _is_symmetric(matrix):
        both = (~absent & ~absent.T).any()
        outcome = "ignored: the two were averaged" if both else "one triangle was mirrored"
        notes.append(Decision("Directions", outcome, "the matrix is not symmetric"))
    if missing := int((np.isnan(matrix) & absent.T).sum() // 2):
        notes.append(Decision("Missing values", f"{counted(missing, 'pair')} taken as 0", ""))
    matrix = np.where(absent, 0.0, matrix)
    matrix = (matrix + matrix.T) / np.where(absent | absent.T, 1, 2)
    largest = float(np.abs(matrix[np.isfinite(matrix)]).max())
    if covariance:
        matrix, scale = matrix / np.outer(deviations, deviations), "covariances, made correlations"
    elif largest > thresholds.MAX_FISHER_Z:
        raise InputError(
            f"The matrix has values up to {largest:.3g}, which are neither correlations nor "
            f"Fisher's z. For weights or counts of fibres, give {option('kind', 'network')}."
        )
    elif largest > 1 + _SYMMETRY or infinite or np.isinf(matrix).any():
        matrix, scale = np.tanh(matrix), "Fisher's z, turned into correlations"
    else:
        scale = "taken as correlations"
    notes.insert(0, Decision("Values", f"{scale}; the diagonal is ignored", ""))
    return Network(names, matrix, notes, [*notices, *_distance_notices(matrix)])


def require_matrices(nodes: int) -> None:
    """Refuse a correlation matrix that could not fit."""
    job, remedy = f"The correlations of {nodes:,} nodes", "Keep fewer, or ask for more memory."
    memory.require(thresholds.MATRICES_HELD * 8.0 * nodes**2, job, remedy)


def isolated_nodes(names: list[str]) -> Decision:
    """What becomes of the nodes that have no edge."""
    outcome = f"{len(names):,} left in no community: {listing(names)}" if names else "none"
    return Decision("Isolated nodes", outcome, "")


def distance_warning(matrix: Matrix) -> str | None:
    """In a full matrix of distances, the nodes with the most similar rows have the least values."""
    some = np.arange(0, matrix.shape[0], -(-matrix.shape[0] // _SAMPLED))
    part, pairs = _dense(matrix[some][:, some]), np.triu_indices(len(some), 1)
    np.fill_diagonal(part, np.nan)
    if len(some) < 8 or np.isinf(part).any() or np.mean(part[pairs] > 0) < thresholds.DENSE:
        return None
    profiles = standardise(part)
    values, similarities = standardise(
        np.column_stack((part[pairs], (profiles @ profiles.T)[pairs]))
    )
    if values @ similarities > thresholds.DISTANCES:
        return None
    return (
        "The matrix looks like distances, as similar nodes have small values. Communities need "
        "similarities: convert it, such as by 1 - distance."
    )


def _distance_notices(matrix: Matrix) -> list[str]:
    return list(filter(None, [distance_warning(matrix)])) if matrix.shape[0] else []


def _labels(data: Table | AnnotatedMatrix) -> tuple[tuple[str, ...], tuple[str, ...]]:
    if isinstance(data, Table):
        return data.samples, data.names
    return as_names(data.obs_names, data.X.shape[0]), as_names(data.var_names, data.X.shape[1])


def _square(data: Table | AnnotatedMatrix) -> tuple[tuple[str, ...], Matrix, tuple[str, ...]]:
    """The names, the matrix and the notices. One that is labelled on one side takes those."""
    rows, columns = _labels(data)
    if len(rows) != len(columns):
        raise InputError(
            f"A matrix of nodes must be square, and this is {len(columns):,} x {len(rows):,}. For "
            f"time series, give {option('kind', 'signals')}."
        )
    names = rows if is_numbered(columns) and not is_numbered(rows) else columns
    if isinstance(data, AnnotatedMatrix) and hasattr(type(data.X), "tocsr"):
        return names, data.X.tocsr(), data.notices
    table = align_square(data if isinstance(data, Table) else as_table(data))
    try:
        return names, table.values.astype(np.float64, copy=False), table.notices
    except (TypeError, ValueError):
        raise InputError("The matrix holds text. Keep only its numbers, and names.") from None


def _edges_in(data: Table | AnnotatedMatrix) -> EdgeList:
    """From an adjacency matrix, or from an array with two or three numbers for each edge."""
    few, many = sorted(map(len, _labels(data)))
    if few in (2, 3) and many > few:
        values = as_table(data).values
        return _edges_in_rows(values if len(values) == many else values.T)
    names, matrix, notices = _square(data)
    edges = _entries(matrix)._replace(names=names, notices=notices)
    if not _is_symmetric(matrix):
        return edges._replace(directed=True)
    upper = edges.ends[:, 0] <= edges.ends[:, 1]
    return edges._replace(ends=edges.ends[upper], weights=edges.weights[upper])


def _entries(matrix: Matrix) -> EdgeList:
    from scipy import sparse

    entries = sparse.coo_array(matrix, dtype=np.float64)
    return EdgeList((), np.column_stack((entries.row, entries.col)).astype(np.int64), entries.data)


def _dense(matrix: Matrix) -> Floats:
    """A copy."""
    return np.array(matrix.toarray() if hasattr(matrix, "toarray") else matrix, np.float64)


def _is_symmetric(matrix: Matrix) -> bool:
    """Missing and infinite values count as zeros."""
    from scipy import sparse

    if sparse.issparse(matrix):
        matrix = sparse.csr_array(matrix, dtype=np.float64, copy=True)
        matrix.data[~np.isfinite(matrix.data)] = 0.0
        matrix = sparse.triu(matrix, 1) + sparse.tril(matrix, -1)
    else:
        matrix = np.where(np.isfinite(matrix), matrix, 0.0)
        np.fill_diagonal(matrix, 0.0)
    return bool(abs(matrix - matrix.T).max() <= _SYMMETRY * abs(matrix).max())


def _is_covariance(matrix: Floats) -> bool:
    """Whether the diagonal must be variances: it varies, and the matrix is positive semidefinite.

    Values under 1 could also be correlations beside a diagonal that means something else. But only
    in a covariance matrix does each row grow with its diagonal entry.
    """
    variances = matrix.diagonal()
    if not np.isfinite(matrix).all() or variances.min() <= 0 or np.ptp(variances) < 1e-6:
        return False
    some = np.arange(0, len(matrix), -(-len(matrix) // _SAMPLED))
    part = matrix[np.ix_(some, some)] / np.sqrt(np.outer(variances[some], variances[some]))
    if np.linalg.eigvalsh(part)[0] < -_SYMMETRY * len(some):
        return False
    others = np.abs(matrix - np.diag(variances))
    sizes, spreads = standardise(np.column_stack((others.sum(axis=1), np.sqrt(variances))))
    return bool(others.max() > 1 or sizes @ spreads > 0.5)

"""The numbers that a heatmap shows, in the order of the dendrogram."""

from typing import NamedTuple

import numpy as np

from ..clustering.hierarchy import Hierarchy, get_hierarchy_data, get_tree
from ..clustering.validation import check_names
from ..data.quantise import to_numeric
from ..data.standardise import standardise
from ..data.table import Table
from ..datasets.dataset import Dataset
from ..sources.entropy_function import EntropyFunction
from ..utils.arrays import Floats, Ints, Matrix, bounds_of

_MAX_COLUMNS, _LIMIT = 800, 2.5


class Heatmap(NamedTuple):
    """Rows follow the dendrogram. Where there are too many columns, neighbours are pooled."""

    values: Floats
    kind: str
    """"samples" for z-scores, or "weight" or "correlation" for a square matrix."""
    rows: Ints | None = None
    """Each variable's row, if they follow the communities instead."""

    @property
    def limit(self) -> float | None:
        """Where the colours end on either side of zero. Weights have no such scale."""
        return {"samples": _LIMIT, "correlation": 1.0}.get(self.kind)


def build_heatmap(tree: Hierarchy, data: Table | EntropyFunction) -> Heatmap:
    """For the table that was clustered, or for a graph, a hypergraph or a covariance."""
    order = get_tree(tree).order
    check_names(tree, data.names)
    if not isinstance(data, Table):
        return Heatmap(*data.picture(pools(len(order))[np.argsort(order)]))
    return Heatmap(pooled_columns(z_scores(tree, to_numeric(data))[order]), "samples")


def network_heatmap(matrix: Matrix, labels: Ints, order: Ints) -> Heatmap:
    """A graph's weights or a matrix's correlations, by community and then in the tree's order."""
    from scipy import sparse

    n, rows = len(labels), np.empty(len(labels), np.int64)
    rows[order[np.argsort(labels[order] % (n + 1), kind="stable")]] = pools(n)
    members = sparse.csr_array((np.ones(n), (rows, np.arange(n))))
    sums, sizes = members @ (members @ matrix).T, np.bincount(rows)
    if sparse.issparse(sums):
        return Heatmap(sums.toarray(), "weight", rows)
    return Heatmap((sums + np.diag(sizes)) / np.outer(sizes, sizes), "correlation", rows)


def z_scores(tree: Hierarchy, table: Table) -> Floats:
    """Variables x samples; of the ranks, under a model that ignores the size of values."""
    profiles = standardise(table.values, copula=get_hierarchy_data(tree).settings.model.uses_ranks)
    profiles *= max(profiles.shape[1] - 1, 1) ** 0.5
    return profiles


def pools(count: int) -> Ints:
    """The pool of each of `count` things in a row."""
    return np.arange(count) * min(count, _MAX_COLUMNS) // max(count, 1)


def pooled_columns(values: Floats) -> Floats:
    """The mean of each pool of columns."""
    if values.shape[1] <= _MAX_COLUMNS:
        return values
    sizes = np.bincount(pools(values.shape[1]))
    return np.add.reduceat(values, bounds_of(sizes)[:-1], axis=1) / sizes


def colour_limit(dataset: Dataset) -> float:
    """Where the colours of z-scores end. In cells, most of a gene's variance is noise."""
    return 1.5 if dataset.is_single_cell else _LIMIT

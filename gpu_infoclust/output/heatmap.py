"""The numbers that a heatmap shows, in the order of the dendrogram."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints, bounds_of
from ..errors import InputError
from ..flat.rule import numeric, profiles_of
from ..hierarchy import Hierarchy
from ..sources.base import Source
from ..table import as_table

_MOST_COLUMNS = 800


class Heatmap(NamedTuple):
    """Rows follow the dendrogram. Where there are too many columns, neighbours are pooled."""

    values: Floats
    kind: str
    """"samples" for standard scores, or "weight" or "correlation" for a square matrix."""

    @property
    def limit(self) -> float | None:
        """Where the colours end on either side of zero. Weights have no such scale."""
        return {"samples": 2.5, "correlation": 1.0}.get(self.kind)


def heatmap_of(tree: Hierarchy, data: Any) -> Heatmap:
    """For the table that was clustered, or for a graph, a hypergraph or a covariance."""
    order = tree._tree.order
    names = data.names if isinstance(data, Source) else (data := as_table(data)).names
    if len(names) != len(order):
        raise InputError(f"The tree has {len(order):,} variables, and the data {len(names):,}.")
    if isinstance(data, Source):
        return Heatmap(*data._picture(pools(len(order))[np.argsort(order)]))
    profiles = profiles_of(numeric(data), tree.settings)[order]
    return Heatmap(pooled_columns(profiles) * max(profiles.shape[1] - 1, 1) ** 0.5, "samples")


def pools(count: int) -> Ints:
    """The pool of each of `count` things in a row."""
    return np.arange(count) * min(count, _MOST_COLUMNS) // max(count, 1)


def pooled_columns(values: Floats) -> Floats:
    """The mean of each pool of columns."""
    sizes = np.bincount(pools(values.shape[1]))
    return np.add.reduceat(values, bounds_of(sizes)[:-1], axis=1) / sizes

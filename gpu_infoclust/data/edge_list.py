"""A graph as its user gave it, which may have directions, self-loops and negative weights."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..utils.arrays import Floats, Ints


class EdgeList(NamedTuple):
    """Edge i goes from node ``ends[i, 0]`` to node ``ends[i, 1]``."""

    names: tuple[str, ...]
    ends: Ints
    weights: Floats
    directed: bool = False
    """Whether the source says so. A list of edges cannot."""
    notices: tuple[str, ...] = ()

    @classmethod
    def of(cls, edges: Iterable[tuple[str, str, float]], notices: Iterable[str] = ()) -> "EdgeList":
        """With the nodes in the order of their first appearance."""
        listed, place = list(edges), dict[str, int]()
        ends = [place.setdefault(node, len(place)) for edge in listed for node in edge[:2]]
        weights = np.array([edge[2] for edge in listed], np.float64)
        pairs = np.array(ends, np.int64).reshape(-1, 2)
        return cls(tuple(place), pairs, weights, False, tuple(notices))

"""The degree-corrected planted partition model, which says how good a division of a graph is.

Edges within communities arise at one rate and those between them at another, each times the degrees
of the two ends. Its likelihood is modularity at a certain resolution (Newman 2016). A division
counts only if it shortens the graph's description (Zhang and Peixoto 2020), which the best division
of a random graph does not, however high its modularity.
"""

import math

import numpy as np

from ..utils.arrays import Ints
from .adjacency import Adjacency, edges_of


class PlantedPartition:
    """For one graph with at least one edge. Nodes with the label -1 count as one more group."""

    def __init__(self, graph: Adjacency) -> None:
        self.edges = first, second, weights = edges_of(graph)
        self.degrees = graph.sum(axis=1)
        self.total, self._squares = weights.sum(), (self.degrees**2).sum()
        # The product of the two degrees, summed over all pairs of nodes.
        self._pairs = (4 * self.total**2 - self._squares) / 2
        # Weights are no Poisson counts, so the likelihood is a quasi-likelihood (Wedderburn 1974).
        # Its dispersion is that around the random graph, which errs towards finding nothing.
        rate, products = self.total / self._pairs, self.degrees[first] * self.degrees[second]
        expected_squares = rate**2 * (self._squares**2 - (self.degrees**4).sum()) / 2
        residual = weights @ (weights - 2 * rate * products) + expected_squares
        self._dispersion = max(residual, 1e-9 * (weights @ weights)) / self.total

    def _observed_and_expected(self, labels: Ints) -> tuple[float, float]:
        """The share of the weight that lies within groups, and that in a random graph."""
        first, second, weights = self.edges
        volumes = np.bincount(labels + 1, self.degrees)
        within = float(weights @ (labels[first] == labels[second]))
        return within / self.total, (volumes @ volumes - self._squares) / 2 / self._pairs

    def resolution(self, labels: Ints) -> float:
        """That at which modularity is the likelihood, for the two rates that fit these labels."""
        observed, expected = self._observed_and_expected(labels)
        if not 0 < expected < min(observed, 1 - 1e-9):
            return 1.0
        inside, outside = observed / expected, max(1 - observed, 1e-3) / (1 - expected)
        return (inside - outside) / math.log(inside / outside) if inside > outside else 1.0

    def evidence(self, labels: Ints) -> float:
        """The bits by which these labels shorten the description. It is negative if they do not."""
        from scipy.special import gammaln, rel_entr

        observed, expected = self._observed_and_expected(labels)
        sizes = np.bincount(labels[self.degrees > 0] + 1)
        n, groups = int(sizes.sum()), int(np.count_nonzero(sizes))
        if groups < 2 or observed <= expected:
            return -math.inf
        divergence = rel_entr(observed, expected) + rel_entr(max(1 - observed, 0), 1 - expected)
        # To be described: the groups' sizes, their members, and the number of edges within them.
        cost = gammaln(n) - gammaln(groups) - gammaln(n - groups + 1)
        cost += gammaln(n + 1) - gammaln(sizes + 1).sum() - gammaln(groups + 1)
        cost += math.log(len(self.edges[2]))
        return float(self.total * divergence / self._dispersion - cost) / math.log(2)

import itertools

import numpy as np
import pytest

from gpu_infoclust.data.standardise import standardise
from gpu_infoclust.module_detection import neighbour_graph

X = np.random.default_rng(0).normal(size=(15, 60))


def test_edges_and_weights_against_sets():
    r = np.corrcoef(X.T)
    near = [set(np.argsort(-row)[:6].tolist()) for row in r]  # With the gene itself.
    expected = {
        (i, j): -np.log2(1 - r[i, j] ** 2) / 2 * len(near[i] & near[j]) / len(near[i] | near[j])
        for i, j in itertools.combinations(range(60), 2)
        if j in near[i] or i in near[j]
    }
    neighbours = neighbour_graph.nearest_neighbours(standardise(X))
    pairs, weights = neighbour_graph.shared_neighbour_graph(neighbours)
    found = dict(zip(map(tuple, pairs.tolist()), weights, strict=True))
    assert found == pytest.approx(expected, rel=1e-4)


def test_the_exact_hierarchy_keeps_cliques_that_one_strong_edge_joins():
    cliques = [pair for k in (0, 6) for pair in itertools.combinations(range(k, k + 6), 2)]
    graph = 12, np.array([*cliques, (0, 6)]), np.array([1.0] * 30 + [2.0]), 3
    exact = neighbour_graph.graph_cores(*graph, exact=True)
    assert sorted([set(exact[:6]), set(exact[6:])], key=min) == [{0}, {1}]
    assert len(set(neighbour_graph.graph_cores(*graph, exact=False))) == 1

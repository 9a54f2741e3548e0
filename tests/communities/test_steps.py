"""Each step against a dense formula, networkx or SciPy."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse, stats

import gpu_infoclust as ic
from gpu_infoclust.communities import thresholds
from gpu_infoclust.communities.adjacency import canonical_order
from gpu_infoclust.communities.consensus import presences
from gpu_infoclust.communities.diffusion import diffuse_labels
from gpu_infoclust.communities.planted_partition import PlantedPartition
from gpu_infoclust.communities.reweighting import reweight
from gpu_infoclust.communities.summary import internal_shares, modularity
from gpu_infoclust.workflow.result import get_run

from ..networks import planted_graph


def weighted(nodes, size):
    graph, truth = planted_graph(nodes, size, 6, 2)
    half = np.triu(graph.toarray() * np.random.default_rng(0).uniform(1, 2, graph.shape))
    return sparse.csr_array(half + half.T), truth


def walks(graph):
    dense = graph.toarray()
    dense += np.diag(dense.sum(axis=1) / (dense > 0).sum(axis=1))
    return dense / dense.sum(axis=1, keepdims=True), dense.sum(axis=1)


@pytest.mark.parametrize("length", [128, 9])
def test_the_reweighted_graph_has_each_nodes_best_cosines(monkeypatch, length):
    monkeypatch.setattr(thresholds, "PROFILE_LENGTH", length)
    graph = weighted(30, 10)[0]
    (step, degrees), profiles = walks(graph), np.eye(30)
    for _ in range(3):
        profiles = profiles @ step
        sizes = profiles / np.sqrt(degrees)
        profiles *= sizes >= np.sort(sizes)[:, -length:][:, :1]
    profiles /= np.sqrt(degrees)
    profiles /= np.linalg.norm(profiles, axis=1, keepdims=True)
    cosines = (profiles @ profiles.T) * (profiles > 0) * (1 - np.eye(30))
    best = cosines * (cosines >= np.sort(cosines)[:, [-3]])
    found = reweight(graph, lambda done: None).toarray()
    np.testing.assert_allclose(found, np.maximum(best, best.T) ** 4, atol=1e-5)


def test_labels_diffuse_as_a_walk_that_the_cores_absorb():
    graph, truth = weighted(90, 30)
    cores = np.where(np.arange(90) % 30 < 2 + 3 * truth, truth, -1)
    held = shares = np.eye(4)[cores][:, :3]
    for _ in range(10):
        shares = np.where(cores[:, None] >= 0, held, walks(graph)[0] @ shares)
    wanted = (shares / np.sqrt(shares.sum(axis=0))).argmax(axis=1)
    np.testing.assert_array_equal(diffuse_labels(graph, cores), wanted)
    path = sparse.csr_array(nx.to_numpy_array(nx.union(nx.path_graph(40), nx.empty_graph([40]))))
    assert diffuse_labels(path, np.append(0, np.full(40, -1))).tolist() == [0] * 40 + [-1]


def test_the_evidence_is_a_poisson_likelihood_ratio_less_the_cost_of_the_labels():
    graph, truth = planted_graph(60, 30, 8, 2)
    pairs, degrees = np.triu_indices(60, 1), graph.sum(axis=1)
    counts, products = graph.toarray()[pairs], np.outer(degrees, degrees)[pairs]
    same = truth[pairs[0]] == truth[pairs[1]]
    null = products * counts.sum() / products.sum()
    rates = [counts[same == side].sum() / products[same == side].sum() for side in (False, True)]
    fitted = products * np.take(rates, same.astype(int))
    ratio = (stats.poisson.logpmf(counts, fitted) - stats.poisson.logpmf(counts, null)).sum()
    dispersion = ((counts - null) ** 2).sum() / null.sum()
    cost = np.log(59 * stats.binom.pmf(30, 60, 0.5) * 2.0**60 / 2 * counts.sum())
    found = PlantedPartition(graph).evidence(truth)
    assert found == pytest.approx((ratio / dispersion - cost) / np.log(2))
    assert PlantedPartition(7.5 * graph).evidence(truth) == pytest.approx(found)


def test_modularity_and_conductance_equal_those_of_networkx():
    graph, truth = weighted(90, 30)
    groups, theirs = [set(np.flatnonzero(truth == k)) for k in range(3)], nx.Graph(graph)
    assert modularity(graph, truth) == pytest.approx(nx.community.modularity(theirs, groups))
    wanted = [1 - nx.conductance(theirs, group, weight="weight") for group in groups]
    np.testing.assert_allclose(internal_shares(graph, truth), wanted)


def test_the_canonical_order_ignores_the_given_one():
    graph, shuffle = planted_graph(200, 50, 4, 2)[0], np.random.default_rng(0).permutation(200)
    first, other = canonical_order(graph, ("",) * 200), graph[shuffle][:, shuffle]
    second = canonical_order(other, ("",) * 200)
    assert (graph[first][:, first] != other[second][:, second]).nnz == 0


def test_presence_in_a_subject_is_a_conservative_paired_t_test():
    graph, truth = planted_graph(60, 20, 2, 8)
    dense = graph.toarray()[:20]
    t = stats.ttest_rel(dense[:, :20].sum(axis=1) / 19, dense[:, 20:].mean(axis=1)).statistic
    assert presences({"a": graph}, truth)[0].p == pytest.approx(stats.t.sf(t / 2**0.5, 19))


@pytest.mark.parametrize("seed", range(3))
def test_each_level_is_the_mmi_of_the_core_in_the_reweighted_graph(seed):
    result = ic.analyze(planted_graph(150, 25, 7, 4, seed)[0])
    found, source = result.modules, ic.Graph(get_run(result).communities.reweighted)
    assert len(found.levels) > 3
    for label, level in enumerate(found.levels):
        core = np.flatnonzero(found.core & (found.labels == label))
        assert level == pytest.approx(ic.mmi(source, core))

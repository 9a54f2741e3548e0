"""The paper's worked examples, with its own numbers, and its theorems. Positions start at 0."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_infoclust as ic
from gpu_infoclust import reference

from . import oracles
from .clustering.test_methods import KINDS, make

pytestmark = pytest.mark.filterwarnings("ignore::gpu_infoclust.SampleSizeWarning")
seeds = st.integers(0, 10**6)


def sharing(*holdings):
    """Each variable holds some of the independent fair bits a, b, c, ..."""
    letters = sorted(set("".join(holdings)))
    draws = [dict(zip(letters, bits, strict=True)) for bits in product("01", repeat=len(letters))]
    rows = [["".join(draw[bit] for bit in held) for held in holdings] for draw in draws]
    return ic.Discrete(rows, bins=None, weights=np.ones(len(rows)))


FIGURE_1 = sharing("ad", "ad", "a", "b", "b", "c")
FIGURE_1_CLUSTERS = {(0, 1): 2, (0, 1, 2): 1, (3, 4): 1, (0, 1, 2, 3, 4, 5): 0}


@pytest.mark.parametrize("method", ["exact", "local", "tree"])
def test_the_motivating_example(method):
    tree = ic.cluster(FIGURE_1, method=method)
    assert dict(oracles.listed(tree)) == FIGURE_1_CLUSTERS
    assert tree.critical_values == (0, 1, 2)
    assert tree.partition(-0.1) == [(0, 1, 2, 3, 4, 5)]
    assert tree.partition(0) == ic.fundamental_partition(FIGURE_1) == [(0, 1, 2), (3, 4), (5,)]
    assert tree.partition(1) == [(0, 1), (2,), (3,), (4,), (5,)]
    assert len(tree.partition(2)) == 6


def test_the_three_algorithms_on_the_motivating_example():
    assert reference.by_iteration(lambda B: ic.mmi(FIGURE_1, B), 6) == FIGURE_1_CLUSTERS
    assert reference.by_fundamental_partitions(FIGURE_1) == FIGURE_1_CLUSTERS
    assert reference.by_split(FIGURE_1) == FIGURE_1_CLUSTERS


def test_the_measure_without_laminarity():
    def measure(members):
        return {(0, 1, 2, 3): 0, (1, 2): 2, (1, 2, 3): 3}.get(members, 1)

    found = {gamma: reference.clusters_at(measure, range(4), gamma) for gamma in (-1, 0, 1, 3)}
    assert found[-1] == [(0, 1, 2, 3)]
    assert found[0] == [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]
    assert (found[1], found[3]) == ([(1, 2, 3)], [])
    assert reference.clusters_at(measure, (0, 1, 2), 1) == [(1, 2)]  # Yet no cluster of the whole.


def test_the_information_of_partitions():
    partitions = [[[0], [1, 2]], [[1], [0, 2]], [[2], [0, 1]], [[0], [1], [2]]]
    assert [ic.partition_information(FIGURE_1, p) for p in partitions] == [2, 2, 1, 1.5]
    assert ic.partition_information(FIGURE_1, [[0, 1, 2], [3, 4], [5]]) == ic.mmi(FIGURE_1) == 0
    assert ic.mmi(FIGURE_1, [0, 1, 2]) == 1
    assert ic.fundamental_partition(FIGURE_1, [0, 1, 2]) == [(0, 1), (2,)]
    assert (ic.entropy(FIGURE_1), ic.total_correlation(FIGURE_1)) == (4, 4)


def test_the_dilworth_truncation():
    sequence, inner = ic.PrincipalSequence(FIGURE_1), ic.PrincipalSequence(sharing("ad", "ad", "a"))
    assert sequence.turning_points == ((0, 4), (1, 1), (2, -4))
    assert inner.turning_points == ((1, 1), (2, -1))
    assert [len(partition) for partition in sequence] == list(sequence.sizes) == [1, 3, 5, 6]
    for g in np.arange(-1, 3, 0.25):
        assert sequence.truncation(g) == min(4 - g, 4 - 3 * g, 6 - 5 * g, 8 - 6 * g)
        assert inner.truncation(g) == min(2 - g, 3 - 2 * g, 5 - 3 * g)
        expected = (sequence.truncation(g), sequence.tree.partition(g))
        assert reference.dilworth_truncation(FIGURE_1, g) == expected


def test_xor_defeats_relevance_networks():
    rows = [(a, b, a ^ b, c) for a, b, c in product((0, 1), repeat=3)]
    source = ic.Discrete(rows, weights=np.ones(8))
    assert oracles.listed(ic.cluster(source)) == [((0, 1, 2), 0.5), ((0, 1, 2, 3), 0)]
    assert oracles.listed(ic.cluster(source, method="tree")) == [((0, 1, 2, 3), 0)]


def test_the_gaussian_formula_has_a_half_that_the_paper_drops():
    S = np.array([[2, 1, 0.5], [1, 2, 0.3], [0.5, 0.3, 1]])
    logdet = lambda block: np.log2(np.linalg.det(S[np.ix_(block, block)]))  # noqa: E731
    splits = [p for p in oracles.partitions((0, 1, 2)) if len(p) > 1]
    in_paper = min((sum(map(logdet, p)) - logdet((0, 1, 2))) / (len(p) - 1) for p in splits)
    assert ic.mmi(ic.Gaussian.from_covariance(S)) == pytest.approx(in_paper / 2)


def test_minimum_average_cost_on_the_path_counts_each_cut_edge_once():
    path = ic.PrincipalSequence(ic.Graph.from_edges([(1, 2, 2), (2, 3, 3), (3, 4, 4)]))
    singles = [(0,), (1,), (2,), (3,)]
    assert list(path) == [[(0, 1, 2, 3)], [(0,), (1, 2, 3)], [(0,), (1,), (2, 3)], singles]
    assert path.coarsest(more_than=2) == path[2]
    assert path.min_average_cost(2) == (4.5, singles)


def test_minimum_average_cost_on_the_triangle():
    triangle = sharing("ac", "ab", "bc", "de")
    sequence = ic.PrincipalSequence(triangle)
    assert sequence.turning_points == ((0, 5), (1.5, 2))
    assert sequence.coarsest(more_than=1) == [(0, 1, 2), (3,)]
    assert sequence.coarsest(more_than=2) == sequence.coarsest(more_than=3) == sequence[-1]
    assert sequence.min_average_cost(1) == (8 / 3, sequence[-1])  # A shift under 3.5 gives this.
    with pytest.raises(ValueError, match="not negative"):
        sequence.min_average_cost(1, shift=3.5)

    def cheapest(k):  # With the paper's negative costs, by brute force.
        splits = [p for p in oracles.partitions((0, 1, 2, 3)) if len(p) > k]
        costs = {p: (triangle.entropies(p) - 3.5).sum() / (len(p) - k) for p in splits}
        return [sorted(p) for p in splits if costs[p] == min(costs.values())]

    assert sequence[1] in cheapest(1)
    assert [(0, 1), (2,), (3,)] in cheapest(2)
    assert not any(partition in cheapest(2) for partition in sequence)


@settings(max_examples=30)
@given(st.sampled_from(["graph", "hypergraph", "weighted", "gaussian"]), seeds, st.integers(0, 5))
def test_minimum_average_cost_against_brute_force(kind, seed, k):
    source, shift = make(kind, 6, seed), -5.0 * (kind == "gaussian")
    h = dict(zip(oracles.subsets(6), source.entropies(oracles.subsets(6)), strict=True))

    def average(blocks):
        total = sum(h[block] - shift for block in blocks)
        return (total - h[tuple(range(6))] * ("graph" in kind)) / (len(blocks) - k)

    cost, partition = ic.PrincipalSequence(source).min_average_cost(k, shift=shift)
    best = min(average(p) for p in oracles.partitions(tuple(range(6))) if len(p) > k)
    assert (cost, average(partition)) == pytest.approx((best, best))


@pytest.mark.parametrize(
    ("kind", "n"),
    [("copula", 40), ("covariance", 25), ("weighted", 20), ("graph", 30), ("hypergraph", 24)],
)
@pytest.mark.parametrize("algorithm", [reference.by_split, reference.by_fundamental_partitions])
def test_the_fast_solver_against_the_papers_algorithms(algorithm, kind, n):
    source = make(kind, n, seed=1)
    found = dict(oracles.listed(ic.cluster(source, method="exact")))
    assert found == pytest.approx(algorithm(source), abs=1e-9)


@settings(max_examples=15)
@given(seeds)
def test_algorithm_1_with_the_normalised_total_correlation(seed):
    source = make("graph", 6, seed)
    measure = reference.normalised_total_correlation(source)
    expected = oracles.true_clusters(
        {members: measure(members) for members in oracles.subsets(6, 2)}
    )
    assert reference.by_iteration(measure, 6) == expected


@settings(max_examples=40)
@given(st.sampled_from(KINDS), st.integers(2, 14), seeds)
def test_clusters_are_few_and_laminar_and_start_at_the_mmi(kind, n, seed):
    source = make(kind, n, seed)
    tree = ic.cluster(source, method="exact")
    sets = [set(cluster.members) for cluster in tree.clusters]
    assert all(a & b in (set(), a, b) for a in sets for b in sets)
    assert len(sets) <= n - 1
    first = tree.critical_values[0]
    assert ic.partition_information(source, tree.partition(first)) == pytest.approx(first, abs=1e-9)
    assert (
        len(reference.dilworth_truncation(source, first - 1e-5)[1]) == 1
    )  # No partition has less.


@settings(max_examples=30)
@given(st.integers(2, 40), seeds)
def test_on_a_markov_tree_the_clusters_are_the_relevance_networks(n, seed):
    rng, S = np.random.default_rng(seed), np.eye(n)
    for child in range(1, n):
        S[child, :child] = S[:child, child] = (
            rng.choice([0, 0.3, -0.6, 0.9]) * S[rng.integers(child), :child]
        )
    tree = ic.cluster(ic.Gaussian.from_covariance(S))
    for r in (0.1, 0.5, 0.8):
        networks = nx.connected_components(nx.from_numpy_array(abs(S) > r))
        assert tree.partition(-np.log2(1 - r * r) / 2) == sorted(tuple(sorted(c)) for c in networks)


def broadcast_channel(links, n):
    """Each link carries one fair bit from its first node to the others."""
    sent = [[e for e, link in enumerate(links) if link[0] == i] for i in range(n)]
    shape, outputs = [2 ** len(own) for own in sent], []
    for i in range(n):
        heard = [e for e, link in enumerate(links) if i in link[1:]]
        table = np.zeros((*shape, 2 ** len(heard)))
        for x in np.ndindex(*shape):
            bits = [x[links[e][0]] >> sent[links[e][0]].index(e) & 1 for e in heard]
            table[x][sum(bit << k for k, bit in enumerate(bits))] = 1
        outputs.append(table)
    return ic.DiscreteChannel(outputs)


@settings(max_examples=20)
@given(seeds)
def test_the_orientation_of_hyperedges_does_not_matter(seed):
    rng = np.random.default_rng(seed)
    links = [rng.permutation(5)[: rng.integers(2, 5)].tolist() for _ in range(6)]
    plain = ic.cluster(ic.Hypergraph(links + [[v] for v in range(5)]))
    for oriented in (links, [link[::-1] for link in links]):
        channel = broadcast_channel(oriented, 5)
        oracles.assert_same_hierarchy(ic.cluster(channel), plain)
        inflow = sum(link[0] > 1 and min(link) <= 1 for link in oriented)
        assert ic.entropy(channel, [0, 1]) == pytest.approx(inflow, abs=1e-12)


def test_a_noisy_channel_with_biased_inputs():
    def h(p):
        return -p * np.log2(p) - (1 - p) * np.log2(1 - p)

    flip = np.array([[0.9, 0.1], [0.1, 0.9]]).reshape(2, 1, 2)
    channel = ic.DiscreteChannel([np.ones((1, 1, 1)), flip], [[0.25, 0.75], [1]], names=["a", "b"])
    assert ic.mmi(channel) == pytest.approx(h(0.3) - h(0.1))
    with pytest.raises(ValueError, match="add up to 1"):
        ic.DiscreteChannel([np.ones((1, 1, 2)), flip])


@settings(max_examples=20)
@given(seeds)
def test_a_linear_gaussian_channel_is_clustered_by_its_cut_function(seed):
    rng = np.random.default_rng(seed)
    gain = rng.normal(size=(5, 5)) * (rng.random((5, 5)) < 0.6)
    sent, noise = rng.uniform(0.5, 3, size=(2, 5))

    def cut(inside):
        block = (gain * np.sqrt(sent / noise[:, None]))[list(inside)]
        block = np.delete(block, inside, axis=1)
        return np.linalg.slogdet(np.eye(len(inside)) + block @ block.T)[1] / np.log(4)

    channel, sets = (
        ic.GaussianChannel(gain, input_variance=sent, noise_variance=noise),
        oracles.subsets(5),
    )
    np.testing.assert_allclose(channel.entropies(sets), list(map(cut, sets)), atol=1e-10)
    expected = oracles.pair_levels(oracles.every_mmi(cut, 5).items(), 5)
    np.testing.assert_allclose(oracles.tree_levels(ic.cluster(channel)), expected, atol=1e-10)


@pytest.mark.parametrize("kind", ["copula", "discrete", "graph"])
def test_groups_of_columns(kind):
    inner, labels = make(kind, 12), np.random.default_rng(0).permutation(12) % 6
    groups = {f"r{k}": np.flatnonzero(labels == k) for k in range(6)}

    def entropy(members):
        return ic.entropy(inner, np.flatnonzero(np.isin(labels, members)))

    for method in ("exact", "local", "tree"):
        tree = ic.cluster(ic.Grouped(inner, groups), method=method)
        oracles.assert_same_hierarchy(
            tree, ic.cluster(ic.SetFunction(entropy, 6, names=groups), method=method)
        )
    assert tree.names == tuple(groups)
    with pytest.raises(ValueError, match="twice"):
        ic.Grouped(inner, {"a": [0, 1], "b": [1]})


@pytest.mark.parametrize("method", ["exact", "local", "tree"])
def test_groups_that_share_a_copy_are_singular(method):
    X = np.random.default_rng(0).normal(size=(200, 10))
    X[:, 9] = X[:, 0]
    with pytest.raises(ValueError, match="linear combination"):
        ic.cluster(ic.Grouped(ic.Gaussian(X), np.arange(10) // 2), method=method)


def test_integration_and_segregation():
    path = ic.cluster(ic.Graph.from_edges([(0, 1, 8), (1, 2, 2), (2, 3, 4)]))
    assert [(c.integration, c.segregation) for c in path.clusters] == [(8, 0.75), (4, 0.5), (2, 0)]
    assert ic.modules(path, threshold=2, min_size=2).measures() == {
        "integration": {"min": 4, "mean": 6, "max": 8},
        "segregation": {"min": 0.5, "mean": 0.625, "max": 0.75},
    }
    assert [c.segregation for c in ic.cluster(FIGURE_1).clusters] == [1, 1, 1, 0]
    copies = ic.Gaussian.from_covariance([[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 1]])
    assert [c.segregation for c in ic.cluster(copies).clusters] == [1, 0]
    assert ic.cluster(ic.Gaussian.from_covariance(np.ones((2, 2)))).clusters[0].segregation == 0
    assert ic.total_correlation(copies) == np.inf
    assert ic.partition_information(copies, [[0, 1], [2]]) == pytest.approx(ic.mmi(copies))


def test_the_connectome_as_an_edge_list_and_as_a_matrix(shared, run, tmp_path):
    import pandas as pd

    edges = shared / "data/celegans/edges.tsv"
    summary = run("cluster", edges, "--model", "graph", "-o", tmp_path / "a").stdout
    tree = ic.Hierarchy.load(tmp_path / "a/tree.json")
    for neuron in ("AVAL", "AVAR", "AVBL", "AVBR", "AVDL", "AVDR", "PVCL", "PVCR"):
        assert tree.names.index(neuron) in tree.clusters[0].members
        assert neuron in summary
    directed = pd.read_csv(edges, sep="\t").pivot_table("weight", "source", "target", "sum")
    directed.reindex(index=tree.names, columns=tree.names).fillna(0).to_csv(tmp_path / "matrix.csv")
    run("cluster", tmp_path / "matrix.csv", "--model", "graph", "-o", tmp_path / "b")
    assert ic.Hierarchy.load(tmp_path / "b/tree.json").clusters == tree.clusters
    table = pd.read_csv(tmp_path / "b/clusters.tsv", sep="\t")
    np.testing.assert_allclose(table.segregation, 1 - 4 / table.integration, atol=1e-9)
    assert set(table.integration_is) == {"exact"}


def test_the_sequence_can_be_sliced():
    sequence = ic.PrincipalSequence(ic.Graph.from_edges([(0, 1, 3), (1, 2, 1)]))
    assert sequence[:2] == [[(0, 1, 2)], [(0, 1), (2,)]]
    assert sequence[::-1] == list(sequence)[::-1]

"""Every source against the definition of the MMI, over all partitions of all subsets."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gpu_infoclust as ic

from .. import oracles
from ..forcing import as_if_large, guessing

pytestmark = pytest.mark.filterwarnings("ignore::gpu_infoclust.SampleSizeWarning")

sizes = st.integers(2, 7)
rngs = st.integers(0, 2**32).map(np.random.default_rng)
tied = st.integers(0, 3).map(float)
wide = st.one_of(
    st.sampled_from([1e-6, 1e-3, 1.0, 1e3, 1e6]), st.floats(-6, 6).map(lambda e: 10**e)
)


def check(source, entropy, atol=1e-10):
    n = len(source.names)
    mmi = oracles.every_mmi(entropy, n)
    expected = oracles.pair_levels([(members, float(v)) for members, v in mmi.items()], n)
    with as_if_large():
        staged = ic.cluster(source, method="exact", certificate=True)
    with as_if_large(), guessing():
        guessed = ic.cluster(source, method="exact", certificate=True)
    tree = ic.cluster(source, method="exact", certificate=True)
    for found in (tree, staged, guessed):
        np.testing.assert_allclose(oracles.tree_levels(found), expected, rtol=1e-9, atol=atol)
        ic.verify(found, source)
    assert ic.mmi(source) == pytest.approx(float(mmi[tuple(range(n))]), rel=1e-9, abs=atol)

    sets = oracles.subsets(n)
    plain = [float(entropy(list(members))) for members in sets]
    np.testing.assert_allclose(source.entropies(sets), plain, rtol=1e-12, atol=atol)
    order = list(range(n))[::-1]
    prefixes = [float(entropy(order[: i + 1])) for i in range(n)]
    np.testing.assert_allclose(source.chains([order])[0].cumsum(), prefixes, rtol=1e-12, atol=atol)
    return tree, mmi


@st.composite
def networks(draw, most_nodes, weights):
    n = draw(sizes)
    edge = st.lists(st.integers(0, n - 1), min_size=2, max_size=most_nodes)
    edges = draw(st.lists(edge, max_size=18)) + [[node, node] for node in range(n)]
    return edges, [draw(weights) for _ in edges]


def graph_of(edges, weights):
    return ic.Graph.from_edges([(*edge, w) for edge, w in zip(edges, weights, strict=True)])


@pytest.mark.slow
@pytest.mark.parametrize(("make", "nodes"), [(graph_of, 2), (ic.Hypergraph, 4)])
@given(data=st.data())
def test_networks_with_ties_give_exactly_the_true_clusters(make, nodes, data):
    edges, weights = data.draw(networks(nodes, tied))
    entropy = oracles.cover_entropy(edges, [Fraction(w) for w in weights])
    tree, mmi = check(make(edges, weights), entropy, atol=0)
    truth = oracles.true_clusters(mmi)
    assert {cluster.members for cluster in tree.clusters} == set(truth)
    assert len(tree.critical_values) == len(set(truth.values()))
    inner = [m for m in truth if len(m) < len(tree.names)]
    tops = [m for m in inner if not any(set(m) < set(other) for other in inner)]
    blocks = ic.fundamental_partition(make(edges, weights))
    assert [block for block in blocks if len(block) > 1] == sorted(tops)


@pytest.mark.slow
@pytest.mark.parametrize(("make", "nodes"), [(graph_of, 2), (ic.Hypergraph, 4)])
@given(data=st.data())
def test_networks_keep_relative_accuracy_over_twelve_magnitudes(make, nodes, data):
    edges, weights = data.draw(networks(nodes, wide))
    check(make(edges, weights), oracles.cover_entropy(edges, list(map(Fraction, weights))), atol=0)


@pytest.mark.slow
@given(networks(4, tied), wide, st.sampled_from([1, 2, 4, 100]))
def test_set_functions(network, scale, cap):
    cover = oracles.cover_entropy(*network)

    def entropy(members):
        return scale * min(cover(members), cap)

    check(ic.SetFunction(entropy, network[0][-1][0] + 1), entropy, atol=1e-12 * scale)


@pytest.mark.slow
@given(sizes, rngs, st.sampled_from([1, 2, 8]), st.sampled_from([0, 0.05, 0.9]), st.booleans())
def test_gaussian_samples(n, rng, power, shrinkage, copula):
    mixing = np.eye(n) + rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.3)
    X = np.round(rng.normal(size=(40, n)) @ mixing + rng.normal(size=(40, n)) / 3, 1)
    scores = stats.norm.ppf(stats.rankdata(X, axis=0) / 41) if copula else X
    source = ic.Gaussian(
        X * 10 ** rng.uniform(-6, 6, n), copula=copula, power=power, shrinkage=shrinkage
    )
    check(source, oracles.gaussian_entropy(oracles.model_matrix(scores, power, shrinkage)))


@pytest.mark.slow
@given(sizes, rngs, st.integers(1, 4))
def test_covariances_with_ties(n, rng, factors):
    loadings = rng.integers(0, 2, size=(n, factors))
    units = 10 ** rng.uniform(-3, 3, n)
    S = (loadings @ loadings.T + np.eye(n)) * np.outer(units, units)
    check(ic.Gaussian.from_covariance(S), oracles.gaussian_entropy(S))


@pytest.mark.slow
@given(sizes, rngs, st.integers(1, 30), st.integers(2, 4), st.data())
def test_discrete(n, rng, samples, categories, data):
    X = rng.integers(categories, size=(samples, n))
    for j in range(2, n):
        if rng.random() < 0.5:
            X[:, j] = (X[:, j - 1] + rng.integers(2) * X[:, j - 2]) % categories
    weights = data.draw(st.none() | st.lists(wide, min_size=samples, max_size=samples))
    check(ic.Discrete(X, bins=None, weights=weights), oracles.discrete_entropy(X, weights))


@pytest.mark.slow
@given(sizes, rngs, st.sampled_from([2, 3, 5]), st.integers(1, 4))
def test_finite_linear_sources_against_their_enumerated_tables(n, rng, field, dimension):
    matrices = [rng.integers(-field, 2 * field, (rng.integers(3), dimension)) for _ in range(n)]
    vectors = np.array(list(product(range(field), repeat=dimension)))
    table = np.column_stack([vectors @ A.T % field @ field ** np.arange(len(A)) for A in matrices])
    tree, _ = check(ic.FiniteLinear(matrices, field), oracles.discrete_entropy(table))
    for method in ("exact", "tree"):
        trees = (
            ic.cluster(s, method=method)
            for s in (ic.FiniteLinear(matrices, field), ic.Discrete(table, bins=None))
        )
        oracles.assert_same_hierarchy(*trees)
    assert tree.settings["model"] == "finite linear"

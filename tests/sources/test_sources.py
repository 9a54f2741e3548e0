"""Awkward and bad input to the sources."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import gpu_infoclust as ic
from gpu_infoclust.sources.source import get_entropy_function
from gpu_infoclust.utils import memory

from .. import oracles

pytestmark = pytest.mark.filterwarnings("ignore::gpu_infoclust.SampleSizeWarning")
MODELS = ["gaussian", "copula", "discrete"]


@pytest.fixture
def X():
    rng = np.random.default_rng(1)
    values = rng.normal(size=(120, 6)) @ (np.eye(6) + rng.normal(size=(6, 6)) / 2)
    return pd.DataFrame(values, columns=list("abcdef"), index=[f"s{i}" for i in range(120)])


@pytest.mark.parametrize("method", ["exact", "local", "tree"])
@pytest.mark.parametrize("model", MODELS)
def test_constant_and_empty_variables_share_nothing(X, model, method):
    more = X.assign(flat=0.1, empty=np.nan, gappy=[np.nan, 3.0] * 60)
    tree = ic.cluster(more, model=model, method=method)
    levels = oracles.tree_levels(tree)
    assert not levels[6:].any()
    plain = oracles.tree_levels(ic.cluster(X, model=model, method=method))
    np.testing.assert_allclose(levels[:6, :6], plain, atol=1e-12)
    assert "'flat', 'empty', 'gappy'" in tree.notices[0]


@pytest.mark.parametrize("method", ["exact", "local", "tree"])
@pytest.mark.parametrize("model", MODELS)
def test_units_offsets_and_order_do_not_matter(model, method):
    rng = np.random.default_rng(2)
    X = np.round(oracles.planted(40, 25)[0] * 8)
    order, units = rng.permutation(40), 10.0 ** rng.integers(-150, 150, 40)
    other = ic.cluster(((X + 1e6) * units)[:, order], model=model, method=method)
    levels = oracles.tree_levels(ic.cluster(X, model=model, method=method))
    np.testing.assert_allclose(oracles.tree_levels(other), levels[np.ix_(order, order)], atol=1e-8)


def test_a_gaussian_gap_takes_the_mean(X):
    X.iloc[::7, 2] = np.nan
    expected = oracles.gaussian_entropy(X.fillna(X.mean()).corr().to_numpy())(list(range(6)))
    assert ic.Gaussian(X).entropies([range(6)])[0] == pytest.approx(expected)
    assert "18 missing values" in ic.cluster(X).notices[0]


def test_a_discrete_gap_is_a_category():
    source = ic.Discrete([["x"], ["y"], [None], [float("nan")]])
    assert source.entropies([[0]])[0] == 1.5
    assert "one more category" in ic.cluster(source).notices[0]


@pytest.mark.parametrize("model", MODELS)
def test_infinity_is_an_error_with_variable_and_sample(X, model):
    X.loc["s9", "c"] = -np.inf
    with pytest.raises(ValueError, match="'c' in sample 's9' is infinite"):
        ic.cluster(X, model=model)


@pytest.mark.parametrize("method", ["exact", "local", "tree"])
@pytest.mark.parametrize("make", [ic.Gaussian, lambda X: ic.Gaussian.from_covariance(X.cov())])
def test_copies_and_mirror_images_merge_first(X, make, method):
    source = make(X.assign(copy=X.b * 1e3 + 5, mirror=-X.b))
    tree = ic.cluster(source, method=method)
    assert oracles.listed(tree)[0] == ((1, 6, 7), math.inf)
    plain = oracles.tree_levels(ic.cluster(X, method=method))
    np.testing.assert_allclose(oracles.tree_levels(tree)[:6, :6], plain, atol=1e-9)
    assert ic.mmi(source, [6, 7]) == math.inf
    assert source.entropies([[0, 1, 7]])[0] == -math.inf


@pytest.mark.parametrize("noise", [1e-3, 1e-4, 1e-5])
def test_near_copies_are_solved(X, noise):
    X["near"] = X.a + noise * np.random.default_rng(0).normal(size=120)
    mmi = oracles.every_mmi(oracles.gaussian_entropy(X.corr().to_numpy()), 7)
    expected = oracles.pair_levels(mmi.items(), 7)
    np.testing.assert_allclose(oracles.tree_levels(ic.cluster(X)), expected, atol=1e-14 / noise**2)


@pytest.mark.parametrize("make", [lambda X: X, lambda X: ic.Gaussian.from_covariance(X.cov())])
def test_other_dependencies_are_errors_that_name_them(X, make):
    X["sum"] = X.b + X.e
    with pytest.raises(
        ValueError, match=r"'sum' is a linear combination of '[be]', '[be]'\..*shrinkage"
    ):
        ic.cluster(make(X))
    assert ic.cluster(X, shrinkage=0.05).exact
    assert ic.cluster(ic.Gaussian.from_covariance(X.cov(), power=2)).exact


def test_a_source_never_regularises_by_itself():
    with pytest.raises(ValueError, match=r"10 samples are too few.*power"):
        ic.cluster(ic.Gaussian(oracles.planted(30, 10)[0]), method="exact")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ic.Gaussian.from_covariance([[1, 0.5], [0.2, 1]]), "symmetric: '0' with '1'"),
        (lambda: ic.Gaussian.from_covariance([[1, 2], [2, 1]]), "indefinite.*'1', '0'"),
        (lambda: ic.Gaussian.from_covariance([[-1, 0], [0, 1]]), "indefinite"),
        (lambda: ic.Gaussian.from_covariance(np.ones((2, 3))), "square"),
        (lambda: ic.Gaussian.from_covariance([[1, np.nan], [0, 1]]), "missing"),
        (lambda: ic.Graph.from_edges([("a", "b", -1)]), "'a' to 'b' is negative"),
        (lambda: ic.Graph([[0, np.nan], [1, 0]]), "not finite"),
        (lambda: ic.Graph(np.ones((2, 3))), "square"),
        (lambda: ic.Graph.from_edges([]), "no nodes"),
        (lambda: ic.Graph.from_edges([(1, 2, "x")]), "not a number"),
        (lambda: ic.Hypergraph([[1, 2]], [-1]), "negative"),
        (lambda: ic.Hypergraph([[1, 2]], [1, 2]), "2 weights for 1 hyperedge"),
        (lambda: ic.Hypergraph(["ab"]), "list or a tuple"),
        (lambda: ic.Discrete([[0], [1]], weights=[1, -1]), "negative"),
        (lambda: ic.Discrete([[0], [1]], weights=[0, 0]), "all zero"),
        (lambda: ic.Discrete([[0], [1]], bins=1), "bins"),
        (lambda: ic.Gaussian(np.eye(4), power=0.5), "power"),
        (lambda: ic.Gaussian(np.eye(4), shrinkage=2), "shrinkage"),
        (lambda: ic.Gaussian(np.eye(4), names=["a"]), "1 name for 4 variables"),
        (lambda: ic.Gaussian(np.eye(4)).entropies([[4]]), "from 0 to 3"),
        (lambda: ic.Gaussian(np.eye(4)).chains([[1, 1]]), "twice"),
        (lambda: ic.cluster(np.empty((5, 0))), "no variables"),
        (lambda: ic.cluster(np.empty((0, 5))), "no samples"),
        (lambda: ic.cluster(np.eye(2)), "at least 3 samples"),
        (lambda: ic.cluster([1, 2, 3]), "1 dimension"),
        (lambda: ic.cluster([[1, 2], [3]]), "differ in length"),
        (lambda: ic.cluster([[1, 2], [3, "x"], [4, 5]]), "'1' in sample '1' is 'x'"),
        (lambda: ic.cluster(np.eye(4) * 1j), "complex"),
        (lambda: ic.cluster("table.tsv"), "read_table"),
        (lambda: ic.cluster(np.eye(4), method="best"), "method must be"),
        (lambda: ic.cluster(np.eye(4), neighborhood=1), "neighborhood"),
        (lambda: ic.cluster(np.eye(4), bins=3), "takes no 'bins'"),
        (lambda: ic.cluster(np.eye(4), model="discrete", bins=np.arange(3)), "bins must be"),
        (lambda: ic.Discrete(np.eye(4), bins=np.arange(3)), "bins must be"),
        (lambda: ic.cluster(np.eye(4), power=np.arange(3)), "power must be"),
        (lambda: ic.cluster(np.eye(4), triples=True), "discrete"),
        (lambda: ic.cluster(ic.Graph(np.eye(4)), power=2), "used as it is"),
        (lambda: ic.mmi(ic.Graph(np.eye(4)), [1]), "two or more"),
        (lambda: ic.FiniteLinear([[[1]]], field=4), "must be a prime"),
        (lambda: ic.FiniteLinear([[[1]]], field=2**61 - 1), "under 2"),
        (lambda: ic.FiniteLinear([[[1, 0]], [[1]]]), "1 to 2 columns"),
        (lambda: ic.FiniteLinear([[[1]], [[0.5]]]), r"matrices\[1\] must be a matrix of whole"),
        (lambda: ic.FiniteLinear([[[1, 0], [1]]]), "whole numbers"),
        (lambda: ic.FiniteLinear([]), "one matrix for each"),
        (lambda: ic.cluster(np.eye(9), method="tree", certificate=True), "Only an exact"),
        (lambda: ic.mmi(np.eye(4)), "Expected a source"),
    ],
)  # fmt: skip
def test_bad_input(make, message):
    with pytest.raises(ic.InputError, match=message):
        make()


@pytest.mark.parametrize("method", ["auto", "exact", "local", "tree"])
@pytest.mark.parametrize("model", MODELS)
def test_one_variable_is_a_result(X, model, method):
    tree = ic.cluster(X[["a"]], model=model, method=method)
    assert (tree.clusters, tree.partition(-1), tree.to_linkage().shape) == ((), [(0,)], (0, 4))
    assert ic.modules(tree, X[["a"]]).labels.tolist() == [-1]


def test_what_cannot_fit_is_refused_with_the_alternative(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 10**9)
    with pytest.raises(ValueError, match=r"needs about .* GB.*method=.local"):
        ic.cluster(np.random.default_rng(0).normal(size=(10, 20_000)), method="exact")


@pytest.mark.parametrize(
    ("values", "options", "counts"),
    [
        ([0] * 9 + [1, 2, 3], {"bins": 3}, [9, 3]),
        (range(12), {"bins": 3}, [4, 4, 4]),
        ([0, 1, 2, 3, 4, 5, 6, 30], {"bins": 3, "strategy": "uniform"}, [7, 1]),
        ([0, 0.1, 0.2, 0.3], {"bins": 3, "strategy": "uniform"}, [1, 1, 2]),
        ([0, 1, 2, 3] * 4, {}, [4, 4, 4, 4]),
        (range(79), {}, [26, 27, 26]),
        ([2**60, 2**60 + 1], {"bins": None}, [1, 1]),
    ],
)
def test_bins(values, options, counts):
    source = ic.Discrete(np.array(values)[:, None], **options)
    assert np.bincount(get_entropy_function(source).codes[0]).tolist() == counts


def test_many_discrete_columns_overflow_nothing():
    X = np.random.default_rng(0).integers(50, size=(8, 300)).repeat(3, axis=0)
    X[0, -1] += 1  # A packed key would have shifted this far out.
    expected = oracles.discrete_entropy(X)(range(300))
    source = ic.Discrete(X, bins=None)
    np.testing.assert_allclose(
        source.entropies([range(300), range(299, -1, -1), []]), [expected, expected, 0]
    )


def test_independent_sparse_counts_share_almost_nothing_under_the_copula():
    counts = np.random.default_rng(0).poisson(0.1, size=(1000, 2))
    assert ic.mmi(ic.Gaussian(counts, copula=True)) < 0.005


def test_every_form_of_a_graph_gives_one_result():
    graph = nx.les_miserables_graph()
    matrix = nx.to_numpy_array(graph)
    frame = nx.to_pandas_adjacency(graph).iloc[::-1]
    halves = nx.MultiDiGraph()
    halves.add_nodes_from(graph)
    for u, v, weight in graph.edges(data="weight"):
        halves.add_weighted_edges_from([(u, v, weight / 4), (u, v, weight / 4), (v, u, weight / 2)])
    tree = ic.cluster(ic.Graph(graph))
    for form in (matrix, np.triu(matrix), sparse.coo_array(matrix), frame, halves):
        oracles.assert_same_hierarchy(ic.cluster(ic.Graph(form)), tree)


def test_every_container_gives_one_result(X):
    tree = ic.cluster(X)
    assert tree.names == tuple("abcdef")
    for form in (X.to_numpy().tolist(), sparse.csr_matrix(X), X.astype("Float64"), np.ma.array(X)):
        oracles.assert_same_hierarchy(ic.cluster(form), tree)


def test_the_largest_field_does_not_overflow():
    p = 2**31 - 1
    a, b = np.random.default_rng(0).integers(p, size=(2, 6)).astype(object)
    source = ic.FiniteLinear([a, b, (p - 2) * a + (p - 3) * b], p)
    assert ic.mmi(source) == pytest.approx(math.log2(p) / 2)

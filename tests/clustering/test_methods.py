"""The tree and local methods, and the choice between methods."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import squareform
from sklearn.metrics import mutual_info_score

import gpu_infoclust as ic
from gpu_infoclust.backends.cpu import CpuBackend, oracle
from gpu_infoclust.backends.interface import Oracle
from gpu_infoclust.clustering import plan
from gpu_infoclust.clustering.methods import local
from gpu_infoclust.sources.bias import discrete_bias, gaussian_bias
from gpu_infoclust.sources.source import get_entropy_function

from .. import oracles

quiet = pytest.mark.filterwarnings("ignore::gpu_infoclust.SampleSizeWarning")
KINDS = [
    "gaussian",
    "copula",
    "covariance",
    "discrete",
    "weighted",
    "graph",
    "hypergraph",
    "function",
]


def make(kind, n, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(90, n)) + rng.normal(size=(90, 4))[:, rng.integers(4, size=n)]
    edges = rng.integers(n, size=(3 * n, 3)).tolist() + [[v] * 3 for v in range(n)]
    weights = rng.integers(1, 4, len(edges))
    return {
        "gaussian": lambda: ic.Gaussian(X, power=2, shrinkage=0.1),
        "copula": lambda: ic.Gaussian(X, copula=True),
        "covariance": lambda: ic.Gaussian.from_covariance(np.cov(X.T) + np.eye(n)),
        "discrete": lambda: ic.Discrete(X[:24], bins=2),
        "weighted": lambda: ic.Discrete(X, bins=3, weights=rng.random(90)),
        "graph": lambda: ic.Graph.from_edges([edge[:2] for edge in edges]),
        "hypergraph": lambda: ic.Hypergraph(edges, weights),
        "function": lambda: ic.SetFunction(oracles.cover_entropy(edges, weights), n),
    }[kind]()


def pairwise(source):
    n = len(source.names)
    alone = source.entropies([[i] for i in range(n)])
    i, j = np.triu_indices(n, 1)
    return alone[i] + alone[j] - source.entropies(np.column_stack((i, j)))


@quiet
@pytest.mark.parametrize("kind", KINDS)
def test_tree_is_single_linkage_and_local_of_two(kind, monkeypatch):
    monkeypatch.setattr(Oracle, "list_length", lambda self: 2)  # So that lists run out.
    monkeypatch.setattr(oracle, "_TILE", 16)
    source = make(kind, 50)
    information, tree = pairwise(source), ic.cluster(source, method="tree")
    expected = 100 - cophenet(linkage(100 - information, "single"))
    np.testing.assert_allclose(oracles.tree_levels(tree), squareform(expected), atol=1e-10)
    oracles.assert_same_hierarchy(ic.cluster(source, method="local", neighborhood=2), tree)
    assert not tree.exact
    assert len(tree.spanning_tree) == 49
    for u, v, bits in tree.spanning_tree:
        assert bits == pytest.approx(squareform(information)[u, v], abs=1e-10)


@quiet
@pytest.mark.parametrize("kind", KINDS)
def test_local_of_everything_is_exact(kind):
    source = make(kind, 13)
    whole = ic.cluster(source, method="local", neighborhood=13)
    oracles.assert_same_hierarchy(whole, ic.cluster(source, method="exact"))
    assert whole.exact


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(size=st.integers(3, 8), seed=st.integers(0, 1000))
def test_local_levels_are_lower_bounds_and_the_solver_agrees(kind, size, seed):
    source = make(kind, 12, seed)
    tree = ic.cluster(source, method="local", neighborhood=size)
    for cluster in tree.clusters:
        assert cluster.level <= ic.mmi(source, cluster.members) + 1e-10
    pairs = oracles.tree_levels(ic.cluster(source, method="tree"))
    assert (oracles.tree_levels(tree) >= pairs - 1e-10).all()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(local, "MAX_ENUMERATED", 0)
        oracles.assert_same_hierarchy(ic.cluster(source, method="local", neighborhood=size), tree)


@pytest.mark.parametrize(("categories", "samples"), [(2, 63), (3, 300), (9, 257), (20, 100)])
def test_pairwise_values_equal_scikit_learn(categories, samples):
    X = np.random.default_rng(0).integers(categories, size=(samples, 9))
    X[:, 0] //= 2
    everyone = np.arange(9)
    found = get_entropy_function(ic.Discrete(X, bins=None)).oracle(CpuBackend())
    partners, bits = found.partners(everyone, 8, everyone, everyone, lambda done: None)
    expected = [[mutual_info_score(X[:, i], X[:, j]) for j in partners[i]] for i in range(9)]
    np.testing.assert_allclose(bits * np.log(2), expected, atol=1e-12)
    assert (np.diff(bits) <= 0).all()


@pytest.mark.parametrize("categories", [2, 4])
def test_the_triple_search_is_exhaustive(categories):
    X = np.random.default_rng(0).integers(categories, size=(70, 9))
    h = oracles.discrete_entropy(X)
    best = (
        get_entropy_function(ic.Discrete(X, bins=None))
        .oracle(CpuBackend())
        .best_pairs(np.arange(9), lambda done: None)
    )
    for x in range(9):
        pairs = [p for p in oracles.subsets(9, 2) if len(p) == 2 and x not in p]
        assert h(best[x]) - h([x, *best[x]]) == pytest.approx(max(h(p) - h([x, *p]) for p in pairs))


@pytest.mark.slow
def test_xor_triples_are_found_among_1000_variables():
    X = np.random.default_rng(0).integers(2, size=(200, 1000))
    hidden = [(3, 500, 999), (10, 11, 700)]
    for a, b, c in hidden:
        X[:, c] = X[:, a] ^ X[:, b]
    tree = ic.cluster(X, model="discrete", triples=True)
    assert [block for block in tree.partition(0.3) if len(block) > 1] == hidden
    labels = ic.modules(tree, X).labels
    assert sorted(tuple(np.flatnonzero(labels == k)) for k in range(labels.max() + 1)) == hidden
    assert ic.cluster(X, model="discrete").critical_values[-1] < 0.3


def test_the_bias_formulas_match_simulation():
    rng = np.random.default_rng(0)
    for n, m in [(10, 30), (20, 200), (40, 50)]:
        shared = [-np.linalg.slogdet(np.corrcoef(rng.normal(size=(n, m))))[1] for _ in range(300)]
        assert np.mean(shared) / np.log(4) / (n - 1) == pytest.approx(gaussian_bias(n, m), rel=0.04)
    entropies = [oracles.discrete_entropy(rng.integers(2, size=(1000, 6))) for _ in range(40)]
    shared = [sum(h([i]) for i in range(6)) - h(range(6)) for h in entropies]
    assert np.mean(shared) / 5 == pytest.approx(discrete_bias(np.full(6, 2), 1000), rel=0.1)


@quiet
@pytest.mark.parametrize(
    ("samples", "method", "survive"), [(480, "exact", True), (90, "local", False)]
)
def test_auto_is_exact_where_chance_leaves_weak_modules_standing(samples, method, survive):
    X = np.random.default_rng(0).normal(size=(samples, 60))
    X[:, :4] += 0.8 * np.random.default_rng(1).normal(size=(samples, 1))  # r = 0.39
    tree = ic.cluster(X)
    assert tree.settings["method"] == method
    assert f"{samples} samples" in tree.settings["reasons"]["method"]
    exact = ic.cluster(ic.Gaussian(X), method="exact")
    assert any(cluster.members == (0, 1, 2, 3) for cluster in exact.clusters) == survive
    assert (max(exact.critical_values[0], 0) < plan.SUPPORTED) == survive


@pytest.mark.parametrize("kind", ["covariance", "weighted", "graph", "function"])
def test_auto_is_exact_for_a_source_given_outright(kind):
    assert "outright" in ic.cluster(make(kind, 6)).settings["reasons"]["method"]


def test_exact_on_a_wide_table_takes_power_8_and_says_so():
    X = oracles.planted(80, 30)[0]
    tree = ic.cluster(X, method="exact")
    assert (tree.settings["power"], tree.exact) == (8, True)
    assert "attenuated" in tree.settings["reasons"]["power"]
    oracles.assert_same_hierarchy(tree, ic.cluster(ic.Gaussian(X, power=8), method="exact"))


@pytest.mark.parametrize("options", [{"shrinkage": 0.1}, {"model": "discrete"}])
def test_a_flat_result_comes_with_a_warning(options):
    X = np.random.default_rng(0).normal(size=(20, 80))
    with pytest.warns(ic.SampleSizeWarning, match=r"one flat cluster.*method=.local"):
        tree = ic.cluster(X, method="exact", **options)
    assert "one flat cluster" in tree.notices[-1]


def test_a_singular_neighbourhood_of_raw_data_is_shrunk_openly():
    X = oracles.planted(60, 30)[0]
    X[:, 2], X[:, 3] = X[:, 0] + X[:, 1], X[:, 4]
    tree = ic.cluster(X)
    assert tree.settings["shrinkage"] == 0.05
    assert "linear combination" in tree.settings["reasons"]["shrinkage"]
    assert oracles.listed(tree)[0] == ((3, 4), np.inf)
    with pytest.raises(ValueError, match="singular"):
        ic.cluster(ic.Gaussian(X))


@pytest.mark.parametrize("size", [3, 4, 6])
def test_local_keeps_small_weights_beside_large_ones(size):
    weights = [1e6, 3e-8, 1e6, 6e-8, 1e6, 1]
    path = [(i, i + 1, weight) for i, weight in enumerate(weights)]
    tree = ic.cluster(ic.Graph.from_edges(path), method="local", neighborhood=size)
    assert tree.critical_values == (3e-8, 6e-8, 1, 1e6)
    triangle = ic.Graph.from_edges(
        [(0, 1, 2e-8), (1, 2, 2e-8), (0, 2, 2e-8), (2, 3, 1e6), (4, 5, 1), (5, 6, 1)]
    )
    levels = ic.cluster(triangle, method="local", neighborhood=size).critical_values
    assert levels == pytest.approx((0, 3e-8, 1, 1e6), rel=1e-12, abs=0)


@pytest.mark.slow
def test_local_does_not_depend_on_the_number_of_threads(tmp_path):
    script = (
        "import sys, gpu_infoclust as ic; from tests.oracles import planted\n"
        "for n in (300, 700): \n"
        "    ic.cluster(planted(n, 500)[0], backend='cpu').save(f'{sys.argv[1]}-{n}')"
    )
    for threads in "12":
        limits = dict.fromkeys(("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS"), threads)
        command = [sys.executable, "-c", script, tmp_path / threads]
        subprocess.run(command, env=os.environ | limits, cwd=Path(__file__).parents[2], check=True)
    for n in (300, 700):
        assert ic.Hierarchy.load(tmp_path / f"1-{n}") == ic.Hierarchy.load(tmp_path / f"2-{n}")

import sys
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpu_infoclust as ic
from gpu_infoclust.backends.cpu import CpuBackend
from gpu_infoclust.solver import saturated_certificate, speculative_contraction, trial, wolfe
from gpu_infoclust.solver.corral import Corral
from gpu_infoclust.solver.wolfe_state import LOWER
from gpu_infoclust.sources.source import get_entropy_function

from .. import oracles
from ..forcing import as_if_large, guessing


@given(st.integers(1, 8), st.integers(0, 2**32), st.sampled_from([1e-6, 1.0, 1e6]))
def test_wolfe_minimises_any_submodular_function(n, seed, scale):
    rng = np.random.default_rng(seed)
    masses, prices = rng.integers(4, size=(3, n)), rng.integers(3, size=n)

    def f(members):
        return scale * (np.sqrt(masses[:, members].sum(axis=1)).sum() - prices[members].sum())

    def increments(order):
        return np.diff([f(order[:i]) for i in range(n + 1)])

    found = wolfe.minimise(increments, n, 1e-11 * scale)
    least = min(0.0, *(f(list(members)) for members in oracles.subsets(n)))
    assert found.gap <= 1e-11 * scale
    assert f(found.minimiser) == pytest.approx(least, abs=1e-10 * scale)
    assert found.tally[LOWER] <= least + 1e-12 * scale


def test_corral_finds_the_nearest_point_of_a_hull():
    from scipy.optimize import nnls

    points = np.random.default_rng(0).normal(size=(300, 60)) + 0.25
    corral = Corral(60)
    corral.add(points[0])
    while (points @ corral.point).min() < corral.point @ corral.point - 1e-12:
        assert corral.add(points[(points @ corral.point).argmin()])
    weights = nnls(np.vstack((np.ones(300), points.T)), np.eye(61)[0])[0]
    np.testing.assert_allclose(corral.point, weights @ points / weights.sum(), atol=1e-10)


def test_a_layer_that_cannot_be_certified_is_an_error_with_the_gap(monkeypatch):
    monkeypatch.setattr(wolfe.Wolfe, "stalled", property(lambda run: run.iterations > 1))
    with as_if_large(), pytest.raises(ic.CertificationError, match=r"the gap is \d.* bits"):
        ic.cluster(ic.Gaussian.from_covariance(1 + np.eye(9)))


def test_a_function_that_is_not_submodular_is_an_error():
    with pytest.raises(ValueError, match="not submodular"):
        ic.cluster(ic.SetFunction(lambda members: len(members) ** 2, 4))


@pytest.mark.parametrize("value", [float("nan"), None, "1"])
def test_a_function_must_return_numbers(value):
    with pytest.raises(ValueError, match="finite number"):
        ic.cluster(ic.SetFunction(lambda members: value, 3))


def test_a_compressed_minor_has_the_same_loads():
    source = ic.Gaussian(oracles.planted(90, 400)[0])
    whole = get_entropy_function(source).oracle(CpuBackend()).minor(np.arange(90))
    minor = whole.regroup(np.arange(90), np.array([0, 4, 6, 7, 80, 83, 90]))
    minor = minor.condition(np.array([0]), np.arange(1, 6))
    small, rng = minor.compressed(), np.random.default_rng(0)
    assert small.work < minor.work / 4
    for order in (rng.permutation(5) for _ in range(10)):
        np.testing.assert_allclose(small.loads(order), minor.loads(order), atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_each_cluster_of_a_large_source_is_its_own_hierarchy_root(seed):
    """The paper's iterative relation, on sources large enough for stages, doubling and threads."""
    source = ic.Gaussian(oracles.planted(300, 900, seed)[0])
    clusters = ic.cluster(source, method="exact").clusters
    for cluster in clusters[::25]:
        assert ic.mmi(source, cluster.members) == pytest.approx(cluster.level, rel=1e-9)


@pytest.mark.filterwarnings("ignore::gpu_infoclust.SampleSizeWarning")
def test_guesses_leave_the_hierarchy_as_it_is(monkeypatch):
    """Guessing well under a group's level gives large regions, with other guesses inside them."""
    contract, regions, sizes = (
        speculative_contraction.Guesses.contract,
        speculative_contraction.Guesses.regions,
        [],
    )

    def hasty(self, units, pairs, level):
        contract(self, units, pairs, (1.0, 0.9, 0.5)[seed % 3] * level)

    def measured(self):
        found = regions(self)
        sizes.extend(map(len, found[0]))
        return found

    monkeypatch.setattr(speculative_contraction.Guesses, "contract", hasty)
    monkeypatch.setattr(speculative_contraction.Guesses, "regions", measured)
    for seed in range(24):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(60, 12))[:, rng.integers(12, size=30)] + rng.normal(size=(60, 30))
        proven = ic.cluster(ic.Gaussian(X), method="exact")
        with as_if_large(), guessing():
            oracles.assert_same_hierarchy(ic.cluster(ic.Gaussian(X), method="exact"), proven)
    assert min(sizes) == 2
    assert max(sizes) > 20


def test_a_filled_base_leaves_no_set_above_the_level(monkeypatch):
    monkeypatch.setattr(saturated_certificate, "MIN_UNITS", 2)
    filled = Counter()
    for seed in range(30):
        rng = np.random.default_rng(seed)
        X = rng.integers(4, size=(10, 12))
        X[:, 1 : 1 + seed % 3] = X[:, [2]]
        whole = ic.Discrete(X, bins=None)
        joint = whole.entropies(sets := [[0, *(1 + np.array(s))] for s in oracles.subsets(11)])
        single = whole.entropies(np.arange(12)[:, None])
        least = max((single[s].sum() - h) / (len(s) - 1) for s, h in zip(sets, joint, strict=True))
        minor = get_entropy_function(whole).oracle(CpuBackend()).minor(np.arange(12))
        minor = minor.condition(np.arange(1), np.arange(1, 12))
        for factor in (0.9, 0.999, 1.02, 1.1):
            filled[factor] += bool(saturated_certificate.filling(minor, factor * least, 1e-10))
    assert filled[0.9] == filled[0.999] == 0 < filled[1.02] <= filled[1.1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.filterwarnings("ignore::gpu_infoclust.SampleSizeWarning")
def test_filling_agrees_with_wolfe(monkeypatch, seed):
    X = oracles.planted(90, 24, seed)[0]
    codes = X.argsort(axis=0).argsort(axis=0) // 8
    codes[0, : 10 * seed] = 0  # Unequal entropies, and copies, give it more than one cluster.
    codes[:, 90 - 3 * seed :] = codes[:, [40]]
    source = ic.Discrete(codes, bins=None)
    verdicts = []
    with monkeypatch.context() as patch:
        patch.setattr(
            trial,
            "filling",
            lambda *a: verdicts.append(saturated_certificate.filling(*a)) or verdicts[-1],
        )
        tree = ic.cluster(source, method="exact")
    assert any(verdicts)
    monkeypatch.setattr(trial, "filling", lambda *a: None)
    oracles.assert_same_hierarchy(tree, ic.cluster(source, method="exact"))


def test_nested_subproblems_do_not_recurse():
    # Heavy edges to a hub draw every root away from the next nested cluster.
    edges = [(i, i + 1, 1.0 + i) for i in range(400)] + [(i, -1 - i, 1e4 - i) for i in range(400)]
    source = ic.Graph.from_edges(edges)
    expected = ic.cluster(source, method="tree")
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(150)
    try:
        tree = ic.cluster(source)
    finally:
        sys.setrecursionlimit(limit)
    oracles.assert_same_hierarchy(tree, expected)


def test_long_thin_sources_that_defeat_plain_wolfe():
    ring = ic.Graph.from_edges([(i, (i + 1) % 500) for i in range(500)])
    assert ic.cluster(ring).critical_values == pytest.approx([500 / 499])
    assert ic.cluster(ic.Graph(nx.grid_2d_graph(20, 20))).critical_values == pytest.approx(
        [760 / 399]
    )
    S = 0.8 * np.exp(-np.abs(np.subtract.outer(range(80), range(80))) / 5) + 0.2 * np.eye(80)
    tree = ic.cluster(ic.Gaussian.from_covariance(S))
    assert tree.critical_values == pytest.approx([-np.linalg.slogdet(S)[1] / np.log(4) / 79])


@pytest.mark.parametrize("seed", range(3))
def test_flows_agree_with_wolfe(seed):
    rng = np.random.default_rng(seed)
    edges = [rng.integers(40, size=rng.integers(2, 5)).tolist() for _ in range(90)]
    edges += [[v] for v in range(40)]
    weights = rng.choice([1, 2, 7], len(edges)).tolist()
    plain = ic.SetFunction(oracles.cover_entropy(edges, weights), 40)
    oracles.assert_same_hierarchy(ic.cluster(ic.Hypergraph(edges, weights)), ic.cluster(plain))


@pytest.mark.parametrize("shrinkage", [0.01, 0.5, 0.95])
@pytest.mark.filterwarnings("ignore::gpu_infoclust.SampleSizeWarning")
def test_sample_space_agrees_with_the_dense_matrix(shrinkage):
    X = oracles.planted(120, 8)[0]
    tree = ic.cluster(ic.Gaussian(X, shrinkage=shrinkage), method="exact")
    dense = ic.Gaussian.from_covariance(oracles.model_matrix(X, 1, shrinkage))
    oracles.assert_same_hierarchy(tree, ic.cluster(dense))
    wide = (
        get_entropy_function(ic.Gaussian(X, shrinkage=shrinkage))
        .oracle(CpuBackend())
        .minor(np.arange(120))
    )
    plain, merging = (
        get_entropy_function(dense).oracle(CpuBackend()).minor(np.arange(120)),
        np.r_[0, 9:121],
    )
    shared = [each.regroup(np.arange(120), merging).shared() for each in (wide, plain)]
    np.testing.assert_allclose(*shared, atol=1e-10)


@pytest.mark.parametrize("change", ["thrifty", "weigh", "steer"])
def test_every_variant_of_wolfe_finds_a_base_that_is_there(change):
    rng, h = (
        np.random.default_rng(0),
        oracles.gaussian_entropy(np.corrcoef(oracles.planted(12, 50)[0].T)),
    )

    def vertex(order):
        return np.diff([h(order[:i]) for i in range(13)])[np.argsort(order)]

    inside = np.mean([vertex(rng.permutation(12)) for _ in range(30)], axis=0) - 1e-4
    run = wolfe.Wolfe(12, thrifty=change == "thrifty")
    while run.tally[LOWER] < -1e-12 and not run.stalled:
        run.advance((vertex(run.order) - inside)[run.order])
        if run.iterations == 3 and change != "thrifty":
            getattr(run, change)(rng.uniform(1, 3, 12) if change == "weigh" else np.tri(12))
    assert run.tally[LOWER] >= -1e-12
    assert all(
        run.base[list(s)].sum() <= h(s) - inside[list(s)].sum() + 1e-12 for s in oracles.subsets(12)
    )

"""Each kernel against NumPy, on the test device in both thread orders and on any GPU."""

import numpy as np
import pytest
from sklearn.metrics import mutual_info_score

from gpu_infoclust.backends.cpu import CpuBackend
from gpu_infoclust.backends.interface import Profiles
from gpu_infoclust.data.standardise import standardise
from gpu_infoclust.utils.arrays import flatten

from ... import oracles


def silent(done):
    pass


def plain_chain(matrix, rows):
    return np.log2(np.linalg.cholesky(matrix[np.ix_(rows, rows)]).diagonal())


def test_gaussian_chains(cuda):
    rng = np.random.default_rng(0)
    matrix = oracles.model_matrix(rng.normal(size=(50, 400)), 2, 0.1)
    oracle = cuda.gaussian(matrix)
    for sizes in (
        [],
        [0],
        [1],
        [2, 16],
        [0, 17, 31, 32, 33],
        [97, 96, 0, 128, 129, 385],
    ):
        lists = [rng.permutation(400)[:size] for size in sizes]
        expected = np.concatenate([[], *(plain_chain(matrix, rows) for rows in lists)])
        np.testing.assert_allclose(oracle.chains(*flatten(lists)), expected, atol=1e-12)
    assert cuda.launched["gaussian_chains"] == 6
    assert cuda.launched["tiled_chains"] == 10 + 10 + 15 + 91


@pytest.mark.parametrize("size", [5, 400])
def test_a_matrix_that_is_not_positive_definite_gives_nan_from_the_failed_pivot(cuda, size):
    matrix = np.eye(size)
    matrix[1, 3] = matrix[3, 1] = 2.0
    terms = cuda.gaussian(matrix).chains(*flatten([np.arange(size), np.arange(3)]))
    np.testing.assert_equal(terms, [0, 0, 0] + [np.nan] * (size - 3) + [0, 0, 0])
    assert np.isnan(cuda.gaussian(matrix).minor(np.arange(size)).shared()).all()


@pytest.mark.parametrize("samples", [3, 31, 33, 257])
def test_correlations_and_inverse(cuda, samples):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(samples, 70))
    matrix, oracle = (
        oracles.model_matrix(X, 3, 0.2),
        cuda.gaussian(Profiles(standardise(X), 3, 0.2)),
    )
    lists = [rng.permutation(70)[:size] for size in (1, 0, 2, 33, 65, 4)]
    expected = np.concatenate([plain_chain(matrix, rows) for rows in lists])
    np.testing.assert_allclose(oracle.chains(*flatten(lists)), expected, atol=1e-12)
    for n in (1, 32, 33):
        expected = np.log2(np.linalg.inv(matrix[:n, :n]).diagonal()) / 2
        np.testing.assert_allclose(oracle.minor(np.arange(n)).shared(), expected, atol=1e-12)
    assert {"set_correlations", "attenuate", "gather", "column_squares"} <= cuda.launched.keys()


@pytest.mark.parametrize(("n", "count"), [(1, 1), (2, 3), (33, 32), (65, 5), (1025, 4)])
def test_top_partners_with_ties_and_groups(cuda, n, count):
    rng = np.random.default_rng(n)
    matrix = rng.integers(-4, 5, size=(n, n)) / 8
    groups, ranks, queries = rng.integers(-1, 9, n), rng.permutation(n), rng.permutation(n)[:7]
    best, bits = cuda.gaussian(matrix).partners(queries, count, groups, ranks, silent)
    for row, found, values in zip(queries, best, bits, strict=True):
        order = np.lexsort((ranks, -abs(matrix[row])))
        order = [j for j in order if groups[j] not in (-1, groups[row])][:count]
        assert found.tolist() == order + [-1] * (count - len(order))
        np.testing.assert_allclose(values[: len(order)], -np.log2(1 - matrix[row, order] ** 2) / 2)
    assert cuda.launched["top_partners"] == len(queries)


@pytest.mark.parametrize("coarse", [False, True])
def test_screening_never_changes_the_partners(cuda, monkeypatch, coarse):
    monkeypatch.setenv("CUPY_TF32", str(int(coarse)))
    rng = np.random.default_rng(0)
    X = rng.normal(size=(50, 90))
    # Partners that single precision cannot tell apart, and more of them than are listed.
    X[:, 1:31] = X[:, :1] + X[:, 89:] + 1e-8 * rng.normal(size=(50, 30))
    groups, ranks, rows = np.arange(90), rng.permutation(90), standardise(X)
    groups[35:60] = -1
    queries = np.array([0, 70, 80, 89])
    best, bits = cuda.gaussian(Profiles(rows, 1, 0)).partners(queries, 5, groups, ranks, silent)
    scores = abs(rows[queries] @ rows.T) * (groups >= 0) * (groups != queries[:, None])
    np.testing.assert_equal(best, np.argsort(-scores)[:, :5])
    np.testing.assert_allclose(bits, -np.log2(1 - np.sort(-scores)[:, :5] ** 2) / 2, rtol=1e-12)
    assert ("rescore_partners" in cuda.launched) != coarse
    assert (cuda.launched["top_partners"] == 4) == coarse


@pytest.mark.parametrize("samples", [3, 33, 70])
def test_standardising(cuda, samples):
    X = np.random.default_rng(0).normal(size=(samples, 9)) * [1, 1e300, 1e-300, 1, 0, 1, 1, 1, 1]
    X[:, 3] += 1e9
    X[:, 5], X[0, 6], X[1:, 7] = np.nan, np.nan, np.nan
    for table in (X, np.asfortranarray(X)):
        rows = cuda.resident(table).profiles()
        np.testing.assert_allclose(np.asarray(rows), standardise(X), atol=1e-14)
        assert (rows.n_missing, np.flatnonzero(~rows.varies).tolist()) == (1, [4, 5, 7])


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("samples", "categories"), [(1, 1), (10, 3), (33, 2), (513, 50), (3000, 3000)]
)
def test_discrete_chains(cuda, samples, categories, weighted):
    rng = np.random.default_rng(0)
    X = rng.integers(categories, size=(samples, 70))
    X[-1] = X[0]  # Two samples never part, so the chain cannot stop early.
    weights = 10 ** rng.uniform(-6, 6, samples) if weighted else None
    oracle, h = cuda.discrete(X.T.astype(np.int32), weights), oracles.discrete_entropy(X, weights)
    assert not len(oracle.chains(*flatten([])))
    lists = [np.arange(size) for size in (0, 1, 11, 12, 70 if samples < 100 else 2)]
    expected = np.concatenate(
        [np.diff([h(rows[:i]) for i in range(len(rows) + 1)]) for rows in lists]
    )
    np.testing.assert_allclose(oracle.chains(*flatten(lists)), expected, atol=1e-12)
    assert cuda.launched["discrete_chains"] == 5


def test_discrete_chains_of_a_million_samples(cuda):
    codes = np.random.default_rng(0).integers(30, size=(4, 10**6), dtype=np.int32)
    keys = np.cumsum(codes * 30 ** np.arange(4)[:, None], axis=0)
    shares = [np.unique(key, return_counts=True)[1] / 10**6 for key in keys]
    found = cuda.discrete(codes, None).chains(*flatten([np.arange(4)]))
    np.testing.assert_allclose(found.cumsum(), [-p @ np.log2(p) for p in shares], atol=1e-11)


@pytest.mark.parametrize(
    ("n", "samples", "categories"), [(2, 10, 2), (17, 65, 9), (16, 1025, 3), (5, 40, 12)]
)
def test_discrete_pairs(cuda, n, samples, categories):
    codes = np.random.default_rng(0).integers(categories, size=(n, samples), dtype=np.int32)
    everyone = np.arange(n)
    best, bits = cuda.discrete(codes, None).partners(everyone, n - 1, everyone, everyone, silent)
    expected = [[mutual_info_score(codes[i], codes[j]) for j in best[i]] for i in range(n)]
    np.testing.assert_allclose(bits * np.log(2), expected, atol=1e-12)
    assert ("discrete_pairs" in cuda.launched) == (categories < 10)


@pytest.mark.parametrize(("n", "samples", "categories"), [(3, 10, 2), (9, 300, 4), (35, 12, 2)])
def test_triple_search(cuda, n, samples, categories):
    rng = np.random.default_rng(0)
    codes, ranks = rng.integers(categories, size=(n, samples), dtype=np.int32), rng.permutation(n)
    found, h = (
        cuda.discrete(codes, None).best_pairs(ranks, silent),
        oracles.discrete_entropy(codes.T),
    )
    pairs = [(y, z) for z in range(1, n) for y in range(1, z)]
    assert h(found[0]) - h([0, *found[0]]) == pytest.approx(max(h(p) - h([0, *p]) for p in pairs))
    on_cpu = CpuBackend().discrete(codes, None).best_pairs(ranks, silent)
    np.testing.assert_equal(found, np.sort(on_cpu))  # Ties too are broken alike.
    assert "best_pairs" in cuda.launched

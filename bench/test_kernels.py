"""The entropy kernels and the pairwise methods, beside NumPy and SciPy."""

import numpy as np
import pytest
from scipy import linalg
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform
from threadpoolctl import threadpool_limits

import gpu_infoclust as ic
from gpu_infoclust.backends.cpu import cholesky
from gpu_infoclust.backends.selection import BackendSelector
from gpu_infoclust.sources.source import get_entropy_function
from tests import oracles


def single_linkage(X):
    Z = (X - X.mean(axis=0)) / np.linalg.norm(X - X.mean(axis=0), axis=0)
    distances = Z.T.copy() @ Z  # Not X @ X.T, on which some OpenBLAS builds crash at this size.
    return linkage(1 - np.abs(squareform(distances, checks=False)), "single")


def test_yeast_tree_and_modules(race, yeast, backend):
    def ours():
        return ic.modules(ic.cluster(yeast, backend=backend), yeast, backend=backend)

    filled = yeast.fillna(yeast.mean()).to_numpy()
    race(ours, "correlation and single linkage", lambda: single_linkage(filled))


def test_tree_of_20000_by_200(race, backend):
    X = oracles.planted(20_000, 200)[0]
    race(
        lambda: ic.cluster(X, method="tree", backend=backend),
        "correlation and single linkage",
        lambda: single_linkage(X),
        warm=lambda: ic.cluster(X[:, :600], method="tree", backend=backend),
        rounds=2,
        baseline_rounds=1,
    )


def test_discrete_pairs_of_5000_by_1000(race, backend):
    source, everyone = ic.Discrete(oracles.planted(5000, 1000)[0], bins=3), np.arange(5000)
    hot = np.eye(3, dtype=np.float32)[get_entropy_function(source).codes.T].reshape(1000, -1)

    def ours():
        oracle = get_entropy_function(source).oracle(BackendSelector(backend).backend)
        return oracle.partners(everyone, 32, everyone, everyone, lambda done: None)

    race(ours, "float32 one-hot product, counts alone", lambda: hot.T @ hot, baseline_rounds=2)


@pytest.mark.parametrize("size", [4, 8, 16])
def test_100000_small_log_determinants(race, size, backend):
    rng = np.random.default_rng(0)
    matrix = np.corrcoef(oracles.planted(500, 2000)[0].T)
    source, sets = (
        ic.Gaussian.from_covariance(matrix),
        rng.random((100_000, 500)).argpartition(size)[:, :size],
    )

    def stacked():
        return np.linalg.slogdet(matrix[sets[:, :, None], sets[:, None, :]])[1] / np.log(4)

    def ours():
        return source.entropies(sets, backend=backend)

    found = race(ours, "stacked slogdet", stacked, rounds=10, baseline_rounds=10)
    np.testing.assert_allclose(found, stacked(), atol=1e-10)


@pytest.mark.parametrize("size", [100, 400, 1500])
def test_one_chain(race, size):
    matrix = np.corrcoef(oracles.planted(size, 2 * size)[0].T)
    order, bounds = np.random.default_rng(0).permutation(size), np.array([0, size])

    def lapack():
        return np.log2(linalg.cholesky(matrix[order][:, order], check_finite=False).diagonal())

    with threadpool_limits(1):
        found = race(
            lambda: cholesky.chains(matrix, order, bounds),
            "gather and LAPACK, one thread each",
            lapack,
            rounds=10,
            baseline_rounds=10,
        )
    np.testing.assert_allclose(found, lapack(), atol=1e-10)


@pytest.mark.parametrize("samples", [200, 20_000])
def test_200_discrete_chains_of_12_columns(race, samples, backend):
    rng = np.random.default_rng(0)
    source = ic.Discrete(oracles.planted(100, samples)[0], bins=3)
    orders = rng.random((200, 100)).argsort()[:, :12]

    def growing_keys():
        joint = np.empty(orders.shape)
        for order, out in zip(orders, joint, strict=True):
            keys = np.zeros(samples, np.int64)
            for i, column in enumerate(order):
                keys = keys * 3 + get_entropy_function(source).codes[column]
                shares = np.unique(keys, return_counts=True)[1] / samples
                out[i] = -shares @ np.log2(shares)
        return joint

    found = race(lambda: source.chains(orders, backend=backend), "np.unique", growing_keys)
    np.testing.assert_allclose(np.cumsum(found, axis=1), growing_keys(), atol=1e-10)

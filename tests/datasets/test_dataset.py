"""Both kinds of dataset answer the same questions in the same way."""

from itertools import islice

import numpy as np
import pytest
from scipy import stats

import gpu_infoclust as ic
from gpu_infoclust.backends.cpu import CpuBackend
from gpu_infoclust.datasets.selection import as_dataset

RNG = np.random.default_rng(0)
X = RNG.gamma(2, size=(700, 12)) + RNG.normal(size=(700, 1))


@pytest.fixture(scope="module", params=["in memory", "streamed"])
def dataset(request):
    streamed = request.param == "streamed"
    return as_dataset(ic.analyze(X, kind="cells").table if streamed else ic.prepare(X))


def test_statistics(dataset):
    assert dataset.n_samples == dataset.degrees_of_freedom == dataset.effective_samples == 700
    assert dataset.missing_mask.shape == dataset.profiles.shape == (12, dataset.profile_length)
    np.testing.assert_allclose(dataset.profiles @ dataset.profiles.T, np.corrcoef(X.T), atol=1e-5)
    np.testing.assert_allclose(dataset.kurtoses, stats.kurtosis(X, fisher=False), rtol=1e-4)


def test_scores_are_sums_of_z_scores(dataset):
    scores = dataset.scores([(np.array([1, 4]), np.array([2.0, -1.0]))])
    np.testing.assert_allclose(
        scores[:, 0], stats.zscore(X, ddof=1)[:, [1, 4]] @ [2, -1], atol=1e-4
    )


def test_a_permutation_removes_the_correlations(dataset):
    (permuted,) = islice(dataset.permutations(0), 1)
    profiles = as_dataset(permuted(CpuBackend())[0]).profiles
    assert np.abs(profiles @ profiles.T - np.eye(12)).max() < 4 / 700**0.5

import numpy as np
import pytest
from scipy import stats

import gpu_infoclust as ic
from gpu_infoclust.data.standardise import standardise
from gpu_infoclust.preprocessing import strong_factors

from .. import noise


def with_factors(count, seed=0):
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0, 2, (count, 3000)) * (rng.random((count, 3000)) < 0.2)
    return rng.normal(size=(14, count)) @ loadings + rng.normal(size=(14, 3000))


@pytest.mark.parametrize("count", [0, 1, 3])
def test_the_planted_number_is_found(count):
    profiles = standardise(with_factors(count))
    factors = strong_factors.find_strong_factors(profiles, None, 0)
    assert factors.significant == count
    np.testing.assert_allclose(factors.variances, np.linalg.svd(profiles)[1][:13] ** 2)
    assert strong_factors.acts_on_particular_genes(profiles, factors) == (count > 0)


@pytest.mark.parametrize("kind", ["lanes", "batches"])
def test_a_random_effect_on_every_gene_is_strong_but_sets_none_apart(kind):
    profiles = standardise(noise.KINDS[kind](np.random.default_rng(1), 12, 3000))
    factors = strong_factors.find_strong_factors(profiles, None, 0)
    assert factors.significant
    assert not strong_factors.acts_on_particular_genes(profiles, factors)


def test_moderation_finds_more_than_a_plain_regression_and_keeps_its_fdr():
    rng = np.random.default_rng(0)
    changed, group = np.arange(3000) < 600, np.repeat([0.0, 1.0], 3)[:, None]
    X = rng.normal(size=(6, 3000)) + 4 * group * changed * rng.choice([-1, 1], 3000)
    factors = strong_factors.find_strong_factors(profiles := standardise(X), None, 0)
    p = stats.pearsonr(X, factors.directions[:, :1], axis=0).pvalue
    found = strong_factors.responding_genes(ic.prepare(X), profiles, factors)
    assert found.sum() > 2 * (stats.false_discovery_control(p) <= 0.05).sum()
    assert (~changed[found]).mean() < 0.07
    # Scaled genes tell nothing of each other's variances, and the result is about the plain one.
    X = stats.zscore(with_factors(1))
    factors = strong_factors.find_strong_factors(profiles := standardise(X), None, 0)
    plain = stats.false_discovery_control(stats.pearsonr(X, factors.directions[:, :1]).pvalue)
    found = strong_factors.responding_genes(ic.prepare(X), profiles, factors)
    assert found.sum() >= (plain <= 0.05).sum()
    assert (plain[found] < 0.1).all()

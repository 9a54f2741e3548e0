"""What `cluster` says when something other than the dependence sought drives its result."""

import warnings

import numpy as np
import pandas as pd
import pytest

import gpu_infoclust as ic

from .. import noise, oracles


def named(X):
    return pd.DataFrame(X).rename(index="s{}".format)


@pytest.mark.parametrize(
    ("steps", "options"),
    [
        ({}, {}),
        ({"log": True}, {}),
        ({}, {"model": "copula"}),
        ({}, {"model": "discrete"}),
        ({"log": True, "decorrelate": True}, {}),
        ({"log": True, "top": 50, "covariates": np.arange(60) % 2}, {"method": "exact"}),
    ],
)
@pytest.mark.filterwarnings("ignore::gpu_infoclust.SampleSizeWarning")
def test_depth_is_named_under_any_option(steps, options):
    X = noise.counts(np.random.default_rng(0), 60, 150) + 0.25
    with pytest.warns(ic.DataWarning, match="depth"):
        ic.cluster(ic.prepare(X, **steps), **options)


@pytest.mark.parametrize("fault", ["noisy", "zero", "shifted"])
def test_one_bad_sample_is_named(fault):
    X = np.random.default_rng(0).normal(size=(30, 200))
    X[7] = {"noisy": 5 * X[7], "zero": -8, "shifted": X[7] + 6}[fault]
    with pytest.warns(ic.DataWarning, match="'s7' is"):
        ic.cluster(named(X + 8))


def test_repeated_samples_are_named_and_copies_make_no_module():
    rng = np.random.default_rng(0)
    with pytest.warns(ic.DataWarning, match="about 10 independent"):
        ic.cluster(noise.lanes(rng, 30, 200))
    X = rng.normal(size=(12, 200))[rng.integers(12, size=40)]
    with pytest.warns(ic.DataWarning, match="independent"):
        assert not len(ic.modules(ic.cluster(X), X).sizes)


def test_zeros_that_look_like_gaps_get_a_notice():
    X = noise.zeros_for_gaps(np.random.default_rng(0), 30, 200)
    with warnings.catch_warnings(action="ignore"):
        assert "not measured" in "".join(ic.cluster(ic.prepare(X, log=True)).notices)
        assert "not measured" not in "".join(ic.cluster(ic.prepare(X, zeros_missing=True)).notices)


def test_an_exact_run_warns_when_its_bias_is_as_large_as_the_modules():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, 150))
    weak = X + 0.4 * rng.normal(size=(2000, 15)).repeat(10, axis=1)
    with pytest.warns(ic.SampleSizeWarning, match="may have dissolved"):
        ic.cluster(weak)
    assert not ic.cluster(weak, method="local").notices


@pytest.mark.filterwarnings("error", "ignore::gpu_infoclust.ReadWarning")
def test_sound_tables_get_no_warning(shared):
    rng = np.random.default_rng(0)
    tables = [rng.normal(size=(1000, 60)), rng.normal(size=(10, 300)), rng.poisson(0.3, (200, 30))]
    tables += [oracles.planted(100, 1000)[0], oracles.planted(500, 40)[0] + 8]
    tables.append(ic.prepare(noise.counts(rng, 40, 300), normalise=True, log=True, pseudocount=4))
    for name in ("yeast/eisen1998.tsv", "ecoli/log_tpm.csv.gz", "liver/female.tsv.gz"):
        tables.append(ic.read_table(shared / "data" / name).iloc[:, ::4])
    for X in tables:
        ic.cluster(X)


def test_size_factors_are_the_true_depths_whatever_a_large_module_does():
    rng = np.random.default_rng(0)
    depths, logs = rng.normal(0, 0.7, (40, 1)), rng.normal(0, 0.2, (40, 500))
    logs[:20, :200] += 2
    X = rng.poisson(np.exp(logs + depths + rng.normal(5, 1, 500)))
    found = np.log(X.sum(axis=1) / ic.prepare(X, normalise=True).values.sum(axis=1))
    np.testing.assert_allclose(found, (depths - depths.mean()).ravel(), atol=0.05)

"""Time series: their detection, the null that preserves autocorrelation, and the options."""

import warnings

import numpy as np
import pandas as pd
import pytest

import gpu_infoclust as ic
from gpu_infoclust.data.standardise import standardise
from gpu_infoclust.datasets.time_series import find_autocorrelation, surrogate_picks

from .. import noise, oracles, series

DEPENDENT = [kind for kind in series.NULLS if kind != "white noise"]


def draw(kind, seed=0):
    return series.NULLS[kind](np.random.default_rng(seed))


@pytest.mark.parametrize("kind", DEPENDENT)
def test_series_are_detected_only_in_their_order(kind):
    X = draw(kind)
    assert "autocorrelation" in find_autocorrelation(standardise(X))
    assert find_autocorrelation(standardise(np.random.default_rng(0).permutation(X))) is None


@pytest.mark.parametrize(("groups", "size"), [(2, 6), (4, 3), (3, 20), (12, 2), (15, 4), (40, 3)])
def test_sorted_groups_are_no_time_series(groups, size):
    rng = np.random.default_rng(groups)
    X = 2 * rng.normal(size=(groups, 1000)).repeat(size, axis=0)
    assert find_autocorrelation(standardise(X + rng.normal(size=X.shape))) is None


def test_a_dose_series_with_independent_noise_keeps_its_modules():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(24, 500))
    X[:, :40] += np.linspace(-3, 3, 24)[:, None]
    result = ic.analyze(X)
    assert not result.tree.settings["time_series"]
    assert (result.labels[:40] == 0).mean() > 0.9


@pytest.mark.parametrize("name", ["yeast/eisen1998.tsv", "ecoli/log_tpm.csv.gz"])
def test_compendia_are_no_time_series(shared, name):
    X = ic.read_table(shared / "data" / name)
    assert find_autocorrelation(standardise(X.to_numpy())) is None


@pytest.mark.parametrize("shift", [True, False])
def test_surrogates_keep_the_values_and_autocorrelation_but_no_correlation(shift):
    rng = np.random.default_rng(0)
    rows = standardise(series.autoregressive(rng, 500, 1, 0.8)).repeat(200, axis=0)
    picks = surrogate_picks(rows, rng, shift=shift)
    assert (np.sort(picks, axis=1) == np.arange(500)).all()
    null = np.take_along_axis(rows, picks, axis=1)
    lagged = (null[:, 1:] * null[:, :-1]).sum(axis=1)
    assert lagged.mean() == pytest.approx(rows[0, 1:] @ rows[0, :-1], abs=0.02)
    assert abs((null @ rows[0]).mean()) < 0.03


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", ["AR(1) 0.98", "random walks", "a quarter slow", "48 points"])
@pytest.mark.slow
def test_independent_series_give_no_module(kind):
    result = ic.analyze(draw(kind))
    assert result.labels.max() == -1
    assert "allow for autocorrelation" in str(result.steps)


@pytest.mark.parametrize("kind", ["AR(1) 0.9", "band-passed", "a quarter slow"])
@pytest.mark.slow
def test_planted_modules_are_found_whole_and_stable(kind):
    X, truth = series.with_modules(kind, np.random.default_rng(0))
    result = ic.analyze(X, stability=3)
    assert oracles.best_f1(result.labels.to_numpy(), truth) > 0.9
    assert (result.submodules == "").all()
    assert np.median(result.modules.support) > 0.8


@pytest.mark.slow
def test_cluster_warns_and_takes_the_option():
    X = draw("AR(1) 0.9")
    with pytest.warns(ic.DataWarning, match="autocorrelated.*time_series=True"):
        tree = ic.cluster(X)
    with pytest.warns(ic.DataWarning, match="autocorrelated"):
        plain = ic.modules(tree, X)
    assert plain.labels.max() >= 0
    with warnings.catch_warnings():
        warnings.simplefilter("error", ic.DataWarning)
        assert (ic.modules(tree, X, time_series=False).labels == plain.labels).all()
        assert ic.modules(tree, X, time_series=True).labels.max() == -1
        assert ic.modules(ic.cluster(X, time_series=True), X).labels.max() == -1


@pytest.mark.slow
def test_the_choice_is_saved_and_can_be_overridden(run, tmp_path):
    table, out = tmp_path / "x.csv", tmp_path / "out"
    pd.DataFrame(draw("a quarter slow")).add_prefix("v").rename("t{}".format).T.to_csv(table)

    def modules(*arguments):
        said = run(*arguments).output
        return pd.read_csv(out / "modules.tsv", sep="\t").module.max() + 1, said

    count, said = modules("analyze", table, "-o", out)
    assert count == 0
    assert "--no-time-series" in said
    assert modules("cut", out, "--min-size", 4)[0] == 0
    count, said = modules("analyze", table, "-o", out, "--no-time-series")
    assert count > 0
    assert "modules may be false" in said
    count, said = modules("cluster", table, "-o", out)
    assert count > 0
    assert "--time-series" in said
    assert modules("cut", out, "--time-series")[0] == 0


@pytest.mark.slow
def test_trait_tests_use_the_saved_choice(tmp_path):
    rng = np.random.default_rng(0)
    X, _ = series.with_modules("AR(1) 0.9", rng)
    sheet = pd.DataFrame(series.autoregressive(rng, len(X), 30, 0.9)).add_prefix("trait")
    ic.analyze(X).save(tmp_path)
    assert (ic.Analysis.load(tmp_path).interpret(traits=sheet).traits.p < 0.05).mean() < 0.12
    assert (ic.analyze(X, traits=sheet, time_series=False).traits.p < 0.05).mean() > 0.3


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.slow
def test_missing_values_stay_missing():
    rng = np.random.default_rng(0)
    X, truth = series.with_modules("AR(1) 0.9", rng)
    X[rng.random(X.shape) < 0.03] = np.nan
    result = ic.analyze(X)
    assert result.tree.settings["time_series"]
    assert oracles.best_f1(result.labels.to_numpy(), truth) > 0.9


def test_cells_and_networks_are_refused():
    with pytest.raises(ic.InputError, match="single cells"):
        ic.analyze(noise.cells(600, 200, 2)[0], kind="cells", time_series=True)
    with pytest.raises(ic.InputError, match="time_series"):
        ic.modules(ic.cluster(ic.Graph(1 - np.eye(4))), time_series=True)


@pytest.mark.parametrize(
    ("members", "spikes", "kept"),
    [(5, [300], False), (5, [100, 300, 500], True), (20, [300], True)],
)
def test_a_small_module_needs_more_than_one_event(members, spikes, kept):
    X = series.autoregressive(np.random.default_rng(0), 600, 60, 0.5)
    for start in spikes:
        X[start : start + 40, :members] += 30 * 0.7 ** np.arange(40)[:, None]
    labels = ic.analyze(X, time_series=True, submodules=False).labels.to_numpy()
    assert (labels[:members] >= 0).tolist() == [kept] * members

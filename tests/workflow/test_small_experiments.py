"""Designed experiments of a few samples, and modules that mean what they appear to mean."""

import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpu_infoclust as ic

from .. import noise, oracles
from .test_analyze import named, told

EARLIER = {"signed": False, "submodules": False, "factor_membership": 1}


def two_groups(replicates, genes=3000, changed=0.3, seed=0):
    X, changes = noise.experiment(np.random.default_rng(seed), 2, replicates, genes, changed)
    return X, np.sign(changes[1] - changes[0])


@pytest.mark.parametrize("replicates", [3, 6, 10])
def test_a_treatment_gives_the_genes_that_a_t_test_finds(replicates):
    X, direction = two_groups(replicates)
    result = ic.analyze(X)
    labels = result.labels.to_numpy()
    assert (direction[labels >= 0] != 0).sum() > 0.7 * oracles.t_test(X).sum() > 0
    assert (direction[labels >= 0] == 0).mean() < 0.15
    assert sorted(direction[labels == k].mean().round() for k in (0, 1)) == [-1, 1]
    assert "respond far more than others" in str(result)
    assert "adjust" not in result.table.steps
    assert "inf bits" not in str(result)


@pytest.mark.slow
def test_results_change_gradually_with_the_number_of_samples():
    X, direction = two_groups(12)
    found = []
    for replicates in range(5, 13):
        labels = ic.analyze(X[12 - replicates : 12 + replicates]).labels.to_numpy()
        found.append((direction[labels >= 0] != 0).mean() * (labels >= 0).sum())
    assert (np.abs(np.diff(np.log(found))) < 0.2).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_designs_without_an_effect_give_no_module():
    assert not any(len(ic.analyze(noise.null_experiment(s)).modules.sizes) for s in range(12))


def test_a_sheet_keeps_an_effect_that_would_be_taken_for_a_batch():
    X, direction = two_groups(25, genes=1500, changed=0.8)
    assert "give traits" in told(ic.analyze(X), "Effects")
    result = ic.analyze(X, traits={"treated": np.arange(50) >= 25})
    assert "'treated' explains" in told(result, "Effects")
    assert (result.labels >= 0).sum() > 0.4 * (direction != 0).sum()
    assert result.traits.effect.abs().max() > 0.95


def test_a_known_batch_is_no_effect():
    X, batch = two_groups(6)[0], np.repeat(["a", "b"], 6)
    with pytest.warns(ic.SampleSizeWarning):
        assert (ic.analyze(X, covariates=batch).labels == -1).all()


def test_too_few_samples_are_said_to_be_so(run, tmp_path):
    named(two_groups(2, changed=0.0)[0]).T.to_csv(tmp_path / "x.csv")
    said = run("analyze", tmp_path / "x.csv", "-o", tmp_path / "out").output
    assert "no module could be told from noise. More replicates would help" in said
    assert "inf bits" not in said + (tmp_path / "out/report.html").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{"model": "copula"}, {"model": "discrete"}, {"method": "tree"}, {"method": "exact"},
     {"stability": 2}, {"covariates": ["a", "b"] * 6}, {"adjust": False}, {"signed": False}],
    ids=str,
)  # fmt: skip
def test_other_options_and_missing_values_keep_the_treatment(options):
    X, direction = two_groups(6, genes=600)
    X = np.where(np.random.default_rng(0).random(X.shape) < 0.02, np.nan, X)
    with warnings.catch_warnings(action="ignore"):
        labels = ic.analyze(X, **options).labels.to_numpy()
    assert (direction[labels >= 0] != 0).sum() > 0.4 * (direction != 0).sum()
    assert (direction[labels >= 0] == 0).mean() < 0.15


def test_opposite_programmes_are_separate_modules_unless_asked():
    X = oracles.with_modules([30], 200, 150)[0] * np.where(np.arange(200) < 12, -1, 1)
    assert ic.analyze(X).labels[:30].tolist() == [1] * 12 + [0] * 18
    assert ic.analyze(X, signed=False).labels[:30].tolist() == [0] * 30


def test_a_module_of_one_sample_is_flagged_and_has_no_title(tmp_path):
    X = oracles.with_modules([30, 20], 300, 100)[0]
    X[9, :30] += 25
    sets = {
        name: [f"g{i}" for i in genes] for name, genes in [("a", range(30)), ("b", range(30, 50))]
    }
    with pytest.warns(ic.DataWarning, match="one sample"):
        result = ic.analyze(named(X), gene_sets=sets)
    first, second = result.labels["g0"], result.labels["g30"]
    assert (result.titles[first], result.titles[second], result.flags[second]) == ("", "b", "")
    assert result.flags[first] == "driven by one sample (s9)"
    result.save(tmp_path)
    assert pd.read_csv(tmp_path / "module_summary.tsv", sep="\t").flag[first] == result.flags[first]
    assert ic.Analysis.load(tmp_path).flags == result.flags


def test_a_module_of_very_low_counts_is_flagged():
    (X, truth), rng = oracles.with_modules([30, 20], 600, 60), np.random.default_rng(1)
    counts = rng.poisson(np.exp(X + np.where(truth == 0, 0.5, 5)))
    with pytest.warns(ic.DataWarning, match="very low counts"):
        result = ic.analyze(counts)
    assert "very low counts" in result.flags[result.labels[0]]
    assert result.flags[result.labels[30]] == ""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["twelve samples", "hidden factors", "cells"])
def test_options_give_the_choices_of_the_second_release(name):
    """The labels were saved by that release."""
    saved = np.load(Path(__file__).parents[1] / "samples/labels-6b3a554.npz")
    assert ic.analyze(noise.for_releases()[name], **EARLIER).labels.tolist() == saved[name].tolist()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("study", "least"), [("modules/mammary", 4), ("interferon_cells", 5)])
def test_marker_programmes_are_recovered(shared, run, tmp_path, study, least):
    folder, tool = shared / "data" / study, runpy.run_path(shared / "tools/recovery.py")
    run("analyze", *folder.glob("[ec]*"), "-o", tmp_path)
    table = tool["read_modules"](tmp_path / "modules.tsv")
    markers = tool["read_sets"](folder / "markers.gmt", table.variable)
    assert len(tool["programmes"](tool["candidates"](table), markers)) >= least


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_jasmonate_module_follows_the_hormone(shared):
    folder, genes = shared / "data/modules/arabidopsis", ["AT1G19180", "AT1G17380", "AT5G13220"]
    result = ic.analyze(folder / "expression.tsv.gz").interpret(traits=folder / "traits.tsv")
    (module,) = set(result.labels[genes])
    assert pd.Series(result.modules.membership, result.modules.names)[genes].min() > 0.7
    assert result.traits.query(f"module == {module} and trait == 'hormone'").fdr.item() < 1e-6

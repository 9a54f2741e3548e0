"""Trait tests on repeated measures, donors' cells, time series and skewed values."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gpu_infoclust as ic

from .. import noise, oracles, series
from ..studies import p_values, repeated

BALANCED, UNBALANCED = np.arange(15).repeat(4), np.arange(15).repeat([1, 2, 3, 5, 9] * 3)


def test_a_trait_of_subjects_is_tested_on_their_means():
    rng = np.random.default_rng(0)
    scores, trait = repeated(rng, BALANCED, 8, 0.8), rng.normal(size=15)
    means = scores.reshape(15, 4, -1).mean(axis=1)
    expected = stats.pearsonr(means, trait[:, None]).pvalue
    assert p_values(scores, trait[BALANCED], BALANCED) == pytest.approx(expected, rel=1e-4)
    expected = stats.f_oneway(*means.reshape(3, 5, -1)).pvalue
    assert p_values(scores, BALANCED // 5, BALANCED, categories=True) == pytest.approx(
        expected, rel=1e-4
    )


def test_before_and_after_is_the_paired_test():
    rng, subjects = np.random.default_rng(0), np.arange(12).repeat(2)
    scores = repeated(rng, subjects, 8, 0.8)
    expected = stats.ttest_rel(scores[::2], scores[1::2]).pvalue
    found = p_values(scores, np.arange(24) % 2, subjects, categories=True)
    assert found == pytest.approx(expected, rel=2e-3)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("share", [1.0, 0.5, 0.0])
def test_unbalanced_designs_match_statsmodels(share):
    """Its p-values are normal ones, so there are enough subjects for t to be nearly normal."""
    from statsmodels.api import MixedLM

    rng = np.random.default_rng(0)
    subjects = np.arange(300).repeat(rng.integers(1, 6, 300))
    trait, covariate = (repeated(rng, subjects, 1, each)[:, 0] for each in (share, 0.3))
    scores = repeated(rng, subjects, 3) + (0.05 * trait + covariate)[:, None]
    trait[::7] = np.nan
    seen = ~np.isnan(trait)
    fixed = np.column_stack((trait, covariate, np.ones(len(trait))))[seen]
    expected = [MixedLM(y, fixed, subjects[seen]).fit().tvalues[0] for y in scores[seen].T]
    found = stats.norm.isf(p_values(scores, trait, subjects, design=covariate[:, None]) / 2)
    assert found == pytest.approx(np.abs(expected), rel=0.02)


@pytest.mark.parametrize("subjects", [BALANCED, UNBALANCED], ids=["balanced", "unbalanced"])
@pytest.mark.parametrize("share", [1.0, 0.6, 0.0])
def test_null_traits_of_subjects(share, subjects):
    rng = np.random.default_rng(0)
    draws = [(repeated(rng, subjects, 40), repeated(rng, subjects, 1, share)) for _ in range(50)]
    found = np.array([p_values(scores, trait[:, 0], subjects) for scores, trait in draws])
    assert 0.03 < (found < 0.05).mean() < 0.07


@pytest.mark.parametrize("kind", ["white noise", "AR(1) 0.9", "random walks", "24 points"])
def test_null_traits_of_time_series(kind):
    rng = np.random.default_rng(0)
    tables = [series.NULLS[kind](rng)[:, :41] for _ in range(40)]
    found = np.array([p_values(X[:, 1:], X[:, 0], time_series=True) for X in tables])
    assert 0.03 < (found < 0.05).mean() < 0.07


def test_skewed_traits_and_eigengenes():
    rng = np.random.default_rng(0)
    draws = [(rng.lognormal(size=(60, 200)), rng.lognormal(size=60)) for _ in range(60)]
    plain = [stats.pearsonr(scores, trait[:, None]).pvalue for scores, trait in draws]
    assert np.mean(np.array(plain) < 0.001) > 0.005
    assert np.mean(np.array([p_values(*each) for each in draws]) < 0.001) < 0.002


@pytest.fixture(scope="module")
def study():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(oracles.with_modules([20, 15], 100, 60, 0, 0)[0]).rename("s{}".format)
    sheet = {"patient": [f"P{k}" for k in BALANCED], "age": rng.normal(size=15)[BALANCED]}
    return X.add_prefix("g"), pd.DataFrame(sheet, X.index)


@pytest.mark.parametrize("column", ["patient", "Donor_ID", "source"])
def test_a_column_of_subjects_is_noticed(study, column):
    X, sheet = study
    with pytest.warns(ic.DataWarning, match=f'subject="{column}"'):
        ic.analyze(X, traits=sheet.rename(columns={"patient": column}))


def test_subjects_outlast_a_new_cut(study, run, tmp_path):
    X, sheet = study
    X.T.to_csv(tmp_path / "x.csv")
    sheet[::-1].to_csv(tmp_path / "sheet.csv")
    given = (
        "analyze",
        tmp_path / "x.csv",
        "-o",
        tmp_path / "out",
        "--traits",
        tmp_path / "sheet.csv",
    )
    assert "--subject patient" in run(*given).output
    assert "There are" in run(*given, "--subject", "donor", status=2).output
    assert "seems to name subjects" not in run(*given, "--subject", "patient").output
    run("cut", tmp_path / "out", "--min-size", 5)
    saved = ic.Analysis.load(tmp_path / "out")
    assert set(saved.traits.trait) == {"age"}
    expected = p_values(saved.scores.to_numpy(), sheet.age.to_numpy(), BALANCED)
    assert saved.traits.p.tolist() == pytest.approx(expected)


def test_samples_without_a_subject_are_left_out(study):
    X, sheet = study
    with pytest.warns(ic.DataWarning, match="leave out 4 samples"):
        found = ic.analyze(X, traits=sheet.replace("P0", None), subject="patient").traits
    assert (found.samples == 56).all()


@pytest.mark.slow
def test_cells_are_tested_by_their_donors_means():
    from anndata import AnnData

    donors = np.arange(8).repeat([100, 200, 300, 400] * 2)
    obs = pd.DataFrame({"donor": [f"D{k}" for k in donors], "ill": donors >= 4}).rename(str)
    adata = AnnData(noise.cells(len(obs), 300, 3)[0], obs)
    with pytest.warns(ic.DataWarning, match='Each cell counts.*subject="donor"'):
        result = ic.analyze(adata, use_traits=["ill"])
    found = ic.analyze(adata, use_traits=["ill"], subject="donor").traits
    means = result.scores.groupby(donors).mean().to_numpy()
    assert (found.samples == 8).all()
    assert found.p.tolist() == pytest.approx(stats.ttest_ind(means[:4], means[4:]).pvalue, 1e-4)

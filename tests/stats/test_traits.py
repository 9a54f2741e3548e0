"""Eigengenes against traits, checked by SciPy and by plain least squares."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gpu_infoclust as ic

from .. import oracles

SAMPLES = [f"s{i}" for i in range(60)]
X = pd.DataFrame(oracles.with_modules([20, 15, 10], 120, 60, 0, 0)[0], SAMPLES).add_prefix("g")


@pytest.fixture(scope="module")
def result():
    return ic.analyze(X)


@pytest.fixture(scope="module")
def sheet(result):
    rng, first = np.random.default_rng(1), result.scores.module_0
    frame = pd.DataFrame({"dose": first + rng.normal(size=60), "noise": rng.normal(size=60)})
    frame["sex"] = np.where(first + rng.normal(size=60) > 0, "female", "male")
    frame["site"] = rng.choice(["day2", "day10", "day1", "other"], 60)
    return frame.mask(rng.random(frame.shape) < 0.1)


def test_effects_and_rates_equal_scipy(result, sheet):
    found = result.interpret(traits=sheet.iloc[::-1]).traits
    assert list(found.columns[:5]) == ["module", "trait", "effect", "p", "fdr"]
    assert len(found) == 3 * 4
    for row in found.itertuples():
        trait = sheet[row.trait].dropna()
        scores = result.scores[f"module_{row.module}"][trait.index]
        if row.trait == "site":
            groups = scores.groupby(trait)
            p = stats.f_oneway(*(each for _, each in groups)).pvalue
            effect = groups.transform("mean").std() / scores.std()
        else:
            effect, p = stats.pearsonr(scores, trait == "male" if row.trait == "sex" else trait)
        assert (row.effect, row.p, row.samples) == pytest.approx((effect, p, len(trait)), rel=1e-8)
    np.testing.assert_allclose(found.fdr, stats.false_discovery_control(found.p))
    assert found.query("module == 0 and trait == 'sex'").highest.item() == "female"


def test_covariates_are_allowed_for(sheet):
    rng = np.random.default_rng(2)
    known = pd.DataFrame(
        {"batch": rng.choice(list("abc"), 60), "age": rng.normal(size=60)}, SAMPLES
    )
    with pytest.warns(ic.DataWarning, match="explain fully.*'batch', 'age'"):
        result = ic.analyze(X, covariates=known, traits=sheet.join(known))
    assert set(result.traits.trait) == set(sheet)
    for row in result.traits.itertuples():
        trait = sheet[row.trait].dropna()
        scores = result.scores[f"module_{row.module}"][trait.index]
        small = pd.get_dummies(known.loc[trait.index]).astype(float)
        large = small.join(pd.get_dummies(trait.to_frame()).astype(float))
        (_, _, few, _), (_, _, many, _) = fits = [
            np.linalg.lstsq(d, scores) for d in (small, large)
        ]
        left = [((scores - d @ f[0]) ** 2).sum() for d, f in zip((small, large), fits, strict=True)]
        ratio = (left[0] / left[1] - 1) * (len(trait) - many) / (many - few)
        assert row.p == pytest.approx(stats.f.sf(ratio, many - few, len(trait) - many), rel=1e-7)
        assert row.effect**2 == pytest.approx(1 - left[1] / left[0])


def test_eigengenes_are_those_of_the_unadjusted_table(sheet):
    result = ic.analyze(X, adjust=True, traits=sheet)
    members = stats.zscore(X.loc[:, result.labels == 0])
    leader = pd.Series(np.linalg.svd(members)[0][:, 0], SAMPLES)
    effect = result.traits.query("module == 0 and trait == 'dose'").effect.item()
    assert abs(effect) == pytest.approx(abs(leader.corr(sheet.dose)))


def test_what_cannot_be_tested_is_named(result, sheet):
    odd = sheet.assign(same=1.0, code=[f"x{i}" for i in range(60)], empty=np.nan).iloc[5:]
    with pytest.warns(ic.DataWarning) as told:
        found = result.interpret(traits=odd)
    text = " ".join(str(each.message) for each in told)
    assert all(word in text for word in ("5 samples: 's0'", "'same'", "'code'", "'empty'"))
    assert set(found.traits.trait) == set(sheet)
    for bad, message in [
        (odd[["same"]], "No trait can be tested"),
        (sheet.rename("X{}".format), "no row for 's0'.*has 'Xs0'"),
        (sheet.assign(dose=np.inf), "infinite"),
        (sheet.assign(dose=[">9", *sheet.dose[1:]]), "'>9' in sample 's0', among numbers"),
    ]:
        with pytest.raises(ic.InputError, match=message):
            result.interpret(traits=bad)
    with pytest.warns(ic.DataWarning, match="Merged the repeated rows of 1 sample"):
        twice = result.interpret(traits=pd.concat([sheet, sheet.iloc[:1]]))
    assert twice.traits.equals(result.interpret(traits=sheet).traits)


def test_an_association_that_rests_on_one_sample_says_so():
    table, trait = X.copy(), pd.Series(np.random.default_rng(3).normal(size=60), SAMPLES, name="t")
    table.loc["s7"] += 5 * (ic.analyze(X).labels == 0) * X.std()
    trait["s7"] = 30
    found = ic.analyze(table, traits=trait).traits.set_index("module")
    assert 0.001 < found.fdr[0] < 0.05  # By ranks, one sample can give only weak evidence.
    assert found.rests_on.tolist() == ["s7", "", ""]


def test_a_saved_folder_takes_traits_and_keeps_its_modules(run, sheet, tmp_path):
    X.T.to_csv(tmp_path / "x.csv")
    coded = sheet.assign(site=sheet.site.astype("category").cat.codes.mask(sheet.site.isna()))
    coded.to_csv(tmp_path / "t.csv", sep=";", decimal=",", na_rep="NA")
    out = tmp_path / "out"
    run("analyze", tmp_path / "x.csv", "-o", out, "--min-size", 15, "--drop-sample", "s3")
    run("cut", out, "--threshold", 0.2)
    before = (out / "modules.tsv").read_text()
    run("cut", out, "--traits", tmp_path / "t.csv", "--categorical", "site")
    assert (out / "modules.tsv").read_text() == before
    saved, loaded = pd.read_csv(out / "traits.tsv", sep="\t"), ic.Analysis.load(out)
    for frame in (loaded.traits, loaded.interpret(traits=sheet.reset_index(drop=True)).traits):
        pd.testing.assert_frame_equal(saved.iloc[:, :7], frame.iloc[:, :7], check_dtype=False)
    run("cut", out)  # The traits outlast a new cut, but not a new analysis.
    assert len(pd.read_csv(out / "traits.tsv", sep="\t")) == 2 * 4
    run("analyze", tmp_path / "x.csv", "-o", out)
    assert not (out / "traits.tsv").exists()


def test_a_sheet_of_the_same_name_is_never_lost(run, sheet, tmp_path):
    X.T.to_csv(tmp_path / "x.csv")
    sheet.to_csv(path := tmp_path / "traits.tsv", sep="\t")
    before = path.read_text()
    run("cluster", tmp_path / "x.csv", "-o", tmp_path)
    assert "replace the input" in run("cut", tmp_path, "--traits", path, status=2).stderr
    assert path.read_text() == before


def test_livers_follow_weight_and_leukaemias_lineage(shared):
    liver, blood = shared / "data/liver", shared / "data/modules/leukaemia"
    with pytest.warns(UserWarning, match="dates|one sample"):
        found = ic.analyze(liver / "female.tsv.gz", traits=liver / "female_traits.tsv").traits
    assert 0.65 < found.query("trait == 'weight_g'").effect.abs().max() < 0.75
    with pytest.warns(ic.DataWarning):
        found = ic.analyze(blood / "expression.tsv.gz", traits=blood / "traits.tsv").traits
    assert found.query("trait == 'lineage' and highest == 'T'").effect.max() > 0.9


def test_a_guess_at_the_sheets_code_page_is_named(result, sheet, tmp_path):
    sheet.replace("other", "Zürich").to_csv(tmp_path / "t.csv", encoding="cp1252")
    with pytest.warns(ic.DataWarning, match="traits: .* Windows-1252.*save it as UTF-8"):
        assert len(result.interpret(traits=tmp_path / "t.csv").traits) == 3 * 4

"""Saved modules in a second table."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpu_infoclust as ic

from .. import noise, oracles, studies

BOTH = pd.DataFrame(oracles.with_modules([20, 15, 10], 150, 140, 0, 0)[0]).add_prefix("g")
FIRST, SECOND = BOTH.iloc[:70].rename("a{}".format), BOTH.iloc[70:].rename("b{}".format)


@pytest.fixture(scope="module")
def result():
    return ic.analyze(FIRST)


def test_a_broken_module_is_told_from_those_that_hold(result, run, tmp_path):
    rng, labels = np.random.default_rng(0), result.labels
    second = SECOND.copy()
    second.loc[:, labels == 1] = rng.permuted(second.loc[:, labels == 1].to_numpy(), axis=0)
    second = second.drop(columns=[*labels.index[labels == 0][:4], *labels.index[labels == 2][1:]])
    counts = rng.poisson(np.exp(5 + 0.4 * second / second.std() + rng.normal(0, 0.4, (70, 1))))
    pd.DataFrame(counts, second.index, second.columns).T[::-1].rename(str.upper).to_csv(
        tmp_path / "b.csv"
    )
    result.save(tmp_path / "a")
    said = run("compare", tmp_path / "a", tmp_path / "b.csv", "-o", tmp_path / "c").stdout
    assert all(words in said for words in ("counts", "Missing: 13, of which 13", "regard to case"))
    found = pd.read_csv(tmp_path / "c/preservation.tsv", sep="\t")
    assert found[["size", "found"]].T.to_numpy().tolist() == [[20, 15, 10], [16, 15, 1]]
    assert found.verdict.tolist() == ["holds", "not shown", "too few genes"]
    assert found.z[0] > 8 > 2.5 > abs(found.z[1])
    assert np.isnan(found.z[2])
    assert len(pd.read_csv(tmp_path / "c/eigengenes.tsv", sep="\t")) == 70
    refused = run("compare", tmp_path / "a", tmp_path / "b.csv", "-o", tmp_path / "a", status=2)
    assert "holds a clustering" in refused.stderr


def test_scores_and_z_equal_a_plain_computation(result):
    np.testing.assert_allclose(result.compare(FIRST).scores, result.scores, atol=1e-9)
    found = result.compare(SECOND, traits=SECOND.g0.rename("t"))
    assert found.traits.effect[0] == pytest.approx(found.scores.module_0.corr(SECOND.g0))
    # Among so few genes there is one stratum, so any gene outside the module may be drawn.
    order = np.argsort(-result.labels.to_numpy(), kind="stable")[:79]
    found = result.compare(SECOND.iloc[:, order])
    members, matrix = np.flatnonzero(result.labels == 1), SECOND.corr().to_numpy()
    others = np.setdiff1d(order, members)
    signs, rng = np.sign(result.modules.membership[members]), np.random.default_rng(1)
    draws = [members, *(rng.permutation(others)[:15] for _ in range(4000))]
    own, *chance = (np.sqrt(signs @ matrix[np.ix_(each, each)] @ signs) for each in draws)
    assert found.preservation.z[1] == pytest.approx((own - np.mean(chance)) / np.std(chance), 0.12)
    assert found.preservation.correlation[1] == pytest.approx((own**2 - 15) / (15 * 14), 1e-5)
    with pytest.raises(ic.InputError, match=r"0 genes in common.*'g0'.*'xg0'"):
        result.compare(SECOND.add_prefix("x"))


def test_cells_are_streamed():
    first, second = (noise.cells(2100, 200, 3, first=start)[0] for start in (0, 2100))
    result = ic.analyze(first, kind="cells")
    found = result.compare(second, kind="cells")
    assert found.preservation.verdict.tolist() == ["holds"] * 3
    np.testing.assert_allclose(found.scores.std(), 1, atol=0.05)
    again = result.compare(first, kind="cells").scores
    np.testing.assert_allclose(again, result.scores, atol=1e-3)


@pytest.mark.parametrize("columns", [6, 7])
def test_an_earlier_folder_opens_with_the_modules_that_it_had(run, tmp_path, columns):
    old = Path(__file__).parents[1] / "samples/v1"
    run("cut", old, "-o", tmp_path / "new", "--n-modules", 2, "--min-size", 2)
    shutil.copytree(old, tmp_path / "old")
    listed = pd.read_csv(tmp_path / "new/modules.tsv", sep="\t", dtype=str)
    listed.iloc[:, :columns].to_csv(tmp_path / "old/modules.tsv", sep="\t", index=False)
    found, wanted = (ic.Analysis.load(tmp_path / name).modules for name in ("old", "new"))
    for name in ("labels", "clusters", "levels", "eigengenes", "hubs"):
        np.testing.assert_equal(getattr(found, name), getattr(wanted, name))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_female_livers_hold_in_males_and_not_in_a_shuffle(shared):
    result = ic.analyze(shared / "data/liver/female.tsv.gz")
    males, rng = ic.read_table(shared / "data/liver/male.tsv.gz"), np.random.default_rng(0)
    assert (result.compare(males).preservation.verdict == "holds").mean() > 0.8
    values = pd.DataFrame(rng.permuted(males.to_numpy(), axis=0), males.index, males.columns)
    for shuffled in (values, males.set_axis(rng.permutation(males.columns), axis=1)):
        assert "holds" not in set(result.compare(shuffled).preservation.verdict)


def test_the_saved_sample_of_version_3_opens_whole():
    result = ic.Analysis.load(Path(__file__).parents[1] / "samples/v3-analysis")
    assert result.labels.tolist() == [0] * 5 + [-1] * 25
    assert result.modules.support is not None
    assert result.titles == ("first five",)
    assert result.traits[["trait", "samples"]].to_numpy().tolist() == [["dose", 28], ["side", 29]]


@pytest.mark.parametrize(("kept", "verdict"), [(8, "weakened"), (36, "holds")])
def test_the_verdict_depends_on_how_much_is_left(kept, verdict):
    rng, starts = np.random.default_rng(0), range(0, 200, 40)
    first = studies.study(rng, 100, [range(at, at + 40) for at in starts])
    second = studies.study(rng, 100, [range(at, at + kept) for at in starts])
    found = ic.analyze(first).compare(second).preservation
    assert found.verdict.tolist() == [verdict] * 5
    assert found.retained.mean() == pytest.approx(kept / 40, abs=0.06)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_one_broad_factor_is_no_replication(shared):
    female, male = (
        ic.read_table(shared / f"data/liver/{sex}.tsv.gz") for sex in ("female", "male")
    )
    found = ic.analyze(female, submodules=False)
    null = studies.one_broad_factor(np.random.default_rng(0), male)
    for adjust in (None, False):
        assert (found.compare(null, adjust=adjust).preservation.verdict == "holds").mean() < 0.03

"""The modules that several studies share."""

import numpy as np
import pandas as pd
import pytest

import gpu_infoclust as ic

from .. import noise, oracles, studies

TABLES, TRUTH = studies.three_studies(0)
NAMED = {name: X.rename(f"{name}{{}}".format) for name, X in zip("abc", TABLES, strict=True)}


@pytest.fixture(scope="module")
def result():
    return ic.consensus(NAMED)


def test_only_what_every_study_has_is_kept(result):
    labels = result.labels.to_numpy()
    assert oracles.best_f1(labels, TRUTH) > 0.95
    assert (labels[[*studies.ONLY_FIRST, *studies.FIRST_TWO]] == -1).all()
    assert (ic.analyze(TABLES[0]).labels.iloc[studies.ONLY_FIRST] >= 0).mean() > 0.9


def test_levels_are_those_of_the_mean_correlation():
    tables = [X.iloc[:, 55:65] for X in TABLES]
    found = ic.consensus(tables, method="exact", screen=False).tree
    mean = np.mean([X.corr() for X in tables], axis=0)
    expected = ic.cluster(ic.Gaussian.from_covariance(mean), method="exact")
    assert found.exact
    assert found.critical_values == pytest.approx(expected.critical_values)


def test_each_study_has_its_own_strength_and_scores(result):
    summary, scores = (result.study_tables[name] for name in ("summary", "scores"))
    assert len(summary) == 3 * len(result.titles)
    for row in summary.itertuples():
        r = NAMED[row.study].loc[:, result.labels == row.module].corr().to_numpy()
        assert row.correlation == pytest.approx(r[np.triu_indices(len(r), 1)].mean())
    assert scores.loc["b"].index.tolist() == NAMED["b"].index.tolist()
    assert (
        np.corrcoef(scores.loc["b"].iloc[:, 0], NAMED["b"].iloc[:, :60].mean(axis=1))[0, 1] > 0.99
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_noise_gives_no_module():
    rng = np.random.default_rng(0)
    tables = [rng.normal(size=(samples, 500)) for samples in (200, 12, 40)]
    assert ic.consensus(tables).labels.max() == -1


@pytest.mark.slow
def test_platforms_and_genes_may_differ(run, tmp_path):
    rng, (a, b, c) = np.random.default_rng(0), NAMED.values()
    counts = pd.DataFrame(rng.poisson(np.exp(6 + 0.5 * b)), b.index, b.columns)
    tables = {"a": a.iloc[:, 5:], "b": counts.iloc[:, ::-1], "c": c.iloc[:, :900]}
    for name, table in tables.items():
        table.T.to_csv(tmp_path / f"{name}.csv")
    weights = pd.concat(NAMED.values()).iloc[:, :60].mean(axis=1).rename("weight")
    weights.to_csv(tmp_path / "sheet.csv")
    (tmp_path / "sets.gmt").write_text("\t".join(["first", "", *a.columns[:60]]))
    out, files = tmp_path / "out", [tmp_path / f"{name}.csv" for name in tables]
    more = "--traits", tmp_path / "sheet.csv", "--gene-sets", tmp_path / "sets.gmt"
    assert "in b, counts" in run("consensus", *files, "-o", out, *more).output

    def read(name):
        return pd.read_csv(out / f"{name}.tsv", sep="\t")

    genes = read("modules").set_index("variable").loc[a.columns]
    assert set(genes.role.iloc[[*range(5), *range(900, 1000)]]) == {"not in every table"}
    assert oracles.best_f1(genes.module.to_numpy()[5:], TRUTH[5:]) > 0.95
    assert read("module_summary").title[0] == "first"
    assert read("traits").effect[0] > 0.9
    tests = read("study_traits").query("module == 0")
    assert tests[["study", "samples"]].to_numpy().tolist() == [["a", 300], ["b", 60], ["c", 30]]
    assert (tests.effect > 0.9).all()
    assert read("study_eigengenes").study.value_counts().tolist() == [300, 60, 30]
    assert "In each study" in (out / "report.html").read_text("utf-8")
    before = read("study_summary")
    run("cut", out)
    pd.testing.assert_frame_equal(read("study_summary"), before, rtol=1e-4)


@pytest.mark.slow
def test_a_result_opens_again_whole(result, tmp_path):
    result.save(tmp_path)
    saved = ic.Analysis.load(tmp_path)
    assert saved.labels.equals(result.labels)
    for name, table in result.study_tables.items():
        pd.testing.assert_frame_equal(saved.study_tables[name], table, atol=1e-5)
    assert (saved.compare(TABLES[2]).preservation.verdict == "holds").all()


def test_a_sheet_for_each_table_and_stability():
    sheets = [pd.DataFrame({"weight": X.iloc[:, :60].mean(axis=1)}) for X in TABLES[:2]]
    found = ic.consensus(TABLES, traits=[*sheets, None], stability=2)
    assert found.traits.samples[0] == 360
    assert found.traits.effect[0] > 0.9
    assert found.modules.support.min() > 0.8


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_single_cells():
    (first, truth), (second, _) = (noise.cells(2000, 300, 3, first=k) for k in (0, 1))
    assert oracles.best_f1(ic.consensus([first, second]).labels.to_numpy(), truth) > 0.9


@pytest.mark.parametrize(
    ("tables", "options", "words"),
    [
        (TABLES[:1], {}, "two or more"),
        (TABLES[0], {}, "two or more"),
        ([TABLES[0], TABLES[1].add_prefix("x")], {}, "0 genes in common"),
        ([TABLES[0], TABLES[1][:2]], {}, "In study2: .*3 samples"),
        (TABLES, {"model": "discrete"}, "copula"),
        (TABLES, {"drop_samples": ["x"]}, "No table has"),
    ],
)
def test_bad_input(tables, options, words):
    with pytest.raises(ic.InputError, match=words):
        ic.consensus(tables, **options)

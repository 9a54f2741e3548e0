from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gpu_infoclust as ic

from .. import noise, oracles

X, TRUTH = oracles.with_submodules()
FRAME = pd.DataFrame(X).rename(index="s{}".format, columns="g{}".format)
DOSE = FRAME.iloc[:, 20:32].mean(axis=1) - FRAME.iloc[:, 32:90].mean(axis=1)


@pytest.fixture(scope="module")
def result():
    return ic.analyze(FRAME, traits={"dose": DOSE}, gene_sets={"dozen": FRAME.columns[20:32]})


def read(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False)


def test_programmes_within_a_module_are_its_submodules(result):
    assert result.modules.sizes.size == 2
    for path, programme in ("M0.1", 0), ("M0.2", 1):
        inside = result.submodules.str.startswith(path).to_numpy()
        assert oracles.best_f1(inside - 1, (programme == TRUTH) - 1) > 0.9
    assert (result.submodules[result.labels != 0] == "").all()


def test_they_have_eigengenes_trait_tests_and_titles(result):
    tables, genes = result.submodule_tables, FRAME.loc[:, result.submodules == "M0.2"]
    component = np.linalg.svd(stats.zscore(genes))[0][:, 0]
    assert abs(np.corrcoef(component, tables["scores"]["M0.2"])[0, 1]) == pytest.approx(1)
    test = tables["traits"].set_index("submodule").loc["M0.2"]
    assert (test.effect, test.p) == pytest.approx(stats.pearsonr(DOSE, tables["scores"]["M0.2"]))
    assert tables["summary"].set_index("submodule").title["M0.2"] == "dozen"
    shared = genes.columns.isin(FRAME.columns[20:32]).sum()
    p = stats.hypergeom.sf(shared - 1, 1000, 12, genes.shape[1])
    assert tables["enrichment"].set_index("submodule").p["M0.2"] == pytest.approx(p, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["plain", "missing values", "hidden factors", "counts", "copula"])
def test_modules_of_one_factor_are_not_split(form):
    split = 0
    for seed in range(4):
        X, rng = (
            oracles.with_modules([150, 60, 30, 20, 12], 1000, 80, 3 * ("hid" in form), seed)[0],
            np.random.default_rng(seed),
        )
        if form == "missing values":
            X[:25, ::3] = np.nan
        elif form == "counts":
            X = noise.counts(rng, *X.shape, X, level=6)
        found = ic.analyze(X, model="copula" if form == "copula" else "gaussian")
        split += found.labels[found.submodules != ""].nunique()
    assert split <= 1  # Of 20.


def test_they_do_not_depend_on_the_order_of_the_genes(result):
    shuffled = ic.analyze(FRAME.sample(frac=1, axis=1, random_state=0))
    assert shuffled.submodules[FRAME.columns].tolist() == result.submodules.tolist()


def test_they_are_saved_and_cut(result, run, tmp_path):
    result.save(tmp_path)
    rows = read(tmp_path / "modules.tsv")
    assert (rows.columns[-1], rows.submodule.tolist()) == ("submodule", result.submodules.tolist())
    for name, frame in ic.Analysis.load(tmp_path).submodule_tables.items():
        pd.testing.assert_frame_equal(frame, result.submodule_tables[name])
    saved = {path: path.read_bytes() for path in tmp_path.glob("*.tsv")}
    assert sum(path.name.startswith("submodule_") for path in saved) == 4
    run("cut", tmp_path, "--no-submodules")
    assert not list(tmp_path.glob("submodule_*"))
    assert read(tmp_path / "modules.tsv").module.tolist() == rows.module.tolist()
    for flags in ["--submodules"], ["--export", "gmt"], []:
        run("cut", tmp_path, *flags)
        assert {path: path.read_bytes() for path in saved} == saved


def test_a_submodule_holds_only_where_its_genes_share_more_than_their_module(result, run, tmp_path):
    def verdicts(values):
        tables = result.compare(pd.DataFrame(values, columns=FRAME.columns)).submodule_tables
        return tables["preservation"].set_index("submodule").verdict[["M0.1", "M0.2"]].tolist()

    assert verdicts(oracles.with_submodules(seed=1)[0]) == ["holds"] * 2
    assert verdicts(oracles.with_submodules(seed=1, strength=0)[0]) == ["not shown"] * 2
    result.save(tmp_path / "first")
    FRAME.T.to_csv(tmp_path / "x.csv")
    run("compare", tmp_path / "first", tmp_path / "x.csv", "-o", tmp_path / "second")
    scores = read(tmp_path / "second/submodule_eigengenes.tsv").iloc[:, 1:]
    np.testing.assert_allclose(scores, result.submodule_tables["scores"], atol=1e-4)


@pytest.mark.slow
def test_those_of_single_cells_score_every_cell(run, tmp_path):
    logs, truth = oracles.with_submodules(samples=1500)
    found = ic.analyze(np.random.default_rng(0).poisson(np.exp(0.8 * logs - 0.5)), kind="cells")
    labels = pd.factorize(found.submodules.replace("", None))[0]
    assert oracles.best_f1(labels, truth) > 0.85
    found.save(tmp_path)
    run("cut", tmp_path, "--export", "gmt")
    assert len(read(tmp_path / "submodule_eigengenes.tsv")) == 1500


def test_the_saved_sample_of_version_4_opens_whole():
    saved = ic.Analysis.load(Path(__file__).parents[1] / "samples/v4-analysis")
    assert saved.submodules.iloc[:8].tolist() == ["M0.2"] * 8
    assert saved.submodule_tables["summary"].title.tolist() == ["", "first eight"]
    assert saved.submodule_tables["scores"].shape[0] == 40
    assert set(saved.submodule_tables["traits"].trait) == {"dose"}

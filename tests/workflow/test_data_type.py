"""Single cells stay single cells, whatever the other options are."""

import anndata
import dask.array as da
import numpy as np
import pandas as pd
import pytest

import gpu_infoclust as ic

from .. import noise, oracles

X, TRUTH = noise.cells(2300, 120, 3)
CELLS = [f"c{i}" for i in range(2300)]
DATA = anndata.AnnData(X, pd.DataFrame({"depth": np.ravel(X.sum(axis=1))}, CELLS))


@pytest.fixture(scope="module")
def plain():
    return ic.analyze(DATA)


def test_dropping_one_real_cell_changes_almost_nothing(shared):
    data = anndata.read_h5ad(shared / "data/pbmc/counts.h5ad")
    before = ic.analyze(data, top=500)
    after = ic.analyze(data, top=500, drop_samples=[data.obs_names[0]])
    assert abs(len(after.modules.levels) - len(before.modules.levels)) <= 1
    assert oracles.best_f1(after.labels.to_numpy(), before.labels.to_numpy()) > 0.85


@pytest.mark.parametrize("lazy", [False, True])
def test_dropped_cells_are_as_if_never_there(lazy, tmp_path):
    dropped, data = ["c0", "c7", "c2047", "c2299"], DATA.copy()
    if lazy:
        data.X = da.from_array(X.toarray(), chunks=(500, -1))
    result = ic.analyze(data, drop_samples=dropped, traits="depth")
    expected = ic.analyze(DATA[~DATA.obs_names.isin(dropped)].copy(), traits="depth")
    assert result.labels.equals(expected.labels)
    result.save(tmp_path)
    for each in result, ic.Analysis.load(tmp_path):
        pd.testing.assert_frame_equal(each.scores, expected.scores, rtol=1e-3, atol=1e-3)
        np.testing.assert_allclose(each.traits.effect, expected.traits.effect, atol=1e-3)
        each.annotate(data)
        assert data.obs_names[np.isnan(data.obsm["X_module"][:, 0])].tolist() == dropped
    assert ic.Analysis.load(tmp_path).interpret(traits=DATA.obs).traits.samples.eq(2296).all()


@pytest.mark.parametrize(
    "options",
    [
        {"stability": 2},
        {"min_expression": 1},
        {"method": "exact"},
        {"log": False},
        {"screen": False},
    ],
    ids=str,
)
def test_an_option_keeps_the_single_cell_preprocessing(plain, options):
    result = ic.analyze(DATA, **options)
    assert result.steps[0] == plain.steps[0]
    np.testing.assert_allclose(result.table.values, plain.table.values)
    if "method" in options:  # Its floor is above these weak modules.
        assert "the local method" in str(result)
    else:
        assert oracles.best_f1(result.labels.to_numpy(), TRUTH) > 0.9
    assert "stability" not in options or result.modules.support.min() > 0.8


def test_min_expression_counts_the_cells_that_reach_it():
    enough = np.flatnonzero((X.toarray() >= 4).sum(axis=0) >= 20)
    assert 10 < len(enough) < 110
    assert ic.analyze(DATA, min_expression=4).table.positions.tolist() == enough.tolist()


@pytest.mark.parametrize(
    "options",
    [
        {"log": True},
        {"pseudocount": 2},
        {"adjust": True},
        {"normalise": False},
        {"zeros_missing": True},
        {"model": "copula"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore::gpu_infoclust.DataWarning")
def test_an_option_for_bulk_data_is_an_error_whose_remedy_works(options):
    with pytest.raises(ic.InputError, match=r'cannot apply to cells.*kind="counts"'):
        ic.analyze(DATA, **options)
    if "zeros_missing" not in options:  # Which would leave no gene.
        assert ic.analyze(DATA[:600], kind="counts", **options).steps[0]["outcome"] == "counts"


def test_cells_that_were_only_filtered_are_still_cells(plain):
    assert ic.analyze(ic.prepare(DATA, min_expression=1)).steps[0] == plain.steps[0]


@pytest.mark.parametrize(
    "use",
    [
        lambda table: ic.prepare(table, covariates=np.arange(len(table.samples))),
        lambda table: ic.cluster(table, model="copula"),
        lambda table: ic.cluster(table, model="discrete"),
        ic.analyze,
    ],
)
def test_the_displayed_cells_are_not_taken_for_all(plain, use):
    with pytest.raises(ic.InputError, match="keeps only the correlations of its 2,300 cells"):
        use(plain.table)


def test_an_export_keeps_the_scores_of_all_cells(plain, run, tmp_path):
    plain.save(tmp_path)
    before = (tmp_path / "eigengenes.tsv").read_text()
    run("cut", tmp_path, "--export", "gmt")
    assert "Give it to analyze" in run("cut", tmp_path, "--stability", 2, status=2).stderr
    assert (tmp_path / "eigengenes.tsv").read_text() == before

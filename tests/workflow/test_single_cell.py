"""Single cells, however they are stored."""

import gzip
import threading
from pathlib import Path

import anndata
import dask.array as da
import h5py
import numpy as np
import pandas as pd
import psutil
import pytest
from scipy import io, sparse, stats
from sklearn.metrics import mutual_info_score

import gpu_infoclust as ic
from gpu_infoclust.backends.cpu.single_cell import CpuCells
from gpu_infoclust.data import row_block_cache
from gpu_infoclust.data.blocks import Blocks
from gpu_infoclust.readers import matrix_formats
from gpu_infoclust.sources.pairs import pairwise_information

from .. import noise, oracles

X, TRUTH = noise.cells(5000, 200, 4)
GENES, CELLS = [f"g{j}" for j in range(200)], [f"c{i}" for i in range(5000)]


def annotated(matrix, **columns):
    return anndata.AnnData(matrix, pd.DataFrame(columns, CELLS), pd.DataFrame(index=GENES))


@pytest.fixture(scope="module")
def held():
    return ic.analyze(annotated(X))


def same(result, held):
    assert result.labels.tolist() == held.labels.tolist()
    np.testing.assert_allclose(result.modules.levels, held.modules.levels, rtol=1e-4)
    np.testing.assert_allclose(result.scores, held.scores, atol=1e-3)


def test_modules_and_scores_are_those_of_the_residuals(held):
    assert oracles.best_f1(held.labels.to_numpy(), TRUTH) > 0.95
    counts = X.toarray().astype(float)
    means = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    residuals = ((counts - means) / np.sqrt(means + means**2 / 100)).clip(max=(5000 / 30) ** 0.5)
    inside = residuals[:, held.labels == 0]
    component = np.linalg.svd((inside - inside.mean(axis=0)) / inside.std(axis=0), False)[0][:, 0]
    assert abs(np.corrcoef(component, held.scores.module_0)[0, 1]) > 0.99
    np.testing.assert_allclose(held.scores.std(), 1, atol=0.1)
    held.annotate(data := annotated(X))
    assert data.var.module.tolist() == held.labels.tolist()
    np.testing.assert_array_equal(data.obsm["X_module"], held.scores)


@pytest.mark.filterwarnings("ignore")
def test_every_store_gives_the_same_and_none_is_loaded(held, tmp_path, monkeypatch):
    import zarr

    annotated(X).write_h5ad(tmp_path / "x.h5ad")
    annotated(X).write_zarr(tmp_path / "x.zarr")
    with h5py.File(tmp_path / "x.h5", "w") as file:
        for name in ("data", "indices", "indptr"):
            file[f"matrix/{name}"] = getattr(X, name)
        file["matrix/barcodes"], file["matrix/features/name"] = CELLS, GENES
    annotated(X.tocsc()).write_h5ad(tmp_path / "columns.h5ad")
    (tmp_path / "10x").mkdir()
    with gzip.open(tmp_path / "10x/matrix.mtx.gz", "wb", 1) as file:
        io.mmwrite(file, sparse.vstack([X[:, :1].T, X.T]).astype(int), comment="of 10x")
    kinds = "".join(f"id\t{gene}\tGene Expression\n" for gene in GENES)
    (tmp_path / "10x/features.tsv").write_text(f"id\tCD3\tAntibody Capture\n{kinds}")
    (tmp_path / "10x/barcodes.tsv").write_text("\n".join(CELLS))
    monkeypatch.setattr(matrix_formats, "MAX_ENTRIES", 10)
    monkeypatch.setattr(row_block_cache, "ENTRIES_AT_ONCE", 50_000)
    monkeypatch.setattr("gpu_infoclust.data.containers._as_array", None)
    stores = [tmp_path / name for name in ("x.h5ad", "columns.h5ad", "x.zarr", "x.h5", "10x")]
    stores += [anndata.read_h5ad(store, backed="r") for store in stores[:2]]
    stores += [X.tocsc(), zarr.array(X.toarray())]
    for store in [*stores, da.from_array(X.toarray(), (700, 90))]:
        same(ic.analyze(store), held)


def test_depth_batches_and_rare_genes_make_no_module():
    rng, batch = np.random.default_rng(0), np.arange(5000) % 3
    means = np.exp(rng.normal(-1, 1.5, 200) + rng.normal(0, 0.6, (5000, 1)))
    counts = rng.poisson(means)
    counts[:, :30] = rng.random((5000, 30)) < 0.005
    counts[7, :30] = counts[11, :15] = 9
    counts[3] = 0
    for model in ("gaussian", "discrete"):
        assert (ic.analyze(sparse.csr_array(counts), model=model).labels == -1).all()
    shifts = rng.lognormal(0, 0.5, (3, 200))[batch]
    data = annotated(sparse.csr_matrix(rng.poisson(means * shifts)), batch=pd.Categorical(batch))
    assert (ic.analyze(data).labels >= 0).sum() > 20
    for model in ("gaussian", "discrete"):
        assert (ic.analyze(data, covariates="batch", model=model).labels == -1).all()


def test_discrete_pairs_come_from_their_count_tables(run, tmp_path):
    codes = np.random.default_rng(0).integers(3, size=(300, 5))
    codes[:200, 1] = codes[:200, 0]
    over = np.hstack((codes > 0, codes > 1)) * 1.0
    expected = [[mutual_info_score(a, b) / np.log(2) for a in codes.T] for b in codes.T]
    np.testing.assert_allclose(
        pairwise_information(np.tril(over.T @ over), 300), expected, atol=1e-12
    )

    result = ic.analyze(X, model="discrete")
    assert (result.tree.settings["model"], result.tree.settings["method"]) == ("discrete", "tree")
    assert oracles.best_f1(result.labels.to_numpy(), TRUTH) > 0.9
    result.save(tmp_path / "a")
    run("cut", tmp_path / "a", "-o", tmp_path / "b")
    assert (tmp_path / "a/modules.tsv").read_text() == (tmp_path / "b/modules.tsv").read_text()


def test_a_quantile_lies_in_the_span_of_its_count():
    rng = np.random.default_rng(0)
    totals, shares, edges = (
        rng.uniform(50, 5000, 4000),
        np.array([1e-4, 0.01]),
        np.full((1, 2), 0.7),
    )
    law = stats.nbinom(100, 100 / (100 + np.outer(totals, shares)))
    counts = law.rvs(random_state=rng).astype(np.float32)
    over = CpuCells().indicators(counts, 0 * counts, totals, shares, edges, 1)
    assert over[law.cdf(counts - 1) > 0.7].all()
    assert not over[law.cdf(counts) < 0.7].any()
    np.testing.assert_allclose([over[totals < 2500].mean(0), over[totals > 2500].mean(0)], 0.3, 0.1)


def test_the_engine_can_take_the_same_residuals(held):
    table = ic.prepare(X, residuals=True)
    found = ic.modules(ic.cluster(table, method="local"), table, adopt=0.1)
    assert oracles.best_f1(found.labels, held.labels.to_numpy()) > 0.95
    shown = table.values[held.table.sample_positions, 0]
    assert np.corrcoef(shown, held.table.values[:, 0])[0, 1] > 0.99
    with pytest.raises(ic.InputError, match="takes the place of"):
        ic.prepare(X, residuals=True, log=True)


def test_saved_cells_of_an_earlier_version_can_be_cut(run, tmp_path):
    run("cut", Path(__file__).parents[1] / "samples/v2-cells", "-o", tmp_path)
    assert pd.read_csv(tmp_path / "modules.tsv", sep="\t").module.tolist() == [0] * 5 + [-1] * 25


@pytest.mark.parametrize("name", ["layers", "obs", "var_names", "tocsr"])
def test_a_column_may_be_called_anything(name):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)), columns=[name, "a", "b"])
    assert ic.analyze(frame, covariates=np.arange(30)).labels.index[0] == name


def test_traits_are_of_all_cells_in_a_saved_folder_too(run, tmp_path):
    cells = annotated(X)
    cells.obs["half"] = pd.Categorical(np.arange(len(CELLS)) % 2)
    with pytest.warns(ic.DataWarning, match="Each cell counts as an independent sample"):
        result = ic.analyze(cells, traits="half")
    result.save(tmp_path)
    loaded = ic.Analysis.load(tmp_path)
    assert set(loaded.traits.samples) == {len(CELLS)}
    np.testing.assert_allclose(loaded.traits.effect, result.traits.effect, atol=1e-4)
    run("cut", tmp_path, "--merge", 0)
    assert set(ic.Analysis.load(tmp_path).traits.samples) == {len(result.table.samples)}


def test_the_folder_holds_a_sample_and_can_be_cut(held, run, tmp_path):
    annotated(X).write_h5ad(tmp_path / "x.h5ad")
    run("analyze", tmp_path / "x.h5ad", "-o", tmp_path / "a")
    scores = pd.read_csv(tmp_path / "a/eigengenes.tsv", sep="\t", index_col=0)
    assert scores.index.tolist() == CELLS
    np.testing.assert_allclose(scores, held.scores, rtol=1e-3, atol=1e-3)
    assert len(np.load(tmp_path / "a/data.npz")["values"]) <= 800
    run("cut", tmp_path / "a", "-o", tmp_path / "b")
    assert (tmp_path / "a/eigengenes.tsv").read_text() == (
        tmp_path / "b/eigengenes.tsv"
    ).read_text()
    (tmp_path / "a/eigengenes.tsv").unlink()
    assert "saved cells" in run("cut", tmp_path / "a", "-o", tmp_path / "b").stdout
    assert (tmp_path / "a/modules.tsv").read_text() == (tmp_path / "b/modules.tsv").read_text()
    some = pd.read_csv(tmp_path / "b/eigengenes.tsv", sep="\t", index_col=0)
    np.testing.assert_allclose(some, scores.loc[some.index], rtol=1e-3, atol=1e-3)


@pytest.mark.slow
def test_workers_read_their_own_blocks_and_one_may_be_lost(held, run, tmp_path):
    from distributed import Client, LocalCluster

    annotated(X).write_h5ad(path := tmp_path / "x.h5ad")
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        done, ended = threading.Event(), []

        def end_a_worker():
            while not done.wait(0.02):
                if any(worker.has_what for worker in [*cluster.scheduler.workers.values()]):
                    ended.append(psutil.Process(cluster.workers[0].pid).kill())
                    return

        threading.Thread(target=end_a_worker).start()
        try:
            same(ic.analyze(path), held)
        finally:
            done.set()
        assert ended
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0

        same(ic.analyze(da.from_array(X.toarray(), (700, 90))), held)
        shares, blocks = [], Blocks(da.ones((5000, 2)))
        blocks.total(lambda some: np.ones(1), shares.append, (1,), (), blocks.parts)
        assert shares == [1 / 3, 2 / 3, 1]
        said = run("analyze", path, "-o", tmp_path, "--scheduler", cluster.scheduler_address).stdout
        assert "on Dask's workers" in said
        labels = pd.read_csv(tmp_path / "modules.tsv", sep="\t").module
        assert labels.tolist() == held.labels.tolist()


def test_blood_cells(shared):
    data = anndata.read_h5ad(shared / "data/pbmc/counts.h5ad")
    result = ic.analyze(data)
    labels, means = result.labels, result.scores.groupby(data.obs.celltype.to_numpy()).mean()
    assert labels.S100A8 == labels.LYZ
    assert labels.NKG7 == labels.GNLY
    assert len({labels.LYZ, labels.CD79A, labels.NKG7, labels["MT-CO1"]} - {-1}) == 4
    for gene, kind in {"LYZ": "CD14+ Monocyte", "CD79A": "CD19+ B", "NKG7": "CD56+ NK"}.items():
        assert means[f"module_{labels[gene]}"].idxmax() == kind
    depth = pd.Series(np.log(np.ravel(data.X.sum(axis=1))), data.obs_names)
    assert result.scores.corrwith(depth).abs().max() < 0.6
    same(ic.analyze(shared / "data/pbmc/counts.h5ad"), result)


def test_a_large_bulk_study_is_not_taken_for_cells():
    counts = noise.counts(np.random.default_rng(0), 500, 150) * (np.arange(150) < 60)
    assert ic.analyze(counts).steps[0]["outcome"] == "counts"

"""Against a real local cluster whose workers are absent or die; and lazy inputs."""

import anndata
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import gpu_infoclust as ic
from gpu_infoclust.module_detection import stability
from gpu_infoclust.utils import dask_client

from .. import noise, oracles

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::gpu_infoclust.DataWarning")]
LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
X, CELLS = oracles.with_modules([8, 6], 40, 40)[0], noise.cells(2500, 200, 3)[0]


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.setattr(dask_client, "PATIENCE", 1)
    pd.DataFrame(X.T).rename(index="g{}".format, columns="s{}".format).to_csv(tmp_path / "x.csv")
    return tmp_path / "x.csv"


@pytest.mark.parametrize("command", ["analyze", "cluster"])
def test_no_workers_are_an_error_before_the_work(run, table, command):
    with LocalCluster(n_workers=0, **LOCAL) as cluster:
        more = "--stability", 2, "--scheduler", cluster.scheduler_address
        said = run(command, table, "-o", table.parent / "out", *more, status=2).stderr
    assert "no workers for 1 s" in said
    assert "Pairs" not in said


def test_replicates_outlast_the_last_worker(run, table, monkeypatch):
    finished = dask_client.finished

    def until_the_first(client, futures):
        yield next(finished(client, futures[:1]))
        cluster.scale(0)
        yield from finished(client, [client.submit(int, workers="gone")])

    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOCAL) as cluster:
        arguments = "cluster", table, "-o", table.parent, "--scheduler", cluster.scheduler_address
        assert "This job runs here" in run(*arguments).stderr
        expected = ic.modules(ic.cluster(X), X, stability=3).support
        run(*arguments, "--stability", 3)
        np.testing.assert_array_equal(ic.Analysis.load(table.parent).modules.support, expected)
        monkeypatch.setattr(stability, "finished", until_the_first)
        with pytest.warns(UserWarning, match="workers were lost"):
            run(*arguments, "--stability", 3)
    np.testing.assert_array_equal(ic.Analysis.load(table.parent).modules.support, expected)


def test_passes_over_cells_do_not_wait_for_ever(table):
    anndata.AnnData(CELLS).write_h5ad(path := table.with_name("x.h5ad"))
    with (
        LocalCluster(n_workers=0, **LOCAL) as cluster,
        Client(cluster),
        pytest.raises(ic.InputError, match="no workers"),
    ):
        ic.analyze(path)


def test_lazy_and_partial_inputs_give_what_the_whole_gives(tmp_path):
    obs = pd.DataFrame({"batch": pd.Categorical(["a", "b"] * 1250), "dose": np.arange(2500) % 7.0})
    data = anndata.AnnData(CELLS, obs.rename(index=str))
    data.raw = data
    data.write_h5ad(tmp_path / "x.h5ad")
    plain, dense = ic.analyze(data).labels.tolist(), da.from_array(CELLS.toarray(), (1000, -1))
    assert max(plain) == 2
    assert ic.analyze(data.raw).labels.tolist() == plain
    assert ic.analyze(dense[dense.sum(axis=1) >= 0]).labels.tolist() == plain
    lazy, options = (
        anndata.experimental.read_lazy(tmp_path / "x.h5ad"),
        {"covariates": "batch", "traits": "dose"},
    )
    pd.testing.assert_frame_equal(
        ic.analyze(lazy, **options).traits, ic.analyze(data, **options).traits, atol=1e-4
    )


@pytest.mark.parametrize("url", ["s3://bucket/x.h5ad", "https://example.invalid/x.tsv"])
def test_a_url_is_named_as_one(url):
    with pytest.raises(ic.InputError, match=r"URL.*Download it"):
        ic.analyze(url)

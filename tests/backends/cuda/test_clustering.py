"""Whole hierarchies through the CUDA back end."""

from unittest.mock import patch

import numpy as np
import pytest

import gpu_infoclust as ic
from gpu_infoclust.backends.cuda import algebra, batches
from gpu_infoclust.backends.selection import BackendSelector
from gpu_infoclust.readers.options import ReadOptions
from gpu_infoclust.readers.tables import load_table

from ... import oracles
from ...forcing import as_if_large
from ...hard_sources import hard_source
from .fake_cupy import Machine, installed

pytestmark = pytest.mark.filterwarnings("ignore::gpu_infoclust.SampleSizeWarning")
X = oracles.planted(40, 400, seed=3)[0][:, 10:] + np.random.default_rng(0).normal(
    size=(400, 6)
).repeat(5, 1)


def same_on_both(data, **options):
    tree = ic.cluster(data, backend="cuda", **options)
    assert tree.settings["backend"] == "cuda"
    oracles.assert_same_hierarchy(tree, ic.cluster(data, backend="cpu", **options))
    return tree


@pytest.mark.parametrize("method", ["exact", "local", "tree"])
@pytest.mark.parametrize("model", ["gaussian", "copula", "covariance", "discrete", "weighted"])
def test_hierarchies_equal_the_cpu(cuda, model, method):
    source = {
        "gaussian": lambda: ic.Gaussian(np.column_stack((X, -X[:, 0], np.ones(400)))),
        "copula": lambda: ic.Gaussian(X, copula=True, power=2, shrinkage=0.1),
        "covariance": lambda: ic.Gaussian.from_covariance(np.cov(X.T)),
        "discrete": lambda: ic.Discrete(X[:, :13], bins=2),
        "weighted": lambda: ic.Discrete(X[:60, :12], bins=3, weights=np.exp(X[:60, 20])),
    }[model]()
    same_on_both(source, method=method)
    chains = "discrete_chains" if isinstance(source, ic.Discrete) else "gaussian_chains"
    needed = {"exact": {chains}, "tree": {"top_partners"}, "local": {chains, "top_partners"}}
    assert needed[method] <= cuda.launched.keys()


def test_the_short_cuts_for_large_sources(cuda):
    with as_if_large():
        same_on_both(X[:, :18], method="exact")
    same_on_both(ic.Discrete(oracles.planted(36, 12)[0], bins=3), method="exact")
    assert cuda.launched["discrete_chains"] >= 35  # Saturated, so it was filled.


@pytest.mark.parametrize("shrinkage", [0.01, 0.5])
def test_shrinkage_is_solved_in_sample_space_on_the_device(cuda, shrinkage):
    X = oracles.planted(70, 5)[0]
    source = ic.Gaussian(np.column_stack((X, X[:, 0], np.ones(5))), shrinkage=shrinkage)
    tree = same_on_both(source, method="exact", certificate=True)
    assert {"accumulate_corners", "eliminate_segments"} <= cuda.launched.keys()
    assert ic.verify(tree, source).startswith("Proven")


def test_triples_large_neighbourhoods_and_modules(cuda):
    same_on_both(X[:60], model="discrete", triples=True)
    same_on_both(X[:, :14], method="local", neighborhood=12)
    assert "best_pairs" in cuda.launched
    with pytest.raises(ValueError, match="linear combination"):
        ic.cluster(np.column_stack((X, X[:, 0] + X[:, 1])), backend="cuda")


@pytest.mark.parametrize("smallest", [4, 128])
def test_exact_on_real_yeast_genes(cuda, shared, monkeypatch, smallest):
    monkeypatch.setattr(algebra, "SMALLEST_ON_DEVICE", smallest)
    genes = load_table(shared / "data/yeast/eisen1998.tsv", ReadOptions()).values[:, ::8]
    assert len(same_on_both(genes, method="exact").clusters) > 200
    assert {"gaussian_chains", "block_squares"} <= cuda.launched.keys()


def test_batches_are_cut_to_fit_the_free_memory(monkeypatch):
    monkeypatch.setattr(batches, "_SURE_BYTES", 0)
    with installed(Machine(memory=60_000)) as machine:
        same_on_both(oracles.planted(90, 20)[0], method="local")
        same_on_both(X[:100], model="discrete", method="local")
    assert min(machine.launches[name] for name in ("screen_partners", "discrete_chains")) > 2
    assert machine.blocks["screen_partners"] < 90


@pytest.mark.parametrize("kind", ["near copies", "sparse counts", "wide table"])
def test_what_the_device_finds_is_proven(cuda, kind):
    source = min((hard_source(kind, seed) for seed in range(8)), key=lambda each: len(each.names))
    tree = ic.cluster(source, method="exact", backend="cuda", certificate=True)
    assert cuda.launched
    assert ic.verify(tree, source).startswith("Proven")


@pytest.mark.parametrize("weighted", [False, True])
def test_saturated_sources_shed_many_roots_in_a_launch(cuda, weighted):
    X = oracles.planted(150, 24)[0]
    source = ic.Discrete(X, bins=3, weights=1 + np.arange(24) % 2 / 50 if weighted else None)
    tree = same_on_both(source, method="exact", certificate=True)
    assert cuda.launched["fill_roots"] > 10
    assert ic.verify(tree, source).startswith("Proven")


@pytest.mark.parametrize("table", ["plain", "gaps", "copies", "depths", "covariates", "both"])
def test_the_same_seed_gives_the_same_floor_and_support(machine, table):
    rng = np.random.default_rng(0)
    X = oracles.with_modules([12, 8], 200, 40)[0]
    X[:, -1] = 3.3
    if table in ("gaps", "both"):
        X[rng.random(X.shape) < 0.05] = np.nan
    X = X[np.arange(48) % 40] if table == "copies" else X
    steps = {"covariates": np.arange(40) % 3} if table in ("covariates", "both") else {}
    if table == "depths":
        X = rng.poisson(np.exp(4 + X / 2 + rng.normal(0, 0.6, (40, 1))))
        steps = {"normalise": True, "log": True}
    data, options = ic.prepare(X, **steps), {"stability": 2, "floor": "adaptive", "seed": 3}
    tree = ic.cluster(data, method="tree", backend="cpu")
    with patch(
        "gpu_infoclust.module_detection.permutation_test.permutation_count", lambda *given: 3
    ):
        found, wanted = (
            ic.modules(tree, data, backend=name, **options) for name in ("cuda", "cpu")
        )
    assert found.noise_floor == pytest.approx(wanted.noise_floor, rel=1e-9)
    np.testing.assert_equal((found.labels, found.support), (wanted.labels, wanted.support))
    assert found.labels.max() >= 0
    assert machine.launches["pick_samples"] == 1 + 2 + 3 * (table != "both")


def test_a_table_goes_up_once_each_for_profiles_shuffles_and_replicates(machine, monkeypatch):
    X, doubles, upload = oracles.with_modules([9], 60, 900)[0], [], machine.holding
    tree = ic.cluster(X, method="tree", backend="cpu")
    monkeypatch.setattr(
        "gpu_infoclust.module_detection.permutation_test.permutation_count", lambda *given: 4
    )
    monkeypatch.setattr(
        machine,
        "holding",
        lambda a, *more: doubles.append(a.dtype == float and a.size > 9000) or upload(a, *more),
    )
    ic.modules(tree, X, stability=4, backend="cuda")
    assert sum(doubles) == 3


def test_a_round_of_trials_is_one_upload_and_one_wait(machine):
    whole = BackendSelector("cuda").backend.gaussian(1 + np.eye(600)).minor(np.arange(600))
    minors = [whole.select(np.arange(size)) for size in (130, 150, 199)]
    machine.counts.clear()
    machine.launches.clear()
    minors[0].loads_together(minors, [np.arange(minor.size) for minor in minors])
    assert machine.counts == {"uploads": 1, "downloads": 1, "waits": 1}
    assert machine.launches == {"tiled_chains": 1}

"""Whole hierarchies through the CUDA back end, and the choice of back end."""

import sys

import numpy as np
import pytest

import gpu_infoclust as ic
from gpu_infoclust.backends import choice
from gpu_infoclust.backends.cuda import algebra, batches
from gpu_infoclust.backends.cuda.sources import signatures
from gpu_infoclust.cli import diagnosis
from gpu_infoclust.data.readers.options import ReadOptions
from gpu_infoclust.data.readers.tables import load_table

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


def test_triples_large_neighbourhoods_and_modules(cuda):
    same_on_both(X[:60], model="discrete", triples=True)
    same_on_both(X[:, :14], method="local", neighborhood=12)
    assert "best_pairs" in cuda.launched
    with pytest.raises(ValueError, match="linear combination"):
        ic.cluster(np.column_stack((X, X[:, 0] + X[:, 1])), backend="cuda")


@pytest.mark.parametrize("smallest", [0, 96])
def test_exact_on_real_yeast_genes(cuda, shared, monkeypatch, smallest):
    monkeypatch.setattr(algebra, "SMALLEST_ON_DEVICE", smallest)
    genes = load_table(shared / "data/yeast/eisen1998.tsv", ReadOptions()).values[:, ::8]
    assert len(same_on_both(genes, method="exact").clusters) > 200
    assert cuda.launched["gaussian_chains"] > 5  # A launch carried the chains of many groups.


def test_batches_are_cut_to_fit_the_free_memory(monkeypatch):
    monkeypatch.setattr(batches, "_SURE_BYTES", 0)
    with installed(Machine(memory=60_000)) as machine:
        same_on_both(oracles.planted(90, 20)[0], method="local")
        same_on_both(X[:100], model="discrete", method="local")
    assert min(machine.launches[name] for name in ("top_partners", "discrete_chains")) > 2
    assert machine.blocks["top_partners"] < 90


def test_out_of_memory_is_an_error_unless_the_choice_was_left_open():
    with installed(Machine(memory=10_000)):
        with pytest.raises(ic.BackendError, match=r"out of memory.*backend=.cpu"):
            ic.cluster(X, backend="cuda")
        settings = ic.cluster(X).settings
    assert settings["backend"] == "cpu"
    assert "out of memory" in settings["reasons"]["backend"]


def test_auto_takes_the_gpu_and_the_data_goes_up_once(machine):
    wide = np.tile(X, (20, 1))
    tree = ic.cluster(wide, method="local")
    assert "Test device" in tree.settings["reasons"]["backend"]
    assert wide.nbytes < machine.moved["up"] < 1.2 * wide.nbytes


def test_a_device_can_be_chosen_and_its_arrays_are_accepted(machine):
    with sys.modules["cupy"].cuda.Device(1):
        on_device = machine.asarray(X)
    oracles.assert_same_hierarchy(
        ic.cluster(on_device, backend="cuda:1"), ic.cluster(X, backend="cpu")
    )
    assert machine.used == {1}
    with pytest.raises(ic.BackendError, match="no GPU 2: 2 found"):
        ic.cluster(X, backend="cuda:2")


def test_graphs_run_on_the_cpu_and_say_so(machine):
    settings = ic.cluster(ic.Graph(1 - np.eye(3)), backend="cuda").settings
    assert settings["backend"] == "cpu"
    assert "always run on the CPU" in settings["reasons"]["backend"]


def failing(error):
    def fail(*arguments, **more):
        raise error

    return fail


@pytest.mark.parametrize("missing", ["CuPy", "driver", "NVRTC"])
def test_cuda_never_falls_back_and_auto_says_why_it_did(machine, run, tmp_path, missing):
    cupy = sys.modules["cupy"]
    if missing == "CuPy":
        sys.modules["cupy"] = None
    elif missing == "driver":
        cupy.cuda.runtime.getDeviceCount = failing(RuntimeError("cudaErrorInsufficientDriver"))
    else:
        cupy.RawModule = failing(OSError("libnvrtc.so.12: cannot open shared object file"))
    with pytest.raises(ic.BackendError, match=rf"{missing}.*(pip install|nvidia-smi)"):
        ic.cluster(X, backend="cuda")
    assert missing in ic.cluster(X).settings["reasons"]["backend"]
    assert missing in run("doctor", "--backend", "cuda", status=2).stderr


def test_doctor_runs_every_kernel(cuda, run, monkeypatch):
    monkeypatch.setattr(diagnosis, "TIMED_VARIABLES", 40)
    report = run("doctor").stdout
    assert cuda.launched.keys() == signatures().keys()
    assert report.count("\nok ") == 7
    assert report.count(" s, cuda ") == 3


def test_doctor_reports_a_wrong_kernel_and_works_without_a_gpu(machine, run, monkeypatch):
    monkeypatch.setattr(diagnosis, "TIMED_VARIABLES", 40)
    build = sys.modules["cupy"].RawModule
    sys.modules["cupy"].RawModule = lambda code, **more: build(
        code.replace("0.5 * log2", "log2"), **more
    )
    assert "FAIL Gaussian chains" in run("doctor", status=2).stdout
    choice._probed.cache_clear()
    sys.modules["cupy"] = None
    assert "GPU kernels were not run. CuPy is not installed" in run("doctor").stdout


@pytest.mark.parametrize("kind", ["near copies", "sparse counts", "wide table"])
def test_what_the_device_finds_is_proven(cuda, kind):
    source = min((hard_source(kind, seed) for seed in range(8)), key=lambda each: len(each.names))
    tree = ic.cluster(source, method="exact", backend="cuda", certificate=True)
    assert cuda.launched
    assert ic.verify(tree, source).startswith("Proven")

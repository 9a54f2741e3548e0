"""Which back end runs, on which GPU, and what happens when that fails."""

import itertools
import pickle
import subprocess
import sys

import numpy as np
import pytest

import gpu_infoclust as ic
from gpu_infoclust.backends import cost_model
from gpu_infoclust.backends.cuda import algebra
from gpu_infoclust.backends.selection import BackendSelector

from ... import noise, oracles
from .errors import FAILURES
from .fake_cupy import Machine, installed

pytestmark = pytest.mark.filterwarnings("ignore::gpu_infoclust.SampleSizeWarning")
X = oracles.with_modules([6, 4], 14, 60)[0]


@pytest.fixture(autouse=True)
def few_shuffles(monkeypatch):
    monkeypatch.setattr(
        "gpu_infoclust.module_detection.permutation_test.permutation_count", lambda *given: 2
    )


def test_another_gpu_is_used_alone_from_the_tree_to_its_modules(run, worth_it, tmp_path):
    with installed(Machine(busy={0})) as machine:
        ic.cluster(X, backend="cuda:1").save(tmp_path / "tree.json")
        machine._thread.__dict__.clear()  # As in a new process.
        machine.launches.clear()
        ic.modules(ic.Hierarchy.load(tmp_path / "tree.json"), X, stability=1)
        assert machine.launches
        assert machine.contexts == {1}
        assert "FAIL" not in run("doctor", "--backend", "cuda:9", status=2).stdout
        with pytest.raises(ic.BackendError, match=r"GPU 0 is busy.*cuda:N"):
            ic.cluster(X, backend="cuda:0")
        with pytest.raises(ic.BackendError, match="no GPU 3: 3 found"):
            ic.cluster(X, backend="cuda:3")
    with installed(Machine(busy={0})):
        assert ic.cluster(X).settings["reasons"]["backend"] == "no usable GPU. GPU 0 is busy"


def test_the_callers_own_gpu_stays_current(machine):
    machine.select(2)
    assert ic.cluster(X, backend="cuda:1").settings["device"] == 1
    assert (machine.current, machine.contexts) == (2, {1, 2})


def test_a_gpu_is_started_once_however_it_is_named(machine):
    first = BackendSelector("cuda").backend
    assert BackendSelector("cuda:0").backend is BackendSelector("auto", device=0).backend is first
    machine.select(2)
    assert (BackendSelector("cuda").device, machine.launches["column_squares"]) == (2, 2)


@pytest.mark.parametrize("form", ["rows", "columns", "singles"])
def test_a_cupy_array_stays_on_its_gpu(machine, monkeypatch, form):
    wide = oracles.with_modules([6, 4], 2500, 300)[0].astype("f4" if form == "singles" else "f8")
    machine.select(2)
    array = machine.holding(wide, "F" if form == "columns" else "C")
    monkeypatch.setattr("gpu_infoclust.clustering.plan.run_method", lambda *a, **k: 1 / 0)
    source = ic.Gaussian(array)
    with pytest.raises(ZeroDivisionError):  # Everything before the search, which is slow here.
        ic.cluster(array)
    found = source.entropies([[0, 1, 2], [7, 2499]])
    assert machine.moved["up"] < wide.nbytes / 100
    assert machine.moved["down"] < wide.nbytes
    monkeypatch.undo()
    wanted = ic.Gaussian(wide).entropies([[0, 1, 2], [7, 2499]], backend="cpu")
    np.testing.assert_allclose(found, wanted, rtol=1e-10)
    copy = pickle.loads(pickle.dumps(source))
    np.testing.assert_allclose(copy.entropies([[0, 1, 2]], backend="cpu"), wanted[:1])
    assert machine.contexts == {2}


@pytest.mark.parametrize(
    "options", [{}, {"model": "copula"}, {"model": "discrete"}, {"backend": "cpu"}]
)
def test_a_cupy_array_gives_what_its_copy_gives(machine, options):
    table = np.column_stack((X, -X[:, 0], np.ones(60)))
    table[3, 4] = np.nan
    machine.select(1)
    found = ic.cluster(array := machine.holding(table), **options)
    wanted = ic.cluster(table, **options | {"backend": "cpu"})
    oracles.assert_same_hierarchy(found, wanted)
    assert found.notices == wanted.notices
    assert ic.modules(found, array).labels.tolist() == ic.modules(wanted, table).labels.tolist()
    table[5, 2] = np.inf
    with pytest.raises(ic.InputError, match="'2' in sample '5' is infinite"):
        ic.cluster(machine.holding(table), **options)


def with_support(backend):
    found = ic.modules(ic.cluster(X, method="local", backend=backend), X, stability=2)
    return [*found.labels, *found.support]


CELLS = noise.cells(300, 40, 1)[0]
JOBS = {
    "modules": with_support,
    "exact": lambda b: ic.cluster(X[:, :9], method="exact", backend=b).critical_values,
    "discrete": lambda b: ic.cluster(X, model="discrete", backend=b).critical_values,
    "mmi": lambda b: ic.mmi(ic.Gaussian(X[:, :6]), backend=b),
    "entropies": lambda b: ic.Gaussian(X).entropies([range(5)], backend=b),
    "cells": lambda b: ic.analyze(CELLS, kind="cells", top=30, backend=b).labels,
}


@pytest.mark.parametrize("name", JOBS)
def test_under_auto_no_failure_at_any_stage_ends_the_run(worth_it, monkeypatch, name):
    monkeypatch.setattr(algebra, "SMALLEST_ON_DEVICE", 4)
    job, calls, errors = JOBS[name], [], itertools.cycle(FAILURES)
    with installed(Machine()) as machine:
        machine.failing = calls.append
        wanted = job("auto")
    np.testing.assert_allclose(wanted, job("cpu"), rtol=1e-9)
    firsts = [calls.index(call) for call in set(calls)]
    for at in {*firsts, *np.linspace(0, len(calls) - 1, 14).astype(int)}:
        count, error = itertools.count(), next(errors)

        def fail(call, at=at, count=count, error=error):
            if next(count) >= at:
                raise error()

        with installed(Machine()) as machine:
            machine.failing = fail
            np.testing.assert_allclose(job("auto"), wanted, rtol=1e-9)
            assert next(count) > at
            with pytest.raises(ic.BackendError, match=r"backend=.cpu"):
                job("cuda")


def test_a_full_gpu_keeps_the_tree_says_so_and_gives_its_memory_back(machine, worth_it):
    tree = ic.cluster(X)
    machine.free = X.nbytes + 1000
    found = ic.modules(tree, X)
    assert tree.settings["backend"] == "cuda"
    assert found.rule.endswith("fell back. The GPU is out of memory")
    assert (machine.pooled, machine.free >= X.nbytes + 1000) == (0, True)
    assert "out of memory" in ic.cluster(X).settings["reasons"]["backend"]


@pytest.mark.parametrize("missing", ["CuPy", "driver", "NVRTC"])
def test_cuda_never_falls_back_and_auto_says_why_it_did(machine, worth_it, run, missing):
    cupy = sys.modules["cupy"]

    def fail(*arguments, **more):
        raise (RuntimeError if missing == "driver" else OSError)("cannot open shared object file")

    if missing == "CuPy":
        sys.modules["cupy"] = None
    elif missing == "driver":
        cupy.cuda.runtime.getDeviceCount = fail
    else:
        cupy.RawModule = fail
    with pytest.raises(ic.BackendError, match=rf"{missing}.*(pip install|nvidia-smi)"):
        ic.cluster(X, backend="cuda")
    assert missing in ic.cluster(X).settings["reasons"]["backend"]
    said = run("doctor", "--backend", "cuda", status=2)
    assert missing in said.stderr
    assert "ok   CPU" in said.stdout


def test_graphs_run_on_the_cpu_and_say_so(machine):
    settings = ic.cluster(ic.Graph(1 - np.eye(3)), backend="cuda").settings
    assert settings["backend"] == "cpu"
    assert "always run on the CPU" in settings["reasons"]["backend"]


def test_a_small_job_does_not_import_cupy():
    script = """
import sys, numpy as np, gpu_infoclust as ic
X = np.random.default_rng(0).normal(size=(79, 900))
print(ic.analyze(X, stability=2).tree.settings["reasons"]["backend"], ic.mmi(ic.Gaussian(X[:, :5])))
assert "cupy" not in sys.modules
"""
    assert "too small to repay" in subprocess.check_output(
        [sys.executable, "-c", script], text=True
    )


@pytest.mark.parametrize(
    ("job", "threads", "card", "backend"),
    [
        (cost_model.exact_cost(2467, 79, discrete=False), 1, (108, 2), "cpu"),
        (cost_model.pair_cost(60_000, 200, discrete=False), 2, (28, 64), "cuda"),
        (cost_model.exact_cost(20_000, 200, discrete=False), 4, (108, 2), "cuda"),
        (cost_model.exact_cost(20_000, 200, discrete=False), 64, (108, 2), "cuda"),
        (cost_model.exact_cost(20_000, 200, discrete=False), 8, (28, 64), "cpu"),
        (cost_model.cell_cost(10**6, 2000), 16, (108, 2), "cuda"),
        (cost_model.triple_cost(5000, 200), 64, (108, 2), "cuda"),
        (cost_model.cell_cost(10**6, 2000), 4, (28, 64), "cuda"),
    ],
)
def test_auto_weighs_the_job_against_the_card(monkeypatch, job, threads, card, backend):
    monkeypatch.setattr(cost_model, "thread_count", lambda: threads)
    with installed(Machine(2**35, card=card)) as machine:
        assert BackendSelector("auto", job).backend.name == backend
        assert bool(machine.contexts) == (backend == "cuda")


@pytest.mark.parametrize(("memory", "limit"), [(2**32, 0), (2**35, 2**32)])
def test_a_job_that_would_not_fit_is_not_begun(worth_it, memory, limit):
    job = cost_model.exact_cost(20_000, 200, discrete=False)
    with installed(Machine(memory)) as machine:
        machine.limit = limit
        assert "needs about 13 GB on the GPU, which has 4.3" in BackendSelector("auto", job).reason
        assert machine.counts["pinned pool freed"]
        with pytest.raises(ic.BackendError, match="13 GB"):
            BackendSelector("cuda", job)

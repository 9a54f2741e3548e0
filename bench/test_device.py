"""The ceiling: CPU time over the host's time that remains on the CUDA path.

The device's own time is taken out, so this is a bound on what any GPU could gain, and no timing of
one. Both sides run on one thread.
"""

import time

import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_limits

import gpu_infoclust as ic
from gpu_infoclust.backends.selection import BackendSelector
from gpu_infoclust.cli import doctor_benchmark
from gpu_infoclust.data import blocks
from tests import noise, oracles
from tests.backends.cuda.fake_cupy import installed

from .quick_device import QuickMachine

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def tree_and_modules(X, backend):
    return ic.modules(ic.cluster(X, backend=backend), X, backend=backend).labels


def analysis(X, backend):
    return ic.analyze(X, backend=backend).labels


def exact(X, backend, **options):
    return ic.cluster(X, method="exact", backend=backend, **options)


def triples(X, backend):
    return ic.cluster(X, model="discrete", bins=3, triples=True, backend=backend)


def job_of(name, data):
    """The work, its table, and a part of that which loads the same kernels."""
    if name in ("analyze", "triples"):
        X = oracles.planted(20_000 if name == "analyze" else 700, 200)[0]
        return analysis if name == "analyze" else triples, X, X[:, : X.shape[1] // 4]
    if name == "cells":
        X = sparse.vstack([noise.cells(10_000, first=at)[0] for at in range(0, 100_000, 10_000)])
        return analysis, X.tocsr(), X.tocsr()[:5000]
    if name == "three bins":
        X = oracles.planted(2000, 80)[0]
        return lambda *given: exact(*given, model="discrete", bins=3), X, X[:, :600]
    if name == "shrinkage":
        X = ic.read_table(data() / "yeast/eisen1998.tsv").to_numpy()
        return lambda *given: exact(*given, shrinkage=0.5), X, X[:, :600]
    if name in ("leukaemia", "yeast"):
        path = "yeast/eisen1998.tsv" if name == "yeast" else "modules/leukaemia/expression.tsv.gz"
        X = ic.read_table(data() / path).to_numpy()
        return exact, X, X[:, :600]
    X = oracles.planted(*{"wide": (20_000, 200), "tall": (2000, 20_000)}[name])[0]
    return tree_and_modules if name == "wide" else exact, X, X[:, : 2000 if name == "wide" else 500]


@pytest.mark.parametrize(
    "name",
    [
        "wide", "analyze", "cells", "triples", "leukaemia", "tall", "three bins", "yeast",
        "shrinkage",
    ],
)  # fmt: skip
def test_ceiling(note, request, monkeypatch, name):
    work, X, part = job_of(name, lambda: request.getfixturevalue("data"))
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 1)
    reading, read = [0.0], blocks.read_rows

    def timed_read(*arguments):
        start = time.perf_counter()
        rows = read(*arguments)
        reading[0] += time.perf_counter() - start
        return rows

    monkeypatch.setattr(blocks, "read_rows", timed_read)
    same = (
        np.testing.assert_array_equal
        if name in ("wide", "analyze", "cells")
        else oracles.assert_same_hierarchy
    )
    seconds = {"cpu": np.inf, "cuda": np.inf}
    with threadpool_limits(1), installed(QuickMachine()) as machine:
        for backend in seconds:
            work(part, backend)
        BackendSelector("cuda").backend.device.range(
            0, max(X.shape)
        )  # So that no replay need upload it.
        counts, moved = machine.counts, machine.moved
        for record in (counts, moved, machine.launches, machine.tape):
            record.clear()
        machine.peak, machine.flops = 0, []
        found = work(X, "cuda")
        asked = (
            f"{machine.launches.total():,} launches, {counts['library calls']:,} library calls, "
            f"{counts['uploads']:,} uploads ({moved['up'] / 1e6:.0f} MB), {counts['downloads']:,} "
            f"downloads ({moved['down'] / 1e6:.0f} MB), {counts['waits']:,} synchronisations, "
            f"{machine.peak / 8 / X.shape[1] ** 2:.2f} matrices at the peak"
        )
        for backend in [*seconds] * 2:
            machine.replay = iter(machine.tape)
            start = time.perf_counter() - machine.seconds - reading[0]
            result = work(X, backend)
            spent = time.perf_counter() - machine.seconds - reading[0] - start
            seconds[backend] = min(seconds[backend], spent)
            same(result, found)
    cpu, host = seconds.values()
    note(f"CPU {cpu:.3g} s, host {host:.3g} s, ceiling {cpu / host:.3g}; {asked}")


@pytest.mark.parametrize("job", doctor_benchmark.JOBS, ids=lambda job: job[0])
def test_the_estimate_that_auto_goes_by(note, job):
    _, work, make, estimate, (variables, samples) = job
    seconds = doctor_benchmark.timed(work, make(samples, variables), "cpu")[0]
    expected = estimate(variables, samples).on_cpu
    note(f"{seconds:.3g} s; estimate {expected:.3g} s; ratio {expected / seconds:.2f}")

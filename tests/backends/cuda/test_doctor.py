"""`doctor` on the test device."""

import sys

import pytest

from gpu_infoclust.backends.cuda.kernel_loader import signatures
from gpu_infoclust.cli import doctor_benchmark

from .errors import FAILURES


def test_it_runs_every_kernel(machine, run):
    report = run("doctor").stdout
    assert machine.launches.keys() == signatures().keys()
    assert report.count("\nok ") == 15
    assert "ok   exact Gaussian hierarchy" in report


@pytest.mark.gpu
def test_it_passes_on_a_real_gpu(run):
    if "not run" in run("doctor").stdout:
        pytest.skip("needs a real GPU")


def test_it_reports_a_wrong_kernel_and_goes_on_after_one_that_raises(machine, run):
    build = sys.modules["cupy"].RawModule

    def spoiled(code, **more):
        if "discrete_pairs" in code:
            raise FAILURES[-1]()
        return build(code.replace("0.5 * log2", "log2"), **more)

    sys.modules["cupy"].RawModule = spoiled
    report = run("doctor", status=2).stdout
    for line in ("FAIL Gaussian chains", "FAIL discrete partners: BackendError", "ok   cells"):
        assert line in report


def test_the_benchmark_compares_both_back_ends_or_times_the_one(machine, run, monkeypatch):
    small = [(*job[:4], (40, 300 if "cells" in job[0] else 50)) for job in doctor_benchmark.JOBS]
    monkeypatch.setattr(doctor_benchmark, "JOBS", small)
    monkeypatch.setattr("gpu_infoclust.cli.doctor._checks", list)
    monkeypatch.setattr(
        "gpu_infoclust.module_detection.permutation_test.permutation_count", lambda *given: 1
    )
    assert run("doctor", "--benchmark").stdout.count("| yes |") == 9
    monkeypatch.setattr(
        doctor_benchmark,
        "JOBS",
        [("Odd", lambda X, on: X * len(on), *doctor_benchmark.JOBS[0][2:])],
    )
    assert "| NO |" in run("doctor", "--benchmark", status=2).stdout
    assert run("doctor", "--benchmark", "--backend", "cpu").stdout.count("| | | |") == 1

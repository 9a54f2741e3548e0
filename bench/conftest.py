"""Each benchmark times the package beside a baseline, and one table at the end shows both."""

import time
from pathlib import Path

import pytest

import gpu_infoclust as ic
from gpu_infoclust.backends.selection import BackendSelector

LINES, CPU_TIMES = [], {}


def pytest_addoption(parser):
    parser.addoption("--data", type=Path, help="folder with yeast/, ecoli/, celegans/ and graphs/")
    parser.addoption("--backend", action="append", help="cpu or cuda; by default all that work")
    parser.addoption("--prove", action="store_true", help="also certify and verify at power 8")
    parser.addoption("--genomes", action="store_true", help="also run exact on whole genomes")


@pytest.fixture(scope="session")
def proving(request):
    return request.config.getoption("prove")


def pytest_generate_tests(metafunc):
    if "backend" in metafunc.fixturenames:
        present = dict.fromkeys(["cpu", BackendSelector("auto").backend.name])
        metafunc.parametrize("backend", metafunc.config.getoption("backend") or present)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("results")
    for line in LINES:
        terminalreporter.line(line)


@pytest.fixture(scope="session")
def data(request):
    return request.config.getoption("data") or pytest.skip("needs the real data: give --data")


@pytest.fixture(scope="session")
def yeast(data):
    return ic.read_table(data / "yeast/eisen1998.tsv")


@pytest.fixture(scope="session")
def ecoli(data):
    return ic.read_table(data / "ecoli/log_tpm.csv.gz")


@pytest.fixture
def note(request):
    return lambda text: LINES.append(f"{request.node.name.removeprefix('test_')}: {text}")


def best_time(function, rounds):
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


@pytest.fixture
def race(benchmark, note, request):
    """Time `ours`, after `warm` has compiled its kernels, and a baseline. The best round counts."""

    def run(ours, name, baseline, *, warm=None, rounds=3, baseline_rounds=3):
        (warm or ours)()
        result = benchmark.pedantic(ours, rounds=rounds)
        own, theirs = benchmark.stats.stats.min, best_time(baseline, baseline_rounds)
        benchmark.extra_info |= {"baseline": name, "baseline_seconds": theirs}
        text = f"{own:.3g} s; {name}: {theirs:.3g} s; ours / baseline = {own / theirs:.3g}"
        CPU_TIMES.setdefault(request.node.name, own)
        if "cuda" in request.node.name and (
            cpu := CPU_TIMES.get(request.node.name.replace("cuda", "cpu"))
        ):
            text += f"; CPU / CUDA = {cpu / own:.3g}"
        note(text)
        return result

    return run

"""Memory, growth with size, threads, start-up and the report."""

import shutil
import subprocess
import sys
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from threadpoolctl import threadpool_limits

import gpu_infoclust as ic
from gpu_infoclust.data.standardise import standardise
from gpu_infoclust.utils.threads import slices
from tests import noise, oracles

from .conftest import best_time
from .processes import PATIENCE, command, measure

WORK = "ic.cluster(X, method={!r}, backend='cpu')".format


def grow(note, n, table, method):
    try:
        seconds, peak = measure(table, WORK(method))
        note(f"{n} variables: {seconds:.3g} s, {peak:.2f} GB")
    except subprocess.TimeoutExpired:
        note(f"{n} variables: not finished in {PATIENCE} s")


@pytest.mark.parametrize(
    ("method", "sizes"),
    [
        ("local", [2000, 6000, 20_000, 60_000]),
        ("tree", [20_000]),
    ],
)
def test_growth_at_200_samples(note, method, sizes):
    for n in sizes:
        grow(note, n, f"planted({n}, 200)[0]", method)


@pytest.mark.parametrize("name", ["leukaemia", "planted"])
def test_a_whole_genome(note, request, name):
    if not request.config.getoption("genomes"):
        pytest.skip("takes long, and up to 16 GB: give --genomes")
    n, table = 20_000, "planted(20_000, 200)[0]"
    if name == "leukaemia":
        path = request.getfixturevalue("data") / "leukaemia_12625.tsv.gz"
        n, table = 12_625, f"ic.read_table({str(path)!r})"
    seconds, peak = measure(table, WORK("exact"), patience=3600)
    matrix = 1 + np.eye(n)
    with threadpool_limits(1 if name == "planted" else None):  # Two threads would crash.
        unit = best_time(lambda: linalg.lapack.dpotrf(matrix, lower=True), 1)
    note(f"{seconds:.3g} s; one Cholesky: {unit:.3g} s; ours / baseline = {seconds / unit:.3g}")
    note(f"{peak:.2f} GB, or {peak * 1e9 / matrix.nbytes:.1f} matrices")


def wide_table(kind):
    X, rng = oracles.planted(20_000, 200)[0], np.random.default_rng(0)
    if kind == "planted":
        return X
    X += rng.normal(size=(200, 3)) @ rng.normal(0, 0.6, (3, 20_000))
    return noise.counts(rng, 200, 20_000, X / 2)


@pytest.mark.parametrize("kind", ["planted", "counts under hidden factors"])
def test_analyze_and_save_at_20000_genes(race, tmp_path, kind):
    X, tiles = wide_table(kind), slices(20_000, 1024)
    rows = standardise(X.astype(float)).astype(np.float32)

    def product():
        for left, right in combinations_with_replacement(tiles, 2):
            rows[left] @ rows[right].T

    race(lambda: ic.analyze(X).save(tmp_path), "one float32 product", product, rounds=2)


@pytest.mark.parametrize("kind", ["planted", "counts under hidden factors"])
def test_analyze_from_file_to_report_at_20000_genes(note, tmp_path, kind):
    X = wide_table(kind)
    pd.DataFrame(X.T.round(4)).rename(index="g{}".format, columns="s{}".format).to_csv(
        tmp_path / "x.csv"
    )
    given = (tmp_path / "x.csv", "-o", tmp_path / "out")
    turns = [
        [command(*way, *given) for way in (["analyze"], ["cluster", "--method", "local"])]
        for _ in "12"
    ]
    (ours, peak), (engine, least) = np.min(turns, axis=0)
    note(f"{ours:.3g} s, {peak:.2f} GB; cluster: {engine:.3g} s, {least:.2f} GB")


def test_memory_of_exact_on_yeast(note, data):
    grow(note, 2467, f"ic.read_table({str(data / 'yeast/eisen1998.tsv')!r})", "exact")


@pytest.mark.parametrize("work", ["yeast exact", "planted exact", "local", "NumPy's product"])
def test_two_threads_against_one(note, request, work):
    if work == "yeast exact":
        path = request.getfixturevalue("data") / "yeast/eisen1998.tsv"
        job = f"ic.read_table({str(path)!r})", WORK("exact")
    else:
        job = {
            "planted exact": ("planted(1000, 10_000)[0]", WORK("exact")),
            "local": ("planted(20_000, 200)[0]", WORK("local")),
            "NumPy's product": ("np.ones((3000, 3000))", "X.T.copy() @ X"),
        }[work]
    turns = [[measure(*job, threads, rounds=3)[0] for threads in (1, 2)] for _ in range(2)]
    one, two = np.min(turns, axis=0)
    note(f"{one:.3g} s on one, {two:.3g} s on two: {one / two:.2f} times")


@pytest.mark.parametrize("command", ["help", "50 genes", "50 genes on the CPU"])
def test_start_up(race, tmp_path, monkeypatch, command):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # An installed package has it.
    pd.DataFrame(oracles.planted(50, 30)[0].T).rename(index="g{}".format).to_csv(tmp_path / "x.csv")
    arguments = ["--help"] if command == "help" else ["cluster", tmp_path / "x.csv", "-o", tmp_path]
    arguments += ["--backend", "cpu"] * ("CPU" in command)
    least = tmp_path / "least.py"
    least.write_text("import numba\n@numba.njit(cache=True)\ndef f(): return 1\nf()\n")

    def python(*more):
        return lambda: subprocess.run([sys.executable, *more], check=True, capture_output=True)

    ours = python("-m", "gpu_infoclust", *arguments)
    race(ours, "one cached Numba kernel", python(least), rounds=5, baseline_rounds=6)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_first_run_on_yeast(note, data, tmp_path, monkeypatch, method):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    command = [sys.executable, "-m", "gpu_infoclust", "cluster", data / "yeast/eisen1998.tsv"]
    command += ["--method", method, "-o", tmp_path]
    first, second = (
        best_time(lambda: subprocess.run(command, check=True, capture_output=True), 1) for _ in "12"
    )
    note(f"{first:.3g} s with an empty kernel cache, and then {second:.3g} s")


def test_opening_a_report_of_20000_genes(note, tmp_path):
    from playwright.sync_api import sync_playwright

    X = oracles.planted(20_000, 200)[0]
    tree = ic.cluster(X)
    ic.write_report(tmp_path / "report.html", tree, ic.modules(tree, X), X)
    (tmp_path / "empty.html").write_text("<p>")
    with sync_playwright() as playwright:
        path = shutil.which("chromium") or pytest.skip("needs Chromium")
        page = playwright.chromium.launch(executable_path=path).new_page()

        def seconds(name):
            return best_time(lambda: (page.goto((tmp_path / name).as_uri()), page.screenshot()), 1)

        note(f"an empty page: {seconds('empty.html'):.2f} s; drawn: {seconds('report.html'):.2f} s")
        assert "20,000" in page.inner_text("#headline")


@pytest.mark.parametrize("kind", ["decimals", "counts", "decimals with gaps"])
def test_reading_20000_by_1000(race, tmp_path, kind):
    rng = np.random.default_rng(0)
    X = noise.counts(rng, 1000, 20_000) if kind == "counts" else rng.normal(8, 2, (1000, 20_000))
    frame = pd.DataFrame(X.T.round(4)).rename(index="g{}".format, columns="s{}".format)
    frame = frame.mask(rng.random(frame.shape) < 0.02) if "gaps" in kind else frame
    frame.to_csv(path := tmp_path / "x.tsv", sep="\t")
    race(lambda: ic.read_table(path), "pandas", lambda: pd.read_csv(path, sep="\t", index_col=0))

"""How well known and planted sets come back, beside peers, and how often noise gives a module."""

import runpy
import shutil
import subprocess
import time
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

import gpu_infoclust as ic
from gpu_infoclust.data.standardise import standardise
from tests import noise, oracles

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BENCHMARKS = {
    "yeast": ("yeast/eisen1998.tsv", "yeast/gene_sets.gmt"),
    "ecoli": ("ecoli/log_tpm.csv.gz", "ecoli/operons.gmt"),
} | {
    name: (f"modules/{name}/expression.tsv.gz", f"modules/{name}/sets.gmt")
    for name in ("bsubtilis", "leukaemia", "bladder")
}
HEIGHTS = (0.4, 0.5, 0.6, 0.7, 0.8)
read = cache(ic.read_table)


def engine(X, **options):
    return ic.modules(ic.cluster(X, **options), X).labels


def average_linkage(X, heights=HEIGHTS):
    """On 1 - |r|. As for us, a module has three members or more."""
    profiles = standardise(np.asarray(getattr(X, "values", X), float))
    distances = np.maximum(1 - np.abs(squareform(profiles @ profiles.T.copy(), checks=False)), 0)
    joins = linkage(distances, "average")
    cuts = {f"cut at {height}": fcluster(joins, height, "distance") for height in heights}
    return {name: np.where(np.bincount(cut)[cut] < 3, -1, cut) for name, cut in cuts.items()}


def report(note, data, method):
    """`method` gives labels for each of its settings, and perhaps its own time."""
    score, scores, times = runpy.run_path(data.parent / "tools/score.py")["score"], {}, []
    for table, sets in BENCHMARKS.values():
        X, start = read(data / table), time.perf_counter()
        found = method(X)
        times.append(found.pop("seconds", time.perf_counter() - start))
        for setting, labels in found.items():
            scores.setdefault(setting, []).append(score(labels, X.columns, data / sets))
    for setting, row in scores.items():
        mean = np.prod(row) ** (1 / len(row))
        note(f"{setting}: {' '.join(f'{x:.2f}' for x in row)}; geometric mean {mean:.2f}")
    note(f"seconds: {' '.join(f'{x:.1f}' for x in times)}")


@pytest.mark.parametrize("adjust", [None, False])
def test_known_sets_by_analyze(note, data, adjust):
    ic.analyze(oracles.planted(100, 30)[0])
    report(note, data, lambda X: {"defaults": ic.analyze(X, adjust=adjust).labels.to_numpy()})


def test_known_sets_by_cluster(note, data):
    report(note, data, lambda X: {"defaults": engine(X)})


@pytest.mark.parametrize("adjust", [False, True])
def test_known_sets_by_average_linkage(note, data, adjust):
    report(note, data, lambda X: average_linkage(ic.prepare(X, adjust=adjust)))


@pytest.mark.parametrize("adjust", [False, True])
def test_known_sets_by_wgcna(note, data, tmp_path, adjust):
    probe = ["Rscript", "-e", "library(WGCNA)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("needs R with WGCNA: install r-cran-wgcna and libopenblas0-pthread")

    def wgcna(X):
        values = pd.DataFrame(ic.prepare(X, adjust=adjust).values)
        # With gaps its correlations take a far slower path, so it gets the means, as we do.
        values.fillna(values.mean()).to_csv(tmp_path / "x.csv", header=False, index=False)
        command = ["Rscript", Path(__file__).with_name("wgcna.R"), "x.csv", "labels.csv"]
        seconds = float(subprocess.check_output(command, cwd=tmp_path).split()[-1])
        return dict(pd.read_csv(tmp_path / "labels.csv").items()) | {"seconds": seconds}

    report(note, data, wgcna)


@pytest.mark.parametrize(
    ("sizes", "samples", "hidden"),
    [(sizes, *rest) for sizes in ("small", "large") for rest in [(100, 0), (120, 3), (30, 0)]],
)
def test_planted(note, sizes, samples, hidden):
    """60 modules of 5 to 60, or 12 of 8 to 600, among 3,000 genes; the mean of three tables."""
    scores = {}
    for seed in range(3):
        rng = np.random.default_rng(seed)
        counts = rng.integers(5, 61, 60) if sizes == "small" else np.geomspace(8, 600, 12).round()
        X, truth = oracles.with_modules(counts.astype(int), 3000, samples, hidden, seed)
        found = {"analyze": ic.analyze(X).labels.to_numpy(), "cluster": engine(X)}
        for name, labels in (found | average_linkage(X)).items():
            scores.setdefault(name, []).append(oracles.best_f1(labels, truth))
    means = {name: np.mean(each) for name, each in scores.items()}
    best = max(means.pop(f"cut at {height}") for height in HEIGHTS)
    note("; ".join(f"{k} {v:.3f}" for k, v in (means | {"average, best height": best}).items()))


def test_xor_triples(note):
    X = np.random.default_rng(0).integers(2, size=(200, 300))
    flips = np.random.default_rng(1).random((200, 50)) < 0.05
    X[:, 2:150:3] = X[:, 0:150:3] ^ X[:, 1:150:3] ^ flips
    truth = np.where(np.arange(300) < 150, np.arange(300) // 3, -1)
    ours = oracles.best_f1(engine(X, model="discrete", triples=True), truth)
    best = max(oracles.best_f1(labels, truth) for labels in average_linkage(X).values())
    note(f"cluster {ours:.3f}; average, best height {best:.3f}")


def test_false_alarms(note):
    """The seeds are not those on which the rules were chosen."""
    seeds = range(1000, 1050)
    alarms = {
        kind: sum(len(ic.analyze(noise.noise(kind, seed)).modules.sizes) > 0 for seed in seeds)
        for kind in noise.KINDS
    }
    total = len(seeds) * len(alarms)
    note(f"{sum(alarms.values())} of {total} noise tables gave a module: {alarms}")

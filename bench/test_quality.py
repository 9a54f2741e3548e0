"""How well known and planted sets come back, beside peers, and how often noise gives a module."""

import runpy
import time
from functools import cache, partial

import numpy as np
import pytest

import gpu_infoclust as ic
from tests import noise, oracles

from .peers import HEIGHTS, average_linkage, wgcna

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BENCHMARKS = {
    "yeast": ("yeast/eisen1998.tsv", "yeast/gene_sets.gmt"),
    "ecoli": ("ecoli/log_tpm.csv.gz", "ecoli/operons.gmt"),
} | {
    name: (f"modules/{name}/expression.tsv.gz", f"modules/{name}/sets.gmt")
    for name in ("bsubtilis", "leukaemia", "bladder")
}
read = cache(ic.read_table)


def engine(X, **options):
    return ic.modules(ic.cluster(X, **options), X).labels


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


@pytest.mark.parametrize("options", [{}, {"adjust": False}, {"method": "tree"}], ids=str)
def test_known_sets_by_analyze(note, data, options):
    ic.analyze(oracles.planted(100, 30)[0])
    report(note, data, lambda X: {"defaults": ic.analyze(X, **options).labels.to_numpy()})


def test_known_sets_by_cluster(note, data):
    report(note, data, lambda X: {"defaults": engine(X)})


@pytest.mark.parametrize("adjust", [False, True])
def test_known_sets_by_average_linkage(note, data, adjust):
    report(note, data, lambda X: average_linkage(ic.prepare(X, adjust=adjust)))


@pytest.mark.parametrize("adjust", [False, True])
def test_known_sets_by_wgcna(note, data, tmp_path, adjust):
    report(
        note, data, lambda X: wgcna(ic.prepare(X, adjust=adjust).values, tmp_path, "unsigned", 4)
    )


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
    tables = {kind: map(partial(noise.noise, kind), seeds) for kind in noise.KINDS}
    tables["count designs"] = map(noise.null_experiment, range(1000, 1200))
    alarms = {
        kind: [len(ic.analyze(X, submodules=False).modules.sizes) > 0 for X in each]
        for kind, each in tables.items()
    }
    counts = ", ".join(f"{kind} {sum(each)}/{len(each)}" for kind, each in alarms.items())
    every = np.concatenate(list(alarms.values()))
    note(f"{every.sum()} of {len(every)} noise tables gave a module: {counts}")


@pytest.mark.parametrize("replicates", [3, 4, 6, 8, 12, 18])
def test_two_groups(note, replicates):
    """8,000 genes, of which 30% change; the means of five tables."""
    rows = []
    for seed in range(1000, 1005):
        X, changes = noise.experiment(np.random.default_rng(seed), 2, replicates, 8000, 0.3)
        changed, inside = changes.any(axis=0), ic.analyze(X).labels.to_numpy() >= 0
        by_test = (oracles.t_test(X) & changed).sum()
        rows.append((by_test, (inside & changed).sum(), (inside & ~changed).sum()))
    by_test, true, false = np.mean(rows, axis=0)
    note(
        f"changed genes by a t-test {by_test:.0f}, in modules {true:.0f}; "
        f"unchanged members {false / max(true + false, 1):.1%}"
    )


@pytest.mark.parametrize("hidden", [0, 3])
@pytest.mark.parametrize("samples", [16, 30, 60, 120, 300])
def test_false_splits(note, samples, hidden):
    """Planted modules of one factor each, of 20 to 400 genes among 3,000, in ten tables."""
    split = []
    for seed in range(1000, 1010):
        X, truth = oracles.with_modules([400, 200, 100, 50, 30, 20], 3000, samples, hidden, seed)
        result = ic.analyze(X)
        labels, nested = result.labels.to_numpy(), result.submodules.to_numpy() != ""
        for k in range(truth.max() + 1):
            found = np.bincount(labels[truth == k] + 1, minlength=2)[1:].argmax()
            if (truth[labels == found] == k).mean() > 0.5:
                split.append(nested[labels == found].any())
    note(f"{sum(split)} of the {len(split)} that were found are split")

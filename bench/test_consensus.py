"""`consensus` on planted studies, on the livers beside WGCNA's, and on more and more tables."""

import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import pearsonr

import gpu_infoclust as ic
from tests import oracles, studies

from .processes import measure

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("hidden", [0, 3])
@pytest.mark.parametrize("samples", [(60, 60, 60), (300, 60, 30), (500, 20, 20)], ids=str)
def test_consensus_of_planted_studies(note, samples, hidden):
    scores = []
    for seed in range(1000, 1010):
        tables, truth = studies.three_studies(seed, samples, hidden)
        stacked = pd.concat([(X - X.mean()) / X.std() for X in tables], ignore_index=True)
        for result in ic.consensus(tables), ic.analyze(stacked):
            labels = result.labels.to_numpy()
            strays = ((labels[g] >= 0).mean() for g in (studies.ONLY_FIRST, studies.FIRST_TWO))
            scores.append([oracles.best_f1(labels, truth), *strays])
    text = "F1 {:.3f}; kept of a module of one study {:.1%}, of two {:.1%}"
    note(". Stacked: ".join(text.format(*np.mean(scores[k::2], axis=0)) for k in (0, 1)))


def describe(labels, tables, weight):
    groups = [np.flatnonzero(labels == k) for k in range(labels.max() + 1)]
    weaker = [
        min(np.corrcoef(X.to_numpy()[:, g].T)[np.triu_indices(len(g), 1)].mean() for X in tables)
        for g in groups
    ]
    z = ((tables[0] - tables[0].mean()) / tables[0].std()).loc[weight.index].to_numpy()
    best = max(abs(pearsonr(z[:, g].mean(axis=1), weight).statistic) for g in groups)
    return (
        f"{len(groups)} modules of {(labels >= 0).sum()} genes; median correlation in the weaker "
        f"sex {np.median(weaker):.2f}; best |r| with the females' weight {best:.2f}"
    )


def test_consensus_of_livers(note, data, tmp_path):
    script = shutil.which("Rscript") or pytest.skip("needs R with WGCNA")
    tables = [ic.read_table(data / f"liver/{sex}.tsv.gz") for sex in ("female", "male")]
    weight = pd.read_csv(data / "liver/female_traits.tsv", sep="\t", index_col=0).weight_g.dropna()
    paths = [tmp_path / name for name in ("labels.txt", "a.csv", "b.csv")]
    for table, path in zip(tables, paths[1:], strict=True):
        table.to_csv(path)
    command = [script, Path(__file__).with_name("consensus.R"), *paths]
    slow = float(subprocess.check_output(command, cwd=tmp_path).split()[-1])
    theirs = np.loadtxt(paths[0], int)
    note(f"WGCNA: {describe(theirs, tables, weight)}; {slow:.3g} s")
    ic.consensus([X.iloc[:, :500] for X in tables])
    start = time.perf_counter()
    ours = ic.consensus(tables).labels.to_numpy()
    note(f"{describe(ours, tables, weight)}; {time.perf_counter() - start:.3g} s")
    inside = pd.crosstab(ours, theirs).drop(index=-1, columns=-1)
    note(
        f"of the genes that both assign, {inside.max(axis=1).sum() / inside.sum().sum():.0%} are "
        f"in their module's main WGCNA module; best F1 {oracles.best_f1(ours, theirs):.2f}"
    )


@pytest.mark.parametrize("count", [2, 4, 8, 16, 32])
def test_consensus_growth(note, count):
    table = f"planted(3000, {100 * count})[0]"
    ours = measure(table, f"ic.consensus(np.split(X, {count}))")
    apart = measure(table, f"[ic.analyze(each) for each in np.split(X, {count})]")
    note("{:.3g} s, {:.2f} GB; analyze on each table: {:.3g} s, {:.2f} GB".format(*ours, *apart))

"""How much known biology the modules and submodules of nine real studies recover, beside peers."""

import itertools
import runpy
import time
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gmean

import gpu_infoclust as ic
from gpu_infoclust.module_detection import neighbour_graph, thresholds

from .conftest import best_time
from .peers import leiden, wgcna

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BULK = ("mammary", "arabidopsis", "blood", "bladder", "leukaemia", "cell_lines", "bsubtilis")
STUDIES = (*BULK, "pbmc", "interferon_cells")


@cache
def load(data, study):
    if study in BULK:
        return ic.read_table(data / "modules" / study / "expression.tsv.gz")
    return pytest.importorskip("anndata").read_h5ad(data / study / "counts.h5ad")


def score(data, study, *tables):
    """Set recovery, and the programmes found and sought. The tables' candidates count together."""
    tool = runpy.run_path(data.parent / "tools/recovery.py")
    folder, X = data / ("modules" if study in BULK else "") / study, load(data, study)
    names = X.columns if study in BULK else X.var_names
    found = list({genes for table in tables for genes in tool["candidates"](table)})
    markers = folder / "markers.gmt"
    markers = tool["read_sets"](markers, names) if markers.exists() else {}
    sets = tool["set_recovery"](found, tool["read_sets"](folder / "sets.gmt", names))
    return sets, len(tool["programmes"](found, markers)), len(markers)


def analysed(data, study, **options):
    result = ic.analyze(load(data, study), **options)
    frame = pd.concat((result.labels, result.submodules), axis=1)
    return score(data, study, frame.rename_axis("variable").reset_index())


def in_words(scores):
    sets, found, sought = np.array(scores).T
    each = " ".join(f"{x:.2f}" for x in sets)
    programmes = " ".join(f"{x:.0f}" for x in found[sought > 0])
    return (
        f"{each}; geometric mean {gmean(sets):.2f}; "
        f"programmes {programmes}: {found.sum():.0f} of {sought.sum():.0f}"
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"submodules": False},
        {"signed": False, "submodules": False, "factor_membership": 1},
        {"method": "tree"},
    ],
    ids=["defaults", "modules alone", "earlier choices", "tree"],
)
def test_recovery_by_analyze(note, data, options):
    note(in_words([analysed(data, study, **options) for study in STUDIES]))


@pytest.mark.parametrize("method", ["tree", "local", "exact"])
def test_recovery_by_method(note, data, method):
    """On at most 4,000 genes of each study, which the exact method can afford."""
    start = time.perf_counter()
    scores = [
        analysed(data, study, method=method, top=4000 if study in BULK else None)
        for study in STUDIES
    ]
    note(f"{in_words(scores)}; {time.perf_counter() - start:.0f} s")


@pytest.mark.parametrize("peer", ["leiden", "wgcna"])
def test_recovery_by_peer(note, data, tmp_path, peer):
    """On the genes and values that `analyze` clusters."""
    scores = {}
    for study in STUDIES:
        table = ic.analyze(load(data, study), submodules=False).table
        if study not in BULK:
            cells = load(data, study).to_df()
            residuals = ic.prepare(cells.loc[:, cells.sum() > 0], residuals=True)
            values = pd.DataFrame(residuals.values, columns=residuals.names)[list(table.names)]
        else:
            values = table.values
        values = np.asarray(values)
        # With smaller modules, WGCNA takes over half an hour to merge the thousands in one table.
        found = leiden(values) if peer == "leiden" else wgcna(values, tmp_path, "signed", 20)
        found.pop("seconds", None)
        tables = {k: pd.DataFrame({"variable": table.names, "module": v}) for k, v in found.items()}
        for setting, frame in tables.items():
            scores.setdefault(setting, []).append(score(data, study, frame))
        scores.setdefault("both", []).append(score(data, study, *tables.values()))
    for setting, rows in scores.items():
        note(f"{setting}: {in_words(rows)}")


def test_leaving_one_study_out(note, data, monkeypatch):
    """Each study is scored with the constants that are best on the other eight."""
    grid, scores = list(itertools.product((0.05, 0.1), (0.35, 0.5, 0.65), (5, 8))), []
    for fdr, merge, neighbours in grid:
        monkeypatch.setattr(thresholds, "SUBMODULE_FDR", fdr)
        monkeypatch.setattr(thresholds, "SUBMODULE_MERGE", merge)
        monkeypatch.setattr(neighbour_graph, "NEIGHBOURS", neighbours)
        scores.append([analysed(data, study) for study in STUDIES])
    logs = np.log(np.array(scores)[:, :, 0])
    best = (logs.sum(axis=1, keepdims=True) - logs).argmax(axis=0)
    note(in_words([scores[row][study] for study, row in enumerate(best)]))
    note(
        f"the grid's range is {np.exp(logs.mean(1).min()):.2f} to {np.exp(logs.mean(1).max()):.2f}"
    )


@pytest.mark.parametrize("study", STUDIES)
def test_time_of_submodules(note, data, study):
    X = load(data, study)
    ic.analyze(X)
    without = best_time(lambda: ic.analyze(X, submodules=False), 3)
    whole = best_time(lambda: ic.analyze(X), 3)
    note(f"{whole:.2f} s; without: {without:.2f} s; added {whole / without - 1:.0%}")

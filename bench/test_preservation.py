"""`compare` beside WGCNA's modulePreservation, on the same modules of the female livers."""

import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpu_infoclust as ic


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_preservation(note, data, tmp_path):
    script = shutil.which("Rscript") or pytest.skip("needs R with WGCNA")
    tables = [ic.read_table(data / f"liver/{sex}.tsv.gz") for sex in ("female", "male")]
    result, start = ic.analyze(tables[0]), time.perf_counter()
    ours, seconds = result.compare(tables[1]).preservation, time.perf_counter() - start
    paths = [tmp_path / name for name in ("a.csv", "b.csv", "labels.txt", "result.csv")]
    for table, path in zip(tables, paths, strict=False):
        table[result.labels.index].to_csv(path)
    np.savetxt(paths[2], result.labels, "%d")
    start = time.perf_counter()
    subprocess.run([script, Path(__file__).with_name("preservation.R"), *paths], check=True)
    slow = time.perf_counter() - start
    theirs = pd.read_csv(paths[3], index_col=0).loc[[f"m{k}" for k in ours.module]]
    theirs.index = ours.index
    note(
        f"{(ours.verdict == 'holds').sum()} of {len(ours)} hold, in {seconds:.2g} s; WGCNA: "
        f"Zsummary over 2 for {(theirs.z > 2).sum()}, in {slow:.3g} s. Spearman's r of z with "
        f"Zsummary {ours.z.corr(theirs.z, 'spearman'):.2f}, and of correlation with medianRank "
        f"{ours.correlation.corr(theirs['rank'], 'spearman'):.2f}"
    )

"""An atlas from a file to the report, beside one plain pass that forms the Gram matrix."""

import time

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest

from gpu_infoclust.readers.backed import open_backed
from gpu_infoclust.readers.options import ReadOptions
from tests import noise, oracles

from .processes import command

BATCH = 10_000


@pytest.mark.parametrize("count", [20_000, 100_000, 1_000_000])
def test_atlas(note, request, tmp_path, count):
    if count > 100_000 and not request.config.getoption("genomes"):
        pytest.skip("takes long, and 6 GB of disk: give --genomes")
    path = tmp_path / "x.h5ad"
    with h5py.File(path, "w") as file:
        for first in range(0, count, BATCH):
            X, truth = noise.cells(BATCH, first=first)
            if first:
                anndata.io.sparse_dataset(file["X"]).append(X)
            else:
                anndata.io.write_elem(file, "X", X, dataset_kwargs={"indptr_dtype": np.int64})
        for key, size in {"obs": count, "var": len(truth)}.items():
            anndata.io.write_elem(
                file, key, pd.DataFrame(index=map(f"{key}{{}}".format, range(size)))
            )
    seconds, peak = command("analyze", path, "-o", tmp_path / "out")
    labels = pd.read_csv(tmp_path / "out/modules.tsv", sep="\t").module.to_numpy()

    start, gram = time.perf_counter(), np.zeros((2000, 2000))
    matrix = open_backed(path, ReadOptions()).X
    for first in range(0, count, BATCH):
        block = matrix[first : first + BATCH][:, :2000].toarray().astype(np.float64)
        gram += block.T @ block
    plain = time.perf_counter() - start
    score = oracles.best_f1(labels, truth)
    note(f"{seconds:.3g} s, {peak:.2f} GB, F1 {score:.3f}; the plain pass: {plain:.3g} s")

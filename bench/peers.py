"""Other ways to find modules. Each takes samples x genes, and gives labels for each setting."""

import random
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from gpu_infoclust.data.standardise import standardise

HEIGHTS = (0.4, 0.5, 0.6, 0.7, 0.8)


def average_linkage(X, heights=HEIGHTS):
    """On 1 - |r|. As for us, a module has three members or more."""
    profiles = standardise(np.asarray(getattr(X, "values", X), float))
    distances = np.maximum(1 - np.abs(squareform(profiles @ profiles.T.copy(), checks=False)), 0)
    joins = linkage(distances, "average")
    cuts = {f"cut at {height}": fcluster(joins, height, "distance") for height in heights}
    return {name: np.where(np.bincount(cut)[cut] < 3, -1, cut) for name, cut in cuts.items()}


def leiden(values, partners=15, resolutions=(5, 20)):
    """Modularity, on the graph of each gene's most correlated partners with weights r squared."""
    import igraph

    profiles, weights = standardise(values).astype(np.float32), {}
    for start in range(0, len(profiles), 1000):
        for gene, r in enumerate(profiles[start : start + 1000] @ profiles.T, start):
            r[gene] = -1
            for other in np.argpartition(r, -partners)[-partners:].tolist():
                weights[min(gene, other), max(gene, other)] = float(r[other]) ** 2
    graph = igraph.Graph(len(profiles), list(weights), edge_attrs={"weight": [*weights.values()]})
    igraph.set_random_number_generator(random.Random(0))
    found = {
        f"resolution {each}": graph.community_leiden("modularity", "weight", each, n_iterations=5)
        for each in resolutions
    }
    return {name: np.array(each.membership) for name, each in found.items()}


def wgcna(values, folder, network, min_size):
    """An "unsigned" or a "signed" network. The fine setting has `min_size`.

    Its own time is under "seconds".
    """
    probe = ["Rscript", "-e", "library(WGCNA)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("needs R with WGCNA: install r-cran-wgcna and libopenblas0-pthread")
    # With missing values its correlations take a far slower path, so it gets the means, as we do.
    values = pd.DataFrame(values)
    values.fillna(values.mean()).to_csv(folder / "x.csv", header=False, index=False)
    command = ["Rscript", Path(__file__).with_name("wgcna.R"), "x.csv", "labels.csv", network]
    seconds = float(subprocess.check_output([*command, str(min_size)], cwd=folder).split()[-1])
    return dict(pd.read_csv(folder / "labels.csv").items()) | {"seconds": seconds}

"""How well known sets come back: for each set the best F1 of any module, averaged over the sets."""

from importlib import import_module

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

import gpu_infoclust as ic
from gpu_infoclust.data.standardise import standardise
from tests import oracles


def flat_score(labels, sets):
    sizes = np.bincount(labels + 1)
    hits = [np.bincount(labels[known] + 1, minlength=len(sizes))[1:] for known in sets]
    return np.mean(
        [max(2 * h / (sizes[1:] + len(s)), default=0) for h, s in zip(hits, sets, strict=True)]
    )


def tree_score(rows, sets):
    """Over all clusters. Rows of one height are one multiway merge, which counts only whole."""
    n, joins = len(rows) + 1, rows[:, :2].astype(int)
    hits = np.zeros((2 * n - 1, len(sets)))
    for k, known in enumerate(sets):
        hits[known, k] = 1
    whole = np.ones(2 * n - 1, bool)
    for row, (a, b) in enumerate(joins):
        hits[n + row] = hits[a] + hits[b]
        for child in (a, b):
            whole[child] = child >= n and rows[child - n, 2] < rows[row, 2]
    scores = 2 * hits[n:] / (rows[:, 3:] + [len(known) for known in sets])
    return scores[whole[n:]].max(axis=0).mean()


def dynamic_cut(joins, distances, size):
    package, square = import_module("dynamicTreeCut.dynamicTreeCut"), squareform(distances)

    class Rows:
        """The package reads its distances one by one in Python, which takes minutes."""

        def __init__(self, rows, _):
            self.rows = rows

        def __getitem__(self, key):
            return square[:, key[1]][self.rows]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(np, "in1d", lambda a, b: np.isin(np.ravel(a), b), raising=False)  # NumPy 1.
        patch.setattr(package, "get_rows", Rows)
        patch.setattr(package, "dist_multi_index", lambda rows, _: square[np.ix_(rows, rows)])
        return (
            package.cutreeHybrid(joins, distances, minClusterSize=size, verbose=0)["labels"].astype(
                int
            )
            - 1
        )


def compare(note, table, sets, **options):
    profiles = standardise(table.values)
    distances = np.maximum(1 - np.abs(squareform(profiles @ profiles.T.copy(), checks=False)), 0)
    average, tree = linkage(distances, "average"), ic.cluster(table, **options)
    heights = [fcluster(average, height, "distance") - 1 for height in (0.2, 0.3, 0.4, 0.5, 0.6)]
    flat = {
        "modules": flat_score(ic.modules(tree, table).labels, sets),
        "average, best height": max(flat_score(labels, sets) for labels in heights),
    }
    flat["average, dynamic cut"] = flat_score(dynamic_cut(average, distances, 4), sets)
    for name, joins in [("any cluster", tree.to_linkage()), ("average, any cluster", average)]:
        flat[name] = tree_score(joins, sets)
    note("; ".join(f"{name} {score:.3f}" for name, score in flat.items()))


@pytest.mark.parametrize("decorrelate", [False, True])
@pytest.mark.parametrize(("name", "known"), [("yeast", "gene_sets.gmt"), ("ecoli", "operons.gmt")])
def test_real(note, request, data, name, known, decorrelate):
    table = ic.prepare(request.getfixturevalue(name), decorrelate=decorrelate)
    lines = (data / name / known).read_text().splitlines()
    sets = [np.flatnonzero(np.isin(table.names, line.split("\t")[2:])) for line in lines]
    compare(note, table, sets)


@pytest.mark.parametrize("samples", [50, 200])
def test_planted(note, samples):
    X, labels = oracles.planted(2000, samples)
    compare(note, ic.prepare(X), [np.flatnonzero(labels == k) for k in range(labels.max() + 1)])


def test_xor_triples(note):
    X = np.random.default_rng(0).integers(2, size=(200, 300))
    X[:, 2:150:3] = (
        X[:, 0:150:3] ^ X[:, 1:150:3] ^ (np.random.default_rng(1).random((200, 50)) < 0.05)
    )
    compare(note, ic.prepare(X), np.arange(150).reshape(50, 3), model="discrete", triples=True)

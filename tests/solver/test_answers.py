"""Real data against reference hierarchies, and mid-sized sources against dit."""

import csv
from functools import cache

import numpy as np
import pytest
from dit.multivariate import mmi_psp

import gpu_infoclust as ic
from gpu_infoclust.cli.inputs import read_graph, read_hypergraph
from gpu_infoclust.readers.options import ReadOptions

from .. import oracles


def assert_matches_answer(tree, path):
    position = {name: i for i, name in enumerate(tree.names)}
    members, clusters = {}, []
    with path.open() as stream:
        for row in csv.DictReader(stream, delimiter="\t"):
            parts = [members[c] if c in members else [position[c]] for c in row["children"].split()]
            members[row["cluster"]] = np.concatenate(parts)
            clusters.append((members[row["cluster"]], float(row["level"])))
    expected = oracles.pair_levels(clusters, len(position))
    np.testing.assert_allclose(oracles.tree_levels(tree), expected, rtol=1e-7, atol=1e-7)
    assert len(tree.clusters) == len(clusters)


@pytest.mark.parametrize(
    ("read", "data", "answer"),
    [
        (read_graph, "celegans/edges.tsv", "celegans.tsv"),
        (read_graph, "graphs/usairports_edges.tsv", "usairports.tsv"),
        (read_hypergraph, "graphs/high_school_hyperedges.txt", "high_school.tsv"),
    ],
)
def test_networks(shared, read, data, answer):
    source = read(shared / "data" / data, ReadOptions())
    tree = ic.cluster(source, certificate=True)
    ic.verify(tree, source)
    assert_matches_answer(tree, shared / "answers" / answer)


def test_yeast_from_the_command_line(shared, run, tmp_path):
    result = run(
        "cluster",
        shared / "data/yeast/eisen1998.tsv",
        "--method",
        "exact",
        "-o",
        tmp_path,
        "--certificate",
    )
    run("verify", tmp_path)
    assert "power 8" in result.stdout
    assert "100%" in result.stderr
    tree = ic.Hierarchy.load(tmp_path / "tree.json")
    assert_matches_answer(tree, shared / "answers/eisen1998_power8.tsv")


def dit_mmi(entropy, n):
    cached = cache(lambda members: entropy(sorted(members)) if members else 0.0)
    return mmi_psp.caekl_mutual_information_psp_with_partition(cached, n)[0]


@pytest.mark.parametrize("seed", range(3))
def test_mmi_equals_dit(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(200, 16)) @ (np.eye(16) + rng.normal(size=(16, 16)) / 3)
    expected = dit_mmi(oracles.gaussian_entropy(np.corrcoef(X.T)), 16)
    assert ic.mmi(ic.Gaussian(X)) == pytest.approx(expected, rel=1e-8)
    codes = (X[:, :9] > 0).astype(int)
    expected = dit_mmi(oracles.discrete_entropy(codes), 9)
    assert ic.mmi(ic.Discrete(codes, bins=None)) == pytest.approx(expected, rel=1e-8)
    edges, weights = rng.integers(14, size=(60, 3)).tolist(), rng.random(60)
    expected = dit_mmi(oracles.cover_entropy(edges, weights), 14)
    assert ic.mmi(ic.Hypergraph(edges, weights)) == pytest.approx(expected, rel=1e-8)

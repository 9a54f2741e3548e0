import json
import math
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.cluster import hierarchy as scipy_hierarchy

import gpu_infoclust as ic
from gpu_infoclust.clustering.tree_builder import build_tree

from .. import oracles

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def tree():
    X = np.random.default_rng(0).normal(size=(200, 6))
    X[:, 1], X[:, 3], X[:, 5] = -2 * X[:, 0], X[:, 2] + X[:, 3], 7.0
    return ic.cluster(ic.Gaussian(X, names=["a", "nan", "\u03b1\t'", "=1", "007", "\ud800"]))


def test_a_merge_of_five_is_one_node():
    tree = ic.cluster(ic.Graph(1 - np.eye(5)))
    assert oracles.listed(tree) == [((0, 1, 2, 3, 4), 2.5)]
    assert tree.partition(2.5) == [(0,), (1,), (2,), (3,), (4,)]
    assert tree.partition(np.nextafter(2.5, 0)) == [(0, 1, 2, 3, 4)]


def test_saving_loses_nothing(tree, tmp_path):
    tree.save(tmp_path / "t.json")
    loaded = ic.Hierarchy.load(tmp_path / "t.json")
    assert loaded == tree == pickle.loads(pickle.dumps(tree))
    assert (loaded.names, loaded.clusters, loaded.notices) == (
        tree.names,
        tree.clusters,
        tree.notices,
    )
    assert loaded.critical_values[-1] == math.inf
    saved = json.loads((tmp_path / "t.json").read_text(), parse_constant=pytest.fail)
    assert (saved["version"], saved["settings"]["method"]) == (2, "exact")
    assert saved["tolerance"]["relative"] == 1e-10


def test_a_hierarchy_cannot_be_changed(tree):
    with pytest.raises(AttributeError):
        tree.names = ()
    with pytest.raises(AttributeError):
        tree.clusters[0].level = 0
    tree.settings["reasons"].clear()
    assert tree.settings["reasons"]


def test_a_failed_save_keeps_the_old_file(tree, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "t.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ValueError, match="No space left"):
        tree.save(tmp_path / "t.json")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("t.json", "old")]


def test_linkage_suits_scipy_and_keeps_the_infinite_level_apart(tree):
    linkage = tree.to_linkage()
    assert scipy_hierarchy.is_valid_linkage(linkage)
    assert scipy_hierarchy.is_monotonic(linkage)
    assert np.isfinite(linkage).all()
    assert linkage[0].tolist() == [0, 1, 0, 2]
    assert linkage[1, 2] > 0
    levels = oracles.tree_levels(tree)[np.triu_indices(6, 1)]
    heights = np.maximum(1.05 * tree.critical_values[-2] - levels, 0)
    np.testing.assert_allclose(scipy_hierarchy.cophenet(linkage), heights)


def test_a_tree_5000_deep(tmp_path):
    tree = ic.cluster(ic.Graph.from_edges([(i, i + 1, 5000 - i) for i in range(5000)]))
    assert tree.critical_values == tuple(range(1, 5001))
    tree.save(tmp_path / "deep.json")
    loaded = ic.Hierarchy.load(tmp_path / "deep.json")
    assert loaded == tree
    assert loaded.partition(1000)[:2] == [tuple(range(4001)), (4001,)]
    assert ic.modules(loaded, threshold=1000).sizes.tolist() == [4001]
    assert scipy_hierarchy.is_valid_linkage(loaded.to_linkage())


def test_version_1_opens_whole(run, tmp_path):
    tree = ic.Hierarchy.load(SAMPLES / "v1/tree.json")
    assert tree.names == ("a", "copy", "b", "c", "\u03b1", "flat")
    assert [c.members for c in tree.clusters][:3] == [(0, 1), (2, 3), (0, 1, 2, 3)]
    assert (tree.clusters[0].level, tree.clusters[-1].level) == (math.inf, 0)
    assert (tree.exact, tree.settings["method"], len(tree.spanning_tree)) == (False, "local", 5)
    assert "'flat'" in "".join(tree.notices)
    run("cut", SAMPLES / "v1", "-o", tmp_path)
    assert len((tmp_path / "eigengenes.tsv").read_text().splitlines()) == 31
    assert "4 nodes and 4 edges" in run("cut", SAMPLES / "v1-graph", "-o", tmp_path).stdout
    assert '"kind":"weight"' in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(version=99), "Upgrade"),
        (lambda d: d.update(format="other"), "not a saved hierarchy"),
        (lambda d: d.pop("names"), "no field 'names'"),
        (lambda d: d["clusters"].pop(), "one tree"),
        (lambda d: d["clusters"].reverse(), "levels must fall"),
        (lambda d: d["clusters"][0].update(variables=[0, 99]), "does not exist"),
        (lambda d: d["clusters"][0].update(clusters=[0]), "not above it"),
        (lambda d: d["clusters"][1]["variables"].append(0), "children of its own"),
        (lambda d: d["spanning_tree"].pop(), "spanning tree"),
    ],
)
def test_damaged_files_are_errors(tmp_path, change, message):
    document = json.loads((SAMPLES / "v1/tree.json").read_text())
    change(document)
    (tmp_path / "t.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=message):
        ic.Hierarchy.load(tmp_path / "t.json")


def test_version_1_gives_every_cluster_its_one_tolerance(tmp_path):
    tree, saved = (read(SAMPLES / "v1/tree.json") for read in (ic.Hierarchy.load, Path.read_text))
    relative, absolute = json.loads(saved)["tolerance"].values()
    assert tree.tolerance == {"relative": relative, "absolute": absolute}
    assert tree.settings == json.loads(saved)["settings"]
    assert tree.clusters[1].tolerance == relative * tree.clusters[1].level + absolute
    tree.save(tmp_path / "tree.json")
    assert ic.Hierarchy.load(tmp_path / "tree.json") == tree


def test_a_child_under_its_parent_is_an_error_and_a_tie_is_dissolved():
    with pytest.raises(ic.CertificationError, match=r"at 0.0235 bits, under its parent at 0.073"):
        build_tree(3, [([0, 1], 0.0235, 1e-4), ([0, 2], 0.073, 1e-4)])
    tied = build_tree(3, [([0, 1], 0.07295, 1e-4), ([0, 2], 0.073, 1e-9)])
    assert (tied.levels.tolist(), tied.tolerances.tolist()) == ([0.073], [1e-4])

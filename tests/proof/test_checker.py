import io
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpu_infoclust as ic
from gpu_infoclust.clustering import certificate_file
from gpu_infoclust.clustering.hierarchy import get_hierarchy_data
from gpu_infoclust.proof.checker import check
from gpu_infoclust.proof.forms import Correlations, Definition, Flow, Mixture, Split
from gpu_infoclust.sources.source import get_entropy_function

from .. import oracles
from ..clustering.test_methods import KINDS, make
from ..test_structure import PACKAGE, imports_of

pytestmark = pytest.mark.filterwarnings("ignore::gpu_infoclust.SampleSizeWarning")
SAMPLES = Path(__file__).parents[1] / "samples"
X = oracles.planted(60, 600)[0]


def test_the_checker_needs_only_numpy_and_scipy():
    for path in PACKAGE.glob("proof/*.py"):
        for name in imports_of(path):
            allowed = re.match(r"(numpy|scipy|gpu_infoclust\.(proof|utils\.errors))\b", name)
            assert allowed or name.split(".")[0] in sys.stdlib_module_names, (path, name)
    code = "import sys, gpu_infoclust.proof.checker; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


OTHERS = {
    "grouped": lambda: ic.Grouped(ic.Gaussian(X), np.arange(60) % 17),
    "grouped graph": lambda: ic.Grouped(make("graph", 40), np.arange(40) // 3),
    "linear channel": lambda: ic.GaussianChannel(1 - np.eye(6)),
    "discrete channel": lambda: ic.DiscreteChannel(
        np.random.default_rng(0).dirichlet([1, 1], (4, 2, 2, 2, 2))
    ),
    "copies and constants": lambda: ic.Gaussian(
        np.c_[X[:, :9], -X[:, :2], X[:, 0], np.ones((600, 2))]
    ),
    "only copies": lambda: ic.Gaussian(X[:, [0, 0, 0]]),
    "one variable": lambda: ic.Gaussian(X[:, :1]),
    "saturated": lambda: ic.Discrete(oracles.planted(120, 24)[0], bins=3),
    "sample space": lambda: ic.Gaussian(oracles.planted(120, 8)[0], shrinkage=0.5),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*KINDS, *OTHERS])
def test_every_source_is_proven_after_saving(kind, tmp_path):
    source = OTHERS[kind]() if kind in OTHERS else make(kind, 30)
    tree = ic.cluster(source, method="exact", certificate=True)
    assert tree == ic.cluster(source, method="exact")
    tree.save(tmp_path / "saved.json")
    said = ic.verify(ic.Hierarchy.load(tmp_path / "saved.json"), source)
    assert f"{len(tree.clusters)} cluster" in said
    assert "1e-09 of each level" in said


@given(st.sampled_from(KINDS), st.integers(3, 6), st.integers(0, 1000))
def test_no_proof_gets_a_false_flat_cluster_through(kind, n, seed):
    """With the level that claim 1 demands, only claim 2 stands in the way."""
    source, rng = make(kind, n, seed), np.random.default_rng(seed)
    function, level = get_entropy_function(source), ic.total_correlation(source) / (n - 1)
    is_flat = ic.mmi(source) > level - 1e-7

    def splits(part):
        if len(part) < 2:
            return []
        inside, rest = np.split(rng.permutation(part), [rng.integers(1, len(part))])
        count = rng.integers(1, 5)
        orders = [rng.permutation(rest)[rng.random() < 0.1 :] for _ in range(count)]
        base = Mixture(orders, rng.random(count) * 3)
        if rng.random() < 0.3:
            base = Flow(*np.indices((n, 4 * n)).reshape(2, -1), rng.uniform(-1, 3, 4 * n * n))
        return [Split(inside, base), *splits(inside), *splits(rest) * (rng.random() < 0.8)]

    for _ in range(10 * (not is_flat)):
        tree = np.array([n] * n + [-1]), np.array([level])
        with pytest.raises(ic.CertificationError, match="cluster 0"):
            check(source.names, *tree, function.definition(), {(0, n): splits(np.arange(n))})


@pytest.fixture
def folder(run, tmp_path):
    pd.DataFrame(X.T).rename(index="g{}".format, columns="s{}".format).to_csv(tmp_path / "x.csv")
    run("cluster", tmp_path / "x.csv", "-o", tmp_path / "out", "--certificate")
    return tmp_path / "out"


def edit(folder, change):
    document = json.loads((folder / "tree.json").read_text())
    named = change(document["clusters"])
    (folder / "tree.json").write_text(json.dumps(document))
    return named


def nudge(clusters):
    clusters[7]["level"] *= 1 + 1e-7
    clusters[7]["tolerance"] = 1.0  # The checker goes by its own.
    return 7


def double(clusters):
    clusters[7]["level"] *= 2
    return 7


def move(clusters):
    first, second = (
        clusters[0]["variables"],
        next(c for c in clusters[::-1] if c["variables"])["variables"],
    )
    first[0], second[0] = second[0], first[0]
    return 0


def dissolve(clusters):
    parent = next(k for k, cluster in enumerate(clusters) if 0 in cluster["clusters"])
    clusters[parent]["variables"] += clusters[0]["variables"]
    del clusters[0]
    for cluster in clusters:
        cluster["clusters"] = [c - 1 for c in cluster["clusters"] if c]
    return parent - 1


def invent(clusters):
    k = next(k for k, c in enumerate(clusters) if len(c["variables"]) > 2)
    for cluster in clusters:
        cluster["clusters"] = [c + (c >= k) for c in cluster["clusters"]]
    pair = [clusters[k]["variables"].pop() for _ in range(2)]
    clusters[k]["clusters"].append(k)
    clusters.insert(k, {"level": clusters[k]["level"] * 1.0001, "variables": pair, "clusters": []})
    return k


def make_infinite(clusters):
    clusters[0]["level"] = "inf"
    return 0


@pytest.mark.slow
@pytest.mark.parametrize("change", [nudge, double, move, dissolve, invent, make_infinite])
def test_a_changed_tree_is_rejected_and_the_cluster_named(run, folder, change):
    assert "Proven" in run("verify", folder).stdout
    named = edit(folder, change)
    assert re.search(
        rf"Not proven: cluster {named} \('g\d+', ", run("verify", folder, status=1).stderr
    )


def test_a_dissolved_cluster_is_rejected_even_with_the_level_made_to_fit():
    source = ic.Graph.from_edges([(0, 1, 1.001), (1, 2, 1), (2, 3, 1)])
    proofs = certificate_file.loads(
        get_hierarchy_data(ic.cluster(source, certificate=True)).certificate
    )[0]
    flat, definition = (
        (np.array([4, 4, 4, 4, -1]), np.array([3.001 / 3])),
        get_entropy_function(source).definition(),
    )
    with pytest.raises(ic.CertificationError, match=r"cluster 0 .* (proof|tighter)"):
        check(source.names, *flat, definition, proofs)


@pytest.mark.parametrize("weight", [1, 0.9])
def test_a_cluster_invented_at_or_under_its_parent_is_rejected(weight):
    source = ic.Graph.from_edges([(0, 1, weight), (1, 2, 1)])
    tree = np.array([3, 3, 4, 4, -1]), np.array([weight + 1e-12, 1])
    with pytest.raises(ic.CertificationError, match=r"cluster 0 .* not above its parent"):
        check(source.names, *tree, get_entropy_function(source).definition(), {})


@pytest.mark.parametrize("how", ["one cell", "a copy", "a constant"])
def test_altered_data_is_rejected(run, folder, how):
    with np.load(folder / "data.npz") as saved:
        arrays = dict(saved)
    values = arrays["values"]
    values[:, 5] = {
        "one cell": values[:, 5] + 0.01 * (np.arange(600) == 9),
        "a copy": values[:, 6],
        "a constant": 1,
    }[how]
    np.savez(folder / "data.npz", **arrays)
    assert "Not proven: cluster" in run("verify", folder, status=1).stderr
    with pytest.raises(ic.CertificationError, match="a gap of"):
        ic.verify(ic.Hierarchy.load(folder / "tree.json"), ic.Gaussian(values))


def test_cut_keeps_the_certificate_and_a_new_run_drops_it(run, folder):
    run("cut", folder, "--threshold", 0.2)
    run("cut", folder, "-o", folder.parent / "other")
    for each in (folder, folder.parent / "other"):
        run("verify", each)
    run("cluster", folder.parent / "x.csv", "-o", folder)
    assert (
        "no certificate. Cluster again with --certificate" in run("verify", folder, status=2).stderr
    )
    run("cluster", folder.parent / "x.csv", "-o", folder, "--method", "local")
    assert "local method, whose levels are lower bounds" in run("verify", folder, status=2).stderr


@pytest.mark.parametrize(
    "options",
    [
        ["--model", "covariance", "--shrinkage", 0.1],
        ["--model", "graph"],
        ["--model", "copula", "--top", 7],
        ["--model", "discrete", "--bins", "none"],
        ["--model", "discrete"],
        ["--log"],
    ],
)
def test_every_model_of_the_command_line(run, tmp_path, options):
    names = list("abcdefghijkl")
    matrix = np.abs(np.cov(X[:, :12].T)) + np.eye(12)
    pd.DataFrame(matrix.round(1), names, names).to_csv(tmp_path / "x.csv")
    run(
        "cluster",
        tmp_path / "x.csv",
        "-o",
        tmp_path,
        "--method",
        "exact",
        "--certificate",
        *options,
    )
    assert "Proven" in run("verify", tmp_path).stdout


def test_a_damaged_certificate_gets_a_clear_message(run, folder):
    path = folder / "certificate.npz"
    whole, arrays = path.read_bytes(), dict(np.load(io.BytesIO(path.read_bytes())))
    for content in (b"", b"text", whole[:-40], whole[:200] + bytes(50) + whole[250:]):
        path.write_bytes(content)
        assert "is damaged" in run("verify", folder, status=2).stderr
    for name, value, status, message in [
        ("version", 2, 2, "Upgrade"),
        ("orders", np.array([None]), 2, "is damaged"),
        ("lengths", arrays["lengths"] + 1, 2, "is damaged"),
        ("weights", arrays["weights"] * np.nan, 2, "is damaged"),
        ("weights", -arrays["weights"], 1, "not about its children"),
        ("orders", arrays["orders"] * 0, 1, "not about its children"),
        ("given", arrays["given"] + 99, 1, "not about its children"),
    ]:
        np.savez(path, **arrays | {name: value})
        assert message in run("verify", folder, status=status).stderr
    assert ic.Hierarchy.load(folder / "tree.json").exact


@pytest.mark.parametrize("name", ["v2", "v2-graph"])
def test_the_saved_samples_stay_proven(run, name):
    assert "Proven" in run("verify", SAMPLES / name).stdout


def test_singular_data_proves_nothing_however_large_its_rounding():
    matrix = np.array([[1, 1 - 2e-16], [1 - 2e-16, 1]])
    definition = Definition(Correlations(matrix), [np.array([0]), np.array([1])])
    with pytest.raises(ic.CertificationError, match="cluster 0"):
        check("ab", np.array([2, 2, -1]), np.array([20.0]), definition, {})


def edit_tree(folder, change):
    document = json.loads((folder / "tree.json").read_text())
    change(document)
    (folder / "tree.json").write_text(json.dumps(document))


def swap_names(document):
    document["names"][:2] = document["names"][1::-1]


def test_verify_says_which_model_it_checked():
    def said(table, **options):
        return ic.verify(ic.cluster(table, method="exact", certificate=True, **options), table)

    table = X[:, :6]
    assert f"Source: 6 variables x {len(X):,} samples, as given.\nModel: gaussian.\n" in said(table)
    for words, changed in {
        "raised to the power 8; correlations shrunk by 10%": said(table, power=8, shrinkage=0.1),
        "values binned": said(table, model="discrete"),
        "missing values replaced": said(np.where(table > 2, np.nan, table)),
        "log": said(ic.prepare(np.exp(table), log=True)),
    }.items():
        assert words in changed.partition("not the raw data's model")[2]
    source = ic.SetFunction(lambda members: min(len(members), 2), 3)
    assert "assumed to be submodular" in said(source)


@pytest.mark.parametrize(
    "change",
    [
        swap_names,
        lambda document: document["settings"].update(model="copula"),
        lambda document: document["settings"].update(shrinkage=1e-14),
        lambda document: document["settings"].update(preparation={"log": True}),
    ],
)
def test_a_folder_with_edited_names_or_model_is_refused(run, folder, change):
    edit_tree(folder, lambda document: None)
    run("verify", folder)
    edit_tree(folder, change)
    assert "changed after the run" in run("verify", folder, status=1).stderr


@pytest.mark.parametrize("name", ["v2", "v2-graph"])
def test_so_is_one_of_an_earlier_release(run, tmp_path, name):
    edit_tree(shutil.copytree(SAMPLES / name, tmp_path / name), swap_names)
    assert "changed after the run" in run("verify", tmp_path / name, status=1).stderr


@pytest.mark.parametrize("value", [None, "eight", -1, [8], {"a": 1}, 2.5, ...])
@pytest.mark.parametrize("key", ["power", "shrinkage", "model", "method", "reasons"])
def test_a_damaged_setting_is_an_input_error(run, folder, key, value):
    def change(document):
        document["settings"][key] = value
        if value is ...:
            del document["settings"][key]

    edit_tree(folder, change)
    assert "is damaged" in run("verify", folder, status=2).stderr


def test_levels_that_are_all_rounding_error_prove_no_tree(tmp_path):
    table = X[:, :3]
    ic.cluster(table, method="exact", certificate=True).save(tmp_path / "tree.json")

    def flatten(document):
        document["settings"]["shrinkage"] = 1.0
        document["clusters"] = [
            {"level": 2e-15, "variables": [0, 2], "clusters": []},
            {"level": 1e-15, "variables": [1], "clusters": [0]},
        ]

    edit_tree(tmp_path, flatten)
    with pytest.raises(ic.CertificationError, match="any tree would pass"):
        ic.verify(ic.Hierarchy.load(tmp_path / "tree.json"), table)

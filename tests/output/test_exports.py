"""Exports read back by other parsers, plots, and the estimator."""

import anndata
import numpy as np
import pandas as pd
import pytest
from Bio import Cluster, Phylo
from matplotlib.figure import Figure
from scipy import sparse
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import gpu_infoclust as ic

from .. import oracles

NAMES = ["it's", "a (b):c,d;", "=1+1", "@x", "two\tparts", "$\\oops{$", "same", "same", "\u03b2"]


@pytest.fixture(scope="module")
def result():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 9)) + 3 * rng.normal(size=(40, 2))[:, [0, 0, 0, 0, 0, 1, 1, 1, 1]]
    X[:, 1], X[3, 4] = X[:, 0], np.nan
    frame = pd.DataFrame(X, columns=NAMES).rename(index={0: "=cmd()"})
    tree = ic.cluster(frame)
    return frame, tree, ic.modules(tree, frame)


def test_newick(result, tmp_path):
    _, tree, _ = result
    ic.export(tree, tmp_path / "t.nwk", "newick")
    parsed = Phylo.read(tmp_path / "t.nwk", "newick")
    labels = [*NAMES[:4], "two parts", NAMES[5], "same#6", "same#7", NAMES[8]]
    found = {
        tuple(sorted(labels.index(leaf.name) for leaf in clade.get_terminals())): float(
            clade.comment.split("=")[1]
        )
        for clade in parsed.get_nonterminals()
    }
    assert found == dict(oracles.listed(tree))
    depths = [parsed.distance(leaf) for leaf in parsed.get_terminals()]
    assert depths == pytest.approx([tree.to_linkage()[-1, 2]] * 9)


def test_treeview(result, tmp_path):
    frame, tree, _ = result
    ic.export(tree, tmp_path / "t", "treeview", X=frame)
    with (tmp_path / "t.cdt").open() as stream:
        record = Cluster.read(stream)
    order = [int(gene[4:-1]) for gene in record.geneid]
    np.testing.assert_allclose(
        np.where(record.mask, record.data, np.nan), frame.T.to_numpy()[order], rtol=1e-7
    )
    assert {"'=1+1", "'@x"} <= set(record.genename)
    assert record.expid[0] == "'=cmd()"
    spans = {gene: [i] for i, gene in enumerate(record.geneid)}
    for line in (tmp_path / "t.gtr").read_text().splitlines():
        node, left, right, _ = line.split("\t")
        spans[node] = sorted(spans.pop(left) + spans.pop(right))
        assert np.ptp(spans[node]) == len(spans[node]) - 1  # No branches cross.
    assert len(spans) == 1


def test_linkage_gmt_and_cytoscape(result, tmp_path):
    import networkx as nx

    _, tree, modules = result
    for name in ("linkage", "gmt", "cytoscape"):
        ic.export(tree, tmp_path / name, name, modules=modules)
    np.testing.assert_equal(np.loadtxt(tmp_path / "linkage"), tree.to_linkage())
    sets = [line.split("\t")[2:] for line in (tmp_path / "gmt").read_text().splitlines()]
    assert sets == [
        [*NAMES[:2], "'=1+1", "'@x", "two parts"],
        [NAMES[5], "same#6", "same#7", NAMES[8]],
    ]
    graph = nx.from_pandas_edgelist(pd.read_csv(tmp_path / "cytoscape", sep="\t"))
    assert nx.is_tree(graph)
    assert len(graph) == 9 + len(tree.clusters)


def test_no_table_of_a_run_holds_a_formula(result, run, tmp_path):
    result[0].T.to_csv(tmp_path / "in.csv")
    run("cluster", tmp_path / "in.csv", "-o", tmp_path, "--export", "all")
    assert list(ic.Hierarchy.load(tmp_path / "tree.json").names) == NAMES
    for path in [*tmp_path.glob("*.tsv"), tmp_path / "treeview.cdt"]:
        cells = pd.read_csv(
            path, sep="\t", header=None, dtype=str, keep_default_na=False
        ).to_numpy()
        assert not [cell for cell in cells.ravel() if cell.startswith(("=", "@"))], path
    table = pd.read_csv(tmp_path / "modules.tsv", sep="\t")
    assert table[table.variable == "same"]["index"].tolist() == [6, 7]
    run("cut", tmp_path, "--threshold", 0)
    assert len((tmp_path / "modules.gmt").read_text().splitlines()) == 1  # Not left stale.


@pytest.mark.filterwarnings("ignore:Glyph")
def test_plots_take_axes(result, tmp_path):
    frame, tree, modules = result
    figure = Figure()
    left, right, curve = figure.subplots(1, 3)
    assert ic.plot_dendrogram(tree, modules, ax=left) is left
    assert ic.plot_heatmap(tree, frame, ax=right) is right
    names = [label.get_text() for label in left.get_yticklabels()]
    assert sorted(names) == sorted(NAMES)
    row, scores = names.index("@x"), (frame["@x"] - frame["@x"].mean()) / frame["@x"].std()
    np.testing.assert_allclose(right.images[0].get_array()[row], scores)
    sequence = ic.PrincipalSequence(ic.Graph.from_edges([(0, 1, 2), (1, 2, 3)]))
    assert sequence.plot(curve).lines[1].get_xydata().tolist() == [[2, 3], [3, 1]]
    figure.savefig(tmp_path / "plots.png")


def test_a_deep_tree_is_drawn_and_exported(tmp_path):
    source = ic.Graph.from_edges([(i, i + 1, 5000 - i) for i in range(5000)])
    tree, figure = ic.cluster(source), Figure()
    left, right = figure.subplots(1, 2)
    assert len(ic.plot_dendrogram(tree, ax=left).collections[0].get_segments()) == 15_000
    ic.plot_heatmap(tree, source, ax=right)
    figure.savefig(tmp_path / "deep.png")
    ic.export(tree, tmp_path / "deep.nwk", "newick")
    assert (tmp_path / "deep.nwk").read_text().startswith("(" * 5000 + "'0'")


@pytest.mark.slow
@parametrize_with_checks([ic.InfoClustering(), ic.InfoClustering(threshold=0.0, min_size=1)])
def test_scikit_learn_checks(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # Or one check skips itself.
    check(estimator)


def test_the_estimator_gives_eigengenes_and_carries_names():
    X = oracles.planted(80, 60)[0]
    X[0, 0] = np.nan
    frame = pd.DataFrame(X).rename(columns="g{}".format, index=str)
    fitted = ic.InfoClustering().set_output(transform="pandas").fit(frame)
    assert fitted.hierarchy_.names == tuple(frame.columns)
    np.testing.assert_allclose(fitted.transform(frame), fitted.modules_.eigengenes, atol=1e-9)
    assert fitted.transform(frame).columns[0] == "module_0"
    target = fitted.modules_.eigengenes[:, 0]
    assert (
        make_pipeline(ic.InfoClustering(), LinearRegression()).fit(X, target).score(X, target)
        > 0.999
    )

    data = anndata.AnnData(frame)
    data.X = sparse.csr_matrix(data.X)
    assert ic.cluster(data).names == tuple(frame.columns)
    ic.InfoClustering().fit(data).annotate(data)
    assert data.var["module"].tolist() == fitted.labels_.tolist()

"""`analyze` and `consensus` on graphs, connectivity matrices and signals."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpu_infoclust as ic

from .. import networks, series
from ..networks import agreement, assemblies, planted_graph

GRAPH, TRUTH = planted_graph(120, 30, 10, 2)
SIGNALS, ASSEMBLY = assemblies([12, 8, 5], 15, 400, 1.0)


def steps(result):
    return {each["step"]: each["outcome"] for each in result.steps}


def named(matrix):
    names = [f"r{i}" for i in range(len(matrix))]
    return pd.DataFrame(matrix, names, names)


def test_every_kind_of_graph_gives_the_planted_groups():
    edges = nx.to_pandas_edgelist(graph := nx.Graph(GRAPH))
    wanted = ic.analyze(GRAPH).labels
    assert agreement(TRUTH, wanted) == 1
    for each in graph, ic.Graph(GRAPH), GRAPH.toarray(), 1e-9 * GRAPH:
        assert ic.analyze(each).labels.to_dict() == wanted.to_dict()
    assert ic.analyze(edges.assign(year=2001)).labels.to_dict() == wanted.to_dict()
    edges.columns = list("abc")
    assert ic.analyze(edges, kind="network").labels.to_dict() == wanted.to_dict()


@pytest.mark.parametrize(
    "graph",
    [nx.karate_club_graph(), nx.les_miserables_graph(), nx.grid_2d_graph(12, 12)],
    ids=["karate", "weighted", "all ties"],
)
def test_neither_the_seed_nor_the_order_of_the_nodes_matters(graph):
    wanted = ic.analyze(graph)
    assert len(wanted.modules.levels) > 1
    for seed in 1, 2:
        nodes, other = list(graph), nx.Graph()
        other.add_nodes_from(nodes[i] for i in np.random.default_rng(seed).permutation(len(nodes)))
        other.add_edges_from(list(graph.edges(data=True))[::-1])
        assert ic.analyze(other, seed=seed).labels.to_dict() == wanted.labels.to_dict()


@pytest.mark.parametrize("seed", range(12))
def test_a_random_graph_has_no_communities(seed):
    result = ic.analyze(networks.random_graph(seed))
    assert (result.labels == -1).all()
    assert re.search("Communities: none.*random graph.*That is the result", str(result))


@pytest.mark.parametrize(
    "graph",
    [nx.empty_graph(5), nx.complete_graph(40), nx.star_graph(1500), nx.path_graph(2)],
    ids=["empty", "complete", "star", "one edge"],
)
def test_graphs_with_nothing_to_divide(graph, tmp_path):
    ic.analyze(graph).save(tmp_path)
    assert (ic.Analysis.load(tmp_path).labels == -1).all()


def test_small_weak_and_heavily_weighted_communities():
    assert ic.analyze(nx.ring_of_cliques(30, 4)).modules.sizes.tolist() == [4] * 30
    graph, truth = planted_graph(1000, 500, 6, 4)
    assert agreement(truth, ic.analyze(graph).labels) > 0.6
    noisy = np.triu(GRAPH.toarray() * np.random.default_rng(0).lognormal(0, 3, GRAPH.shape))
    result = ic.analyze(noisy + noisy.T)
    assert agreement(TRUTH, result.labels) > 0.8
    assert "log" in steps(result)["Weights"]


def test_it_says_what_became_of_odd_edges_and_nodes():
    graph = nx.DiGraph(GRAPH)
    graph.add_edges_from([(0, 0), (1, 100, {"weight": -50}), (2, 99, {"weight": np.nan})])
    graph.add_node("alone")
    said = steps(result := ic.analyze(graph))
    assert "added up" in said["Directed edges"]
    assert [said[k] for k in ("Negative weights", "Self-loops", "Missing weights")] == [
        "1 left out"
    ] * 3
    assert "'alone'" in said["Isolated nodes"]
    assert result.labels.tolist() == [*ic.analyze(GRAPH).labels, -1]
    assert not re.search(r"gene\b|genes|depth|variable", str(result), re.IGNORECASE)


def test_a_connectivity_matrix_in_any_usual_form():
    r = np.corrcoef(SIGNALS.T)
    wanted = ic.analyze(r)
    assert steps(wanted)["Kind"] == "connectivity"
    assert agreement(ASSEMBLY, wanted.labels + 1) > 0.9
    hollow, scales = r - np.eye(40), np.linspace(1, 9, 40)
    z = np.arctanh(hollow)
    for each in hollow, z + np.diag(np.full(40, np.inf)), np.triu(r), r * np.outer(scales, scales):
        assert ic.analyze(each, kind="connectivity").labels.equals(wanted.labels)
    odd = hollow + np.diag(np.append(np.nan, np.linspace(-3, 3, 39)))
    assert ic.analyze(odd, kind="connectivity").labels.equals(wanted.labels)
    with pytest.raises(ic.InputError, match="looks like distances"):
        ic.analyze(1 - r)
    with pytest.raises(ic.InputError, match=r"neither correlations.*network"):
        ic.analyze(100 * hollow, kind="connectivity")
    with pytest.raises(ic.InputError, match=r"must be square.*signals"):
        ic.analyze(SIGNALS, kind="connectivity")


@pytest.mark.parametrize("points", [12, 40, 300])
def test_correlations_of_noise_have_no_communities(points):
    noise = np.random.default_rng(points).normal(size=(points, 200))
    assert ic.analyze(np.corrcoef(noise.T)).labels.max() == -1


def test_signals_keep_their_assemblies_and_leave_out_the_rest():
    result = ic.analyze(SIGNALS, kind="signals", traits={"task": SIGNALS[:, 0]})
    assert result.labels.tolist() == ASSEMBLY.tolist()
    assert result.scores.shape == (400, 3)
    assert result.traits.query("fdr < 0.01").module.tolist() == [0]
    shuffled = ic.analyze(SIGNALS[:, ::-1], kind="signals", seed=5)
    assert shuffled.labels.tolist() == ASSEMBLY[::-1].tolist()
    counts = np.random.default_rng(0).poisson(np.exp(SIGNALS / 3))
    assert agreement(ASSEMBLY, ic.analyze(counts, kind="signals").labels + 1) > 0.8
    assert ic.analyze(SIGNALS[:, :12], kind="signals").labels.tolist() == [0] * 12


@pytest.mark.slow
@pytest.mark.parametrize("null", ["random walks", "a quarter slow", "transients"])
def test_independent_signals_have_no_communities(null):
    X = series.NULLS[null](np.random.default_rng(0))[:, :100]
    assert ic.analyze(X, kind="signals").labels.max() == -1


LAYOUTS = {
    "nodes as rows": lambda frame, path: frame.T.to_csv(path),
    "a header alone": lambda frame, path: frame.to_csv(path, index=False),
    "numbered times": lambda frame, path: frame.to_csv(path),
    "a time column": lambda frame, path: frame.assign(time=frame.index * 0.72)[
        ["time", *frame]
    ].to_csv(path, index=False),
    "no names": lambda frame, path: np.savetxt(path, frame),
    "no names, nodes as rows": lambda frame, path: np.savetxt(path, frame.T),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_orientation_of_a_file_of_signals_is_detected(layout, tmp_path):
    LAYOUTS[layout](pd.DataFrame(SIGNALS[:250, :20]).add_prefix("roi"), tmp_path / "x.csv")
    result = ic.analyze(tmp_path / "x.csv", kind="signals")
    assert result.labels.tolist() == ASSEMBLY[:20].tolist()
    assert steps(result)["Orientation"].endswith("columns" if "nodes as" in layout else "rows")


def test_an_orientation_that_nothing_shows_is_stated_and_can_be_changed(run, tmp_path):
    np.save(tmp_path / "x.npy", assemblies([8, 8], 0, 200, 1.0, memory=0)[0])
    command = "analyze", tmp_path / "x.npy", "--kind", "signals", "-o", tmp_path / "out"
    assert re.search(
        "200 nodes x 16 time.*nothing shows.*--variables columns", run(*command).output
    )
    assert "2 communities holding 16" in run(*command, "--variables", "columns").output
    with pytest.warns(ic.DataWarning, match="pass its transpose"):
        ic.analyze(SIGNALS[:100].T, kind="signals")


def test_options_for_genes_are_refused():
    with pytest.raises(ic.InputError, match='log and merge cannot apply to kind="network"'):
        ic.analyze(GRAPH, log=True, merge=0.5)
    with pytest.raises(ic.InputError, match="traits needs time points"):
        ic.analyze(GRAPH, traits={"age": TRUTH})
    with pytest.raises(ic.InputError, match="is a graph"):
        ic.analyze(nx.Graph(GRAPH), kind="counts")
    with pytest.raises(ic.InputError, match="use consensus"):
        ic.analyze(GRAPH).compare(SIGNALS)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_symmetric_table_can_still_be_analysed_as_a_table():
    assert "Reweighting" not in steps(ic.analyze(np.cov(SIGNALS.T), kind="log"))


def test_the_folder_is_proven_for_the_graph_that_it_holds(run, tmp_path):
    out, labels = tmp_path / "out", pd.Series(list("abcd")).repeat(30).reset_index(drop=True)
    nx.to_pandas_edgelist(nx.Graph(GRAPH)).to_csv(tmp_path / "edges.csv", index=False)
    labels.to_csv(tmp_path / "labels.csv")
    run("analyze", tmp_path / "edges.csv", "-o", out, "--certificate", "--export", "all")
    assert re.search("^Proven.*reweighted", run("verify", out).output, re.DOTALL)
    edges, saved = pd.read_csv(out / "reweighted_graph.tsv", sep="\t"), ic.Analysis.load(out)
    levels = ic.cluster(ic.Graph.from_edges(edges)).critical_values
    np.testing.assert_allclose(levels, saved.tree.critical_values, atol=1e-7)

    before = (out / "modules.tsv").read_text()
    run("cut", out, "--sets", tmp_path / "labels.csv")
    run("cut", out)
    assert (out / "modules.tsv").read_text() == before
    assert sorted(ic.Analysis.load(out).titles) == list("abcd")
    assert "Only analyze finds" in run("cut", out, "--min-size", 5, status=2).output
    assert "blocks of 3 or more" in run("cut", out, "--threshold", 0.5).output
    assert sorted(ic.analyze(GRAPH, gene_sets=labels).titles) == list("abcd")


def test_cluster_points_from_one_chain_to_analyze(run, tmp_path):
    nx.write_gml(nx.karate_club_graph(), tmp_path / "x.gml")
    said = run("cluster", tmp_path / "x.gml", "--model", "graph", "-o", tmp_path / "out").output
    assert "For communities, use analyze" in said


def test_a_consensus_keeps_what_every_subject_has(run, tmp_path):
    scans = [assemblies([10, 10, 10], 0, 300, 1.0, seed)[0] for seed in range(3)]
    scans[2][:, 20:] = assemblies([], 10, 300, 0.0, 9)[0]
    matrices = [named(np.corrcoef(scan.T)) for scan in scans]
    matrices[1] = matrices[1].iloc[::-1, ::-1]
    for inputs, kind in (matrices, "auto"), (scans, "signals"):
        with pytest.warns(ic.DataWarning, match="1 community of the mean.*study3"):
            result = ic.consensus(inputs, kind=kind)
        assert agreement(np.arange(30) // 10, result.labels + 1) == 1
        assert (result.labels.iloc[20:] == -1).all()
    wanted = np.corrcoef(scans[0][:, result.labels == 0].T)[np.triu_indices(10, 1)].mean()
    assert result.study_tables["summary"].correlation[0] == pytest.approx(wanted, abs=0.1)

    files = [tmp_path / f"sub{seed}.npy" for seed in range(3)]
    for seed, file in enumerate(files):
        np.save(file, planted_graph(120, 30, 4, 2, seed)[0].toarray())
    run("consensus", *files, "-o", tmp_path / "out")
    saved = ic.Analysis.load(tmp_path / "out")
    assert agreement(TRUTH, saved.labels) > 0.95
    assert len(saved.study_tables["summary"]) == 12
    with pytest.raises(ic.InputError, match="differ in kind"):
        ic.consensus([matrices[0], scans[0]])


def test_a_saved_folder_of_signals_opens():
    saved = ic.Analysis.load(Path(__file__).parents[1] / "samples/v5-signals")
    assert saved.labels.tolist() == [0] * 6 + [1] * 5
    assert saved.scores.shape == (60, 2)


def test_the_labelled_networks(shared):
    scores = []
    for name in networks.LABELLED:
        file, kind, truth = networks.labelled_set(shared / "data", name)
        scores.append(agreement(truth, ic.analyze(file, kind=kind).labels[truth.index]))
    assert np.mean(scores) >= 0.56


@pytest.mark.parametrize(
    ("edges", "kind"),
    [
        ({"source": list("abc"), "target": list("bcd"), "weight": [1, 2, 3]}, "auto"),
        ({"source": [1, 2, 3], "target": [2, 3, 4], "weight": [1, 2, 3]}, "auto"),
        ({"u": list("abc"), "v": list("bcd"), "w": [1, 2, 3]}, "network"),
    ],
)
def test_a_square_table_of_edges_is_no_matrix(edges, kind):
    assert steps(ic.analyze(pd.DataFrame(edges), kind=kind))["Network"] == "4 nodes and 3 edges"

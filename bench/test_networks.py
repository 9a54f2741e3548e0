"""Communities, beside igraph's Leiden and Infomap on the same graphs."""

import random
import time

import igraph
import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from sklearn import datasets
from sklearn.neighbors import kneighbors_graph

import gpu_infoclust as ic
from gpu_infoclust.clustering.plan import ClusterOptions
from gpu_infoclust.communities.adjacency import edges_of
from gpu_infoclust.communities.detection import Search, divide_network
from gpu_infoclust.workflow import networks as workflow
from tests import networks, series

from . import processes

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEEDS = range(5)


def in_igraph(graph):
    first, second, weights = edges_of(sparse.csr_array(graph))
    edges = np.column_stack((first, second))
    return igraph.Graph(graph.shape[0], edges, edge_attrs={"weight": weights})


def leiden(graph, seed):
    random.seed(seed)
    return graph.community_leiden("modularity", "weight", n_iterations=-1).membership


def infomap(graph, seed):
    random.seed(seed)
    return graph.community_infomap("weight").membership


def scores(source, kind, truth, monkeypatch):
    """The peers get the graph that we divide, and their mean over the seeds counts."""
    seen, finish = [], workflow.finish_network
    with monkeypatch.context() as patch:
        patch.setattr(workflow, "finish_network", lambda *a: seen.append(a[1]) or finish(*a))
        results = {m: ic.analyze(source, kind=kind, method=m) for m in ("exact", "tree")}
    graph, names = seen[0].division.graph, results["exact"].tree.names
    truth = truth[list(names)] if hasattr(truth, "index") else truth
    found = {method: [result.labels] for method, result in results.items()}
    for method in results:
        search = Search(ClusterOptions(method=method), 3, refines=False)
        found[f"{method}, unrefined"] = [divide_network(graph, names, search).labels]
    for peer in leiden, infomap:
        found[peer.__name__] = [peer(in_igraph(graph), seed) for seed in SEEDS]
    return {k: np.mean([networks.agreement(truth, each) for each in v]) for k, v in found.items()}


def report(note, rows):
    rows["mean"] = {key: np.mean([row[key] for row in rows.values()]) for key in rows[min(rows)]}
    for name, row in rows.items():
        note(f"{name}: " + "; ".join(f"{key} {value:.3f}" for key, value in row.items()))


def test_labelled_networks(note, data, monkeypatch):
    sets = {name: networks.labelled_set(data, name) for name in networks.LABELLED}
    report(note, {name: scores(*each, monkeypatch) for name, each in sets.items()})


def other_networks():
    karate = nx.karate_club_graph()
    yield "karate", karate, [own["club"] for own in karate.nodes.values()]
    for name in "iris", "wine", "digits", "breast_cancer":
        X, truth = getattr(datasets, f"load_{name}")(return_X_y=True)
        graph = kneighbors_graph(X if name in ("iris", "digits") else X / X.std(axis=0), 10)
        yield name, graph.maximum(graph.T), truth
    for mixing in 0.2, 0.35, 0.45:
        sizes = {"average_degree": 15, "max_degree": 50, "min_community": 20, "max_community": 100}
        graph = nx.LFR_benchmark_graph(1000, 2.5, 1.5, mixing, seed=1, **sizes)
        yield f"LFR {mixing}", graph, [min(own["community"]) for own in graph.nodes.values()]
    for size, within, anywhere in (500, 6, 4), (250, 4, 1), (200, 8, 8), (20, 6, 3):
        yield f"planted {size}", *networks.planted_graph(1000, size, within, anywhere)


def test_other_networks(note, monkeypatch):
    rows = {name: scores(g, "auto", np.array(y), monkeypatch) for name, g, y in other_networks()}
    report(note, rows)


def test_random_graphs(note):
    split = {"ours": [], "leiden": [], "infomap": []}
    for seed in range(1000, 1200):
        graph = networks.random_graph(seed)
        split["ours"].append(ic.analyze(graph).labels.max() >= 0)
        giant = graph.subgraph(max(nx.connected_components(graph), key=len))
        for peer in leiden, infomap:
            labels = peer(in_igraph(nx.to_scipy_sparse_array(giant, dtype=float)), 0)
            split[peer.__name__].append(max(labels) > 0)
    note("; ".join(f"{k} {sum(v[:20])} of 20, {sum(v)} of 200" for k, v in split.items()))


def test_noise(note, data):
    rng, found = np.random.default_rng(1000), []
    for nodes, points in [(30, 10), (50, 20), (100, 20), (200, 60), (400, 100)] * 20:
        shared = rng.normal(size=(points, 1)) * rng.uniform(0.3, 1, nodes) * (len(found) % 2)
        matrix = np.corrcoef((rng.normal(size=(points, nodes)) + shared).T)
        found.append(ic.analyze(matrix).labels.max() >= 0)
    note(f"correlation matrices with a community: {sum(found)} of {len(found)}")
    scan = ic.read_table(data / "networks/resting_scan/series.tsv.gz")
    worms = [ic.read_table(data / f"networks/worms/{n}.tsv.gz") for n in ("first", "second")]
    nulls = {name: make for name, make in series.NULLS.items() if "points" not in name}
    nulls |= {"fMRI": lambda rng: series.shifted(rng, scan)}
    nulls |= {"calcium": lambda rng: series.shifted(rng, worms[0])}
    false = {
        name: sum(ic.analyze(make(rng), kind="signals").labels.max() >= 0 for _ in range(10))
        for name, make in nulls.items()
    }
    note(f"signals with a community, of 10 each: {false}")
    both = np.hstack([worm.to_numpy()[: min(map(len, worms))] for worm in worms])
    labels = ic.analyze(both, kind="signals").labels
    counts = (
        labels[labels >= 0].groupby(labels).apply(lambda s: (s.index < worms[0].shape[1]).sum())
    )
    sizes = np.bincount(labels[labels >= 0])
    note(f"two worms: {np.minimum(counts, sizes - counts).sum()} of {sizes.sum()} with the other")


@pytest.mark.parametrize("size", [100, 1000])
def test_a_million_edges(note, size):
    graph, truth = networks.planted_graph(100_000, size, 16, 5)
    theirs, start = in_igraph(graph), time.perf_counter()
    labels = [leiden(theirs, seed) for seed in range(3)]
    peer = (time.perf_counter() - start) / 3
    seconds, peak, score = processes.communities(size)
    note(
        f"{graph.nnz // 2:,} edges: {seconds:.1f} s, {peak:.2f} GB, AMI {score:.3f}; Leiden "
        f"{peer:.1f} s, AMI {networks.agreement(truth, labels[0]):.3f}; ratio {seconds / peer:.1f}"
    )

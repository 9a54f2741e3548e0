"""Simulated and real networks, with their known groups."""

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.metrics import adjusted_mutual_info_score

LABELLED = (
    "citations", "dolphins", "email", "football", "functional_200", "news", "polbooks",
    "resting_scan", "school", "structural_200",
)  # fmt: skip


def labelled_set(data, name):
    """The file, the kind that has to be given for it, and each node's label."""
    folder = data / "networks" / name
    labels = pd.read_csv(folder / "labels.tsv", sep="\t", index_col=0).label
    return next(folder.glob("*.gz")), "signals" if name == "resting_scan" else "auto", labels


def agreement(truth, labels):
    """The adjusted mutual information, with each unassigned node as a group of its own."""
    labels = np.asarray(labels)
    return adjusted_mutual_info_score(
        truth, np.where(labels < 0, -1 - np.arange(len(labels)), labels)
    )


def planted_graph(nodes, size, within, anywhere, seed=0):
    """Groups of `size`. A node has about so many edges within its own, and to any node."""
    rng = np.random.default_rng(seed)
    first = rng.integers(nodes, size=nodes * within // 2)
    inner = np.array([first, first // size * size + rng.integers(size, size=len(first))])
    ends = np.hstack((inner, rng.integers(nodes, size=(2, nodes * anywhere // 2))))
    ends = ends[:, ends[0] != ends[1]]
    half = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (nodes, nodes))
    return ((half + half.T) > 0).astype(float), np.arange(nodes) // size


def random_graph(seed):
    """Sparse or dense, with even degrees or with hubs, and with or without weights."""
    import networkx as nx

    rng = np.random.default_rng(seed)
    nodes, degree = int(rng.choice([30, 100, 300, 1000])), int(rng.choice([2, 4, 8, 16]))
    graph = [
        lambda: nx.gnm_random_graph(nodes, nodes * degree // 2, seed=seed),
        lambda: nx.barabasi_albert_graph(nodes, degree // 2, seed=seed),
        lambda: nx.random_regular_graph(degree + 1, nodes, seed=seed),
        lambda: nx.expected_degree_graph(degree * (0.5 + rng.pareto(3, nodes)), seed=seed),
    ][seed % 4]()
    for *_, own in graph.edges(data=True) if seed % 3 == 0 else ():
        own["weight"] = rng.lognormal(0, 1.5)
    return graph


def assemblies(sizes, loners, points, strength, seed=0, memory=0.8):
    """Time points x signals with AR(1) noise, and each signal's assembly or -1."""
    from scipy.signal import lfilter

    truth = np.append(np.arange(len(sizes)).repeat(sizes), np.full(loners, -1)).astype(int)
    noise = np.random.default_rng(seed).normal(size=(points, len(truth) + len(sizes) + 1))
    noise = lfilter([1], [1, -memory], noise, axis=0)
    return noise[:, : len(truth)] + strength * noise[:, len(truth) :][:, truth] * (
        truth >= 0
    ), truth

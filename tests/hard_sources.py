"""Seeded sources of the kinds that strain the solver, large enough for its short cuts to run."""

import networkx as nx
import numpy as np
from scipy import linalg

import gpu_infoclust as ic


def near_copies(rng, n, pairs, samples=4000, gap=1e-10):
    """Weak modules, and replicate probes of the first variables at r = 1 - gap."""
    X = rng.normal(size=(samples, 8))[:, rng.integers(8, size=n)] * rng.uniform(0.4, 1.5, n)
    X += 2 * rng.normal(size=X.shape)
    noise = rng.normal(size=(samples, pairs)) * X[:, :pairs].std(axis=0) * (2 * gap) ** 0.5
    return np.hstack((X, X[:, :pairs] + noise))


def proportions(rng, n, decimals, samples=None):
    """Modules of five, closed to a sum of 1."""
    factors = rng.normal(size=(samples or 20 * n, n // 5 + 1))[:, np.arange(n) // 5]
    X = np.exp(0.3 * (factors + rng.normal(size=factors.shape)))
    return (X / X.sum(axis=1, keepdims=True)).round(decimals)


def _factors(rng, samples, n):
    count = rng.integers(2, n // 4)
    shared = rng.normal(size=(samples, count))[:, rng.integers(count, size=n)]
    return shared * rng.uniform(0.3, 2, n) + rng.normal(size=(samples, n))


def _near_copies(rng, n):
    pairs = rng.integers(10, min(30, n // 2) + 1)
    X = near_copies(rng, n - pairs, pairs, rng.choice([3 * n, 4000]), 10 ** rng.uniform(-11, -4))
    kind = rng.integers(4)
    if kind == 0:
        return ic.Gaussian.from_covariance(np.cov(X.T))
    return ic.Gaussian(X, power=8 if kind == 1 else 1)


def _ill_conditioned(rng, n):
    if rng.random() < 0.5:
        basis = linalg.qr(rng.normal(size=(n, n)))[0]
        return ic.Gaussian.from_covariance(basis * np.logspace(0, -rng.uniform(2, 10), n) @ basis.T)
    X = _factors(rng, 4 * n, n)
    for total in rng.choice(n, 4, replace=False):
        parts = np.setdiff1d(rng.choice(n, rng.integers(3, 12)), total)
        X[:, total] = X[:, parts].sum(axis=1) + 10 ** rng.uniform(-4, -1) * rng.normal(size=len(X))
    return ic.Gaussian(X) if rng.random() < 0.5 else ic.Gaussian.from_covariance(np.cov(X.T))


def _tied_covariance(rng, n):
    loadings = rng.random((n, rng.integers(2, 12))) < 0.2
    return ic.Gaussian.from_covariance(loadings * 1.0 @ loadings.T + np.eye(n))


def _edges(rng, n, most=2):
    edges = [
        rng.integers(n, size=rng.integers(2, most + 1)).tolist()
        for _ in range(rng.integers(n, 5 * n))
    ]
    return edges + [[v] for v in range(n)]


def _tied_network(rng, n):
    if rng.random() < 0.4:
        graph = nx.grid_2d_graph(
            side := rng.integers(2, 12), n // side, periodic=rng.random() < 0.5
        )
        graph.remove_edges_from([edge for edge in graph.edges if rng.random() < 0.03])
        return ic.Graph(graph)
    edges = _edges(rng, n, rng.integers(2, 5))
    return ic.Hypergraph(edges, rng.integers(1, 3, len(edges)))


def _wide_weights(rng, n):
    edges = _edges(rng, n, rng.integers(2, 5))
    powers = rng.uniform(-6, 6, len(edges))
    return ic.Hypergraph(edges, 10 ** (3 * (powers / 3).round() if rng.random() < 0.5 else powers))


def _sparse_counts(rng, n):
    counts = rng.poisson(np.exp(_factors(rng, rng.integers(30, 200), n) - rng.uniform(2, 5)))
    if rng.random() < 0.5:
        return ic.Discrete(np.minimum(counts, 3), bins=None)
    return ic.Gaussian(np.log1p(counts), power=8, shrinkage=0.01)


def _many_categories(rng, n):
    X = _factors(rng, samples := rng.integers(20, 150), n)
    weights = 10 ** rng.uniform(-6, 6, samples) if rng.random() < 0.3 else None
    return ic.Discrete(
        X, bins=rng.integers(2, 40), strategy=rng.choice(["quantile", "uniform"]), weights=weights
    )


def _wide(rng, n):
    X = _factors(rng, rng.integers(10, 100), n)
    X[:, 1], X[:, 2] = -X[:, 0], 1.0
    return (
        ic.Gaussian(X, power=8)
        if rng.random() < 0.7
        else ic.Gaussian(X, shrinkage=rng.uniform(0.02, 0.9))
    )


def _finite_linear(rng, n):
    field, dimension = rng.choice([2, 3, 7]), rng.integers(5, min(n, 40))
    shapes = [(rng.integers(1, 3), dimension) for _ in range(n)]
    return ic.FiniteLinear(
        [rng.integers(field, size=s) * (rng.random(s) < 4 / dimension) for s in shapes], field
    )


KINDS = {
    "near copies": _near_copies,
    "ill-conditioned": _ill_conditioned,
    "proportions": lambda rng, n: ic.Gaussian(proportions(rng, n, rng.integers(4, 8))),
    "tied covariance": _tied_covariance,
    "tied network": _tied_network,
    "wide weights": _wide_weights,
    "sparse counts": _sparse_counts,
    "many categories": _many_categories,
    "wide table": _wide,
    "finite linear": _finite_linear,
}


def hard_source(kind, seed):
    """Of 30 to 300 variables, most of them nearer 30."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    return KINDS[kind](rng, int(30 * 10 ** rng.random() ** 2))

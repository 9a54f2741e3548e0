"""Answers that owe nothing to the package: plain entropies, and brute force over partitions."""

from collections import Counter
from functools import cache
from itertools import combinations
from math import fsum, log2

import numpy as np
from scipy import stats


def gaussian_entropy(matrix):
    return lambda members: np.linalg.slogdet(matrix[np.ix_(members, members)])[1] / np.log(4)


def model_matrix(X, power=1, shrinkage=0.0):
    return (1 - shrinkage) * np.corrcoef(X.T) ** power + shrinkage * np.eye(X.shape[1])


def discrete_entropy(X, weights=None):
    weights = np.ones(len(X)) if weights is None else np.asarray(weights)

    def entropy(members):
        mass = Counter()
        for row, weight in zip(np.asarray(X)[:, list(members)].tolist(), weights, strict=True):
            mass[tuple(row)] += weight / weights.sum()
        return -fsum(p * log2(p) for p in mass.values() if p > 0)

    return entropy


def cover_entropy(edges, weights):
    """Exact if the weights are fractions."""
    return lambda members: sum(
        weight for edge, weight in zip(edges, weights, strict=True) if set(edge) & set(members)
    )


@cache
def partitions(items):
    if not items:
        return [()]
    first, found = items[0], []
    for rest in partitions(items[1:]):
        found.append(((first,), *rest))
        found += [((first, *block), *rest[:i], *rest[i + 1 :]) for i, block in enumerate(rest)]
    return found


def subsets(n, least=1):
    return [s for size in range(least, n + 1) for s in combinations(range(n), size)]


def every_mmi(entropy, n):
    """The MMI of every set of two or more variables, straight from its definition."""
    h = {members: entropy(list(members)) for members in subsets(n)}
    return {
        members: min(
            (sum(h[block] for block in blocks) - h[members]) / (len(blocks) - 1)
            for blocks in partitions(members)
            if len(blocks) > 1
        )
        for members in subsets(n, 2)
    }


def true_clusters(mmi):
    """A cluster is a set whose every superset has a lower MMI."""
    return {
        members: level
        for members, level in mmi.items()
        if all(mmi[other] < level for other in mmi if set(members) < set(other))
    }


def pair_levels(clusters, n):
    """The level at which each pair of variables first shares a cluster."""
    levels = np.zeros((n, n))
    block = np.arange(n)
    for number, (members, level) in enumerate(sorted(clusters, key=lambda c: -c[1]), n):
        members = np.array(members)
        # Pairs within the largest block so far already have their level, and are most pairs.
        outside = members[block[members] != np.bincount(block[members]).argmax()]
        raised = np.maximum(levels[np.ix_(outside, members)], level)
        levels[np.ix_(outside, members)], levels[np.ix_(members, outside)] = raised, raised.T
        block[members] = number
    np.fill_diagonal(levels, 0.0)
    return levels


def listed(tree):
    return [(cluster.members, cluster.level) for cluster in tree.clusters]


def tree_levels(tree):
    return pair_levels(listed(tree), len(tree.names))


def assert_same_hierarchy(tree, other, atol=1e-9):
    np.testing.assert_allclose(tree_levels(tree), tree_levels(other), rtol=1e-9, atol=atol)


def planted(variables, samples, seed=0):
    """Modules of 10 to 60 variables that each follow one factor; a fifth of the rest is noise."""
    rng = np.random.default_rng(seed)
    X, labels = rng.normal(size=(samples, variables)), np.full(variables, -1)
    start = 0
    while start < 0.8 * variables:
        loadings = rng.uniform(0.4, 0.9, size=rng.integers(10, 60))[: variables - start]
        module = slice(start, start + len(loadings))
        X[:, module] *= np.sqrt(1 - loadings**2)
        X[:, module] += rng.normal(size=(samples, 1)) * loadings
        labels[module], start = labels.max() + 1, module.stop
    return X, labels


def with_modules(sizes, variables, samples, hidden=0, seed=0):
    """Modules with loadings of 0.5 to 0.9, under some hidden factors that every variable has."""
    rng = np.random.default_rng(seed)
    X, labels = rng.normal(size=(samples, variables)), np.full(variables, -1)
    labels[: sum(sizes)] = np.arange(len(sizes)).repeat(sizes)
    loadings = rng.uniform(0.5, 0.9, variables) * (labels >= 0)
    X = X * np.sqrt(1 - loadings**2) + rng.normal(size=(samples, len(sizes)))[:, labels] * loadings
    return X + rng.normal(size=(samples, hidden)) @ rng.normal(0, 0.6, (hidden, variables)), labels


def best_f1(labels, truth):
    """For each true module the best F1 of any that was found, averaged."""
    sizes = np.bincount(labels + 1)
    scores = []
    for k in range(truth.max() + 1):
        hits = np.bincount(labels[truth == k] + 1, minlength=len(sizes))
        scores.append(max((2 * hits / (sizes + hits.sum()))[1:], default=0.0))
    return np.mean(scores)


def t_test(counts):
    """The genes that differ between the two halves of the samples, at an FDR of 5%."""
    logs = np.log2(counts + 1.0)
    logs -= np.median(logs - logs.mean(axis=0), axis=1, keepdims=True)
    p = np.nan_to_num(stats.ttest_ind(*np.split(logs, 2)).pvalue, nan=1.0)
    return stats.false_discovery_control(p) < 0.05


def with_submodules(samples=120, seed=0, strength=0.5):
    """1,000 genes and modules of 90 and 40. The truth is programmes of 20 and 12 in the first."""
    rng, truth = np.random.default_rng(seed), np.repeat([0, 1, -1], [20, 12, 968])
    X, factors = rng.normal(0, 0.6, (samples, 1000)), rng.normal(size=(samples, 4))
    X[:, :130] += factors[:, 2:].repeat([90, 40], axis=1)
    return X + strength * factors[:, truth] * (truth >= 0), truth

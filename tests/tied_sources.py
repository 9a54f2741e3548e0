"""Seeded sources with many exact ties. Some have an answer in closed form."""

from collections import defaultdict
from itertools import pairwise

import networkx as nx
import numpy as np

import gpu_infoclust as ic


def _tree(rng, n):
    """Each node's parent comes before it: a chain, a deep tree or a bushy one."""
    reach = rng.choice([1, 3, n])
    return [int(rng.integers(max(0, node - reach), node)) for node in range(1, n)]


def _markov(parents, correlations):
    matrix = np.eye(len(parents) + 1)
    for node, (parent, r) in enumerate(zip(parents, correlations, strict=True), 1):
        matrix[node, :node] = matrix[:node, node] = r * matrix[parent, :node]
    return matrix


def _components(order, parents, levels):
    """A Markov tree's clusters are the components of its edges at each level (Chan et al.)."""
    places, found, edges = np.argsort(order).tolist(), {}, defaultdict(list)
    for node, (parent, level) in enumerate(zip(parents, levels, strict=True), 1):
        edges[level].append((places[node], places[parent]))
    graph = nx.Graph()
    for level in sorted(edges, reverse=True):
        graph.add_edges_from(edges[level])
        for members in nx.connected_components(graph):
            found.setdefault(frozenset(members), level)
    return found


def _tied_tree(rng, n):
    sizes = rng.choice(rng.uniform(0.2, 0.95, rng.integers(1, 4)), n - 1)
    return _tree(rng, n), sizes * rng.choice([1, -1], n - 1), rng.permutation(n)


def _gaussian(matrix, order):
    return ic.Gaussian.from_covariance(matrix[np.ix_(order, order)])


def markov_tree(rng, n):
    parents, r, order = _tied_tree(rng, n)
    answer = _components(order, parents, (-np.log2(1 - r**2) / 2).tolist())
    return _gaussian(_markov(parents, r), order), answer


def nearly_markov_tree(rng, n):
    """Disturbed by 1e-13 to 1e-3: in its edges, in every entry, or by a hidden factor."""
    (parents, r, order), size = _tied_tree(rng, n), 10 ** rng.uniform(-13, -3)
    form, noise = rng.integers(4), rng.normal(size=(n, n)) / n**0.5
    matrix = _markov(parents, r + size * rng.normal(size=n - 1) * (form == 0))
    if form == 1:
        matrix += size * (noise + noise.T)
    elif form == 2:
        matrix += size * n * np.outer(noise[0], noise[0])
    elif form == 3:
        matrix = matrix.round(max(5, round(-np.log10(size))))
    return _gaussian(matrix, order), None


def markov_tree_of_cliques(rng, n):
    """Cliques of one size that meet in single variables, so the ties are a face and no vertex."""
    size, r = int(rng.choice([2, 3, 5, 30])), rng.uniform(0.2, 0.9)
    count = max(2, n // size)
    matrix = np.eye(count * size + 1)
    for clique, parent in enumerate([0, *_tree(rng, count)]):
        start, own = clique * size + 1, slice(clique * size + 1, (clique + 1) * size + 1)
        joint = parent * size + rng.integers(size) + 1 if clique else 0
        matrix[own, :start], matrix[own, own] = (
            r * matrix[joint, :start],
            r + (1 - r) * np.eye(size),
        )
        matrix[:start, own] = matrix[own, :start].T
    noise = rng.normal(size=matrix.shape) * 10 ** rng.uniform(-13, -4) * rng.integers(2) / n**0.5
    return _gaussian(matrix + noise + noise.T, rng.permutation(len(matrix))), None


def _block(rng, n):
    distance, r = np.abs(np.arange(n) - np.arange(n)[:, None]), rng.choice([0.3, 0.5, 0.8])
    ring = r**distance + r ** (n - distance)
    return [r**distance, r ** np.sign(distance), ring / ring[0, 0]][rng.integers(3)]


def block_covariance(rng, n):
    """Copies of one block, which are independent or share one factor."""
    size = rng.integers(2, max(3, n // 2))
    matrix = np.kron(np.eye(n // size), _block(rng, size)) + rng.choice([0, 0.1, 0.5])
    return _gaussian(matrix, rng.permutation(len(matrix))), None


def kronecker_covariance(rng, n):
    size = rng.integers(2, int(n**0.5) + 1)
    matrix = np.kron(_block(rng, size), _block(rng, n // size))
    return _gaussian(matrix, rng.permutation(len(matrix))), None


def discrete_markov_chain(rng, n):
    """Bits that flip. A short chain is a table of probabilities, and a long one a formula."""
    n = int(rng.integers(5, 11) if rng.random() < 0.5 else min(n, rng.integers(11, 61)))
    flips = rng.choice(rng.uniform(0.03, 0.4, rng.integers(1, 3)), n - 1)
    order = rng.permutation(n)
    kept = np.append(0, np.log(1 - 2 * flips).cumsum())
    flipped = (1 - np.exp(-np.abs(kept - kept[:, None]))) / 2

    def bits(p):
        return -p * np.log2(p) - (1 - p) * np.log2(1 - p)

    answer = _components(order, range(n - 1), (1 - bits(flips)).tolist())
    if n > 10:
        given = bits(flipped + np.eye(n) / 2).tolist()

        def entropy(members):
            return 1 + sum(given[a][b] for a, b in pairwise(sorted(order[members].tolist())))

        return ic.SetFunction(entropy, n), answer
    states = np.arange(2**n)[:, None] >> np.arange(n) & 1
    weights = np.where(np.diff(states) != 0, flips, 1 - flips).prod(axis=1)
    return ic.Discrete(states[:, order], bins=None, weights=weights), answer


def regular_graph(rng, n):
    """Random or circulant: as a network, or as the pattern of a Gaussian precision matrix."""
    n, degree = n + n % 2, int(rng.integers(2, 7))
    graph = nx.circulant_graph(n, range(1, degree // 2 + 1))
    if rng.random() < 0.5:
        graph = nx.random_regular_graph(degree, n, int(rng.integers(2**31)))
    if rng.random() < 0.5:
        return ic.Graph(graph), None
    precision = np.eye(n) - rng.uniform(0.3, 0.95) / degree * nx.to_numpy_array(graph)
    matrix = np.linalg.inv(precision)
    return _gaussian((matrix + matrix.T) / 2, rng.permutation(n)), None


KINDS = [
    markov_tree,
    nearly_markov_tree,
    markov_tree_of_cliques,
    block_covariance,
    kronecker_covariance,
    discrete_markov_chain,
    regular_graph,
]


def tied_source(seed, most=300):
    """A source of 8 to `most` variables, evenly on a log scale; and any known clusters' levels."""
    rng = np.random.default_rng(seed)
    return KINDS[seed % len(KINDS)](rng, int(8 * (most / 8) ** rng.random()))


def is_right(source, answer):
    """Whether the checker proves the hierarchy, and it agrees with any closed form."""
    tree = ic.cluster(source, method="exact", certificate=True)
    proven = ic.verify(tree, source).startswith("Proven")
    if answer is None:
        return proven
    found = {frozenset(each.members): each.level for each in tree.clusters}
    same = found.keys() == answer.keys()
    return proven and same and np.allclose([found[k] for k in answer], [*answer.values()], 1e-9, 0)

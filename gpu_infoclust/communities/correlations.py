"""Communities of a correlation matrix: those of the graph of each node's strongest correlations.

The graph of pure noise is no random graph. With few independent time points it is one of nearest
neighbours in few dimensions, and divides well. So a division must also beat those of such noise.
"""

import math

import numpy as np

from ..clustering.plan import ClusterOptions
from ..utils.arrays import Bools, Floats, Ints, members_of, renumber
from ..utils.threads import slices, symmetric_blas
from . import thresholds
from .adjacency import Adjacency, from_pairs
from .detection import Search, divide

_CELLS_AT_ONCE = 2**22
_MAX_SIMULATED = 4000  # Time points. With more, the graph of noise is a random graph.


def signed_z(correlations: Floats) -> Floats:
    """Fisher's z, bounded so that a pair of copies does not outweigh all other pairs."""
    return np.asarray(np.arctanh(correlations.clip(-0.999, 0.999)))


def correlation_graph(matrix: Floats) -> Adjacency:
    """Each node's strongest positive correlations, and any that tie with those.

    The matrix has zeros on its diagonal.
    """
    n, found = len(matrix), []
    place = max(n - thresholds.STRONGEST_CORRELATIONS, 0)
    for part in slices(n, _CELLS_AT_ONCE // n):
        block = matrix[part].round(12)  # So that the order of a sum cannot break a tie.
        rows, columns = np.nonzero((block >= np.partition(block, place)[:, [place]]) & (block > 0))
        found.append((rows + part.start, columns, block[rows, columns]))
    chosen = from_pairs(n, *map(np.concatenate, zip(*found, strict=True)))
    return chosen.maximum(chosen.T).tocsr()


def correlations_of(profiles: Floats) -> Floats:
    """Those of rows of unit length, with zeros on the diagonal."""
    with symmetric_blas(len(profiles)):
        matrix: Floats = profiles @ profiles.T
    np.fill_diagonal(matrix, 0.0)
    return matrix


def noise_evidence(matrix: Floats, labels: Ints, evidence: float, search: Search) -> float:
    """The most evidence that noise gave, of the same variance within and between communities.

    A matrix does not say how many independent time points it comes from, so that is fitted too.
    The random numbers are always the same.
    """
    n, rng, most = len(matrix), np.random.default_rng(0), 0.0
    variance = _residual_variances(matrix, labels).mean()
    samples = 3 + 1 / max(variance, 1e-12)
    quiet = Search(ClusterOptions(method=search.clustering.method), search.min_size, "cpu")
    for _ in range(thresholds.NOISE_MATRICES if samples < _MAX_SIMULATED else 0):
        rows = rng.normal(size=(n, max(round(samples) - 1, 2)))
        noise = correlations_of(rows / np.linalg.norm(rows, axis=1, keepdims=True))
        null = divide(correlation_graph(noise), ("",) * n, quiet)
        most = max(most, null.evidence)
        if most < evidence / 10:  # The other draws would not come near it either.
            break
        # Communities explain part of the variance even of noise, so the first guess was too high.
        samples = 3 + (samples - 3) * _residual_variances(noise, null.labels).mean() / variance
    return most


def drop_uncorrelated(matrix: Floats, labels: Ints) -> Ints:
    """Without the groups that correlate no more than the best of so many nodes of noise would.

    Nodes that belong nowhere form such a group. The bound is Bonferroni's, over all their sets.
    """
    variances, n, labels = _residual_variances(matrix, labels), len(matrix), labels.copy()
    for members in members_of(labels):
        size, total = len(members), signed_z(matrix[np.ix_(members, members)]).sum() / 2
        choices = math.lgamma(n + 1) - math.lgamma(size + 1) - math.lgamma(n - size + 1)
        if total <= math.sqrt(size * (size - 1) * variances[members].mean() * choices):
            labels[members] = -1
    return renumber(labels)


def one_factor(matrix: Floats) -> Bools:
    """The nodes that rise with the first principal component, if that stands out. Else none."""
    if len(matrix) < 2:
        return np.zeros(len(matrix), np.bool_)
    from scipy.linalg import eigh

    (second, first), vectors = eigh(matrix, subset_by_index=(len(matrix) - 2, len(matrix) - 1))
    rising = vectors[:, 1] * np.sign(vectors[:, 1].sum()) > 1e-9
    return np.asarray(rising & (first > thresholds.DOMINANT_FACTOR * second))


def _residual_variances(matrix: Floats, labels: Ints) -> Floats:
    """For each node, that of its Fisher z around the means for each pair of communities."""
    from scipy import sparse

    n, variances = len(matrix), np.empty(len(matrix))
    groups = sparse.csr_array((np.ones(n), (labels + 1, np.arange(n))))
    sizes = groups.sum(axis=1)
    for members in filter(len, np.split(groups.indices, groups.indptr[1:-1])):
        block, others = signed_z(matrix[members]), sizes.copy()
        others[labels[members[0]] + 1] -= 1
        block -= (groups @ block.mean(axis=0) / np.maximum(others, 1))[labels + 1]
        block[np.arange(len(members)), members] = 0.0
        variances[members] = (block**2).sum(axis=1) / max(n - 1, 1)
    return variances

"""Communities of a correlation matrix: those of the graph of each node's strongest correlations.

The graph of pure noise is no random graph. With few independent time points it is one of nearest
neighbours in few dimensions, and divides well. So a division must also beat those of such noise.
"""

import math

import numpy as np

from ..clustering.plan import ClusterOptions
from ..utils.arrays import Bools, Floats, Ints, drop_small, members_of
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
    places = [max(n - thresholds.STRONGEST_CORRELATIONS, 0), max(n - 2, 0)]
    for part in slices(n, _CELLS_AT_ONCE // n):
        block = matrix[part].round(12)  # So that the order of a sum cannot break a tie.
        last, second = np.partition(block, places)[:, places].T
        # In a small community, the list would be filled up with chance correlations.
        least = np.maximum(last, thresholds.WEAKEST_EDGE * second)
        rows, columns = np.nonzero((block >= least[:, None]) & (block > 0))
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
    draws = max(thresholds.NOISE_MATRICES, thresholds.NOISE_NODES // max(n, 100))
    for _ in range(draws if samples < _MAX_SIMULATED else 0):
        rows = rng.normal(size=(n, max(round(samples) - 1, 2)))
        noise = correlations_of(rows / np.linalg.norm(rows, axis=1, keepdims=True))
        null = divide(correlation_graph(noise), ("",) * n, quiet)
        most = max(most, null.evidence)
        if most + n < evidence / 4:  # The other draws would not come near it either.
            break
        # Communities explain part of the variance even of noise, so the first guess was too high.
        ratio = _residual_variances(noise, null.labels).mean() / variance
        samples = 3 + (samples - 3) * min(ratio, 1.25)
    return most


def drop_uncorrelated(matrix: Floats, labels: Ints, min_size: int) -> Ints:
    """Without the members, and then the groups, that correlate no more than noise would.

    Every node has strongest correlations, even one that belongs nowhere. The bound for a group is
    Bonferroni's, over all sets of its size.
    """
    variances, n, labels = _residual_variances(matrix, labels), len(matrix), labels.copy()
    for members in members_of(labels):
        kept = _members(matrix, members, variances)
        size, freedom = len(kept), 2 + 1 / max(variances[members].mean(), 1e-12)
        # In noise, the variance of the members' sum over their number is chi-squared over its df.
        ratio = max(1 + matrix[np.ix_(kept, kept)].sum() / max(size, 1), 1.0)
        choices = math.lgamma(n + 1) - math.lgamma(size + 1) - math.lgamma(n - size + 1)
        is_coherent = freedom / 2 * (ratio - 1 - math.log(ratio)) > choices
        labels[np.setdiff1d(members, kept) if is_coherent else members] = -1
    return drop_small(labels, max(min_size, 2))


def _members(matrix: Floats, members: Ints, variances: Floats) -> Ints:
    """Those that are left once the weak ones are dropped, again and again."""
    while len(members) > 1:
        means = signed_z(matrix[np.ix_(members, members)]).sum(axis=1).clip(0) / (len(members) - 1)
        typical = means @ means / max(means.sum(), 1e-12)
        # The members' errors correlate as the members do, and so average out only in part.
        errors = np.sqrt(variances[members] * (math.tanh(typical) + 1 / len(members)))
        kept = (means > thresholds.MEMBER_Z * errors) | (means > thresholds.MEMBER_SHARE * typical)
        if kept.all():
            break
        members = members[kept]
    return members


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

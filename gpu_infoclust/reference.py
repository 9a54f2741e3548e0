"""The paper's own algorithms, written to be read beside it (Chan et al. 2016, sections II and III).

They are slow, and share nothing with the fast solver but the Fujishige-Wolfe minimiser. Sets
of variables are sorted tuples of positions.
"""

from collections import deque
from collections.abc import Callable, Iterable
from itertools import combinations

import numpy as np

from .backends.cpu import CpuBackend
from .solver.wolfe import minimise
from .sources.checks import some_or_all
from .sources.measures import partition_information
from .sources.source import Source, get_entropy_function
from .utils.arrays import Floats, Ints
from .utils.errors import CertificationError, InputError

__all__ = [
    "by_fundamental_partitions",
    "by_iteration",
    "by_split",
    "clusters_at",
    "dilworth_truncation",
    "normalised_total_correlation",
]

Subset = tuple[int, ...]
Partition = list[Subset]
Measure = Callable[[Subset], float]

# Values this close, relative to their scale, are tied.
_TIE = 1e-9


def normalised_total_correlation(source: Source) -> Measure:
    """The total correlation of a set over its size less one. Its clusters are laminar too.

    Parameters
    ----------
    source : Source

    Returns
    -------
    callable
        A measure, for `clusters_at` and `by_iteration`.

    Raises
    ------
    InputError
        When the measure is called with bad positions.

    References
    ----------
    Chan et al. (2016), section III-A.

    Examples
    --------
    >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
    >>> normalised_total_correlation(graph)((0, 1, 2))
    2.0
    """
    return lambda members: partition_information(source, [[member] for member in members])


def clusters_at(measure: Measure, variables: Iterable[int], gamma: float) -> list[Subset]:
    """Definition 1: the maximal sets of two or more with information over gamma. Exponential.

    Parameters
    ----------
    measure : callable
        From a tuple of two or more positions to its information.
    variables : iterable of int
    gamma : float

    Returns
    -------
    list of tuple of int

    Raises
    ------
    Exception
        Whatever the measure raises.

    References
    ----------
    Chan et al. (2016), section II-A.

    Examples
    --------
    >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
    >>> clusters_at(lambda members: ic.mmi(graph, members), range(3), 2)
    [(0, 1)]
    """
    ordered, found = sorted(variables), list[Subset]()
    for size in range(len(ordered), 1, -1):
        for members in combinations(ordered, size):
            if not any(set(members) <= set(larger) for larger in found):
                found += [members] * bool(measure(members) > gamma + _TIE * max(1, abs(gamma)))
    return sorted(found)


def by_iteration(measure: Measure, n: int) -> dict[Subset, float]:
    """Algorithm 1, for any measure with ``I(A u B) >= min(I(A), I(B))`` on overlapping sets.

    Parameters
    ----------
    measure : callable
        From a tuple of two or more positions to its information.
    n : int
        The number of variables.

    Returns
    -------
    dict
        From clusters to their levels.

    Raises
    ------
    Exception
        Whatever the measure raises.

    References
    ----------
    Chan et al. (2016), section II-B.

    Examples
    --------
    >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
    >>> by_iteration(lambda members: ic.mmi(graph, members), 3)
    {(0, 1, 2): 1.0, (0, 1): 3.0}
    """

    def first_clusters(members: Subset) -> tuple[float, list[Subset]]:
        return measure(members), clusters_at(measure, members, measure(members))

    return _iterate(first_clusters, n)


def by_fundamental_partitions(source: Source) -> dict[Subset, float]:
    """Algorithm 2: the first clusters of a set are the blocks of its fundamental partition.

    Parameters
    ----------
    source : Source

    Returns
    -------
    dict
        From clusters to their levels.

    Raises
    ------
    InputError
        If an entropy is infinite.
    CertificationError
        If a minimisation stalls.

    References
    ----------
    Chan et al. (2016), section III-B.

    Examples
    --------
    >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
    >>> by_fundamental_partitions(graph)
    {(0, 1, 2): 1.0, (0, 1): 3.0}
    """

    def fundamental_partition(members: Subset) -> tuple[float, Partition]:
        # Newton's method on the truncation's curve, from the right to its first turning point.
        partition: Partition = [(member,) for member in members]
        while True:
            gamma = partition_information(source, partition)
            coarser = dilworth_truncation(source, gamma, members)[1]
            if len(coarser) >= len(partition):
                return gamma, partition
            partition = coarser

    return _iterate(fundamental_partition, len(source.names))


def _iterate(first: Callable[[Subset], tuple[float, list[Subset]]], n: int) -> dict[Subset, float]:
    found, queue = {}, deque([tuple(range(n))])
    while queue:
        if len(members := queue.popleft()) > 1 and members not in found:
            found[members], inner = first(members)
            queue += inner
    return found


def by_split(source: Source) -> dict[Subset, float]:
    """Algorithm 3: look for the principal sequence between two of its partitions, over and over.

    Parameters
    ----------
    source : Source

    Returns
    -------
    dict
        From clusters to their levels.

    Raises
    ------
    InputError
        If an entropy is infinite.
    CertificationError
        If a minimisation stalls.

    References
    ----------
    Chan et al. (2016), section III-C.

    Examples
    --------
    >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
    >>> by_split(graph)[0, 1]
    3.0
    """
    everything = tuple(range(len(source.names)))
    found: dict[Subset, float] = {}
    pending: list[tuple[Partition, Partition]] = [([everything], [(v,) for v in everything])]
    while pending and len(everything) > 1:
        coarse, fine = pending.pop()
        rise = source.entropies(fine).sum() - source.entropies(coarse).sum()
        gamma = float(rise) / (len(fine) - len(coarse))  # Where their two lines cross.
        between = dilworth_truncation(source, gamma)[1]
        if len(coarse) < len(between) < len(fine):
            pending += [(coarse, between), (between, fine)]
        else:  # The crossing is on the curve, so it is a turning point.
            found |= dict.fromkeys(set(coarse) - set(fine), gamma)
    return found


def dilworth_truncation(
    source: Source, gamma: float, members: Iterable[int] | None = None
) -> tuple[float, Partition]:
    """The least sum of ``h(block) - gamma`` over partitions, and the finest one that attains it.

    Parameters
    ----------
    source : Source
    gamma : float
    members : iterable of int, optional
        Positions in the source; by default all.

    Returns
    -------
    value : float
    partition : list of tuple of int

    Raises
    ------
    InputError
        If an entropy is infinite.
    CertificationError
        If a minimisation stalls.

    References
    ----------
    Chan et al. (2016), section III-C.

    Examples
    --------
    >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
    >>> dilworth_truncation(graph, 2)
    (1.0, [(0, 1), (2,)])
    """
    function = get_entropy_function(source)
    variables = some_or_all(members, len(function.names))
    oracle = function.oracle(CpuBackend())

    def chain(positions: Ints) -> Floats:
        return function.chains(oracle, variables[positions], np.array([0, len(positions)]))

    scale = float(np.abs(chain(np.arange(len(variables)))).max(initial=0.0)) + abs(gamma) or 1.0
    if not np.isfinite(scale):
        raise InputError("The paper's algorithms need finite entropies. Drop copies, or shrink.")
    x, partition = np.zeros(len(variables)), list[set[int]]()
    for last in range(len(variables)):
        tight = _tightest(chain, x, last, _TIE * scale)
        x[last] = chain(tight).sum() - gamma - x[tight].sum()
        joined = set(tight.tolist()).union(*(block for block in partition if block & set(tight)))
        partition = [block for block in partition if not block & joined] + [joined]
    blocks = (tuple(sorted(variables[list(block)].tolist())) for block in partition)
    return float(x.sum()), sorted(blocks)


def _tightest(chain: Callable[[Ints], Floats], x: Floats, last: int, tie: float) -> Ints:
    """The smallest set of `last` and earlier positions that minimises ``h(B) - x(B)``."""
    if not last:
        return np.zeros(1, np.int64)
    # A small charge for each member settles ties in favour of the smaller set.
    run = minimise(lambda order: chain(np.append(last, order))[1:] - x[order] + tie, last, tie / 4)
    if run.gap > tie / 4:
        raise CertificationError(f"A minimisation stalled at a gap of {run.gap:.3g} bits.")
    return np.append(last, run.minimiser)

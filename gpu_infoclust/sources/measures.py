"""Entropy and the measures of dependence that are sums of entropies. All are in bits."""

import math
from collections.abc import Iterable

from ..utils.arrays import Ints
from ..utils.errors import InputError
from .checks import as_positions, some_or_all
from .source import Source, get_entropy_function


def entropy(source: Source, members: Iterable[int] | None = None) -> float:
    """The joint entropy of some variables.

    Parameters
    ----------
    source : Source
    members : iterable of int, optional
        Positions in the source; by default all.

    Returns
    -------
    float
        In bits.

    Raises
    ------
    InputError
        If a position is repeated, or is not in the source.

    Examples
    --------
    >>> xor = ic.Discrete([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]], bins=None)
    >>> ic.entropy(xor)
    2.0
    """
    members = some_or_all(members, len(get_entropy_function(source).names))
    return float(source.entropies([members])[0])


def total_correlation(source: Source, members: Iterable[int] | None = None) -> float:
    """The sum of the variables' entropies, less their joint entropy.

    Parameters
    ----------
    source : Source
    members : iterable of int, optional
        Positions in the source; by default all.

    Returns
    -------
    float
        In bits.

    Raises
    ------
    InputError
        If a position is repeated, or is not in the source.

    References
    ----------
    Chan et al. (2016), section III-A.

    Examples
    --------
    >>> xor = ic.Discrete([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]], bins=None)
    >>> ic.total_correlation(xor)
    1.0
    """
    return _divergence(
        source, list(some_or_all(members, len(get_entropy_function(source).names))[:, None])
    )


def partition_information(source: Source, partition: Iterable[Iterable[int]]) -> float:
    """The blocks' entropies, less that of their union, over the number of blocks less one.

    The MMI is the least of this over all partitions.

    Parameters
    ----------
    source : Source
    partition : iterable of iterables of int
        Two or more disjoint blocks of positions. They need not hold every variable.

    Returns
    -------
    float
        In bits.

    Raises
    ------
    InputError
        If the blocks are too few, empty, overlapping or singular.

    References
    ----------
    Chan et al. (2016), section III-A.

    Examples
    --------
    >>> xor = ic.Discrete([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]], bins=None)
    >>> ic.partition_information(xor, [[0], [1, 2]])
    1.0
    """
    blocks = [as_positions(block, len(get_entropy_function(source).names)) for block in partition]
    if len(blocks) < 2 or not all(map(len, blocks)):
        raise InputError("A partition needs two or more blocks here, and none of them empty.")
    return _divergence(source, blocks) / (len(blocks) - 1)


def _divergence(source: Source, blocks: list[Ints]) -> float:
    originals = get_entropy_function(source).originals()
    # A copy adds nothing to its own block, but would make its entropy minus infinity.
    distinct = [list({originals[v]: v for v in block}.values()) for block in blocks]
    *parts, whole = source.entropies([*distinct, [v for block in distinct for v in block]]).tolist()
    if not all(map(math.isfinite, parts)):
        raise InputError("A block has a singular covariance. Drop a variable, or set shrinkage.")
    return math.fsum(parts) - float(whole)

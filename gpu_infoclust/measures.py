"""Entropy and the measures of dependence that are sums of entropies. All are in bits."""

import math
from collections.abc import Iterable

from .errors import InputError
from .sources.base import Source, checked


def entropy(source: Source, members: Iterable[int] | None = None) -> float:
    """The joint entropy of some variables, by default all.

    Examples
    --------
    >>> import gpu_infoclust as ic
    >>> xor = ic.Discrete([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]], bins=None)
    >>> ic.entropy(xor), ic.total_correlation(xor), ic.partition_information(xor, [[0], [1, 2]])
    (2.0, 1.0, 1.0)
    """
    return float(checked(source).entropies([_chosen(source, members)])[0])


def total_correlation(source: Source, members: Iterable[int] | None = None) -> float:
    """The sum of the variables' entropies, less their joint entropy."""
    return _divergence(source, [[member] for member in _chosen(checked(source), members)])


def partition_information(source: Source, partition: Iterable[Iterable[int]]) -> float:
    """The blocks' entropies, less that of their union, over the number of blocks less one.

    The MMI is the least of this over all partitions.
    """
    blocks = [checked(source)._indices(block).tolist() for block in partition]
    if len(blocks) < 2 or not all(blocks):
        raise InputError("A partition needs two or more blocks here, and none of them empty.")
    return _divergence(source, blocks) / (len(blocks) - 1)


def _chosen(source: Source, members: Iterable[int] | None) -> Iterable[int]:
    return range(len(source.names)) if members is None else members


def _divergence(source: Source, blocks: list[list[int]]) -> float:
    originals = source._originals()
    # A copy adds nothing to its own block, but would make its entropy minus infinity.
    blocks = [list({originals[v]: v for v in source._indices(b)}.values()) for b in blocks]
    *parts, whole = source.entropies([*blocks, [v for block in blocks for v in block]]).tolist()
    if not all(map(math.isfinite, parts)):
        raise InputError("A block has a singular covariance. Drop a variable, or set shrinkage.")
    return math.fsum(parts) - float(whole)

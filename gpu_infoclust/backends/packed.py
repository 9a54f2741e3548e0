"""Discrete columns as bit sets, and entropies as integers, in the form that both back ends use."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..utils.arrays import Codes, Ints

# Counting a pair costs (categories - 1)^2 words for 64 samples, so more would be slower than not.
MAX_CATEGORIES = 9


class Packed(NamedTuple):
    """Indicator columns, 64 samples to a word."""

    bits: NDArray[np.uint64]
    """Variables x categories x words, which come in fours."""
    counts: Ints
    """Variables x categories."""
    terms: Ints
    """``c * log2(c)`` in fixed point. Integer sums do not depend on their order, so ties hold."""
    unit: float
    """What a sum of terms is multiplied by to give bits."""


def fixed_point_terms(samples: int) -> tuple[Ints, float]:
    """`Packed.terms` and `Packed.unit`."""
    counts = np.arange(samples + 1.0)
    terms = counts * np.log2(np.maximum(counts, 1.0))
    scale = 2.0 ** (60 - int(terms[-1] + 1).bit_length())
    return np.rint(terms * scale).astype(np.int64), 1 / (scale * samples)


def pack(codes: Codes, first: int) -> Packed:
    """Pack variables x samples of codes. The bits start at category `first`."""
    (variables, samples), categories = codes.shape, max(2, int(codes.max()) + 1)
    octets = np.zeros((variables, categories, -(-samples // 256) * 32), np.uint8)
    for category in range(categories):
        packed = np.packbits(codes == category, axis=1, bitorder="little")
        octets[:, category, : packed.shape[1]] = packed
    bits = octets.view(np.uint64)
    counts = np.bitwise_count(bits).sum(axis=2, dtype=np.int64)
    return Packed(np.ascontiguousarray(bits[:, first:]), counts, *fixed_point_terms(samples))

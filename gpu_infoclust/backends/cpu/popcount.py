"""Discrete kernels on bit-packed columns: all pairs, and the search over all triples."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ...utils.arrays import Ints, Words
from ...utils.jit import kernel


def _popcount(context: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


popcount = intrinsic(_popcount)


@kernel
def _count_across(mask: Words, planes: Words, start: int, counts: Ints) -> None:
    """How many samples the mask shares with each variable from `start` on.

    `planes` is words x variables, so the inner loop runs over variables, on SIMD lanes.
    """
    for j in range(len(counts)):
        counts[j] = 0
    for word in range(0, len(mask), 4):
        a, b, c, d = mask[word], mask[word + 1], mask[word + 2], mask[word + 3]
        for j in range(len(counts)):
            at = np.uint64(start + j)
            counts[j] += (
                popcount(a & planes[word, at])
                + popcount(b & planes[word + 1, at])
                + popcount(c & planes[word + 2, at])
                + popcount(d & planes[word + 3, at])
            )


@kernel
def _add_cells(
    mask: Words,
    size: int,
    planes: Words,
    start: int,
    terms: Ints,
    left: Ints,
    scratch: Ints,
    sums: Ints,
) -> None:
    """Add to `sums` the terms of the cells into which each variable cuts the mask's samples.

    `left` holds each variable's counts of the samples not yet in any mask, and is kept up to date.
    """
    counts, rest = scratch[0, : len(sums)], scratch[1, : len(sums)]
    for j in range(len(sums)):
        rest[j] = size
    for plane in range(len(planes)):
        _count_across(mask, planes[plane], start, counts)
        unseen = left[plane + 1]
        for j in range(len(sums)):
            sums[j] += terms[np.uint64(counts[j])]
            rest[j] -= counts[j]
            unseen[j] -= counts[j]
    unseen = left[0]
    for j in range(len(sums)):
        sums[j] += terms[np.uint64(rest[j])]
        unseen[j] -= rest[j]


@kernel
def _joint_sums(
    masks: Words, planes: Words, counts: Ints, start: int, terms: Ints, scratch: Ints, sums: Ints
) -> None:
    """The sum of terms of the joint table of a partition with each variable from `start` on.

    The partition is the disjoint `masks` and the samples in none of them.
    """
    left = scratch[2:]
    for j in range(len(sums)):
        sums[j] = 0
        for category in range(len(left)):
            left[category, j] = counts[start + j, category]
    for mask in masks:
        size = 0
        for word in mask:
            size += popcount(word)
        if size:
            _add_cells(mask, size, planes, start, terms, left, scratch, sums)
    for category in range(len(left)):
        for j in range(len(sums)):
            sums[j] += terms[np.uint64(left[category, j])]


@kernel
def pair_sums(
    bits: Words, planes: Words, counts: Ints, terms: Ints, rows: Ints, start: int, stop: int
) -> Ints:
    """The sum of terms of each pair's table. `planes` is `bits` with the variables last."""
    sums = np.empty((len(rows), stop - start), np.int64)
    scratch = np.empty((len(planes) + 3, stop - start), np.int64)
    for i in range(len(rows)):
        _joint_sums(bits[rows[i]], planes, counts, start, terms, scratch, sums[i])
    return sums


@kernel
def _offer(gains: Ints, pairs: Ints, ranks: Ints, x: int, gain: int, y: int, z: int) -> None:
    """Keep the larger gain, and among equals the pair of lower ranks."""
    if ranks[z] < ranks[y]:
        y, z = z, y
    if gain == gains[x] and pairs[x, 0] >= 0:
        first, second = ranks[pairs[x, 0]], ranks[pairs[x, 1]]
        if ranks[y] > first or (ranks[y] == first and ranks[z] > second):
            return
    gains[x], pairs[x, 0], pairs[x, 1] = gain, y, z


@kernel
def search_triples(
    bits: Words, planes: Words, counts: Ints, terms: Ints, paired: Ints, ranks: Ints,
    x: int, gains: Ints, pairs: Ints,
) -> None:  # fmt: skip
    """Offer every triple x < y < z to each of its three members.

    A member's gain is the triple's sum of terms less that of the other two, from `paired`.
    """
    n, kinds, words = bits.shape
    sums, scratch = np.empty(n, np.int64), np.empty((kinds + 3, n), np.int64)
    masks = np.empty(((kinds + 1) ** 2 - 1, words), np.uint64)
    for y in range(x + 1, n - 1):
        for word in range(words):
            any_x = any_y = np.uint64(0)
            for a in range(kinds):
                any_x |= bits[x, a, word]
                any_y |= bits[y, a, word]
            for a in range(kinds):
                masks[a, word] = bits[x, a, word] & ~any_y
                masks[kinds + a, word] = bits[y, a, word] & ~any_x
                for b in range(kinds):
                    masks[(2 + a) * kinds + b, word] = bits[x, a, word] & bits[y, b, word]
        _joint_sums(masks, planes, counts, y + 1, terms, scratch, sums[y + 1 :])
        for z in range(y + 1, n):
            if sums[z] - paired[y, z] >= gains[x]:
                _offer(gains, pairs, ranks, x, sums[z] - paired[y, z], y, z)
            if sums[z] - paired[x, z] >= gains[y]:
                _offer(gains, pairs, ranks, y, sums[z] - paired[x, z], x, z)
            if sums[z] - paired[x, y] >= gains[z]:
                _offer(gains, pairs, ranks, z, sums[z] - paired[x, y], x, y)

"""Spreading a batch of chains over the cores."""

from collections.abc import Callable

import numpy as np

from ...utils.arrays import Floats, Ints
from ...utils.threads import in_parallel, thread_count

# A piece outweighs its share of the GIL, and takes at most some milliseconds.
_MIN_WORK, _MAX_WORK = 1e6, 2e7


def in_pieces(
    chains: Callable[[Ints, Ints], Floats],
    variables: Ints,
    bounds: Ints,
    work: Floats,
    *,
    blas: bool = False,
) -> Floats:
    """Call a kernel on runs of lists of about equal `work`."""
    if (total := work.sum()) <= _MIN_WORK:
        return chains(variables[bounds[0] : bounds[-1]], bounds - bounds[0])
    each = min(max(total / (2 * thread_count()), _MIN_WORK), _MAX_WORK)
    pieces = (np.cumsum(work) / each).astype(np.int64)
    cuts = [0, *(np.flatnonzero(pieces[1:] > pieces[:-1]) + 1), len(work)]

    def piece(number: int) -> Floats:
        part = bounds[cuts[number] : cuts[number + 1] + 1]
        return chains(variables[part[0] : part[-1]], part - part[0])

    return np.concatenate(in_parallel(piece, range(len(cuts) - 1), blas=blas))

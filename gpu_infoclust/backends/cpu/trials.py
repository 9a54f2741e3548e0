"""The trials of small Gaussian groups, run whole in compiled code.

A round of the layering has dozens. Driven from Python, they would spend most of their time there,
holding the GIL.
"""

import math
from collections.abc import Callable

import numpy as np

from ...solver.corral import major_cycle, scale_of
from ...solver.minor import Groups
from ...solver.wolfe_state import EXTRA_ITERATIONS, judge, new_state, take_base, take_chain
from ...utils.arrays import Floats, Ints
from ...utils.jit import ZERO, kernel
from ...utils.threads import in_parallel
from . import cholesky

_MAX_ROWS = 200
# A trial that needs more arithmetic than this is left to the general one, which has better norms.
_MAX_WORK = 5e7
# What the groups beside the largest must cost for a second thread to pay.
_THREAD_WORK = 5e5


def settle(
    square: Callable[[int, int], Floats],
    bounds: Ints,
    entropies: Floats,
    groups: Groups,
    most_rows: float = math.inf,
) -> tuple[Ints, Ints]:
    """`Chain.settle`. Unit i has the rows from ``bounds[i]``, and `square` is `Algebra.square`."""
    verdicts, order = np.zeros(len(groups.starts), np.int64), np.arange(len(entropies))
    rows = bounds[groups.stops] - bounds[groups.starts]
    chosen = np.argsort(-rows)[np.count_nonzero(rows > min(most_rows, _MAX_ROWS)) :]

    listed = list(zip(*(column.tolist() for column in groups), strict=True))
    tally = new_state()

    def run(group: int) -> None:
        start, stop, level, tolerance = listed[group]
        low, high, size = bounds.item(start), bounds.item(stop), stop - start
        # Kernels that allocate nothing compile in half the time.
        indices, room = np.empty((5, high - low + 2), np.int64), np.empty((4, size + 4, size + 2))
        verdicts[group] = _trial(
            square(low, high), bounds[start : stop + 1], entropies[start:stop],
            level, tolerance, tally.copy(), order[start:stop], indices, room,
        )  # fmt: skip

    shared = ((rows[chosen[1:]] + 20) ** 3).sum() > _THREAD_WORK
    in_parallel(run, chosen.tolist()) if shared else list(map(run, chosen.tolist()))
    return verdicts, order


@kernel
def _trial(
    matrix: Floats, bounds: Ints, entropies: Floats, level: float, asked: float, tally: Floats,
    better: Ints, indices: Ints, room: Floats,
) -> int:  # fmt: skip
    """The verdict. If beaten, `better` is put in the order whose prefix most exceeds the level."""
    for i in range(indices.shape[1]):
        indices[0, i] = indices[1, i] = indices[2, i] = i
    size, scale, count, beaten = len(entropies), 1.0, ZERO, False
    order, best, slots = indices[0, :size], indices[1, :size], indices[2, : size + 2]
    rows, whole = indices[3, : len(matrix)], indices[4, :2]
    vertex, base, increments = room[3, 0, :size], room[3, 1, :size], room[3, 2, :size]
    patience = min(50 + 3 * size, 32 + int(3 * _MAX_WORK / (len(rows) * len(rows) * len(rows))))
    for iteration in range(patience + min(EXTRA_ITERATIONS, size)):
        whole[0] = whole[1] = 0
        for i in range(size):
            for row in range(bounds[order[i]], bounds[order[i] + 1]):
                rows[whole[1]] = row - bounds[0]
                whole[1] += 1
        terms, at = cholesky.chains(matrix, rows, whole), 0
        for i in range(size):
            given = 0.0
            for _ in range(bounds[order[i]], bounds[order[i] + 1]):
                given, at = given + terms[at], at + 1
            increments[i] = level - (entropies[order[i]] - given)
        take_chain(tally, increments, order, vertex, best)
        scale = scale if iteration else scale_of(vertex)
        count, improved = major_cycle(
            vertex, size, scale, count, room[0], slots, room[1], room[2], room[3, 4:6], room[3, 3],
            base,
        )  # fmt: skip
        take_base(tally, base)
        beaten, certified, over, _ = judge(tally, asked, size)
        if certified:
            return 1
        if over or not improved:
            break
        for i in range(1, size):  # Sort by insertion, as the last order is a good start.
            unit, at = order[i], i
            while at and base[order[at - 1]] > base[unit]:
                order[at] = order[at - 1]
                at -= 1
            order[at] = unit
    first = better[0]
    for i in range(size):
        better[i] = first + best[i]
    return -1 if beaten else 0

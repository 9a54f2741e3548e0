"""The trials of small Gaussian groups, run whole in compiled code.

A round of the layering has dozens. Driven from Python, they would spend most of their time there,
holding the GIL.
"""

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.jit import NO, ZERO, inlined, kernel
from ...base.threads import in_parallel, thread_count
from ...solver.corral import major_cycle, scale_of
from ...solver.minor import Groups
from ...solver.tally import EXTRA_ITERATIONS, judge, new_tally, take_base, take_chain
from . import cholesky, panels

_MOST_ROWS = 200
# A trial that needs more arithmetic than this is left to the general one, which has better norms.
_MOST_WORK = 5e7
# What the groups beside the largest must cost for a second thread to pay.
_THREAD_WORK = 5e5


def settle(factor: Floats, bounds: Ints, entropies: Floats, groups: Groups) -> tuple[Ints, Ints]:
    """`Chain.settle` on a factor's panels, whose rows from ``bounds[i]`` are unit i."""
    verdicts, order = np.zeros(len(groups.starts), np.int64), np.arange(len(entropies))
    rows = bounds[groups.stops] - bounds[groups.starts]
    chosen = np.argsort(-rows)[np.count_nonzero(rows > _MOST_ROWS) :]
    workers = thread_count() if ((rows[chosen[1:]] + 20) ** 3).sum() > _THREAD_WORK else 1

    def run(worker: int) -> None:
        own = chosen[worker::workers].copy()
        _settle(factor, bounds, entropies, *groups, own, verdicts, order)

    in_parallel(run, range(min(workers, len(chosen))))
    return verdicts, order


@kernel
def _settle(
    factor: Floats, bounds: Ints, entropies: Floats,
    starts: Ints, stops: Ints, levels: Floats, tolerances: Floats,
    chosen: Ints, verdicts: Ints, order: Ints,
) -> None:  # fmt: skip
    for group in chosen:
        start, stop = starts[group], stops[group]
        low, high = bounds[start], bounds[stop]
        matrix = panels.small_gram(factor, NO, low, high, high)
        verdicts[group], best = _trial(
            matrix, bounds[start : stop + 1] - low, entropies[start:stop],
            levels[group], tolerances[group],
        )  # fmt: skip
        for i in range(len(best)):
            order[start + i] = start + best[i]


@inlined
def _trial(
    matrix: Floats, bounds: Ints, entropies: Floats, level: float, asked: float
) -> tuple[int, Ints]:
    """The verdict, and the order with the prefix that most exceeds the level."""
    size, rows = len(entropies), np.arange(len(matrix))
    order, best, slots = np.arange(size), np.arange(size), np.arange(size + 2)
    vertices, basis = np.empty((size + 2, size)), np.empty((size + 2, size + 1))
    triangle, weights = np.empty((size + 2, size + 2)), np.empty(size + 2)
    vertex, base = np.empty(size), np.empty(size)
    tally, scale, count, beaten = new_tally(), 1.0, ZERO, False
    patience = min(50 + 3 * size, 32 + int(3 * _MOST_WORK / len(rows) ** 3))
    for iteration in range(patience + min(EXTRA_ITERATIONS, size)):
        increments = cholesky.conditionals(matrix, rows, bounds, order)
        for i in range(size):
            increments[i] = level - (entropies[order[i]] - increments[i])
        take_chain(tally, increments, order, vertex, best)
        scale = scale if iteration else scale_of(vertex)
        count, improved = major_cycle(
            vertex, scale, count, vertices, slots, basis, triangle, weights, base
        )
        take_base(tally, base)
        beaten, certified, over, _ = judge(tally, asked, size)
        if certified:
            return 1, best
        if over or not improved:
            break
        _sort(order, base)
    return -int(beaten), best


@inlined
def _sort(order: Ints, keys: Floats) -> None:
    """By insertion, as the last order is a good start."""
    for i in range(1, len(order)):
        unit, at = order[i], i
        while at and keys[order[at - 1]] > keys[unit]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = unit

"""What a run of Wolfe's algorithm has learnt, and the steps that update it.

It is an array, so that the loop in Python and the compiled one take the very same steps.
"""

import numpy as np

from ..utils.arrays import Floats, Ints
from ..utils.jit import kernel

# UPPER is the least value seen, on the first BEST_LENGTH of the best order, and no set has a value
# under LOWER. DRIFT is how far f(ground set) has strayed from TOTAL: the measured rounding error.
UPPER, LOWER, BEST_LENGTH, TOTAL, DRIFT, ITERATIONS, SINCE_BEATEN = range(7)
# Running on after the first violated set sorts the units better, which saves whole rounds.
EXTRA_ITERATIONS = 10


def new_state() -> Floats:
    """Before the first chain."""
    tally = np.zeros(7)
    tally[LOWER] = -np.inf
    return tally


@kernel
def take_chain(tally: Floats, increments: Floats, order: Ints, vertex: Floats, best: Ints) -> None:
    """Fill in the vertex, and keep the order as `best` if a prefix has the least value so far."""
    total, before = 0.0, tally[UPPER]
    for i in range(len(order)):
        vertex[order[i]] = increments[i]
        total += increments[i]
        if total < tally[UPPER]:
            tally[UPPER], tally[BEST_LENGTH] = total, i + 1
    for i in range(len(order) if tally[UPPER] < before else 0):
        best[i] = order[i]
    if not tally[ITERATIONS]:
        tally[TOTAL] = total
    tally[DRIFT] = max(tally[DRIFT], abs(total - tally[TOTAL]))
    tally[ITERATIONS] += 1


@kernel
def take_base(tally: Floats, base: Floats) -> None:
    """Raise the lower bound to what a base proves."""
    total = 0.0
    for value in base:
        total += min(value, 0.0)
    tally[LOWER] = max(tally[LOWER], total)


@kernel
def judge(tally: Floats, asked: float, size: int) -> tuple[bool, bool, bool, float]:
    """Once an iteration: whether a trial is beaten, certified and over, and to what tolerance."""
    tolerance = asked + 4 * tally[DRIFT]
    # The two tests overlap, so that a minimum at the very edge still passes one of them.
    beaten = tally[UPPER] < -tolerance / 2
    certified = not beaten and -tally[LOWER] <= tolerance
    tally[SINCE_BEATEN] += beaten
    tired = tally[SINCE_BEATEN] > min(EXTRA_ITERATIONS, size)
    closed = tally[UPPER] - tally[LOWER] <= tolerance / 2
    return beaten, certified, certified or tired or closed, tolerance

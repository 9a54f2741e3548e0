"""Finding the sets whose mean load is a trial's level, or nearly so.

Every base that certifies the trial is tight on such a set, and so lies on a face of the polytope.
A layer of a Markov tree is tight on every connected set, and its base is a vertex. Wolfe's
algorithm creeps towards a face from inside, but is quick once it starts on it.
"""

import numpy as np

from ..proof.forms import Mixture
from ..utils.arrays import Floats, Ints
from .minor import Minor

# The greedy search gives up after this many units without a tight prefix.
_LONGEST_BLOCK = 40


def greedy_order(minor: Minor, level: float, margin: float) -> Ints:
    """The unit of the highest load next, each time. On a Markov tree this is Prim's algorithm."""
    taken, left = list[int](), np.arange(minor.size)
    slack, since_tight = 0.0, 0
    while len(left) > 1 and since_tight < _LONGEST_BLOCK:
        loads = minor.first_loads()
        best = int(loads.argmax())
        slack += level - loads[best]
        since_tight = 0 if slack <= margin else since_tight + 1
        taken.append(int(left[best]))
        others = np.delete(np.arange(len(left)), best)
        minor, left = minor.condition(np.array([best]), others), left[others]
    return np.append(np.array(taken, np.int64), left)


def tight_blocks(order: Ints, increments: Floats, margin: float) -> Ints:
    """For each unit, how many tight prefixes of the order lack it."""
    blocks = np.empty(len(order), np.int64)
    blocks[order] = np.append(0, (increments.cumsum()[:-1] <= margin).cumsum())
    return blocks


def in_sequence(first: Mixture, second: Mixture) -> Mixture:
    """Chains through the units of one mixture and then the other, with the loads of both."""
    ends = [each.weights.cumsum() / each.weights.sum() for each in (first, second)]
    cuts = np.unique(np.concatenate([[0.0, 1.0], *ends]).clip(0, 1))
    picks = [each.searchsorted(cuts[:-1], "right").clip(0, len(each) - 1) for each in ends]
    orders = [np.append(first.orders[i], second.orders[j]) for i, j in zip(*picks, strict=True)]
    return Mixture(orders, np.diff(cuts))

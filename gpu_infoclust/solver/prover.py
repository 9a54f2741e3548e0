"""Finding the proof that a cluster's children hold no tighter cluster.

It owes nothing to the path by which they were found, and nothing here has to be trusted.
"""

import sys
from collections.abc import Callable

import numpy as np

from ..proof.forms import Flow, Mixture, Split
from ..utils.arrays import Ints
from ..utils.errors import CertificationError
from .layering import RELATIVE_TOLERANCE
from .minor import Minor
from .separation import Separation, separate
from .trial import IMPRECISE, Trial, decide


def prove(
    given_first: Minor, others: Minor, level: float, tolerance: float, heartbeat: Callable[[], None]
) -> list[Split]:
    """From the children but the first, given it and given nothing. They are numbered from 1."""
    # What the solver took for a tie must pass. A layer's trial, the search above its level and the
    # joining of tied merges each allow a tolerance. The checker's own is larger than their sum.
    level += 2 * tolerance + 3 * RELATIVE_TOLERANCE * level

    def rooted(minor: Minor) -> Trial:
        trial = Trial(minor, level, tolerance, proving=True)
        decide([trial], sys.maxsize, heartbeat)
        if trial.beaten:
            raise CertificationError(
                f"A cluster at {level:.12g} bits holds a tighter one. {IMPRECISE}"
            )
        if not trial.certified:
            raise trial.failure()
        return trial

    units = np.arange(1, others.size + 1)
    splits = [_split(np.zeros(1, np.int64), units, rooted(given_first))]
    pending = [] if _is_settled(splits[0]) else [(others, units, 2)]
    while pending:
        minor, units, block = pending.pop()
        if len(units) < 2:
            continue
        order = np.argsort(-minor.shared(), kind="stable")
        over = np.flatnonzero(minor.loads(order) > level)
        kept = int(over[-1]) + 1 if len(over) else 1
        minor, units, peeled = minor.select(order[:kept]), units[order[:kept]], units[order[kept:]]
        if len(peeled):
            splits.append(Split(units, Mixture([peeled], np.ones(1))))
        if kept < 2 or len(peeled) > kept / 10:
            pending.append((minor, units, block))
            continue
        block, found = separate(minor, block, level, heartbeat, proving=True)
        if found is None:
            root, rest = np.arange(1), np.arange(1, kept)
            found = Separation(root, rest, rooted(minor.condition(root, rest)))
        splits.append(_split(units[found.inside], units[found.outside], found.trial))
        pending.append((minor.select(found.inside), units[found.inside], 1))
        if not _is_settled(splits[-1]):
            pending.append((minor.select(found.outside), units[found.outside], 2 * block))
    return splits


def _split(given: Ints, rest: Ints, trial: Trial) -> Split:
    base = trial.base()
    if isinstance(base, Flow):
        return Split(given, base._replace(units=rest[base.units]))
    return Split(given, base._replace(orders=[rest[order] for order in base.orders]))


def _is_settled(split: Split) -> bool:
    """A single chain also splits the rest apart."""
    return isinstance(split.base, Mixture) and len(split.base.orders) == 1

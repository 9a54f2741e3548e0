"""The noise floor: the level that chance reaches when each variable's samples are shuffled."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints, groups_of
from ..backends import Backend
from ..covariates import residuals
from ..plan import Plan, carry_out, repeat_plan
from ..progress import Progress
from ..table import Table
from ..tree import Tree
from .scale import Scale

# Each class admits this many times the kurtosis of the one before.
_CLASS_RATIO = 1.5
# The chance that noise passes one class's floor. A table has a few classes that differ.
_FALSE_ALARM = 0.0025
_TAIL_EVENTS = 40


class Floor(NamedTuple):
    """One floor for each class of heavy-tailedness.

    Variables with outliers reach far higher chance correlations than others. With a single floor,
    a few of them would hide every ordinary module.
    """

    kurtoses: Floats
    """Each variable's."""
    limits: Floats
    """The largest median kurtosis of each class but the last."""
    levels: Floats
    """Rising."""

    def of(self, members: Ints) -> float:
        """The floor for a cluster of these variables."""
        return float(self.levels[np.searchsorted(self.limits, np.median(self.kurtoses[members]))])


def seeds(tree: Tree, min_size: int) -> Ints:
    """The nodes that have at least `min_size` variables, and no child that has."""
    large = tree.sizes >= max(min_size, 2)
    large[tree.parents[:-1][large[:-1]]] = False
    return np.flatnonzero(large)


def find_floor(
    table: Table, profiles: Floats, settings: dict[str, Any], scale: Scale, min_size: int,
    backend: Backend, seed: int, progress: Progress,
) -> Floor:  # fmt: skip
    """Shuffle, find the highest chance levels, and extend their tail to a rare height."""
    kurtoses = np.round(np.einsum("ij,ij->i", profiles**2, profiles**2) * profiles.shape[1], 9)
    # An order of their own makes the shuffles the same however the input was ordered.
    order = np.lexsort((np.round(profiles[:, 0] ** 2, 9), kurtoses))
    count = 1 if settings.get("triples") and len(order) > 300 else _shuffle_count(*profiles.shape)
    rng, levels, tails = np.random.default_rng(seed), [], []
    for done in range(count):
        values = rng.permuted(table.values[:, order], axis=0)
        if table.design is not None:  # Residuals have fewer degrees of freedom, and so must these.
            values = residuals(values, table.design)
        plan = repeat_plan(replace(table, values=values), settings)
        for level, members in _chance_events(plan, min_size, backend):
            levels.append(level)
            tails.append(np.median(kurtoses[order[members]]))
        progress((done + 1) / count)
    if not levels:
        return Floor(kurtoses, np.empty(0), np.zeros(1))
    plain, limits = scale.plain(np.array(levels)), [max(float(np.median(tails)), 1.0)]
    while limits[-1] < max(tails):
        limits.append(limits[-1] * _CLASS_RATIO)
    floors = [_rare_height(plain[np.array(tails) <= limit], count) for limit in limits]
    return Floor(kurtoses, np.array(limits[:-1]), scale.attenuated(np.maximum.accumulate(floors)))


def _shuffle_count(variables: int, samples: int) -> int:
    """Enough for some hundreds of chance clusters, unless the table is very long."""
    return min(math.ceil(4000 / variables), 100, max(5, 2 * 10**7 // (variables * samples)))


def _chance_events(plan: Plan, min_size: int, backend: Backend) -> list[tuple[float, Ints]]:
    source = plan.source
    if plan.method.is_exact(len(source.names)):
        # Noise is the exact solver's worst case. No cluster's level is above what any one of its
        # members shares with all the rest, which is quick to find.
        originals = np.unique(source._originals())
        shared = np.nan_to_num(source._oracle(backend).minor(originals).shared(), nan=np.inf)
        copies = [each for each in groups_of(source._originals()) if len(each) >= max(min_size, 2)]
        return [
            *zip(shared.tolist(), originals[:, None], strict=True),
            *((np.inf, c) for c in copies),
        ]
    tree = carry_out(plan, backend)[1].tree
    return [(tree.levels[node - tree.leaves], tree.members(node)) for node in seeds(tree, min_size)]


def _rare_height(levels: Floats, shuffles: int) -> float:
    """Chance levels are chi-squared-like, so their excesses over a high one are exponential."""
    top = np.sort(levels)[::-1][: _TAIL_EVENTS + 1]
    if len(top) < 2 or np.isinf(top[0]):
        return float(top[0])
    steps = math.log((len(top) - 1) / shuffles / _FALSE_ALARM)
    return float(max(top[0], top[-1] + (top[:-1] - top[-1]).mean() * steps))

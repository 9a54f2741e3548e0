"""The noise floor: the level that chance reaches when each variable's samples are shuffled."""

import math
from typing import NamedTuple

import numpy as np

from ..backends.interface import Backend
from ..base.arrays import Floats, Ints, groups_of
from ..base.progress import Progress
from ..clustering.plan import Plan, repeat_plan, run_plan
from ..clustering.settings import Settings
from ..clustering.tree import Tree
from ..data.covariates import residuals
from ..data.table import Table, with_numbers
from .scale import LevelScale

# Each class admits this many times the kurtosis of the one before.
_CLASS_RATIO = 1.5
# The chance that noise passes one class's floor. A table has a few classes that differ.
_FALSE_ALARM = 0.0025
_TAIL_EVENTS = 40


class NoiseFloor(NamedTuple):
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

    def for_cluster(self, members: Ints) -> float:
        """The floor for a cluster of these variables."""
        return float(self.levels[np.searchsorted(self.limits, np.median(self.kurtoses[members]))])


def smallest_clusters(tree: Tree, min_size: int) -> Ints:
    """The nodes that have at least `min_size` variables, and no child that has."""
    large = tree.sizes >= max(min_size, 2)
    large[tree.parents[:-1][large[:-1]]] = False
    return np.flatnonzero(large)


def find_floor(
    table: Table, profiles: Floats, settings: Settings, scale: LevelScale, min_size: int,
    backend: Backend, seed: int, progress: Progress,
) -> NoiseFloor:  # fmt: skip
    """Shuffle, find the highest chance levels, and extend their tail to a rare height."""
    kurtoses = np.round(np.einsum("ij,ij->i", profiles**2, profiles**2) * profiles.shape[1], 9)
    # An order of their own makes the shuffles the same however the input was ordered.
    order = np.lexsort((np.round(profiles[:, 0] ** 2, 9), kurtoses))
    count = 1 if settings.method.triples and len(order) > 300 else _shuffle_count(*profiles.shape)
    rng, levels, tails = np.random.default_rng(seed), [], []
    for done in range(count):
        values = rng.permuted(table.values[:, order], axis=0)
        if table.design is not None:  # Residuals have fewer degrees of freedom, and so must these.
            values = residuals(values, table.design)
        plan = repeat_plan(with_numbers(table, values), settings)
        for level, members in _chance_events(plan, min_size, backend):
            levels.append(level)
            tails.append(np.median(kurtoses[order[members]]))
        progress((done + 1) / count)
    if not levels:
        return NoiseFloor(kurtoses, np.empty(0), np.zeros(1))
    plain, limits = scale.unattenuated(np.array(levels)), [max(float(np.median(tails)), 1.0)]
    while limits[-1] < max(tails):
        limits.append(limits[-1] * _CLASS_RATIO)
    floors = [_rare_height(plain[np.array(tails) <= limit], count) for limit in limits]
    return NoiseFloor(
        kurtoses, np.array(limits[:-1]), scale.attenuated(np.maximum.accumulate(floors))
    )


def _shuffle_count(variables: int, samples: int) -> int:
    """Enough for some hundreds of chance clusters, unless the table is very long."""
    return min(math.ceil(4000 / variables), 100, max(5, 2 * 10**7 // (variables * samples)))


def _chance_events(plan: Plan, min_size: int, backend: Backend) -> list[tuple[float, Ints]]:
    function = plan.function
    if plan.method.is_exact(len(function.names)):
        # Noise is the exact solver's worst case. No cluster's level is above what any one of its
        # members shares with all the rest, which is quick to find.
        originals = np.unique(function.originals())
        shared = np.nan_to_num(function.oracle(backend).minor(originals).shared(), nan=np.inf)
        copies = [each for each in groups_of(function.originals()) if len(each) >= max(min_size, 2)]
        return [
            *zip(shared.tolist(), originals[:, None], strict=True),
            *((np.inf, c) for c in copies),
        ]
    tree = run_plan(plan, backend)[1].tree
    return [
        (tree.levels[node - tree.leaves], tree.members(node))
        for node in smallest_clusters(tree, min_size)
    ]


def _rare_height(levels: Floats, shuffles: int) -> float:
    """Chance levels are chi-squared-like, so their excesses over a high one are exponential."""
    top = np.sort(levels)[::-1][: _TAIL_EVENTS + 1]
    if len(top) < 2 or np.isinf(top[0]):
        return float(top[0])
    steps = math.log((len(top) - 1) / shuffles / _FALSE_ALARM)
    return float(max(top[0], top[-1] + (top[:-1] - top[-1]).mean() * steps))

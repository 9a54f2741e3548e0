"""The noise floor: the level that chance reaches when each variable's samples are shuffled."""

import math
from dataclasses import replace
from functools import partial
from statistics import median
from typing import NamedTuple

import numpy as np

from ..backends.interface import Backend
from ..backends.selection import BackendSelector
from ..clustering.plan import Plan, repeat_plan, run_plan
from ..clustering.settings import Settings
from ..data.table import Table, with_numbers
from ..datasets.permutation import Permutations
from ..utils.arrays import AnyArray, Floats, Ints, groups_of
from ..utils.progress import Progress
from ..utils.threads import slices
from .fisher_z import LevelScale, profiles_of
from .seeds import evidence, smallest_clusters

# Each class admits this many times the kurtosis of the one before.
_CLASS_RATIO = 1.5
# The chance that noise passes one class's floor. A table has a few classes that differ.
_FALSE_ALARM = 0.0025
_TAIL_EVENTS = 40


class NoiseFloor(NamedTuple):
    """One floor for each class of heavy-tailedness.

    Variables with outliers or gaps reach far higher chance correlations than others. With a single
    floor, a few of them would hide every ordinary module.
    """

    kurtoses: Floats
    """Each variable's."""
    limits: Floats
    """The largest median kurtosis of each class but the last."""
    levels: Floats
    """Rising."""
    evidence: Floats | None = None
    """The same for a seed's `evidence`, if followers count."""

    def class_of(self, members: Ints) -> int:
        """Which floor holds for a cluster of these variables."""
        return int(self.limits.searchsorted(median(self.kurtoses[members].tolist())))

    def raised(self, times: float, scale: LevelScale) -> "NoiseFloor":
        """For samples that are worth so many times fewer: chance levels grow as that does."""
        return self._replace(
            levels=scale.attenuated(scale.unattenuated(self.levels) * times),
            evidence=None if self.evidence is None else self.evidence * times,
        )


class _Event(NamedTuple):
    level: float
    evidence: float
    members: Ints


def find_noise_floor(
    table: Table, profiles: Floats, settings: Settings, scale: LevelScale, min_size: int,
    choice: BackendSelector, seed: int, progress: Progress, *, followers: bool,
) -> NoiseFloor:  # fmt: skip
    """Shuffle, find the highest chance levels, and extend their tail to a rare height."""
    shuffles, count = None, permutation_count(table, settings)
    if table.moments:
        kurtoses, order = table.moments.kurtoses, np.arange(len(profiles))
    else:
        kurtoses = np.round(_fourth_powers(profiles) * profiles.shape[1], 9)
        # An order of their own makes the shuffles the same however the input was ordered.
        order = np.lexsort((np.round(profiles[:, 0] ** 2, 9), kurtoses))
        shuffles = Permutations(table, order, seed)
    followers, events = followers and not settings.method.is_exact(len(order)), list[_Event]()

    def by_chance(picks: AnyArray, backend: Backend) -> list[_Event]:
        held, shuffled = None, replace(table, moments=table.moments and table.moments.by_chance())
        if shuffles and settings.model.name == "gaussian":
            held = shuffles.held(picks, backend)
        if shuffles and held is None:
            shuffled = with_numbers(table, shuffles.values(picks))
        rows = None
        if followers:
            rows = profiles_of(shuffled, settings.model) if held is None else np.asarray(held)
        return _chance_events(repeat_plan(shuffled, settings, held), min_size, backend, rows, scale)

    for done in range(1, count + 1):
        events += choice.run(partial(by_chance, shuffles.drawn() if shuffles else order))
        progress(done / count)
    if not events:
        return NoiseFloor(kurtoses, np.empty(0), np.zeros(1))
    tails = np.array([median(kurtoses[event.members].tolist()) for event in events])
    limits = [max(float(np.median(tails)), 1.0)]
    while limits[-1] < tails.max():
        limits.append(limits[-1] * _CLASS_RATIO)

    def floors(heights: Floats) -> Floats:
        return np.maximum.accumulate(
            [_tail_quantile(heights[tails <= top], count) for top in limits]
        )

    levels = scale.attenuated(floors(scale.unattenuated(np.array([e.level for e in events]))))
    pooled = floors(np.array([event.evidence for event in events])) if followers else None
    return NoiseFloor(kurtoses, np.array(limits[:-1]), levels, pooled)


def permutation_count(table: Table, settings: Settings) -> int:
    """Enough for some hundreds of chance clusters, unless the table is very long."""
    samples, variables = table.values.shape
    if table.moments or (settings.method.triples and variables > 300):
        return 1
    return min(math.ceil(4000 / variables), 100, max(5, 2 * 10**7 // (variables * samples)))


def _fourth_powers(profiles: Floats) -> Floats:
    squares = (profiles[part] ** 2 for part in slices(len(profiles), 2**15 // profiles.shape[1]))
    return np.concatenate([np.einsum("ij,ij->i", each, each) for each in squares])


def _chance_events(
    plan: Plan, min_size: int, backend: Backend, profiles: Floats | None, scale: LevelScale
) -> list[_Event]:
    function = plan.function
    if plan.method.is_exact(len(function.names)):
        # Noise is the exact solver's worst case. No cluster's level is above what any one of its
        # members shares with all the rest, which is quick to find.
        originals = np.unique(function.originals())
        shared = np.nan_to_num(function.oracle(backend).minor(originals).shared(), nan=np.inf)
        copies = [each for each in groups_of(function.originals()) if len(each) >= max(min_size, 2)]
        return [
            *map(_Event, shared.tolist(), shared.tolist(), originals[:, None]),
            *(_Event(np.inf, np.inf, each) for each in copies),
        ]
    tree = run_plan(plan, backend)[1].tree
    seeds = smallest_clusters(tree, min_size)
    levels = tree.node_levels[seeds]
    pooled = levels if profiles is None else evidence(tree, seeds, profiles, scale)
    return list(map(_Event, levels.tolist(), pooled.tolist(), map(tree.members, seeds)))


def _tail_quantile(levels: Floats, shuffles: int) -> float:
    """Chance levels are chi-squared-like, so their excesses over a high one are exponential."""
    top = np.sort(levels)[::-1][: _TAIL_EVENTS + 1]
    if len(top) < 2 or np.isinf(top[0]):
        return float(top[0])
    steps = math.log((len(top) - 1) / shuffles / _FALSE_ALARM)
    return float(max(top[0], top[-1] + (top[:-1] - top[-1]).mean() * steps))

"""The permutation test that sets the noise floor: the level that null clusters do not reach."""

import math
from functools import partial
from itertools import islice
from statistics import median
from typing import NamedTuple

import numpy as np

from ..backends.interface import Backend
from ..backends.selection import BackendSelector
from ..clustering.plan import Plan, repeat_plan, run_plan
from ..clustering.settings import Settings
from ..datasets.dataset import Dataset, Permuted
from ..datasets.selection import as_dataset
from ..utils.arrays import Floats, Ints, groups_of
from ..utils.progress import Progress
from . import thresholds
from .fisher_z import LevelScale
from .options import ModuleOptions
from .seeds import evidence, smallest_clusters


class NoiseFloor(NamedTuple):
    """One floor for each class of heavy-tailedness.

    Variables with outliers or missing values reach far higher null correlations than others. With
    one floor, a few of them would hide every ordinary module.
    """

    kurtoses: Floats
    """Each variable's."""
    limits: Floats
    """The largest median kurtosis of each class but the last."""
    levels: Floats
    """Rising."""
    evidence: Floats | None = None
    """The same for a seed's `evidence`, if the floor is adaptive."""

    def class_of(self, members: Ints) -> int:
        """Which floor holds for a cluster of these variables."""
        return int(self.limits.searchsorted(median(self.kurtoses[members].tolist())))

    def raised(self, times: float, scale: LevelScale) -> "NoiseFloor":
        """For an effective sample size so many times smaller. Null levels grow in proportion."""
        return self._replace(
            levels=scale.attenuated(scale.unattenuated(self.levels) * times),
            evidence=None if self.evidence is None else self.evidence * times,
        )


class _NullCluster(NamedTuple):
    level: float
    evidence: float
    members: Ints


def find_noise_floor(
    dataset: Dataset, settings: Settings, scale: LevelScale, options: ModuleOptions,
    selector: BackendSelector, progress: Progress,
) -> NoiseFloor:  # fmt: skip
    """Cluster permuted data, and extrapolate the tail of its highest levels."""
    kurtoses, count = dataset.kurtoses, permutation_count(dataset, settings)
    weigh_evidence = options.is_adaptive and not settings.method.is_exact(len(kurtoses))

    def null_clusters(permuted: Permuted, backend: Backend) -> list[_NullCluster]:
        (table, held), rows = permuted(backend), None
        if weigh_evidence:
            null = as_dataset(table, ranks=settings.model.uses_ranks)
            rows = null.profiles if held is None else np.asarray(held)
        plan = repeat_plan(table, settings, held)
        return _null_clusters(plan, options.min_size, backend, rows, scale)

    events = []
    for done, permuted in enumerate(islice(dataset.permutations(options.seed), count), 1):
        events += selector.run(partial(null_clusters, permuted))
        progress(done / count)
    if not events:
        return NoiseFloor(kurtoses, np.empty(0), np.zeros(1))
    tails = np.array([median(kurtoses[event.members].tolist()) for event in events])
    limits = [max(float(np.median(tails)), 1.0)]
    while limits[-1] < tails.max():
        limits.append(limits[-1] * thresholds.KURTOSIS_RATIO)

    def floors(heights: Floats) -> Floats:
        return np.maximum.accumulate(
            [_tail_quantile(heights[tails <= top], count) for top in limits]
        )

    levels = scale.attenuated(floors(scale.unattenuated(np.array([e.level for e in events]))))
    pooled = floors(np.array([event.evidence for event in events])) if weigh_evidence else None
    return NoiseFloor(kurtoses, np.array(limits[:-1]), levels, pooled)


def permutation_count(dataset: Dataset, settings: Settings) -> int:
    """Enough for some hundreds of null clusters, unless the table is very long."""
    variables = len(dataset.table.names)
    if settings.method.triples and variables > thresholds.MAX_REPEATED_TRIPLES:
        return 1
    more = thresholds.MORE_SURROGATES if dataset.time_series else 1
    wanted = min(
        more * math.ceil(thresholds.PERMUTED_VARIABLES / variables), dataset.max_permutations
    )
    affordable = thresholds.PERMUTED_ENTRIES // (variables * dataset.n_samples)
    return min(wanted, max(thresholds.MIN_PERMUTATIONS, affordable))


def _null_clusters(
    plan: Plan, min_size: int, backend: Backend, profiles: Floats | None, scale: LevelScale
) -> list[_NullCluster]:
    function = plan.function
    if plan.method.is_exact(len(function.names)):
        # Noise is the exact solver's worst case. No cluster's level is above what any one of its
        # members shares with all the rest, which is quick to find.
        originals = np.unique(function.originals())
        shared = np.nan_to_num(function.oracle(backend).minor(originals).shared(), nan=np.inf)
        copies = [each for each in groups_of(function.originals()) if len(each) >= max(min_size, 2)]
        return [
            *map(_NullCluster, shared.tolist(), shared.tolist(), originals[:, None]),
            *(_NullCluster(np.inf, np.inf, each) for each in copies),
        ]
    tree = run_plan(plan, backend)[1].tree
    seeds = smallest_clusters(tree, min_size)
    levels = tree.node_levels[seeds]
    pooled = levels if profiles is None else evidence(tree, seeds, profiles, scale)
    return list(map(_NullCluster, levels.tolist(), pooled.tolist(), map(tree.members, seeds)))


def _tail_quantile(levels: Floats, permutations: int) -> float:
    """Null levels are chi-squared-like, so their excesses over a high one are exponential."""
    top = np.sort(levels)[::-1][: thresholds.TAIL_EVENTS + 1]
    if len(top) < 2 or np.isinf(top[0]):
        return float(top[0])
    steps = math.log((len(top) - 1) / permutations / thresholds.FALSE_POSITIVE_RATE)
    return float(max(top[0], top[-1] + (top[:-1] - top[-1]).mean() * steps))

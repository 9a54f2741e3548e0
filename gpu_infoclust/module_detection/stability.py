"""Support: how well each module comes back when a fifth of the samples is left out.

Samples are drawn without replacement, as the repeats of a bootstrap would add dependence.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..backends.device_cache import DeviceCache
from ..backends.interface import Backend
from ..backends.selection import BackendSelector
from ..clustering.plan import repeat_plan, run_plan
from ..clustering.settings import Settings
from ..data.table import Table, degrees_of_freedom, select_samples
from ..datasets.dataset import as_dataset
from ..utils.arrays import Floats, Ints
from ..utils.errors import InputError
from ..utils.option_names import flags, named, uses_flags
from ..utils.progress import Progress
from .fisher_z import LevelScale
from .labelling import ModuleRule, Sampled
from .options import ModuleOptions
from .thresholds import MIN_RESAMPLED, REPLICATE_FRACTION


class Resampling(NamedTuple):
    """What each replicate repeats."""

    table: Table
    settings: Settings
    rule: ModuleRule
    efficiency: float
    """The effective sample size, as a fraction of the degrees of freedom."""
    select_backend: Callable[[], BackendSelector]


def estimate_support(
    job: Resampling, labels: Ints, options: ModuleOptions, progress: Progress
) -> tuple[Floats, str | None]:
    """Each module's mean, over the replicates, of its best Jaccard index with one of theirs.

    Also returns the reason, if a replicate fell back to the CPU.
    """
    from joblib import Parallel, delayed

    if degrees_of_freedom(job.table) < MIN_RESAMPLED:
        raise InputError(
            f"Resampling needs at least {MIN_RESAMPLED} samples. Leave out {named('stability')}."
        )
    # Each replicate has a seed of its own, so it does not matter which worker runs it.
    seeds = np.random.SeedSequence(options.seed).spawn(options.stability)
    task = partial(delayed(_in_worker), job, DeviceCache(job.table.values), uses_flags())
    results = Parallel(n_jobs=options.n_jobs, return_as="generator")(map(task, seeds))
    total, failure = np.zeros(labels.max() + 1), None
    for done, (other, why) in enumerate(results, 1):
        total, failure = total + best_jaccard(labels, other), failure or why
        progress(done / len(seeds))
    return total / len(seeds), failure


def best_jaccard(labels: Ints, other: Ints) -> Floats:
    """For each module of `labels`, its largest intersection over union with one of `other`."""
    both = (labels >= 0) & (other >= 0)
    (own, theirs), shared = np.unique([labels[both], other[both]], axis=1, return_counts=True)
    union = np.bincount(labels + 1)[own + 1] + np.bincount(other + 1)[theirs + 1] - shared
    best = np.zeros(labels.max() + 1)
    np.maximum.at(best, own, shared / union)
    return best


def _in_worker(
    job: Resampling, cache: DeviceCache, as_flags: bool, seed: np.random.SeedSequence
) -> tuple[Ints, str | None]:
    order = np.random.default_rng(seed).permutation(len(job.table.samples))
    kept = np.sort(order[: round(REPLICATE_FRACTION * len(order))])
    with flags(as_flags):  # Another process does not know who will read its errors.
        selector = job.select_backend()
        labels = selector.run(partial(_replicate, job, cache, kept))
    return labels, selector.reason if selector.fell_back else None


def _replicate(job: Resampling, cache: DeviceCache, kept: Ints, backend: Backend) -> Ints:
    model, rule = job.settings.model, job.rule
    part = as_dataset(select_samples(job.table, kept), ranks=model.uses_ranks)
    held = None if model.uses_ranks else cache.profiles(backend, kept)
    tree = run_plan(repeat_plan(part.table, job.settings, held), backend)[1].tree
    scale = LevelScale(model.power, job.efficiency * part.degrees_of_freedom)
    if rule.floor:
        rule = rule._replace(floor=rule.floor.raised(1 / REPLICATE_FRACTION, scale))
    profiles = part.profiles if held is None else np.asarray(held)
    return rule.apply(tree, Sampled(profiles, part.missing_mask, scale, part)).labels

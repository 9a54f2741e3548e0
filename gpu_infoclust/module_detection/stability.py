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
from ..utils.arrays import Floats, Ints
from ..utils.errors import InputError
from ..utils.option_names import flags, named, uses_flags
from ..utils.progress import Progress
from .labelling import ModuleRule, sampled

_KEPT_SHARE = 0.8


class _Job(NamedTuple):
    table: Table
    kept: DeviceCache
    settings: Settings
    rule: ModuleRule
    worth: float
    choose: Callable[[], BackendSelector]
    as_flags: bool
    """Another process does not know who will read its errors."""


def support(
    table: Table, settings: Settings, rule: ModuleRule, worth: float, labels: Ints,
    replicates: int, seed: int, workers: int | None, choose: Callable[[], BackendSelector],
    progress: Progress,
) -> tuple[Floats, str | None]:  # fmt: skip
    """Each module's mean, over the replicates, of its best Jaccard index with one of theirs.

    `worth` is the share of an independent sample that each is worth. Also says why, if a replicate
    fell back to the CPU.
    """
    from joblib import Parallel, delayed

    if degrees_of_freedom(table) < 8:
        raise InputError(f"Resampling needs at least 8 samples. Leave out {named('stability')}.")
    job = _Job(table, DeviceCache(table.values), settings, rule, worth, choose, uses_flags())
    # Each replicate has a seed of its own, so it does not matter which worker runs it.
    tasks = map(partial(delayed(_in_worker), job), np.random.SeedSequence(seed).spawn(replicates))
    total, failure = np.zeros(labels.max() + 1), None
    for done, (other, why) in enumerate(Parallel(n_jobs=workers, return_as="generator")(tasks), 1):
        total, failure = total + best_jaccard(labels, other), failure or why
        progress(done / replicates)
    return total / replicates, failure


def best_jaccard(labels: Ints, other: Ints) -> Floats:
    """For each module of `labels`, its largest intersection over union with one of `other`."""
    both = (labels >= 0) & (other >= 0)
    (own, theirs), shared = np.unique([labels[both], other[both]], axis=1, return_counts=True)
    union = np.bincount(labels + 1)[own + 1] + np.bincount(other + 1)[theirs + 1] - shared
    best = np.zeros(labels.max() + 1)
    np.maximum.at(best, own, shared / union)
    return best


def _in_worker(job: _Job, seed: np.random.SeedSequence) -> tuple[Ints, str | None]:
    count = len(job.table.samples)
    kept = np.sort(np.random.default_rng(seed).permutation(count)[: round(_KEPT_SHARE * count)])
    with flags(job.as_flags):
        choice = job.choose()
        labels = choice.run(partial(_replicate, job, kept))
    return labels, choice.reason if choice.fell_back else None


def _replicate(job: _Job, kept: Ints, backend: Backend) -> Ints:
    part, model, rule = select_samples(job.table, kept), job.settings.model, job.rule
    held = job.kept.profiles(backend, kept) if model.name == "gaussian" else None
    tree = run_plan(repeat_plan(part, job.settings, held), backend)[1].tree
    profiles = None if held is None else np.asarray(held)
    data = sampled(part, model, job.worth * degrees_of_freedom(part), profiles)
    if rule.floor:
        rule = rule._replace(floor=rule.floor.raised(1 / _KEPT_SHARE, data.scale))
    return rule.apply(tree, data).labels

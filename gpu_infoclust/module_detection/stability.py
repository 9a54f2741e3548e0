"""Support: how well each module comes back when a fifth of the samples is left out.

Samples are drawn without replacement, as the repeats of a bootstrap would add dependence.
"""

import operator
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from ..backends.device_cache import DeviceCache
from ..backends.interface import Backend
from ..backends.selection import BackendSelector
from ..clustering.plan import repeat_plan, run_plan
from ..clustering.settings import Settings
from ..data.table import Table, degrees_of_freedom, select_samples
from ..datasets.selection import as_dataset
from ..utils.arrays import Floats, Ints
from ..utils.dask_client import NoWorkersError, finished
from ..utils.errors import InputError
from ..utils.option_names import flags, named, uses_flags
from ..utils.progress import Progress
from ..utils.threads import thread_count
from .fisher_z import LevelScale
from .labelling import ModuleRule, Sampled
from .options import ModuleOptions
from .thresholds import MIN_RESAMPLED, REPLICATE_FRACTION

if TYPE_CHECKING:
    from distributed import Client

Result = TypeVar("Result")


class Resampling(NamedTuple):
    """What each replicate repeats."""

    table: Table
    settings: Settings
    rule: ModuleRule
    efficiency: float
    """The effective sample size, as a fraction of the degrees of freedom."""
    select_backend: Callable[[], BackendSelector]
    time_series: bool = False


def estimate_support(
    job: Resampling, labels: Ints, options: ModuleOptions, progress: Progress
) -> tuple[Floats, str | None]:
    """Each module's mean, over the replicates, of its best Jaccard index with one of theirs.

    Also returns the reason, if a replicate fell back to the CPU.
    """
    from joblib.parallel import get_active_backend

    if degrees_of_freedom(job.table) < MIN_RESAMPLED:
        raise InputError(
            f"Resampling needs at least {MIN_RESAMPLED} samples. Leave out {named('stability')}."
        )
    # Each replicate has a seed of its own, so it does not matter which worker runs it.
    seeds = np.random.SeedSequence(options.seed).spawn(options.stability)
    task = partial(_in_worker, job, DeviceCache(job.table.values), uses_flags())
    results: list[tuple[Ints, str | None] | None] = [None] * len(seeds)
    client = getattr(get_active_backend()[0], "client", None)  # If joblib's back end is Dask.
    try:
        for done, (at, result) in enumerate(_run_all(task, seeds, options.n_jobs, client), 1):
            results[at] = result
            progress(done / len(seeds))
    except NoWorkersError:  # The tree and the finished replicates must not be lost for that.
        text = "The Dask workers were lost, so the remaining replicates ran in this process."
        warnings.warn(text, stacklevel=2)
    total, failure = np.zeros(labels.max() + 1), None
    for seed, known in zip(seeds, results, strict=True):
        other, why = known or task(seed)
        total, failure = total + best_jaccard(labels, other), failure or why
    return total / len(seeds), failure


def _run_all(
    task: Callable[[np.random.SeedSequence], Result], seeds: list[np.random.SeedSequence],
    jobs: int | None, client: "Client | None",
) -> Iterator[tuple[int, Result]]:  # fmt: skip
    """Each seed's place and result. Through joblib, lost Dask workers would go unnoticed."""
    from joblib import Parallel, delayed

    if client is None:
        jobs = thread_count() if jobs == -1 else jobs
        yield from enumerate(Parallel(jobs, return_as="generator")(map(delayed(task), seeds)))
        return
    import dask

    shared = dask.delayed([task], traverse=False)[0]  # Sent to each worker only once.
    futures = client.compute([dask.delayed(operator.call)(shared, seed) for seed in seeds])
    for future in finished(client, futures):
        yield futures.index(future), future.result()
        future.release()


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
    if job.time_series:  # A single time point is nearly a copy of its neighbours, so a block goes.
        order = np.roll(np.arange(len(order)), order[0])
    kept = np.sort(order[: round(REPLICATE_FRACTION * len(order))])
    with flags(as_flags):  # Another process does not know who will read its errors.
        selector = job.select_backend()
        labels = selector.run(partial(_replicate, job, cache, kept, selector))
    return labels, selector.reason if selector.fell_back else None


def _replicate(
    job: Resampling, cache: DeviceCache, kept: Ints, selector: BackendSelector, backend: Backend
) -> Ints:
    model, rule = job.settings.model, job.rule
    part = as_dataset(select_samples(job.table, kept), ranks=model.uses_ranks)
    part = part.as_time_series() if job.time_series else part
    held = None if model.uses_ranks else cache.profiles(backend, kept)
    tree = run_plan(repeat_plan(part.table, job.settings, held), backend)[1].tree
    scale = LevelScale(model.power, job.efficiency * part.degrees_of_freedom, job.time_series)
    if rule.floor:
        rule = rule._replace(floor=rule.floor.raised(1 / REPLICATE_FRACTION, scale))
    profiles = part.profiles if held is None else np.asarray(held)
    return rule.apply(tree, Sampled(profiles, part.missing_mask, scale, part, selector)).labels

"""Support: how well each module comes back when a fifth of the samples is left out.

Samples are drawn without replacement, as the repeats of a bootstrap would add dependence.
"""

from typing import Any

import numpy as np

from ..backends.choice import choose_backend
from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..base.progress import Progress
from ..base.spelling import flags, named, uses_flags
from ..clustering.plan import repeat_plan, run_plan
from ..clustering.settings import Settings
from ..data.table import Table, freedom_of, rows
from .rule import ModuleRule, sampled

_KEPT_SHARE = 0.8


def support(
    table: Table, settings: Settings, rule: ModuleRule, worth: float, labels: Ints,
    replicates: int, seed: int, workers: int | None, backend: str, progress: Progress,
) -> Floats:  # fmt: skip
    """Each module's mean, over the replicates, of its best Jaccard index with one of theirs.

    `worth` is the share of an independent sample that each is worth.
    """
    from joblib import Parallel, delayed

    if freedom_of(table) < 8:
        raise InputError(f"Resampling needs at least 8 samples. Leave out {named('stability')}.")
    # Each replicate has a seed of its own, so it does not matter which worker runs it.
    tasks = [
        delayed(_in_worker)(uses_flags(), table, settings, rule, worth, backend, sequence)
        for sequence in np.random.SeedSequence(seed).spawn(replicates)
    ]
    total = np.zeros(labels.max() + 1)
    for done, other in enumerate(Parallel(n_jobs=workers, return_as="generator")(tasks), 1):
        total += best_jaccard(labels, other)
        progress(done / replicates)
    return total / replicates


def best_jaccard(labels: Ints, other: Ints) -> Floats:
    """For each module of `labels`, its largest intersection over union with one of `other`."""
    both = (labels >= 0) & (other >= 0)
    (own, theirs), shared = np.unique([labels[both], other[both]], axis=1, return_counts=True)
    union = np.bincount(labels + 1)[own + 1] + np.bincount(other + 1)[theirs + 1] - shared
    best = np.zeros(labels.max() + 1)
    np.maximum.at(best, own, shared / union)
    return best


def _in_worker(as_flags: bool, *arguments: Any) -> Ints:
    with flags(as_flags):  # Another process does not know who will read its errors.
        return _replicate(*arguments)


def _replicate(
    table: Table,
    settings: Settings,
    rule: ModuleRule,
    worth: float,
    backend: str,
    seed: np.random.SeedSequence,
) -> Ints:
    count = len(table.samples)
    kept = np.sort(np.random.default_rng(seed).permutation(count)[: round(_KEPT_SHARE * count)])
    part = rows(table, kept)
    tree = run_plan(repeat_plan(part, settings), choose_backend(backend)[0])[1].tree
    data = sampled(part, settings.model, worth * freedom_of(part))
    if rule.floor:
        rule = rule._replace(floor=rule.floor.raised(1 / _KEPT_SHARE, data.scale))
    return rule.apply(tree, data).labels

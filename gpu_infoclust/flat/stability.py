"""Support: how well each module comes back when a fifth of the samples is left out.

Samples are drawn without replacement, as the repeats of a bootstrap would add dependence.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..backends.choice import choose_backend
from ..errors import InputError
from ..plan import carry_out, repeat_plan
from ..progress import Progress
from ..table import Table
from .rule import Rule, profiles_of
from .scale import Scale

_KEPT_SHARE = 0.8


def support(
    table: Table, settings: dict[str, Any], rule: Rule, labels: Ints, replicates: int,
    seed: int, workers: int | None, backend: str, progress: Progress,
) -> Floats:  # fmt: skip
    """Each module's mean, over the replicates, of its best Jaccard index with one of theirs."""
    from joblib import Parallel, delayed

    if table.freedom < 8:
        raise InputError("Resampling needs at least 8 samples. Leave out --stability.")
    # Each replicate has a seed of its own, so it does not matter which worker runs it.
    tasks = [
        delayed(_replicate)(table, settings, rule, backend, sequence)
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


def _replicate(
    table: Table, settings: dict[str, Any], rule: Rule, backend: str, seed: np.random.SeedSequence
) -> Ints:
    count = len(table.samples)
    kept = np.sort(np.random.default_rng(seed).permutation(count)[: round(_KEPT_SHARE * count)])
    part = replace(
        table,
        values=table.values[kept],
        samples=tuple(table.samples[i] for i in kept),
        design=None if table.design is None else table.design[kept],
    )
    tree = carry_out(repeat_plan(part, settings), choose_backend(backend)[0])[1].tree
    scale = Scale(settings.get("power", 1), part.freedom)
    if rule.floor:  # Chance levels grow as one over the number of samples.
        raised = scale.attenuated(scale.plain(rule.floor.levels) / _KEPT_SHARE)
        rule = rule._replace(floor=rule.floor._replace(levels=raised))
    return rule.apply(tree, profiles_of(part, settings), scale).labels

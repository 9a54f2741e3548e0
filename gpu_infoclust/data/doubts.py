"""What in a table, other than the dependence that is sought, may drive a result."""

import math
from dataclasses import replace

import numpy as np

from ..base.arrays import Bools, Cells, Floats
from ..base.errors import listing
from ..base.spelling import either, option
from . import samples
from .depth import are_abundances, common_rise
from .kinds import kind_of, zeros_are_gaps
from .quantise import numeric
from .standardise import standardise
from .table import Table, device_of, measured, probe

# Replicates matter once they leave no more than this share of the samples.
_FAR_FEWER = 0.6


def table_advice(table: Table, *, linear_model: bool) -> tuple[str, ...]:
    """Notices if the values look like raw counts, or their zeros like gaps."""
    if table.values.dtype == object or table.moments:
        return ()
    values, notices = probe(table.values, 500), []
    seen = values[np.isfinite(values)]
    if not len(seen) or np.isinf(values).any():
        return ()
    counts = seen.min() >= 0 and not (seen % 1).any() and not table.steps.get("log")
    if linear_model and counts and seen.max() >= 30 and seen.mean() >= 1.5 * np.median(seen):
        notices.append(
            "The values look like raw counts, whose correlations follow depth and a few large "
            f"values. Use {_analyze()}, or {_step('normalise')} with {option('log', True)}."
        )
    if not seen.all() and (evidence := zeros_are_gaps(values, kind_of(values).kind)):
        notices.append(
            f'Zeros may mean "not measured": {evidence}. If so, use {_step("zeros_missing")}.'
        )
    return tuple(notices)


def drivers(table: Table, own_levels: Floats) -> list[str]:
    """Warnings if depth, one sample or repeated samples drive a result with these levels.

    `own_levels` are those at which the variables first join, in bits of plain correlation.
    """
    if table.moments:
        return []
    if table.values.dtype == object:
        table = numeric(table)
    elif device_of(table) is not None:
        table = replace(table, values=probe(table.values, 500))
    values, names, found = measured(table), np.array(table.samples, object), []
    empty = samples.empty_samples(values)
    # Among cells or bins of time, some are always empty, and they change little.
    if empty.any() and (~empty).sum() > 0 and _stand_out(values, empty):
        found.append(_one_sample(names[empty], "is empty or constant"))
        values, names = values[~empty], names[~empty]
    scores = samples.scores_of(some := probe(values, 1000))
    if "adjust" in table.steps or len(values) < 4:
        return found + _repeats(values, scores, own_levels)
    low, middle = common_rise(some)
    has_depth = "covariates" in table.steps or are_abundances(some)
    if far := samples.outliers(some, scores, len(values) ** 0.25):
        how = f"is {min(far.values()):.2g} or more times as far off as usual in most variables"
        found.append(_one_sample(names[list(far)], how))
    if has_depth and low > 0 and middle > max(0.1, len(values) ** -0.5):
        order = names[np.argsort(np.nan_to_num(some).sum(axis=1))]
        found.append(
            "Sequencing depth or loading seems to drive the result: nearly all variables rise and "
            f"fall together (median r = {middle:.2f}), from {order[0]!r} up to {order[-1]!r}. Use "
            f"{_analyze()}, or {_step('normalise')}; on a log scale, {_step('centre')}."
        )
    return found + _repeats(values, scores, own_levels)


def replicates(values: Floats, scores: Floats | None = None) -> tuple[int, str | None]:
    """The number of independent samples, and a warning if that is far fewer than there are."""
    scores = samples.scores_of(values) if scores is None else scores
    count = min(samples.independent_samples(scores), len(np.unique(samples.first_copies(values))))
    if count > _FAR_FEWER * len(values):
        return count, None
    return count, (
        f"The {len(values):,} samples are replicates or repeats of about {count:,} independent "
        "samples, so chance makes far stronger correlations than their number suggests. Average "
        "or add up technical replicates."
    )


def _repeats(values: Floats, scores: Floats, own_levels: Floats) -> list[str]:
    count, warning = replicates(values, scores)
    # What a variable's best partner would share with it by chance.
    chance = math.log2(len(own_levels)) / max(count - 2, 1)
    return [warning] if warning and np.quantile(own_levels, 0.1) < 2 * chance else []


def _stand_out(values: Floats, empty: Bools) -> bool:
    """Whether these samples hold a good part of the usual variable's variance."""
    shares = (standardise(probe(values, 200))[:, empty] ** 2).sum(axis=1)
    return bool(np.median(shares) > max(2 * empty.mean(), len(values) ** -0.5))


def _one_sample(names: Cells, fault: str) -> str:
    return (
        f"{'Each of ' * (len(names) > 1)}{listing(names)} {fault}, and one such sample can make "
        f"modules out of noise. Use {_analyze()}, or {_step('screen')}."
    )


def _analyze() -> str:
    return either("analyze()", "the analyze command")


def _step(name: str) -> str:
    return either(f"prepare({name}=True)", option(name, True))

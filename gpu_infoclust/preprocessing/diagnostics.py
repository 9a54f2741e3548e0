"""Warnings about artefacts that may drive a result: library size, outliers and replicates."""

import math
from dataclasses import replace

import numpy as np

from ..data.quantise import to_numeric
from ..data.standardise import standardise
from ..data.table import Table, get_device, sample_columns, unadjusted_values
from ..utils.arrays import AnyArray, Bools, Floats
from ..utils.errors import listing
from ..utils.option_names import either, option
from . import quality_control
from .data_type import detect_data_type, zeros_look_missing
from .normalisation import are_abundances, correlation_quartiles
from .thresholds import COMMON_CORRELATION, FAR_FEWER


def table_advice(table: Table, *, linear_model: bool) -> tuple[str, ...]:
    """Notices if the values look like raw counts, or their zeros like missing values."""
    if table.values.dtype == object:
        return ()
    values, notices = sample_columns(table.values, 500), []
    seen = values[np.isfinite(values)]
    if not len(seen) or np.isinf(values).any():
        return ()
    counts = seen.min() >= 0 and not (seen % 1).any() and not table.steps.get("log")
    if linear_model and counts and seen.max() >= 30 and seen.mean() >= 1.5 * np.median(seen):
        notices.append(
            "The values look like raw counts, whose correlations reflect library size and a few "
            f"large values. Use {_analyze()}, or {_step('normalise')} with {option('log', True)}."
        )
    if not seen.all() and (evidence := zeros_look_missing(values, detect_data_type(values).kind)):
        notices.append(
            f'Zeros may mean "not measured": {evidence}. If so, use {_step("zeros_missing")}.'
        )
    return tuple(notices)


def artefact_warnings(table: Table, own_levels: Floats) -> list[str]:
    """Warnings if library size, one sample or repeated samples drive a result with these levels.

    `own_levels` are those at which the variables first join, in bits of plain correlation.
    """
    if table.values.dtype == object:
        table = to_numeric(table)
    elif get_device(table) is not None:
        table = replace(table, values=sample_columns(table.values, 500))
    values, names, found = unadjusted_values(table), np.array(table.samples, object), []
    empty = quality_control.find_empty_samples(values)
    # Among cells or bins of time, some are always empty, and they change little.
    if empty.any() and (~empty).sum() > 0 and _stand_out(values, empty):
        found.append(_one_sample(names[empty], "is empty or constant"))
        values, names = values[~empty], names[~empty]
    scores = quality_control.robust_z_scores(some := sample_columns(values, 1000))
    if "adjust" in table.steps or len(values) < 4:
        return found + _repeats(values, scores, own_levels)
    low, middle = correlation_quartiles(some)
    has_depth = "covariates" in table.steps or are_abundances(some)
    if far := quality_control.find_outliers(some, scores, len(values) ** 0.25):
        how = f"is {min(far.values()):.2g} or more times as far off as usual in most variables"
        found.append(_one_sample(names[list(far)], how))
    if has_depth and low > 0 and middle > max(COMMON_CORRELATION, len(values) ** -0.5):
        order = names[np.argsort(np.nan_to_num(some).sum(axis=1))]
        found.append(
            "Sequencing depth or loading seems to drive the result: nearly all variables rise and "
            f"fall together (median r = {middle:.2f}), from {order[0]!r} up to {order[-1]!r}. Use "
            f"{_analyze()}, or {_step('normalise')}; on a log scale, {_step('centre')}."
        )
    return found + _repeats(values, scores, own_levels)


def count_independent_samples(
    values: Floats, scores: Floats | None = None
) -> tuple[int, str | None]:
    """The number of independent samples, and a warning if that is far fewer than there are."""
    scores = quality_control.robust_z_scores(values) if scores is None else scores
    count = min(
        quality_control.independent_samples(scores),
        len(np.unique(quality_control.first_copies(values))),
    )
    if count > FAR_FEWER * len(values):
        return count, None
    return count, (
        f"The {len(values):,} samples are replicates or repeats of about {count:,} independent "
        "samples, so null correlations are far stronger than their number suggests. Average "
        "or add up technical replicates."
    )


def _repeats(values: Floats, scores: Floats, own_levels: Floats) -> list[str]:
    count, warning = count_independent_samples(values, scores)
    # What a variable's best partner would share with it under the null.
    null = math.log2(len(own_levels)) / max(count - 2, 1)
    return [warning] if warning and np.quantile(own_levels, 0.1) < 2 * null else []


def _stand_out(values: Floats, empty: Bools) -> bool:
    """Whether these samples hold a good part of the usual variable's variance."""
    shares = (standardise(sample_columns(values, 200))[:, empty] ** 2).sum(axis=1)
    return bool(np.median(shares) > max(2 * empty.mean(), len(values) ** -0.5))


def _one_sample(names: AnyArray, fault: str) -> str:
    return (
        f"{'Each of ' * (len(names) > 1)}{listing(names)} {fault}, and one such sample can make "
        f"modules out of noise. Use {_analyze()}, or {_step('screen')}."
    )


def _analyze() -> str:
    return either("analyze()", "the analyze command")


def _step(name: str) -> str:
    return either(f"prepare({name}=True)", option(name, True))

"""The steps of `prepare`. Each gives a new table that records the step, with one notice."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError, counted, listing
from ..base.spelling import either, named, option
from . import broad, depth, samples
from .covariates import design_of, residuals, without_means
from .kinds import kind_of
from .pearson import limit_for, pearson_residuals
from .standardise import is_constant, standardise
from .table import (
    Steps,
    Table,
    columns,
    gaps_of,
    is_checked,
    measured,
    numbers_of,
    place,
    rows,
    with_numbers,
)

_MOST_NAMED = 1000


def without_named(table: Table, names: tuple[str, ...]) -> Table:
    """Leave out the samples that the user names."""
    if unknown := [name for name in names if name not in table.samples]:
        raise InputError(
            f"There is no sample {listing(unknown)} for {named('drop_samples')}. The samples are "
            f"{listing(table.samples)}."
        )
    notice = f"Left out the samples {listing(names, _MOST_NAMED)}, as asked."
    return _without(table, np.isin(table.samples, names), {"drop_samples": list(names)}, notice)


def without_empty(table: Table) -> Table:
    """The first half of the screen, which needs the raw values."""
    empty = samples.empty_samples(numbers_of(table))
    names = listing(np.array(table.samples, object)[empty], _MOST_NAMED)
    notice = f"Left out {counted(int(empty.sum()), 'empty or constant sample')}: {names}."
    return _without(table, empty, {"screen": True}, notice if empty.any() else None)


def without_odd(table: Table) -> Table:
    """The second half, which needs a log scale: duplicates, and then gross outliers."""
    firsts, names = samples.first_near_copies(numbers_of(table)), table.samples
    repeats = firsts != np.arange(len(firsts))
    found = [f"{names[i]!r} repeats {names[firsts[i]]!r}" for i in np.flatnonzero(repeats)]
    notice = f"Left out {counted(len(found), 'duplicate sample')}: {_joined(found)}."
    table = _without(table, repeats, {"screen": True}, notice if found else None)
    far = samples.outliers(numbers_of(table))
    found = [
        f"{table.samples[i]!r} ({size:.2g} times the usual distance)" for i, size in far.items()
    ]
    notice = (
        f"Left out {counted(len(far), 'outlier')}, off in most variables and like no other sample: "
        f"{_joined(found)}."
    )
    dropped = np.isin(np.arange(len(table.samples)), list(far))
    return _without(table, dropped, {"screen": True}, notice if far else None)


def _joined(phrases: list[str]) -> str:
    more = len(phrases) - _MOST_NAMED
    return ", ".join(phrases[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)


def _without(table: Table, dropped: Bools, step: Steps, notice: str | None) -> Table:
    if not dropped.any():
        return _noted(table, step, notice)
    if table.design is not None or table.unadjusted is not None:
        raise InputError("Samples must be left out before covariates or adjustment. Prepare once.")
    if (~dropped).sum() < 3:
        raise InputError(
            f"{notice} Fewer than 3 samples would be left. Check that the table is the right way "
            f"round, and that it holds only measurements; or use {option('screen', False)}."
        )
    return _noted(rows(table, np.flatnonzero(~dropped)), step, notice)


def zeros_as_gaps(table: Table) -> Table:
    """Zero means "not measured"."""
    values = numbers_of(table)
    notice = f"Took {counted(int((values == 0).sum()), 'zero')} as gaps."
    noted = _noted(table, {"zeros_missing": True}, notice)
    return with_numbers(noted, np.where(values == 0, np.nan, values))


def reaching(values: Floats, level: float) -> tuple[Bools, int]:
    """The variables that reach a level in enough samples to have a correlation; and how many."""
    least = min(len(values), max(3, round(0.01 * len(values))))
    return np.count_nonzero(values >= level, axis=0) >= least, least


def expressed(table: Table, level: float) -> Table:
    """Drop the variables that hardly ever reach a level."""
    kept, least = reaching(numbers_of(table), level)
    why = f"with fewer than {least} values of {level:g} or more"
    return _keeping(table, kept, {"min_expression": level}, why, f"Lower {named('min_expression')}")


def complete(table: Table, most: float) -> Table:
    """Drop the variables with too many gaps."""
    kept, why = gaps_of(table).mean(axis=0) <= most, f"with over {most:.0%} gaps"
    return _keeping(table, kept, {"max_missing": most}, why, f"Raise {named('max_missing')}")


def _keeping(table: Table, kept: Bools, step: Steps, why: str, remedy: str) -> Table:
    if not kept.any():
        raise InputError(f"Every variable is one {why}. {remedy}.")
    names = [table.names[j] for j in np.flatnonzero(~kept)]
    notice = f"Dropped {counted(len(names), 'variable')} {why}"
    notice += f": {listing(names)}." if names else "."
    return _noted(columns(table, np.flatnonzero(kept)) if names else table, step, notice)


def normalised(table: Table) -> Table:
    """Divide each sample by its size factor."""
    values = numbers_of(table)
    if not depth.are_abundances(values) and kind_of(values).kind == "log":
        raise InputError(
            f"Many values are negative, so {named('normalise')} has no depth to divide by. On a "
            f"log scale, use {named('centre')}."
        )
    factors = depth.size_factors(values)
    notice = f"Divided each sample by its size factor, from {factors.min():.3g} to "
    noted = _noted(table, {"normalise": True}, f"{notice}{factors.max():.3g}.")
    return with_numbers(replace(noted, depths=factors), values / factors[:, None])


def logged(table: Table, pseudocount: float | None) -> Table:
    """Only with a pseudocount of its own may a table hold negative values."""
    values, added = numbers_of(table), pseudocount or 1.0
    step: Steps = {"log": True, "pseudocount": added} if pseudocount else {"log": True}
    notice = f"Took log2(x + {added:g})."
    if negative := int((values < 0).sum()):
        if not pseudocount:
            sample, variable = np.argwhere(values < 0)[0]
            raise InputError(
                f"{place(table, sample, variable)} is negative ({values[sample, variable]:g}), so "
                "it has no logarithm. The table may be on a log scale already: leave out "
                f"{either('prepare(log=True)', '--log')}."
            )
        values = np.maximum(values, 0.0)
        notice = f"{notice[:-1]}, with {counted(negative, 'negative value')} raised to zero."
    logs = np.log1p(values / added) / np.log(2) + np.log2(added)
    return with_numbers(_noted(table, step, notice), logs)


def as_residuals(table: Table) -> Table:
    """How far each count is from what its sample's depth and its variable's share would give."""
    values = numbers_of(table)
    if (values < 0).any():
        raise InputError(
            f"{place(table, *np.argwhere(values < 0)[0])} is negative, so these are no counts. "
            f"Leave out {named('residuals')}."
        )
    notice = f"Took Pearson residuals, clipped at {limit_for(len(values)):.3g}."
    noted = replace(_noted(table, {"residuals": True}, notice), depths=np.nansum(values, axis=1))
    return with_numbers(noted, pearson_residuals(values))


def centred(table: Table) -> Table:
    """Take each sample's offset away: on a log scale, that normalises depth."""
    offsets = depth.offsets_of(numbers_of(table))
    notice = f"Took away each sample's offset, from {offsets.min():.3g} to {offsets.max():.3g}."
    noted = _noted(table, {"centre": True}, notice)
    return with_numbers(noted, numbers_of(table) - offsets[:, None])


def most_variable(table: Table, top: int) -> Table:
    """Keep the variables of the largest variance."""
    values = numbers_of(table)
    seen = np.count_nonzero(~np.isnan(values), axis=0)
    variances = (without_means(values) ** 2).sum(axis=0) / np.maximum(seen - 1, 1)
    kept: Ints = np.sort(np.argsort(-variances, kind="stable")[:top])
    notice = f"Kept the {counted(len(kept), 'variable')} of the largest variance."
    return _noted(columns(table, kept), {"top": top}, notice)


def conditioned(table: Table, covariates: Table) -> Table:
    """Regress out covariates that have a row for each sample."""
    design, names = design_of(table, covariates), covariates.names
    freedom = counted(design.shape[1], "degree")
    notice = f"Regressed out the covariates {listing(names)} ({freedom} of freedom)."
    values = residuals(numbers_of(table), design)
    noted = _noted(table, {"covariates": list(names)}, notice)
    return with_numbers(replace(noted, design=design), values)


def adjusted(table: Table, found: broad.Components | None = None) -> Table:
    """Shrink the broad variation. The caller may have the table's components already."""
    profiles, gaps = standardise(numbers_of(table)), np.isnan(numbers_of(table))
    if profiles.any():
        profiles = broad.adjusted(profiles, found or broad.components_of(profiles), gaps.T)
    notice = "Adjusted for broad variation, so that levels are of what is shared beyond it."
    noted = replace(_noted(table, {"adjust": True}, notice), unadjusted=measured(table))
    return with_numbers(noted, np.where(gaps, np.nan, profiles.T))


def decorrelated(table: Table) -> Table:
    """Take the roots of the singular values."""
    left, strengths, right = np.linalg.svd(standardise(numbers_of(table)), full_matrices=False)
    kept = strengths > 1e-7 * strengths[0]
    values = right[kept].T @ (left[:, kept] * np.sqrt(strengths[kept])).T
    values[:, is_constant(numbers_of(table).T)] = 0.0
    notice = "Decorrelated the samples, so each pair's information depends on the other variables."
    noted = replace(_noted(table, {"decorrelate": True}, notice), unadjusted=measured(table))
    return with_numbers(noted, values)


def without_notices(table: Table, first: int) -> Table:
    """For a caller that tells the user of the latest steps in its own way."""
    return _noted(table, {}, None, first)


def _noted(table: Table, step: Steps, notice: str | None, kept: int | None = None) -> Table:
    notices = table.notices[:kept] if notice is None else (*table.notices, notice)
    noted = replace(table, steps=table.steps | step, notices=notices)
    return with_numbers(noted, table.values) if is_checked(table) else noted

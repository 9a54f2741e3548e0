"""The steps of `prepare`. Each gives a new table that records the step, with one notice."""

from dataclasses import replace

import numpy as np

from ..data.standardise import is_constant, standardise
from ..data.table import (
    Steps,
    Table,
    describe_entry,
    get_numbers,
    is_checked,
    missing_mask,
    select_samples,
    select_variables,
    unadjusted_values,
    with_numbers,
)
from ..readers.sample_sheet import SampleSheet
from ..readers.sample_sheet_join import join_covariates
from ..utils.arrays import Bools, Floats, Ints
from ..utils.errors import InputError, counted, listing
from ..utils.option_names import either, named, option
from . import hidden_factors, normalisation, prewhitening, quality_control, thresholds
from .covariates import build_design, centre_columns, column_means, regress_out
from .data_type import detect_data_type
from .original_counts import base_of_log_counts
from .pearson_residuals import clipping_limit, pearson_residuals
from .probes import genes_of

_MAX_NAMED = 1000


def find_named_samples(table: Table, names: tuple[str, ...]) -> Bools:
    """Which samples have these names, all of which must exist."""
    wanted = set(names)
    if unknown := sorted(wanted.difference(table.samples)):
        raise InputError(
            f"There is no sample {listing(unknown)} for {named('drop_samples')}. The samples are "
            f"{listing(table.samples)}."
        )
    return np.array([name in wanted for name in table.samples])


def drop_named_samples(table: Table, names: tuple[str, ...]) -> Table:
    """Leave out the samples that the user names."""
    notice = f"Left out the samples {listing(names, _MAX_NAMED)}, as asked."
    return _without(table, find_named_samples(table, names), {"drop_samples": list(names)}, notice)


def drop_empty_samples(table: Table) -> Table:
    """The first half of the screen, which needs the raw values."""
    empty = quality_control.find_empty_samples(get_numbers(table))
    names = listing(np.array(table.samples, object)[empty], _MAX_NAMED)
    notice = f"Left out {counted(int(empty.sum()), 'empty or constant sample')}: {names}."
    return _without(table, empty, {"screen": True}, notice if empty.any() else None)


def drop_duplicates_and_outliers(table: Table) -> Table:
    """The second half, which needs a log scale: duplicates, and then gross outliers."""
    firsts, names = quality_control.first_near_copies(get_numbers(table)), table.samples
    repeats = firsts != np.arange(len(firsts))
    found = [f"{names[i]!r} repeats {names[firsts[i]]!r}" for i in np.flatnonzero(repeats)]
    notice = f"Left out {counted(len(found), 'duplicate sample')}: {_joined(found)}."
    table = _without(table, repeats, {"screen": True}, notice if found else None)
    far = quality_control.find_outliers(get_numbers(table))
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
    more = len(phrases) - _MAX_NAMED
    return ", ".join(phrases[:_MAX_NAMED]) + f" and {more:,} more" * (more > 0)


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
    return _noted(select_samples(table, np.flatnonzero(~dropped)), step, notice)


def undo_log(table: Table, base: float) -> Table:
    """From log(x + 1) to x. Counts come back whole."""
    values = np.expm1(get_numbers(table) * np.log(base))
    if base_of_log_counts(get_numbers(table)) == base:
        values = values.round()
    name = "ln" if base == np.e else f"log{base:g}"
    return with_numbers(_noted(table, {"undo_log": base}, f"Undid {name}(x + 1)."), values)


def collapse_probes(table: Table) -> Table:
    """Keep each gene's row of the highest mean, as WGCNA's collapseRows does by default."""
    genes, best = genes_of(table), dict[str, int]()
    if len(set(genes)) == len(genes):
        return _noted(table, {}, None)
    means = column_means(get_numbers(table)) - 1e9 * missing_mask(table).mean(axis=0).round()
    ranked = np.argsort(-means, kind="stable").tolist()
    kept = sorted(j for j in ranked if not genes[j] or best.setdefault(genes[j], j) == j)
    if len(kept) == len(genes):
        return _noted(table, {}, None)
    repeated = dict.fromkeys(gene for j, gene in enumerate(genes) if gene and best[gene] != j)
    notice = (
        f"Collapsed {counted(len(repeated), 'gene')} with several rows to the row of the highest "
        f"mean, which left out {len(genes) - len(kept):,}: {listing(repeated)}."
    )
    return _noted(select_variables(table, np.array(kept)), {"collapse": True}, notice)


def mark_zeros_missing(table: Table) -> Table:
    """Zero means "not measured"."""
    values = get_numbers(table)
    notice = f"Took {counted(int((values == 0).sum()), 'zero')} as missing values."
    noted = _noted(table, {"zeros_missing": True}, notice)
    return with_numbers(noted, np.where(values == 0, np.nan, values))


def is_expressed(values: Floats, level: float) -> tuple[Bools, int]:
    """Which variables reach this value in enough samples, and how many samples are enough."""
    least = max(thresholds.MIN_EXPRESSING, round(thresholds.EXPRESSING_FRACTION * len(values)))
    least = min(least, len(values))
    return np.count_nonzero(values >= level, axis=0) >= least, least


def filter_by_expression(table: Table, level: float) -> Table:
    """Drop the variables that hardly ever reach this value."""
    kept, least = is_expressed(get_numbers(table), level)
    why = f"with fewer than {least} values of {level:g} or more"
    return _keeping(table, kept, {"min_expression": level}, why, f"Lower {named('min_expression')}")


def filter_by_missingness(table: Table, most: float) -> Table:
    """Drop the variables with too many missing values."""
    kept, why = missing_mask(table).mean(axis=0) <= most, f"with over {most:.0%} missing values"
    return _keeping(table, kept, {"max_missing": most}, why, f"Raise {named('max_missing')}")


def _keeping(table: Table, kept: Bools, step: Steps, why: str, remedy: str) -> Table:
    if not kept.any():
        raise InputError(f"Every variable is one {why}. {remedy}.")
    names = [table.names[j] for j in np.flatnonzero(~kept)]
    notice = f"Dropped {counted(len(names), 'variable')} {why}"
    notice += f": {listing(names)}." if names else "."
    return _noted(select_variables(table, np.flatnonzero(kept)) if names else table, step, notice)


def normalise(table: Table) -> Table:
    """Divide each sample by its size factor."""
    values = get_numbers(table)
    if not normalisation.are_abundances(values) and detect_data_type(values).kind == "log":
        raise InputError(
            f"Many values are negative, so {named('normalise')} has no library size to divide by. "
            f"On a log scale, use {named('centre')}."
        )
    factors = normalisation.size_factors(values)
    notice = f"Divided each sample by its size factor, from {factors.min():.3g} to "
    noted = _noted(table, {"normalise": True}, f"{notice}{factors.max():.3g}.")
    return with_numbers(replace(noted, depths=factors), values / factors[:, None])


def log_transform(table: Table, pseudocount: float | None) -> Table:
    """Only with a pseudocount of its own may a table hold negative values."""
    values, added = get_numbers(table), pseudocount or 1.0
    step: Steps = {"log": True, "pseudocount": added} if pseudocount else {"log": True}
    notice = f"Took log2(x + {added:g})."
    if negative := int((values < 0).sum()):
        if not pseudocount:
            sample, variable = np.argwhere(values < 0)[0]
            raise InputError(
                f"{describe_entry(table, sample, variable)} is negative "
                f"({values[sample, variable]:g}), so it has no logarithm. The table may be on a "
                "log scale already: leave out "
                f"{either('prepare(log=True)', '--log')}."
            )
        values = np.maximum(values, 0.0)
        notice = f"{notice[:-1]}, with {counted(negative, 'negative value')} raised to zero."
    logs = np.log1p(values / added) / np.log(2) + np.log2(added)
    return with_numbers(_noted(table, step, notice), logs)


def take_pearson_residuals(table: Table) -> Table:
    """How far each count is from what its library size and its gene's abundance predict."""
    values = get_numbers(table)
    if (values < 0).any():
        raise InputError(
            f"{describe_entry(table, *np.argwhere(values < 0)[0])} is negative, so these are not "
            f"counts. Leave out {named('residuals')}."
        )
    notice = f"Took Pearson residuals, clipped at {clipping_limit(len(values)):.3g}."
    noted = replace(_noted(table, {"residuals": True}, notice), depths=np.nansum(values, axis=1))
    return with_numbers(noted, pearson_residuals(values))


def centre_samples(table: Table) -> Table:
    """Take each sample's offset away: on a log scale, that normalises library size."""
    offsets = normalisation.sample_offsets(get_numbers(table))
    notice = f"Took away each sample's offset, from {offsets.min():.3g} to {offsets.max():.3g}."
    noted = _noted(table, {"centre": True}, notice)
    return with_numbers(noted, get_numbers(table) - offsets[:, None])


def keep_most_variable(table: Table, top: int) -> Table:
    """Keep the variables of the largest variance."""
    values = get_numbers(table)
    seen = np.count_nonzero(~np.isnan(values), axis=0)
    variances = (centre_columns(values) ** 2).sum(axis=0) / np.maximum(seen - 1, 1)
    kept: Ints = np.sort(np.argsort(-variances, kind="stable")[:top])
    notice = f"Kept the {counted(len(kept), 'variable')} of the largest variance."
    return _noted(select_variables(table, kept), {"top": top}, notice)


def regress_out_covariates(table: Table, sheet: SampleSheet, whole: Table) -> Table:
    """Regress out a sheet's columns. `whole` is the table before any sample was left out."""
    covariates = join_covariates(sheet, table, whole)
    design, names = build_design(table, covariates), covariates.names
    freedom = counted(design.shape[1], "degree")
    notice = f"Regressed out the covariates {listing(names)} ({freedom} of freedom)."
    values = regress_out(get_numbers(table), design)
    noted = _noted(table, {"covariates": list(names)}, " ".join([notice, *covariates.notices]))
    return with_numbers(replace(noted, design=design), values)


def prewhiten(table: Table) -> Table:
    """Remove the autocorrelation that the time series have in common."""
    profiles = prewhitening.prewhiten(standardise(get_numbers(table)))
    notice = "Prewhitened the series, so that slow changes weigh less in the levels."
    noted = replace(_noted(table, {"prewhiten": True}, notice), unadjusted=unadjusted_values(table))
    return with_numbers(noted, np.where(np.isnan(get_numbers(table)), np.nan, profiles.T))


def adjust_for_hidden_factors(
    table: Table, found: hidden_factors.Components | None = None
) -> Table:
    """Shrink the hidden factors. The caller may have the table's components already."""
    profiles, missing = standardise(get_numbers(table)), np.isnan(get_numbers(table))
    if profiles.any():
        profiles = hidden_factors.shrink_hidden_factors(
            profiles, found or hidden_factors.principal_components(profiles), missing.T
        )
    notice = "Adjusted for hidden factors, so that levels are of what is shared beyond them."
    noted = replace(_noted(table, {"adjust": True}, notice), unadjusted=unadjusted_values(table))
    return with_numbers(noted, np.where(missing, np.nan, profiles.T))


def decorrelate(table: Table) -> Table:
    """Take the roots of the singular values."""
    left, strengths, right = np.linalg.svd(standardise(get_numbers(table)), full_matrices=False)
    kept = strengths > 1e-7 * strengths[0]
    values = right[kept].T @ (left[:, kept] * np.sqrt(strengths[kept])).T
    values[:, is_constant(get_numbers(table).T)] = 0.0
    notice = "Decorrelated the samples, so each pair's information depends on the other variables."
    noted = replace(
        _noted(table, {"decorrelate": True}, notice), unadjusted=unadjusted_values(table)
    )
    return with_numbers(noted, values)


def without_notices(table: Table, first: int) -> Table:
    """For a caller that tells the user of the latest steps in its own way."""
    return _noted(table, {}, None, first)


def _noted(table: Table, step: Steps, notice: str | None, kept: int | None = None) -> Table:
    notices = table.notices[:kept] if notice is None else (*table.notices, notice)
    noted = replace(table, steps=table.steps | step, notices=notices)
    return with_numbers(noted, table.values) if is_checked(table) else noted

"""Columns of numbers that are no samples: totals, statistics, identifiers and other measures.

What is clear is left out with a notice, and what is ambiguous is an error.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.standardise import row_medians, standardise
from ..utils.arrays import Bools, Floats
from ..utils.errors import counted, listing
from ..utils.option_names import named, option
from . import header_patterns as words
from .text import File

# In fewer rows, the contents tell nothing.
MIN_ROWS = 8
_OTHER_SCALE = 30
# Correlations of ranks with the variables' usual levels.
_AGREES, _DISAGREES = 0.5, 0.3


class ColumnStats(NamedTuple):
    """Each column's values in brief."""

    sizes: Floats
    """Logarithms of the upper quartile of the sizes that are not zero."""
    middles: Floats
    spreads: Floats
    whole: Bools
    shares: Bools
    """All from 0 to 1, and fractional."""
    distinct: Bools
    varies: Bools
    agreement: Floats


def find_annotation_columns(
    file: File, values: Floats, headings: Sequence[str], text: Sequence[int]
) -> dict[int, str]:
    """The columns to leave out, each with what it is. `text` has where columns of text stand."""
    found = {
        j: "statistics or annotation"
        for j, name in enumerate(headings)
        if words.STATISTIC.fullmatch(name)
    }
    if len(found) == len(headings):
        found = {}
    if others := _other_measures(file, headings, found):
        found, text = found | others, ()  # Each sample may have a column of text too.
    last_text = max(text, default=0)
    if last_text <= len(headings) / 2:  # A column of dashes, among the annotation.
        found |= {j: "annotation" for j in range(last_text) if _is_empty(values[:, j], headings[j])}
    left = [j for j in range(len(headings)) if j not in found]
    placed = {j for j in left if words.POSITION.fullmatch(headings[j])}
    suspects = placed | {j for j in left if words.SUSPECT.fullmatch(headings[j])}
    plain = [j for j in left if j not in suspects]
    if len(values) < MIN_ROWS or len(plain) < 2:
        found |= dict.fromkeys(placed, "annotation")
        ambiguous = list[int]()
    else:
        counting = [j for j in left if values[1, j] == values[0, j] + 1]
        found |= {j: "row numbers" for j in counting if (np.diff(values[:, j]) == 1).all()}
        some = values[:: -(-len(values) // max(200, min(2000, 2**18 // len(headings))))]
        some = np.where(np.isfinite(some), some, np.nan)
        plain = [j for j in plain if j not in found]
        verdicts, ambiguous = _by_contents(some, plain, suspects - found.keys(), placed)
        found |= verdicts
    data = [j for j in left if j not in found]
    # Annotation stands in a block, so a few numeric columns inside one may be more of it.
    block = [*text, *(j for j in placed if j in found)]
    last = max((j for j in block if data and j <= data[len(data) // 2]), default=-1)
    if ambiguous := sorted({*ambiguous, *(j for j in data if j < last)}):
        raise file.error(
            f"the numeric columns {listing((headings[j] for j in ambiguous), 12)} stand among "
            "annotation, or hold other values than the samples do. Leave each out with "
            f"{option('ignore_columns')}, or name all the samples with "
            f"{option('keep_columns', '*')}"
            " or a narrower pattern. If the columns are the variables, use "
            f"{option('variables', 'columns')}."
        )
    return found


def _is_empty(column: Floats, heading: str) -> bool:
    return bool(np.isnan(column).all()) and not words.SAMPLE_NAME.match(heading)


def _other_measures(file: File, headings: Sequence[str], gone: dict[int, str]) -> dict[int, str]:
    """Where each sample has several columns, all but those of the measure that is meant."""
    groups: dict[frozenset[str], dict[str, int]] = {}
    for j, heading in enumerate(headings):
        if j not in gone and (sample := words.sample_of(heading)):
            groups.setdefault(words.measure_of(heading), {})[sample] = j
    named_groups = [group for measure, group in groups.items() if measure]
    samples = max(named_groups, key=len, default={}).keys()
    measures = [
        m for m, group in groups.items() if len(group.keys() & samples) > max(1, len(samples) / 2)
    ]
    if len(measures) < 2:
        return {}
    if (meant := words.preferred(measures)) is None:
        kinds = [[headings[groups[m][s]] for s in groups[m] if s in samples] for m in measures if m]
        raise file.error(
            f"each sample has {len(measures)} columns, such as "
            f"{listing(headings[groups[m][min(groups[m].keys() & samples)]] for m in measures)}. "
            f"Choose one measure, as with {option('keep_columns', _pattern(kinds[0]))}."
        )
    kept = {
        j
        for j, name in enumerate(headings)
        if words.measure_of(name) == meant and words.sample_of(name)
    }
    kept = kept if meant else {groups[meant][s] for s in groups[meant].keys() & samples}
    return {j: "other measures and annotation" for j in range(len(headings)) if j not in kept}


def _pattern(names: list[str]) -> str:
    return f"{words.shared_start(names)}*{words.shared_ending(names)}"


def _by_contents(
    values: Floats, plain: list[int], suspects: set[int], placed: set[int]
) -> tuple[dict[int, str], list[int]]:
    """Verdicts, and the columns that remain ambiguous."""
    stats, found, ambiguous = _column_stats(values, plain), dict[int, str](), []
    live = [j for j in plain if stats.varies[j]]  # A failed sample is a sample still.
    if len(live) < 2:
        return dict.fromkeys(placed, "annotation"), []
    core = _core(stats, live)
    agree = np.median(stats.agreement[core]) > _AGREES
    whole = stats.whole[core].mean() > 0.5
    for j in sorted(set(live) - set(core)):
        if whole and stats.whole[j] and stats.sizes[j] < np.median(stats.sizes[core]):
            continue  # A shallow library.
        if stats.shares[j] and whole:
            found[j] = "p-values or shares"
        elif stats.whole[j] and stats.distinct[j] and not whole and stats.agreement[j] < _AGREES:
            found[j] = "identifiers"
        elif not agree or stats.agreement[j] < _AGREES or len(core) < 0.7 * len(live):
            ambiguous.append(j)
    for j in core:
        apart = abs(stats.middles[j] - np.median(stats.middles[core]))
        loose = stats.agreement[j] < _DISAGREES if agree else not whole
        odd = stats.whole[j] and stats.distinct[j] and apart > 2 * np.median(stats.spreads[core])
        if odd and loose and stats.distinct[core].mean() * whole < 0.5:
            ambiguous.append(j)
    edges = [j for j in {*live[:2], *live[-3:]} if j not in found]
    for j in sorted([*suspects, *edges], reverse=True):
        others = [k for k in live if k != j and k not in found and k not in ambiguous]
        if _is_derived(values[:, j], values[:, others], suspected=j in suspects):
            found[j] = "totals or averages of the others"
    core = [j for j in core if j not in found] or core
    for j in suspects - found.keys():
        astray = agree and stats.agreement[j] < stats.agreement[core].min() - _DISAGREES
        evident = not astray and (agree or not stats.whole[j])
        if not _is_like(stats, j, core) or (j in placed and not evident):
            found[j] = "annotation"
        elif astray:
            ambiguous.append(j)
    return found, [j for j in ambiguous if j not in found]


def _column_stats(values: Floats, plain: list[int]) -> ColumnStats:
    columns, missing = np.ascontiguousarray(values.T), np.isnan(values.T)
    ordered, seen = np.sort(columns, axis=1), np.count_nonzero(~missing, axis=1)
    sizes = np.where(columns == 0, np.nan, np.abs(columns))
    sizes = row_medians(np.where(sizes >= row_medians(sizes)[:, None], sizes, np.nan))
    middles = row_medians(columns)
    ranks = np.where(
        missing, np.nan, columns.argsort(axis=1).argsort(axis=1) / np.maximum(seen, 1)[:, None]
    )
    ranks = standardise(ranks.T)
    others = ranks[plain].sum(axis=0) - ranks * np.isin(np.arange(len(ranks)), plain)[:, None]
    whole = ((columns % 1 == 0) | missing).all(axis=1)
    count = (np.diff(ordered, axis=1) > 0).sum(axis=1) + 1
    return ColumnStats(
        np.log(np.where(sizes > 0, sizes, 1.0)),
        middles,
        row_medians(np.abs(columns - middles[:, None])),
        whole,
        (((columns >= 0) & (columns <= 1)) | missing).all(axis=1) & ~whole,
        count >= 0.98 * seen,
        count > 1,
        np.einsum("ij,ij->i", ranks, standardise(others.T)),
    )


def _core(stats: ColumnStats, live: list[int]) -> list[int]:
    """The most columns that are of one kind, with no wide gap between their scales."""
    beyond = [j for j in live if not stats.shares[j]]
    if len(beyond) >= len(live) / 3 and np.median(stats.sizes[beyond]) > np.log(3):
        live = beyond
    order = np.array(live)[np.argsort(stats.sizes[live])]
    runs = np.split(order, np.flatnonzero(np.diff(stats.sizes[order]) > np.log(_OTHER_SCALE)) + 1)
    return sorted(max(runs[::-1], key=len).tolist())


def _is_like(stats: ColumnStats, j: int, core: list[int]) -> bool:
    """Whether a column could be one more of these."""
    spread, slack = stats.spreads[core], np.log(3)
    return bool(
        stats.varies[j]
        and stats.whole[j] in stats.whole[core]
        and stats.shares[j] in stats.shares[core]
        and stats.sizes[core].min() - slack < stats.sizes[j] < stats.sizes[core].max() + slack
        and spread.min() / 3 <= stats.spreads[j] <= 3 * spread.max()
        and stats.middles[core].min() - 3 * spread.max() <= stats.middles[j]
        and stats.middles[j] <= stats.middles[core].max() + 3 * spread.max()
    )


def _is_derived(column: Floats, others: Floats, *, suspected: bool) -> bool:
    """Whether it is the others' sum, mean or the like, but for rounding."""
    rows = ~np.isnan(column) & (np.count_nonzero(~np.isnan(others), axis=1) > 1)
    if rows.sum() < MIN_ROWS:
        return False
    column, others = column[rows], others[rows]
    spread = np.nanstd(others, axis=1).mean()
    guesses = [np.nansum(others, axis=1), np.nanmean(others, axis=1)]
    if not suspected:
        return any(np.abs(column - guess).mean() < 0.01 * spread for guess in guesses)
    guesses += [row_medians(others), np.nanmax(others, axis=1), np.nanmin(others, axis=1)]
    guesses += [np.nanstd(others, axis=1, ddof=ddof) for ddof in (0, 1)]
    if len(others) > 2 * others.shape[1] and others.shape[1] <= 100:  # The mean of one group.
        filled = np.nan_to_num(others)
        guesses.append(filled @ np.linalg.lstsq(filled, column)[0])
    return any(np.abs(column - guess).mean() < 0.05 * spread for guess in guesses)


def skipped(found: dict[int, str], headings: Sequence[str]) -> list[str]:
    """One notice for each kind."""
    kinds = {
        kind: [headings[j] for j in sorted(found) if found[j] == kind] for kind in found.values()
    }
    return [
        f"Skipped {counted(len(names), 'column')} of {kind}: {listing(names, 12)}. To choose the "
        f"samples yourself, use {named('keep_columns')}."
        for kind, names in kinds.items()
    ]

"""Joining a sheet to a table: each sample's row, and the columns that are asked for."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from ..data.table import Table, Unnamed, are_labels, is_numbered, locate_samples
from ..utils.errors import InputError, counted, listing
from ..utils.option_names import either, named
from . import header_patterns
from .name_matching import Match, match_samples
from .sample_sheet import SampleSheet
from .sheet_values import Column, agree, is_blank, typed_column

BY_ORDER = "order"


class Join(NamedTuple):
    """Of a sheet to some samples."""

    key: int | None
    """The column that names the samples, if one does."""
    rows: list[int]
    """Each sample's first row. Traits may lack some samples, whose row is -1."""
    repeats: dict[int, list[int]]
    """The further rows of the same name, by its first."""
    notices: list[str]
    """Reading the columns adds to these."""


def join_covariates(given: SampleSheet, table: Table, whole: Table) -> Table:
    """Covariates must be complete. `whole` is the table before any sample was left out."""
    join = match_rows(given, table, whole)
    found = list(select_columns(given, join, table.samples))
    values = np.empty((len(table.samples), len(found)), object)
    for place, (name, column) in enumerate(found):
        if missing := [s for s, cell in zip(table.samples, column, strict=True) if cell is None]:
            raise InputError(
                f"The covariate {name!r} is missing in {listing(missing)}. Fill it in, or pick "
                f"others with {named('use_covariates')}."
            )
        if isinstance(column[0], str) and len(set(column)) > len(column) - 4 > 0:
            raise InputError(
                f"The covariate {name!r} differs in nearly every sample, so it would explain "
                f"everything. Pick the columns to use with {named('use_covariates')}."
            )
        values[:, place] = column
    return Table(values, tuple(name for name, _ in found), table.samples, tuple(join.notices))


def select_columns(
    given: SampleSheet, join: Join, samples: tuple[str, ...]
) -> Iterator[tuple[str, Column]]:
    """The columns that are asked for, as numbers or categories."""
    names = given.columns.names
    # Row numbers, as R and pandas write them, say nothing of a sample.
    spare = [j for j, name in enumerate(names) if j != join.key and name not in ("", "Unnamed: 0")]
    for pattern in (*given.use, *given.categorical):
        if not any(_fits(names[j], pattern) for j in spare):
            raise InputError(
                f"The {given.noun}s have no column {pattern!r}. They have "
                f"{listing((names[j] for j in spare), 12)}."
            )
    wanted = (*given.use, *given.categorical) if given.use else ("*",)
    if not (used := [j for j in spare if _fits(names[j], *wanted)]):
        raise InputError(f"The {given.noun}s have only the samples' names. Add a column to them.")
    for j in used:
        cells, marked = joined_cells(given, join, j, samples), _fits(names[j], *given.categorical)
        yield names[j], typed_column(given, names[j], cells, samples, join.notices, marked=marked)


def joined_cells(given: SampleSheet, join: Join, column: int, samples: Sequence[str]) -> list[Any]:
    """Each sample's field. Repeated rows are merged, and where they conflict a trait is missing."""
    cells, conflicts = [*given.columns.cells[column], None], set()
    for first, others in join.repeats.items():
        filled = [cells[i] for i in (first, *others) if not is_blank(given, cells[i])] or [None]
        if not all(agree(filled[0], each) for each in filled):
            conflicts.add(first)
        cells[first] = None if first in conflicts else filled[0]
    if odd := [name for name, row in zip(samples, join.rows, strict=True) if row in conflicts]:
        text = (
            f"The {given.noun}s list a sample twice, with rows that conflict in "
            f"{given.columns.names[column]!r}: {listing(odd)}."
        )
        if given.noun == "covariate":
            raise InputError(f"{text} Give one row a sample.")
        join.notices.append(f"{text} It counts as missing there.")
    return [cells[i] for i in join.rows]


def _fits(name: str, *patterns: str) -> bool:
    return any(name == pattern or fnmatchcase(name, pattern) for pattern in patterns)


def _keys(given: SampleSheet, whole: Table) -> dict[int | None, list[str]]:
    """The index and the columns that could name the samples. Mere positions come last."""
    sheet, keys = given.columns, dict[int | None, list[str]]()
    if sheet.labels is not None and are_labels(sheet.labels):
        keys[None] = list(sheet.labels)
    for j, name in enumerate(sheet.names):
        # Where the samples are 0, 1, 2 and so on, any count would pass for their names.
        if (
            are_labels(whole.samples)
            or header_patterns.NAME.fullmatch(name or "?")
            or (sheet.is_text and not j)
        ):
            keys[j] = list(map(str, sheet.cells[j]))
    return dict(sorted(keys.items(), key=lambda key: not are_labels(tuple(key[1]))))


def match_rows(given: SampleSheet, table: Table, whole: Table) -> Join:
    """By name wherever both sides have names, and otherwise by position."""
    sheet, keys = given.columns, _keys(given, whole)
    own, wanted = 0 if sheet.is_text else None, set(table.samples)
    if not isinstance(whole.samples, Unnamed) and keys and given.matching != BY_ORDER:
        for key, names in keys.items():
            if tuple(names) == whole.samples:
                return Join(key, locate_samples(table, whole).tolist(), {}, [])
            if wanted.issubset(names):
                return _by_name(key, names, Match([[name] for name in table.samples]))
        best = max(keys, key=lambda key: len(wanted.intersection(keys[key])))
        present = set(keys[best])
        found = Match([[name] * (name in present) for name in table.samples])
        both_named = are_labels(whole.samples) and own in keys and are_labels(tuple(keys[own]))
        # A few numbers in another column may equal some samples' names by chance.
        most = 2 * found.count > len(table.samples) and (
            best == own or not str(keys[best][0]).isdigit()
        )
        if both_named or most or given.matching:
            usable = most or (best == own and found.count > 3)
            if loose := _loosely(given, keys, table.samples, found.count):
                best, found, usable = *loose, True
            if found.count == len(table.samples) or (given.noun == "trait" and usable):
                return _by_name(best, keys[best], found)
            raise _unmatched(given, table.samples, keys[best], found)
    if (count := len(sheet.cells[0]) if sheet.cells else 0) != len(whole.samples):
        raise InputError(
            f"The {given.noun}s have {counted(count, 'row')} for "
            f"{counted(len(whole.samples), 'sample')}. Give one row a sample."
        )
    join = Join(own, locate_samples(table, whole).tolist(), {}, [])
    if given.matching == BY_ORDER and own in keys:
        example = f"{table.samples[0]!r} to {keys[own][join.rows[0]]!r}"
        join.notices.append(Match([], "by their order", example).notice("Samples"))
    return join


def _loosely(
    given: SampleSheet, keys: dict[int | None, list[str]], samples: tuple[str, ...], exact: int
) -> tuple[int | None, Match] | None:
    """The first column of names that a looser rule matches best, if that beats equality."""
    # Samples that are only numbered would match any name with that number in it.
    if is_numbered(samples) and not given.matching:
        return None
    found = {}
    for key, names in keys.items():
        heading = "" if key is None else given.columns.names[key]
        is_named = not key or header_patterns.NAME.fullmatch(heading)
        if is_named or (2 * len(set(names)) > len(names) and re.search(r"[^\W\d]", names[0])):
            found[key] = match_samples(samples, names, given.matching)
    best = max(found, key=lambda key: found[key].count, default=None)
    return (best, found[best]) if found and found[best].count > exact and found[best].how else None


def _by_name(key: int | None, names: list[str], found: Match) -> Join:
    first, repeats = dict[str, int](), dict[int, list[int]]()
    for i, name in enumerate(names):
        if first.setdefault(name, i) != i:
            repeats.setdefault(first[name], []).append(i)
    rows = [first[own[0]] if own else -1 for own in found.hits]
    used, notices = set(rows) - {-1}, [found.notice("Samples")] * bool(found.how)
    repeats = {row: others for row, others in repeats.items() if row in used}
    if found.how and len(used) < found.count:
        notices.append(
            f"{found.count:,} samples share {counted(len(used), 'row')} of the sheet. If those are "
            f"patients, the samples are not independent: name them with {named('subject')}."
        )
    notices += [f"Merged the repeated rows of {counted(len(repeats), 'sample')}."] * bool(repeats)
    return Join(key, rows, repeats, notices)


def _unmatched(
    given: SampleSheet, samples: tuple[str, ...], names: list[str], found: Match
) -> InputError:
    absent = [name for name, own in zip(samples, found.hits, strict=True) if not own]
    in_order, flag = len(names) == len(samples), named("match_samples")
    remedy = either(
        ", to join it by position, pass it as a dict of lists",
        f" give {flag} order, if its rows are in the samples' order; or" * in_order
        + f" give {flag} with a regular expression whose group is the part in common",
    )
    return InputError(
        f"The {given.noun}s have no row for {listing(absent)}. Use the samples' names; the sheet "
        f"has {listing(names, 3)}. Or{remedy}."
    )

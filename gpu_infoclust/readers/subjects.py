"""The subject, or donor, that each sample or cell comes from."""

import re
from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..data.table import Table, is_missing
from ..utils.arrays import Ints
from ..utils.errors import InputError, counted, listing
from ..utils.option_names import named
from .sample_sheet import Columns, SampleSheet, load_sheet
from .sample_sheet_join import match_rows, select_columns

if TYPE_CHECKING:
    from pandas import DataFrame

_SUBJECT = re.compile(
    r"(.*[\W_])?(subj(ect)?|donor|patient|pat|individual|indiv|ind|participant|person|volunteer"
    r"|animal|mouse|rat|plant|pair|family|litter|[sp]id)[\W_]?(id|no|nr|num|number|code|name)?",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"([^\W\d_]+[\W_]?)\d+")
# Words that number the steps of a design, and not its subjects.
_STEP = re.compile(r"time|day|week|month|hour|stage|dose|visit|rep|cluster|group|cond|treat", re.I)
_MIN_NUMBERED = 6


class Subjects(NamedTuple):
    """For the rows of some eigengenes."""

    column: str
    codes: Ints
    """Each sample's subject, or -1 if that is missing."""

    def of(self, samples: Ints) -> "Subjects":
        """Of some of the samples."""
        return self._replace(codes=self.codes[samples])


def load_subjects(
    column: object, traits: SampleSheet | None, obs: "DataFrame | None"
) -> SampleSheet | None:
    """A sheet of which just this column is used. It may be among the traits, or in `obs`."""
    if column is None:
        return None
    if not isinstance(column, str):
        raise InputError(
            f"{named('subject')} is the name of a column, not {type(column).__name__}. Put the "
            f"subjects in a column of {named('traits')}."
        )
    if traits and column in traits.columns.names:
        return traits._replace(use=(column,), categorical=(column,))
    if obs is not None and column in obs.columns:
        return load_sheet(None, obs[[column]], (column,), (column,), "trait")
    known = [*(traits.columns.names if traits else ()), *(() if obs is None else obs.columns)]
    remedy = f"There are {listing(known, 12)}" if known else f"Give it with {named('traits')}"
    raise InputError(f"{named('subject')}: no sample sheet has a column {column!r}. {remedy}.")


def match_subjects(sheet: SampleSheet, table: Table, whole: Table) -> Subjects:
    """For the samples of `table`. `whole` is the table before any was left out."""
    join = match_rows(sheet, table, whole)._replace(key=None)
    name, column = next(select_columns(sheet, join, table.samples))
    places = {each: i for i, each in enumerate(dict.fromkeys(c for c in column if c is not None))}
    if len(places) < 2:
        raise InputError(
            f"The column {name!r} names {counted(len(places), 'subject')}, and a test needs "
            f"several. Pick another column, or leave out {named('subject')}."
        )
    return Subjects(name, np.array([-1 if each is None else places[each] for each in column]))


def subject_like(columns: Columns) -> str | None:
    """A column with repeats that is named as subjects are, or else holds codes such as P1 to P9."""
    numbered = None
    for name, cells in zip(columns.names, columns.cells, strict=True):
        counts = Counter(str(c) for c in cells if not is_missing(c) and c not in ("", "NA"))
        if not 1 < len(counts) < counts.total():
            continue
        if _SUBJECT.fullmatch(name):
            return name
        if _MIN_NUMBERED <= len(counts) <= counts.total() / 2 and not _STEP.search(name):
            stems = {match and match[1] for match in map(_NUMBERED.fullmatch, counts)}
            if len(stems) == 1 and (stem := stems.pop()) and not _STEP.search(stem):
                numbered = numbered or name
    return numbered

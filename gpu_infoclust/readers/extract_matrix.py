"""From a file's matrix, with all that stands in it, to the table that was meant."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.table import Table
from ..utils.arrays import AnyArray
from ..utils.errors import listing
from ..utils.option_names import named, option
from . import header_patterns as words
from .annotation_columns import MIN_ROWS, find_annotation_columns, skipped
from .field_values import is_number, number
from .options import Axis, ReadOptions, matching
from .summary_rows import find_summary_rows
from .text import File


class RawMatrix(NamedTuple):
    """A matrix as the file has it."""

    values: AnyArray
    names: list[str]
    """Of the rows; "" where there is none."""
    headings: list[str]
    corner: str = ""
    """The heading over the names."""
    text: Sequence[int] | None = None
    """How many of these columns come before each one of text. None if they need no judging."""


def extract_matrix(file: File, sheet: RawMatrix, options: ReadOptions) -> Table:
    """Without the rows and columns that are not data, and the right way round."""
    values, names, headings = sheet.values, sheet.names, sheet.headings
    for word in filter(is_number, options.na_values):
        values[values == number(word, options.decimal or ".")] = np.nan
    axis = options.variables or (_axis(file, sheet) if options.of_genes else "rows")
    judged = sheet.text is not None and axis == "rows" and not options.keep_columns
    if judged and not any(names) and _are_identifiers(values) and options.row_names is None:
        names, values, headings = [f"{v:.0f}" for v in values[:, 0]], values[:, 1:], headings[1:]
        file.notices[:] = [n for n in file.notices if not n.startswith("The first column was read")]
        file.notices.append(
            f"The first column ({listing(names[:3])}, ...) was read as names. If it is data, use "
            f"{option('row_names', False)}."
        )
    gone = matching(file, names, options.ignore_rows, "row")
    if options.of_genes:
        gone = find_summary_rows(file, values, names, replace(options, variables=axis))
    names = [name or str(i + 1) for i, name in enumerate(names)]
    if gone:
        kept = [i for i in range(len(names)) if i not in gone]
        values, names = values[kept], [names[i] for i in kept]
    if not names:
        raise file.error(f"no row is left. Check {named('ignore_rows')}.")
    judged &= options.of_genes
    if judged and (found := find_annotation_columns(file, values, headings, sheet.text or ())):
        file.notices += skipped(found, headings)
        kept = [j for j in range(len(headings)) if j not in found]
        if not kept:
            raise file.error(f"no column is a sample. Name them with {named('keep_columns')}.")
        values, headings = values[:, kept], [headings[j] for j in kept]
    if axis == "rows":
        return Table(values.T, tuple(names), tuple(headings), tuple(file.notices))
    return Table(values, tuple(headings), tuple(names), tuple(file.notices))


def _axis(file: File, sheet: RawMatrix) -> Axis:
    """The heading over the names may say that the rows are samples, or label the header."""
    said = words.SAMPLE.fullmatch(sheet.corner)
    if not said or len(sheet.headings) <= len(sheet.names) or not sheet.names[0]:
        return "rows"
    if (
        (said["id"] or said["code"])
        and len(sheet.names) >= 3
        and not words.SAMPLE_NAME.match(sheet.headings[-1])
    ):
        file.notices.append(
            f"The first heading is {sheet.corner!r}, so the rows were read as samples. If they are "
            f"the variables, use {option('variables', 'rows')}."
        )
        return "columns"
    file.notices.append(
        f"The first heading is {sheet.corner!r}, and there are more columns than rows. If the rows "
        f"are samples, use {option('variables', 'columns')}: they were read as the variables."
    )
    return "rows"


def _are_identifiers(values: AnyArray) -> bool:
    """Whether the first column is distinct whole numbers that owe nothing to their rows."""
    if (
        len(values) < MIN_ROWS
        or values.shape[1] < 3
        or not np.isfinite(first := values[:, 0]).all()
    ):
        return False
    if (first % 1).any() or first.min() < 0 or len(np.unique(first)) < len(first):
        return False
    others = np.nan_to_num(values[:2000, 1:50], posinf=0, neginf=0)
    ranks = [each.argsort().argsort() for each in (first[:2000], np.median(others, axis=1))]
    apart = np.median(first) > 5 * np.median(np.abs(others), axis=0).max()
    return bool(
        (np.diff(first) == 1).all() or (apart and np.asarray(np.corrcoef(ranks))[0, 1] < 0.6)
    )


def reject_long_form(file: File, names: list[str], others: dict[str, list[str]]) -> None:
    """`others` are the first fields of the columns of text. One may tell repeated names apart."""
    counts = Counter(names)
    if len(names) < MIN_ROWS or not any(names) or np.median(list(counts.values())) < 2:
        return
    for heading, cells in others.items():
        pairs = list(zip(names, cells, strict=False))
        if len(set(pairs)) == len(pairs) and len(set(cells)) <= max(counts.values()):
            raise file.error(
                f"it is in long form, with a row for each name and each {heading!r}. Pivot it to "
                "one row a variable and one column a sample. If the names are meant to repeat, "
                f"give their column with {named('name_column')}."
            )

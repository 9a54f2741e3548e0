"""Rows that are no variables: a counter's summary, totals, and the samples' labels."""

from collections.abc import Sequence

import numpy as np

from ..utils.arrays import AnyArray, Floats
from ..utils.errors import counted, listing
from ..utils.option_names import named, option
from . import header_patterns as words
from .annotation_columns import MIN_ROWS
from .options import ReadOptions, matching
from .text import File

_EDGE = 5


def find_summary_rows(
    file: File, values: AnyArray, names: Sequence[str], options: ReadOptions
) -> set[int]:
    """Those to leave out, with a notice for each kind. A row without a name has ""."""
    ignored = matching(file, names, options.ignore_rows, "row")
    settled = ignored | matching(file, names, options.keep_rows, "row")
    found = {
        i: "a counter's summary"
        for i, name in enumerate(names)
        if words.COUNTER_ROW.fullmatch(name)
    }
    if len(names) > 1 and names[-1].lower().rstrip(":") in words.TOTAL_ROW:
        found[len(names) - 1] = "a spreadsheet's summary"
    ambiguous: list[int] = []
    if values.dtype != object and any(names):
        found |= {
            i: "empty" for i, name in enumerate(names) if not name and np.isnan(values[i]).all()
        }
        if options.variables != "columns" and len(names) > MIN_ROWS and values.shape[1] > 3:
            labels, ambiguous = _labels(values, names, found.keys() | ignored)
            found |= dict.fromkeys(labels, "labels of the samples")
            totals = _totals(values, found.keys() | ignored)
            found |= dict.fromkeys(totals, "a spreadsheet's summary")
    if ambiguous := [i for i in ambiguous if i not in settled]:
        raise file.error(
            f"the row {names[ambiguous[0]]!r} holds a few whole numbers, unlike the others, and "
            "may label the samples. Leave it out with "
            f"{option('ignore_rows', names[ambiguous[0]])}, "
            f"or keep it with {named('keep_rows')}."
        )
    found = {i: kind for i, kind in found.items() if i not in settled}
    for kind in dict.fromkeys(found.values()):
        rows = [names[i] for i in found if found[i] == kind]
        file.notices.append(
            f"Skipped {counted(len(rows), 'row')} as {kind}: {listing(rows)}. To keep one, use "
            f"{named('keep_rows')}."
        )
    return ignored | found.keys()


def _labels(values: Floats, names: Sequence[str], gone: set[int]) -> tuple[list[int], list[int]]:
    """Rows at the top that are clearly labels, and those that may be."""

    def is_code(row: Floats) -> bool:
        seen = row[~np.isnan(row)]
        return 1 < len(np.unique(seen)) <= len(seen) / 2 and not (seen % 1).any()

    rest = values[_EDGE :: -(-len(values) // 500)]
    whole = ((np.nan_to_num(rest, posinf=0, neginf=0) % 1) == 0).all(axis=1)
    usual = not any(map(words.LABEL_ROW.fullmatch, names[_EDGE : 20 * _EDGE]))
    labels, ambiguous = [], []
    for i in (i for i in range(_EDGE) if i not in gone):
        row = np.nan_to_num(values[i], posinf=0, neginf=0)
        unlike = not whole.any() and not (row % 1).any()
        if (
            words.LABEL_ROW.fullmatch(names[i])
            and usual
            and (unlike or is_code(row) or whole.all())
        ):
            labels.append(i)
        elif unlike and is_code(row) and words.shape_of(names[i]) != words.shape_of(names[_EDGE]):
            ambiguous.append(i)
        else:
            break
    return labels, ambiguous


def _totals(values: Floats, gone: set[int]) -> list[int]:
    """Rows at either end that are the sums or the means of all the others, whatever their names."""
    ends = [i for i in (0, len(values) - 2, len(values) - 1) if i not in gone]
    finite = np.isfinite(values)
    finite[list(gone)] = False
    sums, counts = values.sum(axis=0, where=finite), finite.sum(axis=0)
    found = []
    for i in ends:
        for other in (None, *(j for j in ends if j != i and min(i, j) > 0)):
            rows = [i] if other is None else [i, other]
            rest = sums - values[rows].sum(axis=0, where=finite[rows])
            means = rest / np.maximum(counts - finite[rows].sum(axis=0), 1)
            for guess in (rest, means):
                if finite[i].all() and np.abs(values[i] - guess).max() < 1e-3 * np.ptp(guess):
                    found.append(i)
    return found

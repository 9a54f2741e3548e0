"""Telling a table's labels from its data. Every guess that could be wrong leaves a notice."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from ..utils.errors import counted, listing
from ..utils.option_names import either, option
from . import header_patterns as words
from .dialect import Row
from .field_values import is_missing, is_number, is_word
from .gene_columns import is_categories
from .options import ReadOptions, chosen_columns, matching
from .table_bounds import Body
from .text import File

_MAX_LEVELS = 6
# Such as "3 mg", "(0.5)" or "<0.01": a column of these is data to be fixed, not annotation.
_NEARLY_A_NUMBER = re.compile(r"[(<>~$\u20ac\u00a3]?\s*[+-]?\d[\d.,]*\s*([)%-]|\s[^\s\d]{1,6})?")


class Layout(NamedTuple):
    """What a table's first row and its columns are."""

    header: bool
    headings: list[str]
    """The header's fields or, without a header, the columns' numbers from 1."""
    name_column: int | None
    data_columns: list[int]
    text: dict[int, list[str]] | None = None
    """The first fields of each column of text. None if a format says which columns are data."""


def find_layout(file: File, body: Body, options: ReadOptions) -> Layout:
    """Judge from the first rows."""
    header = options.header
    if header is None:
        header = _has_header(file, body, [*map(_is_worded, _columns(body))], options)
    headings = _headings(file, body, options) if header else [str(j + 1) for j in range(body.width)]
    columns = _columns(body)
    if not header:
        columns = [[cell, *rest] for cell, rest in zip(body.first.cells, columns, strict=True)]
    worded = [_is_worded(column) for column in columns]

    name = 0 if options.row_names else None
    if options.name_column is not None:
        name = min(matching(file, headings, (options.name_column,), "column"))
    elif options.row_names is None:
        name = _name_column(file, headings if header else None, columns, worded, options)
    if header and name != 0:
        headings[0] = headings[0].removeprefix("#").strip() or headings[0]
    candidates = [j for j in chosen_columns(file, headings, options) if j != name]
    if name and (words.NAME.fullmatch(headings[0]) if header else _is_numbering(columns[0])):
        candidates = [j for j in candidates if j]
    text = {}
    if not options.categories:
        shapes = Counter(words.shape_of(headings[j]) for j in candidates if not worded[j])
        for j in candidates:
            is_sample = headings[j] in options.keep_columns or (
                header and shapes[words.shape_of(headings[j])] > 1
            )
            if worded[j] and not is_sample and not _has_a_word_for_gaps(headings[j], columns[j]):
                text[j] = columns[j]
        candidates = [j for j in candidates if j not in text]
    if not candidates:
        raise file.error(
            f"no column holds numbers. Check {option('delimiter')} and {option('decimal')}. For "
            f"categories use {either('categories=True', '--model discrete --bins none')}, and for "
            f"a list of edges {either('Graph.from_edges', '--model graph')}, or analyze with "
            f"{option('kind', 'network')}."
        )
    if text:
        skipped = listing([headings[j] for j in text], 12)
        file.notices.append(f"Skipped {counted(len(text), 'column')} of annotation: {skipped}.")
    return Layout(header, headings, name, candidates, None if options.categories else text)


def _columns(body: Body) -> list[list[str]]:
    rows = [row.cells for row in body.sample[:300]]
    return [list(column) for column in zip(*rows, strict=True)] or [[] for _ in range(body.width)]


def _is_numbering(column: list[str]) -> bool:
    counts = ([str(i + first) for i in range(len(column))] for first in (0, 1))
    return len(column) > 2 and column in counts


def _is_worded(column: list[str]) -> bool:
    """Whether a column is text. A few words among numbers are mistakes, to be reported."""
    filled = [cell for cell in column if cell]
    if not any(map(is_word, filled[:: max(1, len(filled) // 10)])):
        return False
    found = [cell for cell in filled if is_word(cell) and not _NEARLY_A_NUMBER.fullmatch(cell)]
    return 2 * len(found) > sum(not is_missing(cell) for cell in filled)


def _has_a_word_for_gaps(heading: str, column: list[str]) -> bool:
    """As in a sample that is mostly "Filtered"."""
    few = len({cell for cell in column if is_word(cell)}) <= 2
    numbers = {cell for cell in column if is_number(cell)}
    return few and len(numbers) > 2 and not words.POSITION.fullmatch(heading)


def _headings(file: File, body: Body, options: ReadOptions) -> list[str]:
    """The header, with any further rows of it: its other levels, units or labels."""
    headings, rows = list(body.first.cells), body.sample[:_MAX_LEVELS]
    if options.categories or len(body.sample) < 2:
        return headings
    data = [j for j, cell in enumerate(body.sample[-1].cells) if j and is_number(cell)]

    def repeats(levels: list[list[str]]) -> bool:
        return len({tuple(level[j] for level in levels) for j in data}) < len(data)

    levels, count = [headings], 0
    for row in rows[: len(body.sample) - 1] if len(data) > 1 else ():
        cells = [row.cells[j] for j in data]
        labels = all(
            is_word(c) and not _NEARLY_A_NUMBER.fullmatch(c) for c in cells if not is_missing(c)
        )
        # Under a header of several levels, pandas puts the name of the index on a row of its own.
        closed = any(not any(r.cells[1:]) for r in rows[count + 1 :])
        numbered = all(map(str.isdigit, cells)) and not repeats([*levels, row.cells])
        if any(map(is_word, cells)) and labels:
            if repeats(levels):
                levels.append(row.cells)
        elif repeats(levels) and (closed or (numbered and words.LABEL_ROW.fullmatch(row.cells[0]))):
            levels.append(row.cells)
        elif any(row.cells[1:]) or not (len(levels) > 1 or words.NAME.fullmatch(row.cells[0])):
            break
        count += 1
    if taken := body.take_top(count):
        lines = ", ".join(str(row.line) for row in taken)
        file.notices.append(f"Read as more of the header, and not as data: line {lines}.")
    if len(levels) == 1:
        return headings
    for j in data:  # A spreadsheet's merged cell has its text only at the left.
        headings[j] = headings[j] or headings[j - 1] * (j - 1 in data)
    return [
        "_".join(filter(None, parts)) if j in data else parts[0]
        for j, parts in enumerate(zip(*levels, strict=True))
    ]


def _has_header(file: File, body: Body, worded: list[bool], options: ReadOptions) -> bool:
    first = body.first.cells
    if body.short_header or words.NAME.fullmatch(first[0]):
        return True
    if options.categories and any(worded[1:]):
        return len(set(first)) == len(first) and not _recurs(first, body.sample)
    over_numbers = [cell for cell, text in zip(first, worded, strict=True) if not text]
    # A lone word in the first field may be a name among names that are numbers.
    texts, numbers = sum(map(is_word, over_numbers)), sum(map(is_number, over_numbers))
    if texts > numbers or (texts and is_word(first[0]) and not worded[0]):
        return True
    below = [row.cells[1:] for row in body.sample[:50]]
    if not texts and (_looks_like_labels(first[1:], below) or _stands_apart(body)):
        file.notices.append(
            f"Line {body.first.line} was read as a header of numbers. If it is data, "
            f"use {option('header', False)}."
        )
        return True
    if worded[0]:
        file.notices.append(
            f"Line {body.first.line} ({first[0]!r}) was read as data. If it is a "
            f"header, use {option('header', True)}."
        )
    return False


def _stands_apart(body: Body) -> bool:
    """Whether distinct whole numbers stand under a first field that is not like the names."""
    corner, *cells = body.first.cells
    shapes = {words.shape_of(row.cells[0]) for row in body.sample[:50]}
    odd = (
        len(body.sample) > 5 and len(shapes) == 1 and words.shape_of(corner) == corner not in shapes
    )
    whole = all(map(str.isdigit, cells)) and len(set(cells)) == len(cells) > 2
    return (
        odd
        and whole
        and not words.COUNTER_ROW.fullmatch(corner)
        and not words.LABEL_ROW.fullmatch(corner)
    )


def _recurs(first: list[str], rows: list[Row]) -> bool:
    return any(
        cell == own for row in rows for cell, own in zip(row.cells[1:], first[1:], strict=True)
    )


def _looks_like_labels(cells: list[str], others: list[list[str]]) -> bool:
    """Whether distinct whole numbers stand out from the other rows, or columns, as labels."""

    def whole(line: list[str]) -> bool:
        return all(cell.isascii() and cell.isdigit() for cell in line)

    def rising(line: list[str]) -> bool:
        return whole(line) and all(int(a) < int(b) for a, b in pairwise(line))

    if len(cells) < 3 or not whole(cells) or len(set(cells)) < len(cells) or not others:
        return False
    if not any(whole([cell for cell in line if not is_missing(cell)]) for line in others):
        return True
    return len(cells) > 5 and rising(cells) and not any(map(rising, others))


def _name_column(
    file: File, headings: list[str] | None, columns: list[list[str]], worded: list[bool],
    options: ReadOptions,
) -> int | None:  # fmt: skip
    first = columns[0]
    if len(columns) < 2:
        return None
    unique = [
        j for j, column in enumerate(columns)
        if worded[j] and not options.categories and 2 * len(set(column)) > len(column) + 1
    ]  # fmt: skip
    placed = (
        headings and words.POSITION.fullmatch(headings[0]) and not words.NAME.fullmatch(headings[0])
    )
    if unique and (_is_numbering(first) or placed):
        called = [j for j in unique if headings and words.NAME.fullmatch(headings[j])]
        file.notices.append(f"The names were taken from column {(called or unique)[0] + 1}.")
        return (called or unique)[0]
    if headings and words.NAME.fullmatch(headings[0]):
        return 0
    if worded[0] and not options.categories and is_categories(first):
        called = [
            j for j, column in enumerate(columns)
            if headings and words.NAME.fullmatch(headings[j] or "?") and not is_categories(column)
        ]  # fmt: skip
        if called or unique:
            file.notices.append(f"The names were taken from column {(called or unique)[0] + 1}.")
            return (called or unique)[0]
    if worded[0]:
        return 0 if not options.categories or 2 * len(set(first)) > len(first) + 1 else None
    if any(re.fullmatch(r"0\d+", cell) for cell in first):
        return 0
    if _looks_like_labels(first, columns[1:50]):
        file.notices.append(
            f"The first column ({listing(first[:3])}, ...) was read as names. If it is data, use "
            f"{option('row_names', False)}."
        )
        return 0
    if unique:
        file.notices.append(f"The names were taken from column {unique[0] + 1}.")
        return unique[0]
    file.notices.append(
        "The first column was read as data, and rows are numbered from 1. If it holds names, use "
        f"{option('row_names', True)}."
    )
    return None

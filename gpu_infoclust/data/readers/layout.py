"""Telling a table's labels from its data. Every guess that could be wrong leaves a notice."""

import re
from itertools import pairwise
from typing import NamedTuple

from ...base.errors import counted, listing
from ...base.spelling import either, option
from .body import Body
from .cells import is_gap, is_number, is_word
from .options import ReadOptions
from .rows import Row
from .text import File

_NAME_HEADING = re.compile(
    r"#?\s*((gene|probe|probeset|sample|feature|transcript|protein|entrez|ensembl|cell|row|variable"
    r"|node|neuron|subject|patient)s?[ _.]?(id|name|symbol)?s?|id|ids|id_ref|uid|gid|y?orf|names?"
    r"|symbol|index|identifier|accession|label|locus|unnamed: 0|)",
    re.IGNORECASE,
)
_ANNOTATION_HEADING = re.compile(
    r"(gene|tx|transcript|effective|exon|chrom)?[ _.]?"
    r"(start|end|stop|length|len|width|position|pos)"
    r"([ _.]?(position|\(bp\)))?|chr|chrom|chromosome|strand|g?weight|gorder|gc|gc[ _.]content"
    r"|entrez[ _.]?(gene)?[ _.]?(id)?|gene[ _.]?id|locuslinkid",
    re.IGNORECASE,
)


# Such as "3 mg", "(0.5)" or "<0.01": a column of these is data to be mended, not annotation.
_NEARLY_A_NUMBER = re.compile(r"[(<>~$\u20ac\u00a3]?\s*[+-]?\d[\d.,]*\s*([)%-]|\s[^\s\d]{1,6})?")


class Layout(NamedTuple):
    """What a table's first row and its columns are."""

    header: bool
    headings: list[str]
    """The header's cells or, without a header, the columns' numbers from 1."""
    name_column: int | None
    data_columns: list[int]


def find_layout(file: File, body: Body, options: ReadOptions) -> Layout:
    """Judge from the first rows."""
    columns = [[row.cells[j] for row in body.sample[:300]] for j in range(body.width)]
    worded = [_is_worded(column) for column in columns]
    header = options.header
    if header is None:
        header = _has_header(file, body, worded, options)
    if not header:
        columns = [[cell, *rest] for cell, rest in zip(body.first.cells, columns, strict=True)]
        worded = [_is_worded(column) for column in columns]
    headings = body.first.cells if header else [str(j + 1) for j in range(body.width)]

    name = 0 if options.row_names else None
    if options.row_names is None:
        name = _name_column(file, headings if header else None, columns, worded, options)
    candidates = [j for j in range(body.width) if j != name]
    if unknown := [name for name in options.ignore_columns if name not in headings]:
        raise file.error(f"no column is called {listing(unknown)}. It has {listing(headings, 12)}.")
    candidates = [j for j in candidates if headings[j] not in options.ignore_columns]
    if not options.categories:
        candidates = _without_annotation(file, candidates, headings, worded, options)
    if not candidates:
        raise file.error(
            f"no column holds numbers. Check {option('delimiter')} and {option('decimal')}. For "
            f"categories use {either('categories=True', '--model discrete --bins none')}, and for "
            f"a list of edges {either('Graph.from_edges', '--model graph')}."
        )
    return Layout(header, headings, name, candidates)


def _is_worded(column: list[str]) -> bool:
    """Whether a column is text. A few words among numbers are mistakes, to be reported."""
    if not any(map(is_word, column[:: max(1, len(column) // 20)])):
        return False
    words = [cell for cell in column if is_word(cell) and not _NEARLY_A_NUMBER.fullmatch(cell)]
    return 2 * len(words) > sum(not is_gap(cell) for cell in column)


def _has_header(file: File, body: Body, worded: list[bool], options: ReadOptions) -> bool:
    first = body.first.cells
    if body.short_header or _NAME_HEADING.fullmatch(first[0]):
        return True
    if options.categories and any(worded[1:]):
        return len(set(first)) == len(first) and not _recurs(first, body.sample)
    over_numbers = [cell for cell, text in zip(first, worded, strict=True) if not text]
    # A lone word in the first cell may be a name among names that are numbers.
    words, numbers = sum(map(is_word, over_numbers)), sum(map(is_number, over_numbers))
    if words > numbers or (words and is_word(first[0]) and not worded[0]):
        return True
    below = [row.cells[1:] for row in body.sample[:50]]
    if not words and _looks_like_labels(first[1:], below):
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
    if not any(whole([cell for cell in line if not is_gap(cell)]) for line in others):
        return True
    return len(cells) > 5 and rising(cells) and not any(map(rising, others))


def _name_column(
    file: File, headings: list[str] | None, columns: list[list[str]], worded: list[bool],
    options: ReadOptions,
) -> int | None:  # fmt: skip
    first = columns[0]
    if len(columns) < 2:
        return None
    if headings and _NAME_HEADING.fullmatch(headings[0]):
        return 0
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
    for j, column in enumerate(columns):
        if worded[j] and not options.categories and 2 * len(set(column)) > len(column) + 1:
            file.notices.append(f"The names were taken from column {j + 1}.")
            return j
    file.notices.append(
        "The first column was read as data, and rows are numbered from 1. If it holds names, use "
        f"{option('row_names', True)}."
    )
    return None


def _without_annotation(
    file: File, candidates: list[int], headings: list[str], worded: list[bool], options: ReadOptions
) -> list[int]:
    annotation = {j for j in candidates if worded[j]}
    if options.variables != "columns":  # There, "length" may well be a variable.
        annotation |= {j for j in candidates if _ANNOTATION_HEADING.fullmatch(headings[j])}
    data = [j for j in candidates if j not in annotation]
    # Annotation stands in a block, so a few numeric columns inside one may be more of it.
    last = max((j for j in annotation if data and j < data[len(data) // 2]), default=-1)
    if (doubtful := [headings[j] for j in data if j < last]) and options.variables != "columns":
        raise file.error(
            f"the numeric columns {listing(doubtful, 12)} stand among annotation, and may not be "
            f"samples. Leave each out with {option('ignore_columns')}, or the annotation to "
            "keep them."
        )
    if annotation and data:
        skipped = listing([headings[j] for j in sorted(annotation)], 12)
        file.notices.append(
            f"Skipped {counted(len(annotation), 'column')} of annotation: {skipped}."
        )
    return data

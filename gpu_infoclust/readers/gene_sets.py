"""Gene sets: a set on each line (GMT), in each column (GMX), or a term and a gene on each row.

These layouts can look alike, so a file is read as rows, and laid out once the genes are known.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from .text import File

Rows = list[list[str]]

_WEIGHT = re.compile(r"[,\[]-?\d*\.?\d+\]?$")  # As Enrichr and Gemma write them.
_TERM = re.compile(
    r"gs_name|(gene.?)?set(.?name)?|(go.?)?term(.?name)?|pathway(.?name)?|label|network|system",
    re.IGNORECASE,
)
_LAYOUTS = (
    "Give a GMT file, in which each line has a name, a description and the genes, with tabs "
    "between them; or a table with a term and a gene on each row."
)


class GeneSet(NamedTuple):
    """As it was given."""

    name: str
    description: str
    genes: tuple[str, ...]


def read_set_rows(path: Path) -> tuple[Rows, list[str]]:
    """The fields of each line, those of a GMX file by column; and what was noticed in the file."""
    file = File(path)
    lines = [(number, line) for number, line in file.lines(None) if line.strip(" \t,;")]
    lines = [(number, line) for number, line in lines if not re.match(r'"?#|sep=.$', line)]
    # A spreadsheet may have saved it as CSV. Descriptions hold commas too, so a tab decides.
    delimiter = "\t"
    if not any("\t" in line for _, line in lines):
        delimiter = max(",;| ", key=lambda mark: _separates(mark, [line for _, line in lines]))
    rows = [_fields(line, delimiter) for _, line in lines]
    if ".gmx" in path.suffixes:
        rows = _transposed(rows)
    elif ".gmt" in path.suffixes or max(map(len, rows), default=0) < 2:
        for (number, _), cells in zip(lines, rows, strict=True):
            if len(cells) < 2 or not cells[0]:
                raise file.error(f"this is no gene set. {_LAYOUTS}", number)
    filled = [sum(map(bool, cells)) for cells in rows]
    if max(filled, default=0) < 3 and (filled.count(2) < 2 or ".gmt" in path.suffixes):
        raise file.error(f"it has no set of two or more genes. {_LAYOUTS}")
    return rows, file.notices


def _separates(mark: str, lines: list[str]) -> tuple[bool, bool, int]:
    everywhere = 2 * sum(mark in line for line in lines) > len(lines)
    return everywhere, mark != " ", sum(line.count(mark) for line in lines)


def _fields(line: str, delimiter: str) -> list[str]:
    spaced = delimiter == " "
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=spaced, strict=True))
    except csv.Error:  # A quotation mark that is only text.
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _transposed(rows: Rows) -> Rows:
    return [list(column) for column in zip_longest(*rows, fillvalue="")]


def lay_out_sets(rows: Rows, is_gene: Callable[[str], bool]) -> tuple[list[GeneSet], str]:
    """The sets, and their layout if it is not that of GMT. `is_gene` knows the table's genes."""
    rows = [_without_weights(cells) for cells in rows]
    known = {cell for cell in {cell for cells in rows for cell in cells} if cell and is_gene(cell)}
    if long := _long_sets(rows, known):
        return long, "a term and a member on each row"

    def share(cells: list[str]) -> float:
        return sum(cell in known for cell in cells) / max(sum(map(bool, cells)), 1)

    usual, layout = share([cell for cells in rows for cell in cells[2:]]), ""
    if not share(rows[0]) and share([cells[0] for cells in rows[1:]]) > usual / 2:
        rows, layout = _transposed(rows), "a set in each column"
    rows = [[*cells, ""] for cells in rows if cells[0]]
    if len(rows[0]) == 3 or all(not any(cells[2:]) for cells in rows):  # All genes in one field.
        rows = [
            [cells[0], "", *re.split(r"\s*[,;/|]\s*|\s+", cells[1]), *cells[2:]] for cells in rows
        ]
    seconds = [cells[1] for cells in rows if cells[1] != cells[0]]
    if share(seconds) > usual / 2 and (len(set(seconds)) > 1 or len(rows) == 1):
        rows, layout = [[cells[0], "", *cells[1:]] for cells in rows], layout or "no descriptions"
    return [GeneSet(c[0], c[1], tuple(filter(None, c[2:]))) for c in rows], layout


def _without_weights(cells: list[str]) -> list[str]:
    if all(_WEIGHT.search(gene) for gene in cells[2:] if gene):
        return cells[:2] + [_WEIGHT.sub("", gene) for gene in cells[2:]]
    return cells


def _long_sets(rows: Rows, known: set[str]) -> list[GeneSet]:
    """Those of a table in which one column has the genes, and another has terms that repeat."""
    (width, count), *_ = Counter(map(len, rows[::-1])).most_common()
    if count < max(0.8 * (len(rows) - 1), 2):
        return []
    rows = [[""] * (len(rows[0]) == width - 1 > 1) + rows[0], *rows[1:]]  # R leaves out the corner.
    columns = _transposed([cells for cells in rows if len(cells) == width])
    distinct = [len(set(column) - {""}) for column in columns]
    hits = [len(known.intersection(column)) for column in columns]
    genes = max(range(len(columns)), key=lambda j: (hits[j], distinct[j]))
    terms = [j for j, own in enumerate(columns) if j != genes and distinct[j] < sum(map(bool, own))]
    if width < 2 or not terms or (len(columns) > 2 and 2 * sorted(hits)[-2] >= hits[genes]):
        return []
    # A header adds one value, so a column of two may be constant.
    term = min(terms, key=lambda j: (not _TERM.fullmatch(columns[j][0]), distinct[j] <= 2))
    members: dict[str, list[str]] = {}
    for name, gene in zip(columns[term], columns[genes], strict=True):
        if name and gene:
            members.setdefault(name, []).append(gene)
    return [GeneSet(name, "", tuple(own)) for name, own in members.items() if len(own) > 1]

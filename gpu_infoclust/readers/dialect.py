"""From lines to rows of fields: finding the delimiter, and minding quotes."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from .field_values import is_number
from .options import ReadOptions
from .text import File

Lines = Iterator[tuple[int, str]]

_DELIMITERS = "\t;,| "
_WORDS = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?=\s|$)|(\S+)')
_LONGEST_CELL_LINES = 20


class Row(NamedTuple):
    """Fields, not yet trimmed, and the line on which they start."""

    line: int
    cells: list[str]
    packed: str | None = None
    """The rest of a regular line, left for pandas to split. Then `cells` are only its labels."""


@dataclass
class Bulk:
    """Once the layout is known and this is filled in, the splitter leaves regular lines packed."""

    length: int = 0
    labels: int = 0
    """How many fields at the start of a line hold its name, or may be in quotes."""


class Grid(NamedTuple):
    """A file's rows: the first ones, to judge the layout by, and the rest, to be read once."""

    head: list[Row]
    rest: Iterator[Row]
    delimiter: str
    bulk: Bulk


def text_grid(file: File, options: ReadOptions, *, ragged: bool = False) -> Grid:
    """Split a text file. With `ragged`, rows are not expected to be of one length."""
    lines = (
        (n, line)
        for n, line in file.lines(options.encoding)
        if line and not line.isspace() and n > options.skip_rows
    )
    head, size = [], 0
    for numbered in lines:
        head.append(numbered)
        size += len(numbered[1])
        if len(head) > 2000 or (size > 2**19 and len(head) > 200):
            break
    delimiter = options.separator
    if head and (declared := re.fullmatch(r'"?sep=(.)"?\1*', head[0][1])):  # Excel's own hint.
        delimiter, head = delimiter or declared[1], head[1:]
    if head and head[0][1].startswith(("!Series_", "^DATA")) and not delimiter:
        delimiter = "\t"  # GEO's preamble can be longer than all that is looked at here.
    content = [numbered for numbered in head if not is_comment(numbered[1])] or head
    delimiter = delimiter or (_ragged_delimiter if ragged else _delimiter)(content)
    bulk = Bulk()
    rows = split(chain(head, lines), delimiter, bulk)
    return as_grid(file, rows, delimiter, options)._replace(bulk=bulk)


def as_grid(file: File, rows: Iterable[Row], delimiter: str, options: ReadOptions) -> Grid:
    """Drop empty rows, and set the first ones aside."""
    filled = (row for row in rows if row.packed or any(cell.strip() for cell in row.cells))
    if words := {word for word in options.na_values if not is_number(word)}:
        filled = (
            row
            if row.packed
            else Row(row.line, ["NA" if trim(c) in words else c for c in row.cells])
            for row in filled
        )
    head, size = [], 0
    for row in filled:
        head.append(Row(row.line, [trim(cell) for cell in row.cells]))
        size += len(row.cells)
        if len(head) > 2000 or (size > 10**5 and len(head) > 200):
            break
    if not head:
        raise file.error(
            f"it is empty{' after the skipped rows' * bool(options.skip_rows)}. Check that it was "
            "saved whole."
        )
    return Grid(head, filled, delimiter, Bulk())


def trim(cell: str) -> str:
    """A field without padding, and without the ="..." that keeps a spreadsheet from changing it."""
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def is_comment(text: str) -> bool:
    """Whether a line or its first field looks like a comment."""
    return text.lstrip(' "').startswith(("#", "%", "//"))


def split(lines: Lines, delimiter: str, bulk: Bulk | None = None) -> Iterator[Row]:
    """Split lines at a delimiter. A quote that is never closed is an ordinary character."""
    ahead: deque[tuple[int, str]] = deque()
    while numbered := ahead.popleft() if ahead else next(lines, None):
        number, line = numbered
        if bulk and bulk.length and (row := _packed(number, line, delimiter, bulk)):
            yield row
        elif '"' not in line:
            yield Row(number, line.split(None if delimiter == " " else delimiter))
        elif delimiter == " ":
            cells = [bare or re.sub(r'[\\"]"', '"', text) for text, bare in _WORDS.findall(line)]
            yield Row(number, cells)
        else:
            while len(ahead) < _LONGEST_CELL_LINES and (following := next(lines, None)):
                ahead.append(following)
            yield Row(number, _split_quoted(line, ahead, delimiter))


def _packed(number: int, line: str, delimiter: str, bulk: Bulk) -> Row | None:
    quoted, labels = line.rfind('"') + 1, []
    if quoted:
        if not line.startswith(delimiter, quoted) or line.count('"') % 2 or "\\" in line[:quoted]:
            return None
        labels = next(split(iter([(number, line[:quoted])]), delimiter)).cells
        line = delimiter.join(["_"] * len(labels)) + line[quoted:]
    if len(labels) > bulk.labels or line.count(delimiter) != bulk.length - 1:
        return None
    if delimiter == " " and ("  " in line or "\t" in line or line != line.strip()):
        return None
    *bare, rest = line.split(delimiter, bulk.labels)
    labels += bare[len(labels) :]
    regular = line[0] != delimiter and not is_comment(labels[0] if labels else line[:9])
    return Row(number, labels, rest) if regular else None


def _split_quoted(line: str, ahead: deque[tuple[int, str]], delimiter: str) -> list[str]:
    """Takes from `ahead` the lines that a quoted field runs on into."""
    unpadded = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', line)
    texts = (text + "\n" for text in chain([unpadded], (text for _, text in ahead)))
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        return line.split(delimiter)
    # Stray quotes on two lines would swallow the rows between them.
    if any(cell.count(delimiter) >= line.count(delimiter) > 0 for cell in cells if "\n" in cell):
        return line.split(delimiter)
    for _ in range(reader.line_num - 1):
        ahead.popleft()
    return cells


def _delimiter(lines: list[tuple[int, str]]) -> str:
    """The first delimiter that gives most lines one width, unless another finds more numbers."""
    lines = lines[-40:]  # Past any titles.
    best, best_score = " ", -1.0
    for delimiter in _DELIMITERS:
        rows = [row.cells for row in split(iter(lines), delimiter)]
        wide = [cells for cells in rows if len(cells) > 1]
        if len(wide) * 2 < len(rows) or not wide:
            continue
        width, count = Counter(map(len, reversed(wide))).most_common(1)[0]
        sample = [cell for cells in wide if len(cells) == width for cell in cells[-30:] if cell]
        score = count / len(rows) + sum(map(is_number, sample)) / max(len(sample), 1)
        if delimiter in "\t;" and count * 2 >= len(rows):
            return delimiter  # Neither is common in text, nor ever part of a number.
        if score > best_score + (0.34 if delimiter == " " and best_score >= 0 else 0.0):
            best, best_score = delimiter, score
    return best


def _ragged_delimiter(lines: list[tuple[int, str]]) -> str:
    counts = {mark: sum(mark in line for _, line in lines) for mark in _DELIMITERS[:-1]}
    best = max(counts, key=counts.__getitem__)
    return best if counts[best] * 4 > len(lines) else " "

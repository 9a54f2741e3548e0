"""What the text of a field means: a number, a missing value or a word."""

import math
import re
from collections.abc import Callable, Iterable

from ..utils.errors import InputError
from ..utils.option_names import option

_MISSING_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "nd", "n.d.", "missing"}
    | {"#n/a", "#na", "#nv", "#null!", "#div/0!", "#value!", "#num!", "<na>", "(null)", "\\n"}
    | {"?", ".", "-", "--", "\u2013", "\u2014"}
)
GAP_SPELLINGS = sorted(
    {"NaN", *(f(word) for word in _MISSING_WORDS for f in (str.lower, str.upper, str.title))}
)
_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)
# Spaces and apostrophes can only group thousands. Points and commas depend on the file.
_SPACED = re.compile(r"[+-]?\d{1,3}([ \u00a0\u202f\u2009'\u2019]\d{3})+([.,]\d+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_OTHER = {".": ",", ",": "."}


def is_missing(cell: str) -> bool:
    """Whether a field is one of the usual spellings of a missing value."""
    return cell.strip().lower() in _MISSING_WORDS


def number(cell: str, decimal: str) -> float | None:
    """A field's value, NaN for a missing value, or None for a word."""
    cell = cell.strip().replace("\u2212", "-")
    if cell.lower() in _MISSING_WORDS:
        return math.nan
    if _SPACED.fullmatch(cell):
        cell = re.sub(r"[^\d.,+-]", "", cell)
    if _OTHER[decimal] in cell:
        if not _GROUPED[decimal].fullmatch(cell):
            return None
        cell = cell.replace(_OTHER[decimal], "")
    cell = cell.replace(",", ".")
    return float(cell) if _PLAIN.fullmatch(cell) else None


def is_word(cell: str) -> bool:
    """Whether a field is no number under either decimal mark, and is not missing."""
    return not _PLAIN.fullmatch(cell) and number(cell, ".") is None and number(cell, ",") is None


def is_number(cell: str) -> bool:
    """Whether a field is a number under some decimal mark."""
    return not is_word(cell) and not is_missing(cell)


def decimal_mark(
    cells: Iterable[tuple[int, str]], delimiter: str, error: Callable[[str, int], InputError]
) -> str:
    """Tell the mark from fields, given with their lines, that make sense under just one."""
    votes, ambiguous, digits = {".": 0, ",": 0}, None, 0
    for line, cell in cells:
        if "." not in cell and "," not in cell:
            digits = max(digits, len(cell) * cell.isdigit())
            continue
        fits = [mark for mark in votes if number(cell, mark) is not None]
        if len(fits) == 1:
            votes[fits[0]] += 1
            if votes[fits[0]] > 20:
                break
        elif fits and not is_missing(cell):
            ambiguous = ambiguous or (line, cell)
    if any(votes.values()) or not ambiguous:
        return max(votes, key=votes.__getitem__)
    line, cell = ambiguous
    # No program writes 996 beside 1.024 and means a decimal, if it always writes three places.
    if "," not in cell and not (delimiter == ";" and digits) and digits != 3:
        return "."
    raise error(
        f"{cell!r} may be a decimal or a number of thousands. Give the decimal mark with "
        f"{option('decimal', '.')} or {option('decimal', ',')}",
        line,
    )

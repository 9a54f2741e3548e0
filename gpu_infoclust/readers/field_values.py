"""What the text of a field means: a number, a missing value or a word."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from typing import Literal

from ..utils.errors import InputError
from ..utils.option_names import option

# Missing wherever they stand.
_BLANKS = frozenset({"", "na", "n/a", "nan", "#n/a", "<na>", "null"})
# Missing among numbers, but each may be a category, as in "treatment: none".
_ABSENCES = frozenset({"none", "nil", "nd", "n.d.", "-", "\u2013", "\u2014"})
_MISSING_WORDS = (
    _BLANKS
    | _ABSENCES
    | {"n.a.", "-nan", "missing", "#na", "#nv", "#null!", "#div/0!", "#value!", "#num!", "(null)"}
    | {"\\n", "?", ".", "--"}
)
# As clinical sheets have them: from the GDC, cBioPortal, BioSample and spreadsheets.
_UNRECORDED = re.compile(
    r"[\[(<]?('?--+|n\.?a\.?|n/?k|unk(nown)?|missing([: ].*)?|no data|undetermined|unspecified"
    r"|unavailable|restricted access|discrepancy|pending|refused|#ref!|\?+"
    r"|not (available|applicable|reported|evaluated|collected|provided|recorded|determined|done"
    r"|known|measured|assessed|specified|performed|tested|allowed to collect))[\])>]?"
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


def is_missing(
    cell: str, more: Collection[str] = (), *,
    among: Literal["numbers", "measurements", "traits", "categories"] = "numbers",
) -> bool:  # fmt: skip
    """Whether a field is a missing value, or one of `more` words and numbers for that.

    "numbers" may turn out to be names, so only among known "measurements" does every word count.
    """
    text = cell.strip().lower()
    if text in _BLANKS or (more and any(_is_code(cell.strip(), word) for word in more)):
        return True
    if among == "categories" or (among == "traits" and text in _ABSENCES):
        return False
    clinical = among != "numbers" and _UNRECORDED.fullmatch(re.sub(r"[_\s]+", " ", text))
    return text in _MISSING_WORDS or bool(clinical)


def _is_code(cell: str, word: str) -> bool:
    """So -999 stands for -999.0 too."""
    return cell == word or (
        is_number(word) and number(word, ".") in (number(cell, m) for m in ".,")
    )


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

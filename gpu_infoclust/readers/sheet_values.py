"""What a column of a sample sheet holds: numbers, dates or categories, and missing values."""

import datetime
import re
import shlex
import unicodedata
from collections import Counter
from typing import Any

import numpy as np

from ..data import table
from ..utils.errors import InputError, counted, listing
from ..utils.option_names import either, named
from .field_values import is_missing, is_number, number
from .sample_sheet import SampleSheet

Column = list[float | None] | list[str | None]
"""Numbers or categories, with None for a missing value."""

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_CODE = re.compile(r"-[1-9]|-?(99+|88+|77+|9+[78]|9+\.9+)")
_GENOTYPE = re.compile(r"([a-z])\1")  # In AA, Aa and aa, the case is the meaning.


def is_blank(sheet: SampleSheet, cell: object) -> bool:
    """Whether a field is missing, whatever its column holds.

    A covariate cannot be missing, so there a word such as "unknown" is one more category.
    """
    if not isinstance(cell, str):
        return table.is_missing(cell)
    if sheet.noun == "trait":
        return is_missing(cell, sheet.na_values, among="traits")
    return sheet.columns.is_text and is_missing(cell, sheet.na_values, among="categories")


def agree(first: object, second: object) -> bool:
    """Whether two fields say the same, as 64 and 64.0, or Late and late."""
    if is_number(str(first)) and is_number(str(second)):
        return any(number(str(first), mark) == (number(str(second), mark) or 0) for mark in ".,")
    return _category_key(str(first)) == _category_key(str(second))


def typed_column(
    sheet: SampleSheet, name: str, cells: list[Any], samples: tuple[str, ...], notices: list[str],
    *, marked: bool,
) -> Column:  # fmt: skip
    """Numbers are a trend, unless `marked`, and text categories. So are dates, if they repeat."""
    blank = {cell for cell in cells if isinstance(cell, str)}
    blank = {cell for cell in blank if is_blank(sheet, cell)}
    codes = {number(word, ".") for word in sheet.na_values}
    cells = [None if isinstance(c, int | float) and c in codes else c for c in cells]
    column = [
        None if (c in blank if isinstance(c, str) else table.is_missing(c)) else c for c in cells
    ]
    # A word for a missing value makes pandas keep the column's numbers as text.
    is_text = sheet.columns.is_text or bool(blank)
    column = column if marked else _without_words(sheet, name, column, samples, notices)
    seen = [cell for cell in column if cell is not None]
    if not marked and seen:
        if all(isinstance(c, datetime.date) or _is_date(c) for c in seen):
            if 2 * len(set(seen)) > len(seen):
                return [None if cell is None else _seconds(cell) for cell in column]
        elif all(not isinstance(c, str) or (is_text and _is_numeral(c)) for c in seen):
            values = _numbers(column)
            notices += _code_notices(sheet, name, [each for each in values if each is not None])
            return values
    return _categories(name, column, notices)


def _is_date(cell: object) -> bool:
    return type(cell) is str and bool(_ISO_DATE.fullmatch(cell))


def _is_numeral(cell: object) -> bool:
    return type(cell) is str and is_number(cell)


def _without_words(
    sheet: SampleSheet, name: str, column: list[Any], samples: tuple[str, ...], notices: list[str]
) -> list[Any]:
    """Among measurements, a word is a missing value or an error."""
    seen = [cell for cell in column if cell is not None]
    words = {cell for cell in set(map(str, seen)) if not is_number(cell)}
    words &= {cell for cell in seen if type(cell) is str}
    if not words:
        return column
    numbers = {str(c) for c in seen if type(c) is str or isinstance(c, int | float)} - words
    # 1, 2 and 3b are batches, but 7.5, 8.1 and >9 are a measurement with a fault in it.
    if not (len(numbers) > max(4, len(words)) or any(re.search(r"[.,]", n) for n in numbers)):
        return column
    faults = [cell for cell in seen if cell in words and not is_missing(cell, among="measurements")]
    if len(faults) >= len(seen) / 2:
        if len(set(faults)) <= 2:
            notices.append(
                f"The {sheet.noun} {name!r} was read as categories, as most of it is "
                f"{faults[0]!r}. If that is a missing value, {_as_missing(faults[0])}."
            )
        return column
    if faults:
        raise InputError(
            f"The {sheet.noun} {name!r} is {faults[0]!r} in sample "
            f"{samples[column.index(faults[0])]!r}, among numbers. Fix the value; or, if it is "
            f"missing, {_as_missing(faults[0])}; or, if these are categories, say so with "
            f"{either('a categorical column', f'{named(sheet.marker)} {name}')}."
        )
    return [None if cell in words else cell for cell in column]


def _as_missing(word: str) -> str:
    return either("replace it by NaN", f"give {named('na_values')}={shlex.quote(word)}")


def _numbers(column: list[Any]) -> list[float | None]:
    texts = [cell for cell in column if isinstance(cell, str)]
    mark = "," if any(number(cell, ".") is None for cell in texts) else "."

    def value(cell: Any) -> float:
        if isinstance(cell, datetime.timedelta):
            return cell.total_seconds()
        return float(number(cell, mark) or 0.0) if isinstance(cell, str) else float(cell)

    return [None if cell is None else value(cell) for cell in column]


def _code_notices(sheet: SampleSheet, name: str, values: list[float]) -> list[str]:
    """Of numbers such as -999 that lie far from all the others."""
    distinct = np.unique(values)
    codes = [each for each in {*distinct[:3], *distinct[-3:]} if _CODE.fullmatch(f"{each:.9g}")]
    others, notices = np.setdiff1d(distinct, codes), []
    for code in sorted(codes) if len(others) > 1 else ():
        away = max(others[0] - code, code - others[-1]) / np.ptp(others)
        if away > (2 if abs(code) < 100 else 1) or (code < 0 <= others[0] and len(others) > 4):
            notices.append(
                f"The {sheet.noun} {name!r} is {code:.9g} in "
                f"{counted(values.count(code), 'sample')}, far from its other values. If that is a "
                f"code for a missing value, {_as_missing(f'{code:.9g}')}."
            )
    return notices


def _category_key(text: str) -> str:
    key = "".join(unicodedata.normalize("NFKC", text).split()).casefold()
    return text.strip() if _GENOTYPE.fullmatch(key) else key


def _categories(name: str, column: list[Any], notices: list[str]) -> list[str | None]:
    """Spellings that differ only in case or in spaces take the commonest of them."""
    counts, usual = Counter(str(cell) for cell in column if cell is not None), dict[str, str]()
    spelling = {
        text: usual.setdefault(_category_key(text), text) for text, _ in counts.most_common()
    }
    if merged := [text for text in spelling if spelling[text] != text]:
        notices.append(
            f"In {name!r}, categories that differ only in case or spaces count as one, such as "
            f"{listing([merged[0], spelling[merged[0]]])}."
        )
    return [None if cell is None else spelling[str(cell)] for cell in column]


def _seconds(date: object) -> float:
    return float(np.datetime64(str(date)[:19]).astype("datetime64[s]").astype(int))

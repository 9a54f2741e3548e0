"""Columns of annotation that hold other identifiers of the genes, such as symbols."""

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from ..data.table import Aliases

if TYPE_CHECKING:
    from pandas import DataFrame

_LONGEST_NAME = 40
_SAMPLED = 300
MAX_ALIASES = 6


def is_categories(column: Collection[str]) -> bool:
    """Whether it has few distinct values, as biotypes and chromosomes do."""
    return len(set(column)) <= max(len(column) // 10, min(len(column) // 3, 8))


def holds_identifiers(column: Collection[str]) -> bool:
    """Judged from some of its fields. Descriptions are long, and have spaces."""
    plain = [cell for cell in column if 0 < len(cell) <= _LONGEST_NAME and " " not in cell]
    return 4 * len(plain) > len(column) and not is_categories(plain)


def frame_aliases(names: Iterable[object], annotation: "DataFrame") -> Aliases:
    """From a frame with a row for each gene, such as an AnnData's ``var``."""
    found, keys = Aliases(), list(map(str, names))
    for heading, column in annotation.items():
        is_text = column.dtype.kind not in "biufmM" or "entrez" in str(heading).lower()
        if is_text and len(found) < MAX_ALIASES:
            cells = [str(cell).removesuffix(".0") for cell in column.astype(object).fillna("")]
            if holds_identifiers(cells[:: -(-len(cells) // _SAMPLED)]):
                found[str(heading)] = dict(zip(keys, cells, strict=True))
    return found

"""What a user can say about a file whose layout is ambiguous."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from fnmatch import fnmatchcase
from os import PathLike
from typing import Literal, TypeAlias, get_args

from ..data.table import as_texts
from ..utils.errors import InputError, check_choice, check_count, listing
from ..utils.option_names import named, option
from .text import Named

Axis: TypeAlias = Literal["rows", "columns"]
DecimalMark: TypeAlias = Literal[".", ","]

# The options of a grid of fields, and those that choose among any table's rows and columns.
GRID = ("delimiter", "decimal", "encoding", "sheet", "skip_rows")
CHOOSING = ("ignore_columns", "keep_columns", "ignore_rows")

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """None means: work it out from the file."""

    variables: Axis | None = None
    """Whether the file's "rows" or its "columns" are the variables."""
    delimiter: str | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    header: bool | None = None
    row_names: bool | None = None
    ignore_columns: tuple[str, ...] = ()
    sheet: str | None = None
    categories: bool = False
    """Keep the values as text."""
    keep_columns: tuple[str, ...] = ()
    name_column: str | None = None
    skip_rows: int = 0
    ignore_rows: tuple[str, ...] = ()
    keep_rows: tuple[str, ...] = ()
    na_values: tuple[str, ...] = ()
    feature_type: str | None = None
    layer: str | None = None
    tx2gene: str | PathLike[str] | None = None
    of_genes: bool = True
    """Whether to look for the rows and columns of annotation that expression tables have."""

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self) if field.default == ()):
            object.__setattr__(self, name, as_texts(getattr(self, name)))
        if self.variables is not None:
            check_choice("variables", self.variables, get_args(Axis))
        check_count("skip_rows", self.skip_rows, 0)
        if self.name_column is not None and self.row_names is False:
            raise InputError(
                f"Give {named('name_column')} or {option('row_names', False)}, not both."
            )
        if self.decimal is not None:
            check_choice("decimal", self.decimal, get_args(DecimalMark))
        if self.delimiter is not None and len(self.separator or "") != 1:
            raise InputError(
                f"{named('delimiter')} must be one character, or tab, comma, semicolon or "
                f"space, not {self.delimiter!r}."
            )

    def allow(self, file: Named, kind: str, *names: str) -> None:
        """Reject the options that were set, other than these."""
        given = [f.name for f in fields(self) if getattr(self, f.name) != f.default]
        # Words for a missing value may be meant for the sample sheets alone.
        allowed = *names, "categories", "of_genes", "na_values", "tx2gene"
        if foreign := [named(name) for name in given if name not in allowed]:
            raise file.error(f"{' and '.join(foreign)} cannot apply to {kind}. Leave it out.")

    @property
    def separator(self) -> str | None:
        """The delimiter as a character. A space stands for any run of white space."""
        return _DELIMITER_NAMES.get(self.delimiter or "", self.delimiter)


def matching(file: Named, names: Sequence[str], wanted: tuple[str, ...], noun: str) -> set[int]:
    """The places of these names, or of those that fit these patterns. Each must have some."""
    found: set[int] = set()
    for pattern in wanted:
        places = [i for i, name in enumerate(names) if name == pattern]
        places = places or [i for i, name in enumerate(names) if fnmatchcase(name, pattern)]
        if not places:
            raise file.error(f"no {noun} is called {pattern!r}. It has {listing(names, 12)}.")
        found.update(places)
    return found


def chosen_columns(file: Named, headings: Sequence[str], options: ReadOptions) -> list[int]:
    """Those that the options keep."""
    kept = matching(file, headings, options.keep_columns, "column") or range(len(headings))
    return sorted(set(kept) - matching(file, headings, options.ignore_columns, "column"))

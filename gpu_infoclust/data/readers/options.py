"""What a user can say about a file when its contents leave a doubt."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from ...base.errors import InputError, check_choice
from ...base.spelling import named

Axis: TypeAlias = Literal["rows", "columns"]
DecimalMark: TypeAlias = Literal[".", ","]

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


@dataclass(frozen=True)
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
    """Keep cells as text."""

    def __post_init__(self) -> None:
        if self.variables is not None:
            check_choice("variables", self.variables, get_args(Axis))
        if self.decimal is not None:
            check_choice("decimal", self.decimal, get_args(DecimalMark))
        if self.delimiter is not None and len(self.separator or "") != 1:
            raise InputError(
                f"{named('delimiter')} must be one character, or tab, comma, semicolon or "
                f"space, not {self.delimiter!r}."
            )

    @property
    def separator(self) -> str | None:
        """The delimiter as a character. A space stands for any run of white space."""
        return _DELIMITER_NAMES.get(self.delimiter or "", self.delimiter)

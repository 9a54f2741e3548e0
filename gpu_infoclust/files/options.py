"""What a user can say about a file when its contents leave a doubt."""

from dataclasses import dataclass

from ..errors import InputError, check_choice

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
    """None means: work it out from the file."""

    variables: str | None = None
    """Whether the file's "rows" or its "columns" are the variables."""
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    row_names: bool | None = None
    ignore_columns: tuple[str, ...] = ()
    sheet: str | None = None
    categories: bool = False
    """Keep cells as text."""

    def __post_init__(self) -> None:
        if self.variables is not None:
            check_choice("variables", self.variables, ("rows", "columns"))
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.delimiter is not None and len(self.separator or "") != 1:
            raise InputError(
                f"The delimiter must be one character, or tab, comma, semicolon or space, "
                f"not {self.delimiter!r}."
            )

    @property
    def separator(self) -> str | None:
        """The delimiter as a character. A space stands for any run of white space."""
        return _DELIMITER_NAMES.get(self.delimiter or "", self.delimiter)

"""Sample sheets, of covariates or of traits: from whatever holds one, to its columns."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ..data.containers import TableLike
from ..data.table import Table, Unnamed, as_names, is_missing
from ..utils.errors import InputError, listing
from ..utils.option_names import named
from .r_files import is_r_file, read_r_sheet
from .sheet_files import read_sheet_file
from .text import File

if TYPE_CHECKING:
    from pandas import DataFrame

SheetLike: TypeAlias = TableLike | Mapping[Any, Any] | str | PathLike[str]
"""A table with a row for each sample; a dict; a file; or the names of columns of ``obs``."""
Noun: TypeAlias = Literal["covariate", "trait"]


class Category(str):
    """A category, whatever it looks like."""

    __slots__ = ()


class Columns(NamedTuple):
    """A sheet as it was given."""

    names: list[str]
    cells: list[list[Any]]
    labels: tuple[str, ...] | None
    is_text: bool = False
    """Whether it is from a file, so that its numbers are still text."""
    notices: tuple[str, ...] = ()


class SampleSheet(NamedTuple):
    """The columns, those to use, and those whose numbers are categories."""

    columns: Columns
    use: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    noun: Noun = "covariate"
    na_values: tuple[str, ...] = ()
    matching: str | None = None
    """"order", or a pattern for the part of the samples' names that the sheet shares."""

    @property
    def marker(self) -> str:
        """The option that says which numbers are categories."""
        return "batch" if self.noun == "covariate" else "categorical"


def load_sheet(
    given: SheetLike | None, obs: "DataFrame | None", use: tuple[str, ...] = (),
    categorical: tuple[str, ...] = (), noun: Noun = "covariate",
) -> SampleSheet | None:  # fmt: skip
    """`obs` is the data's own sheet, if it has one."""
    names = [str(given)] if isinstance(given, str | PathLike) else given
    if obs is not None and isinstance(names, list | tuple) and names:
        texts = [name for name in names if isinstance(name, str) and name in obs.columns]
        if len(texts) == len(names):
            given, use = None, (*use, *texts)
    if given is None and not (use or categorical):
        return None
    sheet = SampleSheet(Columns([], [], None), use, categorical, noun)
    if given is None:
        if obs is None:
            raise InputError(
                f"{named(f'use_{noun}s' if use else sheet.marker)} names a column of the {noun}s. "
                f"Give their file with {named(f'{noun}s')}."
            )
        return sheet._replace(columns=_columns(obs), use=use or categorical)
    if not isinstance(given, str | PathLike):
        return sheet._replace(columns=_columns(given))
    if obs is not None and not Path(given).exists():
        raise InputError(
            f"{str(given)!r} is no file, and no column of obs, which has "
            f"{listing(obs.columns, 12)}."
        )
    return sheet._replace(columns=_read(Path(given)))


def _read(path: Path) -> Columns:
    file = File(path)
    if is_r_file(file):
        return _columns(read_r_sheet(file))
    names, cells = read_sheet_file(file)
    return Columns(names, cells, None, is_text=True, notices=tuple(dict.fromkeys(file.notices)))


def _columns(given: Any) -> Columns:
    if isinstance(given, Table):
        index = None if isinstance(given.samples, Unnamed) else given.samples
        return Columns(list(given.names), given.values.T.tolist(), index)
    if hasattr(given, "to_pandas"):
        given = given.to_pandas()
    if isinstance(given, Mapping) or hasattr(given, "categories"):
        import pandas as pd

        flat = not isinstance(given, Mapping) or not any(
            map(pd.api.types.is_list_like, given.values())
        )
        try:
            frame = pd.Series(given).to_frame() if flat else pd.DataFrame(given)
        except ValueError:
            raise InputError(
                "The sheet makes no table: its columns differ in length. Give one value a sample."
            ) from None
        indexed = isinstance(given, Mapping) and (
            flat or any(hasattr(v, "keys") for v in given.values())
        )
        found = _columns(frame)
        return found if indexed else found._replace(labels=None)
    if hasattr(given, "to_frame"):
        is_index = not hasattr(given, "index")
        return (
            _columns(given.to_frame())._replace(labels=None)
            if is_index
            else _columns(given.to_frame())
        )
    if hasattr(given, "iloc"):
        columns = [given.iloc[:, j] for j in range(given.shape[1])]
        values = [
            [Category(c) if column.dtype == "category" and not is_missing(c) else c for c in column]
            for column in columns
        ]
        return Columns(list(map(str, given.columns)), values, as_names(given.index, len(given)))
    array = np.asarray(given)
    array = np.array(array.astype("datetime64[s]") if array.dtype.kind == "M" else given, object)
    if array.ndim not in (1, 2):
        raise InputError(f"Expected a sheet with one row a sample, not {type(given).__name__}.")
    array = array.reshape(len(array), -1)
    return Columns(list(as_names(None, array.shape[1])), array.T.tolist(), None)

"""Data in memory, whatever its container, as one kind of table."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import memory
from .arrays import Floats, Ints
from .errors import InputError, counted, listing


@dataclass(frozen=True, eq=False)
class Table:
    """Samples x variables. Cells are numbers, with NaN for a gap, or objects for categories."""

    values: NDArray[Any]
    names: tuple[str, ...]
    samples: tuple[str, ...]
    notices: tuple[str, ...] = ()
    steps: dict[str, Any] = field(default_factory=dict)
    """The options of `prepare` that were applied."""
    design: Floats | None = None
    """Orthonormal, centred columns that span the covariates regressed out."""

    @property
    def has_labels(self) -> bool:
        """Whether the samples have names, rather than mere positions."""
        return self.samples != as_names(None, len(self.samples))

    @property
    def freedom(self) -> int:
        """How many samples the table is worth, after covariates."""
        return len(self.samples) - (0 if self.design is None else self.design.shape[1])

    def settings(self) -> dict[str, Any]:
        """What a result records of the table."""
        return {"samples": len(self.samples)} | ({"preparation": self.steps} if self.steps else {})

    def numbers(self) -> Floats:
        """The cells as floats, perhaps in the caller's memory. Text and infinity are errors."""
        try:
            values = self.values.astype(np.float64, copy=False)
        except (TypeError, ValueError):
            values = np.column_stack([self._numeric(j) for j in range(len(self.names))])
        self.reject_infinite(values)
        return values

    def column(self, variable: int) -> Floats | None:
        """One variable as floats, or None if it holds anything but numbers and gaps."""
        cells = self.values[:, variable]
        if cells.dtype != object:
            return cells.astype(np.float64)
        numbers = [_number(cell) for cell in cells]
        return None if None in numbers else np.array(numbers, np.float64)

    def reject_infinite(self, values: Floats, first: int = 0) -> None:
        """Check the columns from `first` on, given as floats."""
        if np.isinf(values).any():
            sample, variable = np.argwhere(np.isinf(values))[0]
            raise InputError(
                f"{self.place(sample, first + variable)} is infinite. If that is the logarithm of "
                "zero, add a pseudocount first; otherwise replace it or leave the cell empty."
            )

    def aligned(self) -> "Table":
        """A square table with its rows in the columns' order, if they carry the same labels."""
        row = {name: i for i, name in enumerate(self.samples)}
        if not self.has_labels or len(row) < len(self.samples) or sorted(row) != sorted(self.names):
            return self
        values = self.values[[row[name] for name in self.names]]
        return replace(self, values=values, samples=self.names)

    def place(self, sample: int, variable: int) -> str:
        """Name a cell, to start a message with."""
        return f"Variable {self.names[variable]!r} in sample {self.samples[sample]!r}"

    def _numeric(self, variable: int) -> Floats:
        column = self.column(variable)
        if column is None:
            cells = self.values[:, variable]
            sample = next(i for i, cell in enumerate(cells) if _number(cell) is None)
            raise InputError(
                f"{self.place(sample, variable)} is {cells[sample]!r}, not a number. Drop that "
                "variable, or use the discrete model, which takes categories."
            )
        return column


def is_gap(cell: Any) -> bool:
    """Whether a cell is None, NaN or pandas' NA."""
    return cell is None or type(cell).__name__ == "NAType" or bool(cell != cell)


def _number(cell: Any) -> float | None:
    try:
        return np.nan if is_gap(cell) else float(cell)
    except (TypeError, ValueError):
        return None


def as_table(
    data: Any, names: Iterable[object] | None = None, *, keep: Callable[[Any], Ints] | None = None
) -> Table:
    """Take an array, nested lists, a DataFrame, a SciPy sparse matrix or an AnnData.

    `keep` picks the columns of a sparse matrix that are worth making dense.
    """
    if isinstance(data, str | PathLike):
        raise InputError(f"Expected data, not the path {str(data)!r}. Read it with read_table.")
    own_names, samples, past = None, None, dict[str, Any]()
    if isinstance(data, Table):
        past = {"notices": data.notices, "steps": data.steps, "design": data.design}
        data, own_names, samples = data.values, data.names, data.samples
    elif hasattr(data, "var_names"):
        data, own_names, samples = data.X, data.var_names, data.obs_names
    elif hasattr(data, "columns"):
        data, own_names, samples = data.to_numpy(), data.columns, getattr(data, "index", None)
    names = own_names if names is None else names
    if keep and hasattr(data, "tocsc"):
        every, kept = as_names(names, data.shape[1]), keep(data)
        data, names = data.tocsc()[:, kept], [every[j] for j in kept]
    values = _as_array(data)
    if not values.shape[1]:
        raise InputError("The table has no variables. It should be samples x variables.")
    if not values.shape[0]:
        raise InputError("The table has no samples. It should be samples x variables.")
    return Table(values, as_names(names, values.shape[1]), as_names(samples, len(values)), **past)


def as_names(names: Iterable[object] | None, count: int) -> tuple[str, ...]:
    """Names as text; positions from 0 where there are none."""
    if isinstance(names, str):
        raise InputError(f"names must be a list with one name a variable, not the text {names!r}.")
    found = tuple(map(str, range(count) if names is None else names))
    if len(found) != count:
        raise InputError(
            f"Got {counted(len(found), 'name')} for {counted(count, 'variable')}. Give one name a "
            "variable; the variables of a table are its columns."
        )
    return found


def repeated_names(names: tuple[str, ...]) -> tuple[str, ...]:
    """A notice if some names occur more than once."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if not repeated:
        return ()
    return (f"Names used more than once; all are kept, told apart by index: {listing(repeated)}.",)


def _as_array(data: Any) -> NDArray[Any]:
    if hasattr(data, "__cuda_array_interface__"):  # Checks and ranks are done on the host.
        data = data.get()
    if hasattr(data, "toarray"):
        job = f"A dense copy of this {data.shape[0]:,} x {data.shape[-1]:,} matrix"
        memory.require(
            24.0 * np.prod(data.shape, dtype=float), job, "Keep fewer variables (--top)."
        )
        data = data.toarray()
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(data.mask, np.nan, data.data)
    try:
        values = np.asarray(data)
    except ValueError:
        raise InputError("The rows differ in length. Fill the gaps with NaN.") from None
    if values.ndim != 2:
        raise InputError(
            f"Expected a table of samples x variables, but got {counted(values.ndim, 'dimension')}."
        )
    if values.dtype.kind in "US":
        return np.array(data, dtype=object)  # From `data`, as NumPy has made text of its NaNs.
    if values.dtype.kind not in "biufO":
        raise InputError(f"The table holds {values.dtype} values. Convert them to real numbers.")
    return values

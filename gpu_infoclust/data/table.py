"""The one kind of table that the package works on."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..utils.arrays import AnyArray, Bools, Floats, Ints
from ..utils.errors import InputError, counted, listing
from .device_array import DeviceValues

Steps: TypeAlias = dict[str, object]
"""The options of `prepare` that were applied, in that order."""
Aliases: TypeAlias = dict[str, dict[str, str]]
"""For each column of other identifiers, such as symbols, each variable's by its name."""


class Unnamed(tuple[str, ...]):
    """The positions of samples that came without names, as an array's do."""

    __slots__ = ()


class SufficientStatistics(NamedTuple):
    """All that is kept of samples that were too many to hold."""

    profiles: Floats
    """Rows whose dot products are the variables' correlations."""
    shuffled: Floats
    """The same, after permuting some of the samples."""
    kurtoses: Floats
    samples: int
    shuffled_samples: int
    information: Floats | None = None
    """Of each pair of discrete variables: one matrix for the samples, one for the permutation."""

    def of(self, kept: Ints) -> "SufficientStatistics":
        """Of some of the variables."""
        pairs = None if self.information is None else self.information[:, kept[:, None], kept]
        own = self.profiles[kept], self.shuffled[kept], self.kurtoses[kept]
        return SufficientStatistics(*own, self.samples, self.shuffled_samples, pairs)

    def permuted(self) -> "SufficientStatistics":
        """The statistics of the permuted samples."""
        pairs = None if self.information is None else self.information[::-1]
        return self._replace(profiles=self.shuffled, information=pairs)


@dataclass(frozen=True, eq=False)
class Table:
    """Samples x variables, with what was done to them. Get one from `prepare`.

    Attributes
    ----------
    values : array of shape (samples, variables)
        Numbers, with NaN for a missing value, or objects for categories.
    names, samples : tuple of str
        Of the variables and the samples; positions from 0 where there are none.
    notices : tuple of str
        What the user should know about the table.
    steps : dict
        The options of `prepare` that were applied.
    design : array or None
        Orthonormal, centred columns that span the covariates regressed out.
    unadjusted : array or None
        The values before `prewhiten`, `adjust` or `decorrelate`, with their missing values.
    depths : array of shape (samples,), or None
        The size factors that `normalise` divided by, or the totals behind `residuals`.
    moments : object or None
        The sufficient statistics of single cells. `values` then has only a subsample, for display.
    positions, sample_positions : arrays, or None if none was dropped
        Where each variable, and each sample, was in the table that was first given.
    studies : array of shape (samples,), or None
        After `consensus`, the name of each sample's study.
    aliases : dict
        The other identifiers that came with the variables: by column, and then by name.

    Examples
    --------
    >>> table = ic.prepare([[0, 1], [3, 7]], log=True)
    >>> table.values.round(9).tolist(), table.steps
    ([[0.0, 1.0], [2.0, 3.0]], {'log': True})
    """

    values: AnyArray
    names: tuple[str, ...]
    samples: tuple[str, ...]
    notices: tuple[str, ...] = ()
    steps: Steps = field(default_factory=dict)
    design: Floats | None = None
    unadjusted: Floats | None = None
    depths: Floats | None = None
    moments: SufficientStatistics | None = None
    positions: Ints | None = None
    sample_positions: Ints | None = None
    studies: AnyArray | None = None
    aliases: Aliases = field(default_factory=dict, repr=False)

    @cached_property
    def _numbers(self) -> Floats:
        try:
            values = self.values.astype(np.float64, copy=False)
        except (TypeError, ValueError):
            values = np.column_stack([_numeric(self, j) for j in range(len(self.names))])
        reject_infinite(self, values)
        return values


def get_numbers(table: Table) -> Floats:
    """The values as floats, perhaps in the caller's memory. Text and infinity are errors."""
    return table._numbers


def with_numbers(table: Table, values: Floats) -> Table:
    """With other values, which were computed from checked ones and need no check."""
    changed = replace(table, values=values)
    vars(changed)["_numbers"] = values
    return changed


def get_device(table: Table) -> int | None:
    """The GPU that holds its values, if `as_table` was allowed to leave them there."""
    return table.values.device if isinstance(table.values, DeviceValues) else None


def on_host(table: Table) -> Table:
    """With its values in an array."""
    return table if get_device(table) is None else replace(table, values=np.asarray(table.values))


def is_checked(table: Table) -> bool:
    """Whether the values are known to be floats, none of them infinite."""
    return vars(table).get("_numbers") is table.values


def select_variables(table: Table, kept: Ints) -> Table:
    """Some of the variables."""
    fewer = replace(
        table,
        values=table.values[:, kept],
        names=tuple(table.names[j] for j in kept),
        unadjusted=None if table.unadjusted is None else table.unadjusted[:, kept],
        moments=table.moments and table.moments.of(kept),
        positions=kept if table.positions is None else table.positions[kept],
    )
    return with_numbers(fewer, fewer.values) if is_checked(table) else fewer


def select_samples(table: Table, kept: Ints) -> Table:
    """Some of the samples."""
    fewer = replace(
        table,
        values=table.values[kept],
        samples=type(table.samples)(table.samples[i] for i in kept),
        design=None if table.design is None else table.design[kept],
        unadjusted=None if table.unadjusted is None else table.unadjusted[kept],
        depths=None if table.depths is None else table.depths[kept],
        sample_positions=_sample_positions(table)[kept],
        studies=None if table.studies is None else table.studies[kept],
    )
    return with_numbers(fewer, fewer.values) if is_checked(table) else fewer


def locate_samples(table: Table, whole: Table) -> Ints:
    """Where the table's samples are among those of the whole from which it was prepared."""
    return np.searchsorted(_sample_positions(whole), _sample_positions(table))


def _sample_positions(table: Table) -> Ints:
    own = table.sample_positions
    return np.arange(len(table.samples)) if own is None else own


def adjustments(table: Table) -> Steps:
    """The steps that eigengenes are computed without."""
    return {name: True for name in ("prewhiten", "adjust") if name in table.steps}


def unadjusted_values(table: Table) -> Floats:
    """The numbers from before any step that mixed the samples."""
    return get_numbers(table) if table.unadjusted is None else table.unadjusted


def sample_columns(values: AnyArray, most: int) -> Floats:
    """Up to `most` evenly spread variables, and fewer of a long table: enough for a diagnosis."""
    most = min(most, max(64, 2**21 // len(values)))
    return values[:, :: -(-values.shape[1] // most)].astype(np.float64)


def get_column(table: Table, variable: int) -> Floats | None:
    """One variable as floats, or None if it holds anything but numbers and missing values."""
    cells = table.values[:, variable]
    if cells.dtype != object:
        return cells.astype(np.float64)
    numbers = [_number(cell) for cell in cells]
    return None if None in numbers else np.array(numbers, np.float64)


def missing_mask(table: Table) -> Bools:
    """Which values are missing."""
    missing: Bools = (np.vectorize(is_missing) if table.values.dtype == object else np.isnan)(
        table.values
    )
    return missing


def are_labels(names: tuple[str, ...]) -> bool:
    """Whether these are names, rather than mere positions."""
    return names != as_names(None, len(names))


def is_numbered(names: tuple[str, ...]) -> bool:
    """Whether these are positions: from 0 as in Python, or those of a file's rows or columns."""
    first = int(names[0]) if names and names[0] in ("1", "2") else 0
    return names == tuple(map(str, range(first, first + len(names))))


def degrees_of_freedom(table: Table) -> int:
    """The number of samples in `values`, less the covariates that were regressed out."""
    return len(table.samples) - (0 if table.design is None else table.design.shape[1])


def require_all_samples(table: Table, purpose: str) -> None:
    """Refuse a table whose values are only a subsample for display."""
    if table.moments:
        raise InputError(
            f"{purpose} needs every cell's values, and this table keeps only the correlations of "
            f"its {table.moments.samples:,} cells. Start again from the counts: analyze takes "
            "covariates, top and the discrete model."
        )


def only_samples(samples: tuple[str, ...], positions: Ints | None = None) -> Table:
    """A table without variables, to which a sample sheet can be joined."""
    return Table(np.empty((len(samples), 0)), (), samples, sample_positions=positions)


def align_square(table: Table) -> Table:
    """A square table with its rows in the columns' order, if they carry the same labels."""
    row = {name: i for i, name in enumerate(table.samples)}
    distinct = are_labels(table.samples) and len(row) == len(table.samples)
    if not distinct or sorted(row) != sorted(table.names):
        return table
    values = table.values[[row[name] for name in table.names]]
    return replace(table, values=values, samples=table.names)


def reject_infinite(table: Table, values: Floats, first: int = 0) -> None:
    """Check the columns from `first` on, given as floats."""
    if np.isinf(values).any():
        sample, variable = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"{describe_entry(table, sample, first + variable)} is infinite. If that is the "
            "logarithm of zero, add a pseudocount first; otherwise replace it or leave it empty."
        )


def describe_entry(table: Table, sample: int, variable: int) -> str:
    """Name an entry, to start a message with."""
    return f"Variable {table.names[variable]!r} in sample {table.samples[sample]!r}"


def _numeric(table: Table, variable: int) -> Floats:
    column = get_column(table, variable)
    if column is None:
        cells = table.values[:, variable]
        sample = next(i for i, cell in enumerate(cells) if _number(cell) is None)
        raise InputError(
            f"{describe_entry(table, sample, variable)} is {cells[sample]!r}, not a number. "
            "Drop that variable, or use the discrete model, which takes categories."
        )
    return column


def is_missing(cell: object) -> bool:
    """Whether a value is None, NaN or pandas' NA."""
    return cell is None or type(cell).__name__ == "NAType" or bool(cell != cell)


def _number(cell: Any) -> float | None:
    try:
        return np.nan if is_missing(cell) else float(cell)
    except (TypeError, ValueError):
        return None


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


def as_texts(names: Iterable[object] | str) -> tuple[str, ...]:
    """Some names, or just one."""
    return (
        tuple(map(str, names))
        if np.iterable(names) and not isinstance(names, str)
        else (str(names),)
    )


def repeated_names(names: tuple[str, ...]) -> tuple[str, ...]:
    """A notice if some names occur more than once."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if not repeated:
        return ()
    return (f"Names used more than once; all are kept, told apart by index: {listing(repeated)}.",)

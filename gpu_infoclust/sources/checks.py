"""Checking what users hand to a source: lists of variables, and weights."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..utils.arrays import Floats, Ints, flatten
from ..utils.errors import InputError, counted, listing
from ..utils.jit import kernel


def as_positions(members: Iterable[int], count: int) -> Ints:
    """Check a list of some of `count` variables, as kernels do not."""
    listed = list(members) if isinstance(members, Iterable) else None
    if listed is None or not all(_is_index(member, count) for member in listed):
        raise InputError(
            f"Expected a list of variables' positions, from 0 to {count - 1}, not "
            f"{members if listed is None else listing(listed)}. For a name, use names.index()."
        )
    if len(set(listed)) < len(listed):
        raise InputError(f"A variable occurs twice in {listing(listed)}. List each once.")
    return np.array(listed, np.int64)


def some_or_all(members: Iterable[int] | None, count: int) -> Ints:
    """`as_positions`, with None for all the variables."""
    return np.arange(count) if members is None else as_positions(members, count)


def as_lists(lists: Iterable[Iterable[int]], count: int) -> tuple[Ints, Ints]:
    """`as_positions` for many lists, as (flat, bounds)."""
    if (table := _index_table(lists, count)) is not None:
        return table.ravel(), np.arange(len(table) + 1) * table.shape[1]
    return flatten([as_positions(each, count) for each in lists])


def _index_table(lists: object, count: int) -> Ints | None:
    """A copy of an array of lists, if it is sound: then they need not be checked one by one."""
    if not isinstance(lists, np.ndarray) or lists.ndim != 2 or lists.dtype.kind not in "iu":
        return None
    table = np.array(lists, np.int64, order="C")
    return table if table.size and _rows_are_sets(table, count) else None


@kernel
def _rows_are_sets(table: Ints, count: int) -> bool:
    seen_in = np.full(count, -1)
    for row in range(len(table)):
        for column in range(table.shape[1]):
            variable = table[row, column]
            if not 0 <= variable < count or seen_in[variable] == row:
                return False
            seen_in[variable] = row
    return True


def _is_index(member: object, count: int) -> bool:
    integer = int | np.integer
    return isinstance(member, integer) and type(member) is not bool and 0 <= int(member) < count


def constant_notice(names: tuple[str, ...], constant: Iterable[int]) -> tuple[str, ...]:
    """The notice for variables that carry no information, if there are any."""
    found = [names[variable] for variable in constant]
    if not found:
        return ()
    return (
        f"Constant or all missing, and so sharing nothing with the rest: {listing(found, 10)}.",
    )


def as_weights(weights: ArrayLike | Iterable[float], count: int, noun: str) -> Floats:
    """Check one finite, non-negative weight for each of `count` things."""
    try:
        values = np.array(
            list(weights)
            if isinstance(weights, Iterable) and not hasattr(weights, "shape")
            else weights,
            np.float64,
        )
    except (TypeError, ValueError):
        raise InputError(f"The weights must be numbers, one for each {noun}.") from None
    if values.shape != (count,):
        raise InputError(
            f"Got {counted(values.size, 'weight')} for {counted(count, noun)}. Give one for each."
        )
    bad = np.flatnonzero(~np.isfinite(values) | (values < 0))
    if len(bad):
        raise weight_error(f"{noun} {bad[0]} (counting from 0)", values[bad[0]])
    return values


def weight_error(owner: str, weight: float) -> InputError:
    """The error for a weight that is negative or not finite."""
    kind = "negative" if weight < 0 else "not finite"
    return InputError(
        f"The weight of {owner} is {kind} ({weight:g}). Weights must be finite and at least 0: "
        "drop it, or use absolute values."
    )

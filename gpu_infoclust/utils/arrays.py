"""Names for the array types, and the flat form in which kernels take lists of lists."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .jit import kernel, reduction

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Codes: TypeAlias = NDArray[np.int32]
Bools: TypeAlias = NDArray[np.bool_]
Words: TypeAlias = NDArray[np.uint64]
AnyArray: TypeAlias = NDArray[Any]
"""Numbers of any type, or objects."""
Matrix: TypeAlias = Any
"""Dense, sparse, on disk or lazy. The libraries that provide these share no base class."""
Store: TypeAlias = Any
"""A group of an HDF5 file or a Zarr store."""
Json: TypeAlias = dict[str, Any]
"""A JSON object, or keyword arguments, whose values' types depend on their keys."""

EPS = float(np.finfo(np.float64).eps)


def bounds_of(sizes: Ints | Sequence[int]) -> Ints:
    """Offsets into a flat array: list i is ``flat[bounds[i]:bounds[i + 1]]``."""
    bounds = np.zeros(len(sizes) + 1, np.int64)
    np.add.accumulate(sizes, dtype=np.int64, out=bounds[1:])
    return bounds


def flatten(lists: Sequence[Ints]) -> tuple[Ints, Ints]:
    """Join index lists into (flat, bounds)."""
    flat = np.concatenate(lists) if len(lists) else np.empty(0, np.int64)
    return flat, bounds_of([len(each) for each in lists])


def groups_of(labels: Ints) -> list[Ints]:
    """The positions that share each label, by ascending label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []


def members_of(labels: Ints) -> list[Ints]:
    """The positions in each module, by ascending label. Label -1 is no module."""
    return groups_of(labels)[int((labels < 0).any()) :]


def renumber(labels: Ints) -> Ints:
    """The same groups, numbered from 0 in the same order with no number unused. -1 stays."""
    used = np.bincount(labels + 1, minlength=1)[1:] > 0
    return np.append(np.cumsum(used) - 1, -1)[labels]


def drop_small(labels: Ints, min_size: int) -> Ints:
    """Without the groups that have fewer members, and renumbered."""
    return renumber(np.where(np.bincount(labels + 1)[labels + 1] >= min_size, labels, -1))


@kernel
def take_lists(flat: Ints, bounds: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """The chosen lists, in the order chosen, as (flat, bounds)."""
    new_bounds = np.empty(len(chosen) + 1, np.int64)
    new_bounds[0] = 0
    for i in range(len(chosen)):
        new_bounds[i + 1] = new_bounds[i] + bounds[chosen[i] + 1] - bounds[chosen[i]]
    new_flat = np.empty(new_bounds[-1], np.int64)
    for i in range(len(chosen)):
        for j in range(new_bounds[i + 1] - new_bounds[i]):
            new_flat[new_bounds[i] + j] = flat[bounds[chosen[i]] + j]
    return new_flat, new_bounds


@reduction
def dot(a: Floats, b: Floats) -> float:
    """The inner product, for use inside kernels."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def list_sums(flat: Floats, bounds: Ints) -> Floats:
    """The sum of each list. Unlike NumPy's reduceat, it gives 0 for an empty one."""
    sums = np.zeros(len(bounds) - 1)
    for i in range(len(sums)):
        for j in range(bounds[i], bounds[i + 1]):
            sums[i] += flat[j]
    return sums

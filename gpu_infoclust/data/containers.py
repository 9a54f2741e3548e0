"""From data in memory, whatever its container, to a table."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..utils import memory
from ..utils.arrays import AnyArray, Ints, Matrix
from ..utils.errors import InputError, counted
from ..utils.option_names import either
from .device_array import DeviceValues, is_on_device
from .table import Table, Unnamed, as_names

if TYPE_CHECKING:
    from pandas import DataFrame


class _Frame(Protocol):
    @property
    def columns(self) -> object: ...


class _Annotated(Protocol):
    @property
    def var_names(self) -> object: ...


class Sparse(Protocol):
    """One of SciPy's sparse matrices."""

    def tocsc(self) -> Matrix: ...


TableLike: TypeAlias = Table | ArrayLike | _Frame | _Annotated | Sparse
"""Samples x variables: an array, nested lists, a DataFrame, an AnnData or a sparse matrix."""


def as_table(
    data: TableLike,
    names: Iterable[object] | None = None,
    *,
    keep: Callable[[Sparse], Ints] | None = None,
    on_device: bool = False,
) -> Table:
    """What each entry point calls once. `keep` picks the sparse columns worth making dense.

    With `on_device`, a CuPy array stays where it is, until the caller asks for it `on_host`.
    """
    if isinstance(data, str | PathLike):
        raise InputError(f"Expected data, not the path {str(data)!r}. Read it with read_table.")
    if isinstance(data, Table):  # A new one, as the user may have changed values since their check.
        return replace(
            data, names=data.names if names is None else as_names(names, len(data.names))
        )
    matrix, own_names, samples = _parts(data)
    for method in ("to_memory", "compute"):  # Backed by a file, or by Dask.
        matrix = getattr(matrix, method)() if hasattr(matrix, method) else matrix
    names = own_names if names is None else names
    if keep and hasattr(matrix, "tocsc"):
        every, kept = as_names(names, matrix.shape[1]), keep(matrix)
        matrix, names = matrix.tocsc()[:, kept], [every[j] for j in kept]
    values: Matrix = (
        DeviceValues(matrix) if on_device and is_on_device(matrix) else _as_array(matrix)
    )
    if not values.shape[1]:
        raise InputError("The table has no variables. It should be samples x variables.")
    if not values.shape[0]:
        raise InputError("The table has no samples. It should be samples x variables.")
    rows = as_names(samples, len(values))
    notices = data.notices if isinstance(data, tuple) and hasattr(data, "notices") else ()
    return Table(
        values,
        as_names(names, values.shape[1]),
        Unnamed(rows) if samples is None else rows,
        notices,
        aliases=getattr(data, "aliases", None) or {} if isinstance(data, tuple) else {},
    )


def is_annotated(data: object) -> bool:
    """Whether it passes for an AnnData. A DataFrame has an attribute for each of its columns."""
    return hasattr(data, "var_names") and not hasattr(type(data), "columns")


def get_obs(data: object) -> "DataFrame | None":
    """The data's own sheet of samples, if it has one."""
    obs = getattr(data, "obs", None) if is_annotated(data) else None
    return obs.to_memory() if obs is not None and hasattr(type(obs), "to_memory") else obs


def _parts(data: Any) -> tuple[Matrix, Iterable[object] | None, Iterable[object] | None]:
    """The matrix, and the labels of its variables and of its samples."""
    if is_annotated(data):
        if (matrix := data.X) is None:
            raise InputError("The AnnData's X is empty. Pass one of its layers instead.")
        return matrix, data.var_names, data.obs_names
    if type(data).__name__ == "LazyFrame":
        data = data.collect()
    if hasattr(data, "column_names") and hasattr(data, "to_pandas"):  # Arrow's.
        data = data.to_pandas()
    if hasattr(data, "columns") and not hasattr(data, "to_numpy"):
        raise InputError(
            f"Cannot use this {type(data).__name__}. Convert it to a pandas DataFrame."
        )
    if hasattr(data, "columns"):
        return data.to_numpy(), data.columns, getattr(data, "index", None)
    return data, None, None


def _as_array(data: Matrix) -> AnyArray:
    if hasattr(data, "__cuda_array_interface__"):
        data = data.get()
    if hasattr(data, "toarray"):
        job = f"A dense copy of this {data.shape[0]:,} x {data.shape[-1]:,} matrix"
        remedy = f"Keep fewer variables, with {either('prepare(top=)', '--top')}."
        memory.require(24.0 * np.prod(data.shape, dtype=float), job, remedy)
        data = data.toarray()
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(data.mask, np.nan, data.data)
    try:
        values = np.asarray(data)
    except ValueError:
        raise InputError("The rows differ in length. Fill them up with NaN.") from None
    if values.ndim != 2:
        raise InputError(
            f"Expected a table of samples x variables, but got {counted(values.ndim, 'dimension')}."
        )
    if values.dtype.kind in "US":
        return np.array(data, dtype=object)  # From `data`, as NumPy has made text of its NaNs.
    if values.dtype.kind not in "biufO":
        raise InputError(f"The table holds {values.dtype} values. Convert them to real numbers.")
    return values

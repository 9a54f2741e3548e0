"""Linear functions of one uniform vector over a prime field, as in codes and secret sharing."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..backends.cpu.finite_field import RankOracle
from ..backends.interface import Backend, Oracle
from ..data.table import as_names
from ..proof.forms import Definition, Ranks
from ..utils.arrays import EPS, Floats, Ints, bounds_of
from ..utils.errors import InputError, check_count
from .entropy_function import EntropyFunction
from .model import Model
from .source import Source

# Two products of symbols must add up within 63 bits.
_LARGEST_FIELD = 2**31 - 1


class FiniteLinear(Source):
    """A set's entropy is the rank of its matrices' rows, times the bits of a symbol.

    Variable i is ``matrices[i] @ x``, with x uniform over a prime field.

    Parameters
    ----------
    matrices : sequence of integer arrays of shape (symbols, dimension)
        The numbers of symbols may differ. A vector is one symbol. Entries count modulo the field.
    field : int
        A prime under 2**31.
    names : sequence of str, optional

    Raises
    ------
    InputError
        If the field is no such prime, an entry is not whole, or the dimensions differ.

    Examples
    --------
    >>> ic.mmi(ic.FiniteLinear([[[1, 0]], [[0, 1]], [[1, 1]]]))
    0.5
    """

    def __init__(
        self,
        matrices: Iterable[ArrayLike],
        field: int = 2,
        *,
        names: Iterable[object] | None = None,
    ) -> None:
        field = check_count("field", field, 2)
        if field > _LARGEST_FIELD or not all(field % d for d in range(2, math.isqrt(field) + 1)):
            raise InputError(
                f"field must be a prime under 2**31, not {field}. For a power of a prime, write "
                "each symbol as several of the prime field."
            )
        listed = enumerate(matrices) if isinstance(matrices, Iterable) else ()
        checked = [_as_matrix(matrix, f"matrices[{i}]", field) for i, matrix in listed]
        if not checked:
            raise InputError("matrices must be a list with one matrix for each variable.")
        if len(widths := sorted({matrix.shape[1] for matrix in checked if matrix.size})) > 1:
            raise InputError(
                f"The matrices have {widths[0]} to {widths[-1]} columns. Each needs one for every "
                "entry of the shared vector, and one row for each symbol of its variable."
            )
        nothing = np.zeros((1, max(widths, default=1)), np.int64)
        checked = [matrix if matrix.size else nothing for matrix in checked]
        super().__init__(RankEntropy(checked, field, as_names(names, len(checked))))


class RankEntropy(EntropyFunction):
    """For matrices of one width, with entries from 0 to under the field."""

    cpu_only = True

    def __init__(self, matrices: list[Ints], field: int, names: tuple[str, ...]) -> None:
        self.names, self.model, self._field = names, Model("finite linear"), field
        self._rows = np.ascontiguousarray(np.vstack(matrices))
        self._bounds = bounds_of([len(matrix) for matrix in matrices])

    def oracle(self, backend: Backend) -> Oracle:
        return RankOracle(self._rows, self._bounds, self._field)

    def definition(self) -> Definition:
        members = np.split(np.arange(len(self._rows)), self._bounds[1:-1])
        return Definition(Ranks(self._rows, self._field), members)

    def exact_bytes(self, count: int) -> float:
        return 64.0 * self._rows.size + 24.0 * count**2

    def pair_rounding(self, pairs: Ints, information: Floats) -> Floats:
        return np.full(len(information), 16 * EPS * self._rows.shape[1] * math.log2(self._field))


def _as_matrix(given: ArrayLike, name: str, field: int) -> Ints:
    try:
        cells = np.atleast_2d(np.array(given, object))  # Python's integers do not overflow.
        whole = np.array([int(cell) for cell in cells.flat], object).reshape(cells.shape)
    except (TypeError, ValueError, OverflowError):
        whole = None
    if whole is None or cells.ndim > 2 or not np.ndim(given) or (whole != cells).any():
        raise InputError(f"{name} must be a matrix of whole numbers: symbols x dimension.")
    return np.array(whole % field, np.int64)

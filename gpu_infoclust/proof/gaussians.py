"""The loads of Gaussian variables, from LAPACK's factorisations."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from .forms import (
    COPY,
    EPS,
    ILL_CONDITIONED,
    SINGULAR,
    Children,
    Columns,
    Correlations,
    Floats,
    Ints,
    Samples,
)


def gaussians_along(
    source: Samples | Correlations, parts: list[Ints], steps: list[tuple[int, int]]
) -> Iterator[Children]:
    """One factor serves all: in each step, ``parts[start:stop]`` join all those before."""
    lower, bounds = _factor(source, np.concatenate(parts)), np.cumsum([*map(len, parts)])
    inverse = lapack.dtrtri(lower.T)[0].T
    traces = np.einsum("ij,ij->i", inverse, inverse).cumsum()
    del inverse
    for start, stop in steps:
        yield _Gaussians(lower, traces, bounds[start - 1 : stop], _is_data(source))


def are_copies(source: Columns, variables: list[Ints]) -> bool:
    """Whether these are one Gaussian variable, up to scale and sign."""
    if len(columns := np.concatenate(variables)) > len(variables):
        return False
    if isinstance(source, Samples) and not source.shrinkage:
        r = source.rows[columns] @ source.rows[columns[0]]
    elif isinstance(source, Correlations):
        r = source.matrix[columns, columns[0]]
    else:
        return False
    return bool((1 - r**2 <= 5 * COPY).all())  # Each may be a copy of a third.


def _is_data(source: Samples | Correlations) -> bool:
    return isinstance(source, Samples) and source.power == 1 and not source.shrinkage


def _factor(source: Samples | Correlations, columns: Ints) -> Floats:
    """The Cholesky factor of the correlations. A QR of the data keeps twice as many digits."""
    if isinstance(source, Correlations):
        return _cholesky(source.matrix[np.ix_(columns, columns)])
    rows = source.rows[columns]
    if _is_data(source):
        constant = np.eye(len(rows))[:, ~rows.any(axis=1)]  # Independent of all else.
        return _triangle(
            np.hstack((rows, constant, np.zeros((len(rows), max(0, len(rows) - rows.shape[1])))))
        )
    matrix = rows @ rows.T
    matrix **= source.power
    matrix *= 1 - source.shrinkage
    np.fill_diagonal(matrix, 1.0)
    return _cholesky(matrix)


def _cholesky(matrix: Floats) -> Floats:
    """In place. NaN from the first row that the others determine."""
    upper, failed = lapack.dpotrf(matrix.T, overwrite_a=True)
    upper[:, failed - 1 if failed else len(matrix) :] = math.nan
    return np.asarray(upper.T)


def _triangle(rows: Floats) -> Floats:
    """Lower-triangular rows with the same inner products."""
    return np.asarray(np.linalg.qr(rows.T, "r")).T


class _Gaussians(Children):
    """Each child is orthonormal rows, so its entropy is 0, and its load minus its log-pivots."""

    def __init__(self, lower: Floats, traces: Floats, bounds: Ints, of_data: bool) -> None:
        first, last = bounds[0], bounds[-1]
        # The others see only as many dimensions of the first child as they have rows.
        seen = _triangle(lower[first:last, :first])
        rows = np.hstack((seen, lower[first:last, first:last]))
        self._rows, apart = [np.eye(seen.shape[1], rows.shape[1])], traces[first - 1]
        for start, stop in pairwise(bounds - first):
            basis, scale = np.linalg.qr(rows[start:stop].T)
            self._rows.append(basis.T)
            apart += (lapack.dtrtri(scale)[0] ** 2).sum()
        # Rounding grows with the trace of the inverse, or its root. What is within a child cancels.
        trace = traces[last - 1]
        self._steady = trace <= ILL_CONDITIONED
        beyond = 8 * math.sqrt(last * trace) if of_data else math.sqrt(trace * abs(trace - apart))
        self.rounding = EPS * (128 * min(trace, ILL_CONDITIONED) + 16 * beyond)
        if not trace < 2 * SINGULAR:
            self.rounding = math.inf
        self.inherent = 16 * EPS * (math.sqrt(trace) if of_data else beyond)

    def loads(self, given: Ints, orders: Sequence[Ints]) -> Iterator[Floats]:
        units = np.unique(np.concatenate(orders))
        rows = np.vstack([self._rows[unit] for unit in (*given, *units)])
        sizes = np.array([len(each) for each in self._rows])
        ends, known = dict(zip(units, sizes[units].cumsum(), strict=True)), sizes[given].sum()
        left = (_cholesky(rows @ rows.T) if self._steady else _triangle(rows))[known:, known:]
        square = left @ left.T
        for order in orders:
            loads = np.full(len(sizes), math.inf)
            if len(order):
                at = np.concatenate([np.arange(ends[u] - sizes[u], ends[u]) for u in order])
                factor = _cholesky(square[np.ix_(at, at)]) if self._steady else _triangle(left[at])
                starts = sizes[order].cumsum() - sizes[order]
                loads[order] = -np.add.reduceat(np.log2(np.abs(factor.diagonal())), starts)
            yield loads

"""Checking a covariance matrix that a user gives outright."""

import numpy as np
from scipy.linalg import lapack

from ..data.table import Table, get_numbers
from ..utils.arrays import Floats
from ..utils.errors import InputError, listing
from ..utils.option_names import option
from ..utils.threads import symmetric_blas
from .singular import dependent_set

# In units of correlation. It passes the rounding of a matrix that was computed in float32.
_ASYMMETRY = 1e-6
_INDEFINITE = 1e-9


def split_covariance(table: Table, power: int, shrinkage: float) -> tuple[Floats, Floats]:
    """The model's correlation matrix, and the variances. A constant is made independent."""
    names = table.names
    if table.values.shape[0] != len(names):
        raise InputError(
            f"A covariance matrix must be square, and this is {len(table.values):,} x "
            f"{len(names):,}. For a table of samples, use the gaussian model."
        )
    matrix = get_numbers(table)
    if np.isnan(matrix).any():
        i, j = np.argwhere(np.isnan(matrix))[0]
        raise InputError(
            f"The covariance of {names[i]!r} and {names[j]!r} is missing. Fill in both triangles, "
            "or cluster the samples themselves, which may have missing values."
        )
    variances = matrix.diagonal().copy()
    if not variances.any() and matrix.any():
        raise InputError(
            "The matrix has a zero diagonal, so it is no covariance matrix. Connectivity is often "
            f"saved that way, as Fisher's z: use analyze with {option('kind', 'connectivity')}."
        )
    impossible = (variances < 0) | ((variances == 0) & (matrix.any(axis=0) | matrix.any(axis=1)))
    if impossible.any():
        raise InputError(
            "The covariance matrix is indefinite (not positive semidefinite): the variance of "
            f"{listing(names[i] for i in np.flatnonzero(impossible))} is negative, or is zero "
            "beside covariances that are not. Fix the diagonal."
        )

    deviations = np.sqrt(np.where(variances > 0, variances, 1.0))
    correlation = matrix / deviations[:, None] / deviations
    asymmetry = np.abs(correlation - correlation.T)
    if asymmetry.max() > _ASYMMETRY:
        i, j = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise InputError(
            f"The covariance matrix is not symmetric: {names[i]!r} with {names[j]!r} is "
            f"{matrix[i, j]:.9g} one way and {matrix[j, i]:.9g} the other. Check that rows and "
            "columns are in the same order, or average the matrix with its transpose."
        )
    correlation = np.ascontiguousarray(((correlation + correlation.T) / 2) ** power) * (
        1 - shrinkage
    )
    np.fill_diagonal(correlation, 1.0 + _INDEFINITE)
    with symmetric_blas(len(correlation)):
        failed = lapack.dpotrf(correlation, lower=True)[1]
    if failed:
        raise _indefinite([names[i] for i in dependent_set(correlation[:failed, :failed])])
    np.fill_diagonal(correlation, 1.0)
    return correlation, variances


def _indefinite(involved: list[str]) -> InputError:
    return InputError(
        "The covariance matrix is indefinite (not positive semidefinite): no variables can have "
        f"the covariances of {listing(involved)}. Rounding and pairwise deletion cause "
        f"this. Cluster the samples themselves, or set {option('shrinkage', 0.05)}."
    )

"""Singular Gaussian sources: copies, which merge, and other dependencies, which are errors."""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ..base.arrays import Floats, Ints
from ..base.errors import InputError

# Variables are copies when 1 - r^2 is under this: beyond it, rounding decides their information.
COPY = 1e-12
# A correlation matrix is singular when the trace of its inverse is over this.
SINGULAR = 1e13


class SingularError(InputError):
    """Some variable is a linear combination of others."""

    dependence: str


def originals_of_profiles(profiles: Floats) -> Ints:
    """For each row, the first that is its copy or mirror image. Takes no n x n matrix."""
    lines = np.random.default_rng(0).normal(size=(2, profiles.shape[1]))
    lines /= np.linalg.norm(lines, axis=1, keepdims=True)
    # Copies have nearly the same shadow on any line, so only neighbours on two are compared.
    first, shadow = np.abs(np.einsum("ij,kj->ki", profiles, lines))
    order, near_by = np.argsort(first), 2 * COPY**0.5
    shadow[order] += 2 * np.cumsum(np.diff(first[order], prepend=0.0) > near_by)
    order = np.argsort(shadow, kind="stable")
    order = order[np.count_nonzero(profiles, axis=1)[order] > 0]
    reach = np.searchsorted(shadow[order], shadow[order] + near_by, side="right")
    originals, taken = np.arange(len(profiles)), np.zeros(len(profiles), np.bool_)
    for at in np.flatnonzero(reach > np.arange(len(order)) + 1):
        if not taken[order[at]]:
            near = order[at : reach[at]]
            near = near[~taken[near]]
            copies = near[1 - (profiles[near] @ profiles[order[at]]) ** 2 <= COPY]
            originals[copies], taken[copies] = copies.min(), True
    return originals


def originals_of_matrix(correlation: Floats) -> Ints:
    """For each variable, the first that is its copy or mirror image."""
    originals = np.arange(len(correlation))
    for variable, row in enumerate(correlation):
        originals[variable] = originals[np.argmax(1 - row**2 <= COPY)]
    return originals


def dependent_set(correlation: Floats) -> Ints:
    """A variable that others determine, then those others, the most involved first."""
    factor, failed = lapack.dpotrf(correlation, lower=True)
    pivots = factor.diagonal()[: failed - 1 if failed else None] ** 2
    tiny = np.flatnonzero(pivots < 1e3 * COPY)
    at = int(tiny[0] if len(tiny) else failed - 1 if failed else pivots.argmin())
    triangle = factor[:at, :at]
    whitened = solve_triangular(triangle, correlation[:at, at], lower=True)
    slopes = np.abs(solve_triangular(triangle, whitened, lower=True, trans="T"))
    others = np.argsort(-slopes, kind="stable")
    return np.concatenate(([at], others[slopes[others] > 1e-5 * slopes.max()]))

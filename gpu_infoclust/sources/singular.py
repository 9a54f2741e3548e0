"""Singular Gaussian sources: copies merge, other dependencies are errors, and near ones warn."""

import math

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ..backends.resident import DeviceRows
from ..preprocessing.strong_factors import value_order
from ..proof.forms import COPY
from ..utils.arrays import Bools, Floats, Ints
from ..utils.errors import InputError, listing
from ..utils.option_names import option
from ..utils.threads import symmetric_blas
from . import thresholds
from .model import Attenuation

# In bits: the others leave a ten-thousandth of what a variable's cluster leaves of its variance.
_NEARLY_DETERMINED = math.log(1e4, 4)

# The variables that connectivity is estimated from, and a power that costs about five digits.
_SAMPLED, _MAX_POWER = 256, 2**16

CLOSED = "The variables add up to about the same in every sample, as proportions do. "


class SingularError(InputError):
    """Some variable is a linear combination of others."""

    dependence: str


def would_stall(shared: Floats) -> bool:
    """From the bits that each variable shares with all the others.

    In few samples, genes crowd a space of few dimensions, and their neighbours determine them. They
    then merge by the thousand, in layers that take the exact method very long.
    """
    determined = np.count_nonzero(shared > -math.log(thresholds.DETERMINED, 4))
    return bool(determined > max(thresholds.STALL_COUNT, thresholds.STALL_FRACTION * len(shared)))


def sparse_attenuation(profiles: Floats) -> Attenuation:
    """The least of the powers 8, 16, 32 and so on that leaves each variable few neighbours."""
    some = profiles[value_order(profiles)[:_SAMPLED]]
    power, weights = 8, np.minimum((some @ profiles.T) ** 2, 1.0) ** 4
    while power < _MAX_POWER and weights.sum(axis=1).mean() - 1 > thresholds.CONNECTIVITY:
        power, weights = 2 * power, weights**2
    return Attenuation(power, thresholds.SMALL_SHRINKAGE)


def is_closed(values: Floats) -> bool:
    """Whether the samples' sums vary far less than those of independent variables would."""
    part = values[:: max(1, len(values) // 500)]
    with np.errstate(all="ignore"):
        part = part[~np.isnan(part).any(axis=1)]
        return min(part.shape) > 2 and bool(part.sum(axis=1).var() < 0.05 * part.var(axis=0).sum())


def near_warning(names: list[str], beyond: Floats, *, closed: bool) -> str | None:
    """From the bits that each variable shares with the others beyond those of its own cluster."""
    if closed := closed and bool(np.median(beyond) > 0.5):
        involved = np.argsort(-beyond, kind="stable")
    elif not len(involved := np.flatnonzero(beyond > _NEARLY_DETERMINED)):
        return None
    cause = CLOSED if closed else "One may be a total, a mean or a mixture of others. "
    return (
        f"The table is nearly singular: each of {listing(names[v] for v in involved)} is almost a "
        f"linear combination of other variables. {cause}That one relation binds them into a "
        f"cluster, and can hide real modules. Drop one of them, or use {option('method', 'local')} "
        f"or {option('shrinkage', 0.05)}."
    )


def originals_of_profiles(profiles: Floats | DeviceRows, varies: Bools) -> Ints:
    """For each row, the first that is its copy or mirror image. Takes no n x n matrix."""
    lines = np.random.default_rng(0).normal(size=(2, profiles.shape[1]))
    lines /= np.linalg.norm(lines, axis=1, keepdims=True)
    # Copies have nearly the same shadow on any line, so only neighbours on two are compared.
    if isinstance(profiles, DeviceRows):
        first, shadow = np.abs(profiles.shadows(lines))
    else:
        first, shadow = np.abs(np.einsum("ij,kj->ki", profiles, lines))
    order, near_by = np.argsort(first), 2 * COPY**0.5
    shadow[order] += 2 * np.cumsum(np.diff(first[order], prepend=0.0) > near_by)
    order = np.argsort(shadow, kind="stable")
    order = order[varies[order]]
    reach = np.searchsorted(shadow[order], shadow[order] + near_by, side="right")
    originals, taken = np.arange(len(profiles)), np.zeros(len(profiles), np.bool_)
    crowded = reach > np.arange(len(order)) + 1
    # A device sends all the rows that have a neighbour at once.
    places = np.cumsum(wanted := crowded | np.roll(crowded, 1)) - 1
    rows = profiles[order[wanted]] if wanted.any() else np.empty((0, 0))
    for at in np.flatnonzero(crowded):
        if not taken[order[at]]:
            near = at + np.flatnonzero(~taken[order[at : reach[at]]])
            copies = order[near[1 - (rows[places[near]] @ rows[places[at]]) ** 2 <= COPY]]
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
    with symmetric_blas(len(correlation)):
        factor, failed = lapack.dpotrf(correlation, lower=True)
    pivots = factor.diagonal()[: failed - 1 if failed else None] ** 2
    tiny = np.flatnonzero(pivots < 1e3 * COPY)
    at = int(tiny[0] if len(tiny) else failed - 1 if failed else pivots.argmin())
    triangle = factor[:at, :at]
    whitened = solve_triangular(triangle, correlation[:at, at], lower=True)
    slopes = np.abs(solve_triangular(triangle, whitened, lower=True, trans="T"))
    others = np.argsort(-slopes, kind="stable")
    return np.concatenate(([at], others[slopes[others] > 1e-5 * slopes.max()]))

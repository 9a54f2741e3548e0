"""Time series: detecting autocorrelation, and surrogate series that preserve it.

The cosine transform nearly diagonalises the covariance of a stationary series, and unlike the
Fourier transform it does not join the series' ends. So random signs on its coefficients, a form of
phase randomisation, give series of the same spectrum that are independent of each other.
"""

import math

import numpy as np

from ..preprocessing.prewhitening import cosine_transform, randomise_phases
from ..utils.arrays import AnyArray, Floats
from . import thresholds

_MOST_POINTS = 128


def find_autocorrelation(profiles: Floats) -> str | None:
    """The evidence, if the samples are in the order of a time series.

    Samples that are sorted by group also resemble their neighbours. But only in a time series does
    each lie between them: of three consecutive samples, the outer two are the farthest apart. Among
    groups, that holds for at most half of the triples.
    """
    rows, stride = profiles[profiles.any(axis=1)], 1
    # In a long recording, measurement noise can hide the change from one sample to the next.
    while rows.shape[1] >= (
        thresholds.MIN_STRIDED * stride if stride > 1 else thresholds.MIN_SERIES
    ):
        # Both lags count alike, so that this choice favours neither in the comparison.
        slowest = np.argsort(-_autocorrelation(rows, stride) - _autocorrelation(rows, 2 * stride))
        for share in thresholds.SLOWEST_SHARES:
            some = rows[slowest[: max(int(share * len(rows)), thresholds.MIN_SLOWEST)]]
            if len(some) and _lie_between(some[:, ::stride][:, :_MOST_POINTS]):
                which = (
                    "the variables" if share == 1 else f"the slowest {share:.0%} of the variables"
                )
                return (
                    "nearly every sample lies between its neighbours, and the autocorrelation of "
                    f"{which} is {np.median(_autocorrelation(some, 1)):.2f} at lag 1"
                )
        stride *= 2
    return None


def _autocorrelation(rows: Floats, lag: int) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", rows[:, lag:], rows[:, :-lag]))


def _lie_between(rows: Floats) -> bool:
    # A few smooth factors are the signal of a time course or a dose series, and not its noise.
    variances, axes = np.linalg.eigh(rows.T @ rows)
    kept = len(axes) - min(thresholds.SHARED_FACTORS, len(axes) // 8, len(rows) // 8)
    points = axes[:, :kept] * np.sqrt(variances[:kept].clip(0))
    near, far = (((points[lag:] - points[:-lag]) ** 2).sum(axis=1) for lag in (1, 2))
    between = int((far > np.maximum(near[1:], near[:-1]) + 1e-9 * variances[-1]).sum())
    p_value = sum(math.comb(len(far), k) for k in range(between, len(far) + 1)) / 2 ** len(far)
    return between >= thresholds.BETWEEN * len(far) and p_value < thresholds.SERIES_P_VALUE


def surrogate_picks(profiles: Floats, rng: np.random.Generator, *, shift: bool) -> AnyArray:
    """For each variable, a permutation of the samples that keeps its autocorrelation.

    With `shift` it is a circular shift, which keeps transients and steps but breaks a trend.
    Otherwise it is an amplitude-adjusted phase randomisation (Theiler et al. 1992), which keeps a
    trend but scatters transients. The permutation test alternates between the two.
    """
    samples = profiles.shape[1]
    if shift:
        starts = rng.integers(samples, size=(len(profiles), 1))
        return np.asarray((starts + np.arange(samples)) % samples)
    order = randomise_phases(profiles, rng).argsort(axis=1)
    picks = np.empty(profiles.shape, np.int32)
    np.put_along_axis(picks, order, profiles.argsort(axis=1), axis=1)
    return picks


def spectral_inflation(profiles: Floats) -> float:
    """How many times autocorrelation inflates the variance of a usual null correlation."""
    power = (cosine_transform(profiles) ** 2).sum(axis=0)
    return max(float((len(power) - 1) * (power @ power) / max(power.sum() ** 2, 1e-12)), 1.0)


def bartlett_samples(first: Floats, second: Floats) -> Floats:
    """The effective sample size of the correlation of each pair of profiles (Bartlett 1935)."""
    variances = ((cosine_transform(first) * cosine_transform(second)) ** 2).sum(axis=1)
    return np.asarray(1 + 1 / np.maximum(variances, 1 / first.shape[1]))

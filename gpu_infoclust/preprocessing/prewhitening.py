"""Prewhitening: flattening the mean power spectrum of a table's time series."""

import numpy as np

from ..utils.arrays import Floats
from .thresholds import RIDGE, SMOOTHED_FREQUENCIES


def cosine_transform(rows: Floats, *, inverse: bool = False) -> Floats:
    """Orthonormal, along the last axis, so it keeps inner products."""
    from scipy.fft import dct, idct

    return np.asarray((idct if inverse else dct)(rows, norm="ortho"))


def prewhiten(profiles: Floats) -> Floats:
    """One filter for all variables, so that those which were proportional still are.

    Removing autocorrelation raises the effective sample size. The ridge keeps the weakest
    frequencies, which are mostly noise, from being amplified.
    """
    from scipy.ndimage import uniform_filter1d

    coefficients = cosine_transform(profiles)
    power = (coefficients[:, 1:] ** 2).mean(axis=0)
    power = uniform_filter1d(power, SMOOTHED_FREQUENCIES) + RIDGE * power.mean()
    coefficients[:, 1:] /= np.sqrt(np.maximum(power, 1e-300))
    return cosine_transform(coefficients, inverse=True)


def randomise_phases(profiles: Floats, rng: np.random.Generator) -> Floats:
    """Independent series, each with the spectrum of its original."""
    signs = 2 * rng.integers(2, size=profiles.shape, dtype=np.int8) - 1
    return cosine_transform(cosine_transform(profiles) * signs, inverse=True)

"""Trait tests for time series: least squares with errors that keep their autocorrelation.

As in the permutation test, the cosine coefficients of the errors count as independent. They are
prewhitened by an AR(1) model, and what is left of their spectrum is estimated from the smoothed
residuals (Andrews and Monahan 1992).
"""

import numpy as np

from ..preprocessing.prewhitening import cosine_transform
from ..utils.arrays import Floats
from . import thresholds


def time_series_p_values(scores: Floats, trait: Floats, given: Floats) -> Floats:
    """For each column of `scores`. The first column of `given` is the intercept."""
    from scipy.ndimage import uniform_filter1d
    from scipy.special import fdtrc

    count, terms = trait.shape
    fixed = cosine_transform(np.column_stack((given[:, 1:], trait)).T).T[1:]
    cosines = np.cos(np.pi * np.arange(1, count) / count)
    width = 2 * max(thresholds.MIN_SMOOTHED, round(count**0.5 / 2)) + 1
    p_values = np.ones(scores.shape[1])
    for k, score in enumerate(cosine_transform(scores.T)[:, 1:]):
        if not score.any():
            continue
        # The sample autocorrelation is too low by about (1 + 3 rho) / n.
        rho = float(cosines @ score**2 / (score @ score))
        rho = min(rho + (1 + 3 * rho) / count, 1.0)
        weights = np.sqrt(1 + rho**2 - 2 * rho * cosines)
        basis, white = np.linalg.qr(fixed * weights[:, None])[0], score * weights
        effects = basis.T @ white
        room = uniform_filter1d(1 - (basis**2).sum(axis=1), width).clip(1e-9)
        spectrum = uniform_filter1d((white - basis @ effects) ** 2, width) / room
        leverage = (basis[:, -terms:] ** 2).sum(axis=1)
        shares = uniform_filter1d(leverage * spectrum, width)
        freedom = shares.sum() ** 2 / max(shares @ shares, 1e-300) - terms
        f = effects[-terms:] @ effects[-terms:] / max(leverage @ spectrum, 1e-300)
        p_values[k] = fdtrc(terms, np.clip(freedom, 1, count - 1 - fixed.shape[1]), f)
    return p_values

"""False discovery rates."""

import numpy as np

from ..utils.arrays import Floats

SIGNIFICANT = 0.05


def adjust_p_values(chances: Floats, tests: int | None = None) -> Floats:
    """Benjamini and Hochberg's, of so many tests, of which those that are not given had p = 1."""
    from scipy.stats import false_discovery_control

    if not len(chances):
        return chances
    times = (tests or len(chances)) / len(chances)
    rates: Floats = np.minimum(np.atleast_1d(false_discovery_control(chances)) * times, 1.0)
    return rates

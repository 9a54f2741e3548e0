"""The MMI that independent variables appear to have in a finite sample.

Each function gives the expected total correlation over n - 1, in bits: the level at which chance
alone binds all the variables into one cluster, swallowing every weaker real one.
"""

import math

import numpy as np

from ..utils.arrays import Ints


def gaussian_bias(variables: int, samples: int) -> float:
    """Exact, from the Wishart determinant. About ``variables / (4 * samples)`` nats."""
    from scipy.special import digamma

    if variables < 2:
        return 0.0
    if variables >= samples:
        return math.inf
    terms = digamma((samples - 1) / 2) - digamma((samples - 1 - np.arange(variables)) / 2)
    return float(terms.sum()) / (2 * math.log(2) * (variables - 1))


def discrete_bias(categories: Ints, samples: int) -> float:
    """Miller and Madow's first-order term. Infinite once the joint cells outnumber the samples."""
    categories = categories[categories > 1]
    if len(categories) < 2:
        return 0.0
    if np.log(categories).sum() > math.log(samples) + 1e-9:
        return math.inf
    freedom = int(categories.prod()) - 1 - int((categories - 1).sum())
    return freedom / (2 * samples * math.log(2) * (len(categories) - 1))

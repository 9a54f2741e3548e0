"""Converting levels to Fisher's z, the scale on which their sampling error is known."""

import math
from typing import NamedTuple

import numpy as np

from ..sources.model import unattenuated
from ..utils.arrays import Floats
from .thresholds import Z_95


class LevelScale(NamedTuple):
    """The model's power and the effective number of samples."""

    power: int
    samples: float
    time_series: bool = False
    """If so, that is the usual number, and slower variables have fewer."""

    @property
    def margin(self) -> float:
        """The half-width of the 95% confidence interval of Fisher's z."""
        return Z_95 / math.sqrt(max(self.samples - 3, 1))

    def unattenuated(self, levels: Floats) -> Floats:
        """The levels with the model's power undone, as if each were that of a pair."""
        return unattenuated(levels, self.power)

    def attenuated(self, levels: Floats) -> Floats:
        """The inverse of `unattenuated`."""
        return unattenuated(levels, 1 / self.power)

    def fisher(self, levels: Floats) -> Floats:
        """Fisher's z of the correlation at which a pair would share so much."""
        return np.arccosh(np.exp2(np.minimum(self.unattenuated(levels), 30.0)))


def fisher_z(correlations: Floats | float) -> Floats:
    """Fisher's z of the size of correlations, finite even for copies."""
    return np.arctanh(np.minimum(np.abs(correlations), 1 - 1e-15))

"""Putting levels on the scales on which their sampling errors are known."""

import math
from typing import NamedTuple

import numpy as np

from ..data.standardise import standardise
from ..data.table import Table
from ..sources.model import Model, unattenuated
from ..utils.arrays import Floats

# Two-sided 5%: the one test by which branches are told apart and variables adopted.
_Z = 1.96


class LevelScale(NamedTuple):
    """The model's power and the effective number of samples."""

    power: int
    samples: float

    @property
    def margin(self) -> float:
        """How far one estimate of Fisher's z may be off."""
        return _Z / math.sqrt(max(self.samples - 3, 1))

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


def profiles_of(table: Table, model: Model) -> Floats:
    """Standardised values; or normal scores, under the models that ignore the size of values."""
    if table.moments:
        return table.moments.profiles
    return standardise(table.values, copula=model.name != "gaussian")

"""Gaussian oracles on the CPU."""

from functools import partial

import numpy as np

from ...arrays import Floats, Ints
from ...jit import kernel
from ...minor import Minor
from .. import Oracle, Profiles
from . import cholesky
from .batches import in_pieces
from .gaussian_minor import GaussianMinor


class MatrixOracle(Oracle):
    """A correlation matrix that is held whole."""

    def __init__(self, correlation: Floats) -> None:
        self._matrix = correlation

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        work = (np.diff(bounds) + 10.0) ** 3
        return in_pieces(partial(cholesky.chains, self._matrix), variables, bounds, work)

    def minor(self, variables: Ints) -> Minor:
        return GaussianMinor.of(self._matrix, variables)


class ProfileOracle(Oracle):
    """Correlations computed from the samples as they are needed."""

    def __init__(self, profiles: Profiles) -> None:
        self._profiles = profiles

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        sizes = np.diff(bounds) + 10.0
        work = sizes**2 * (sizes + self._profiles.rows.shape[1])
        return in_pieces(partial(_chains, *self._profiles), variables, bounds, work)

    def minor(self, variables: Ints) -> Minor:
        matrix = correlations(*self._profiles, variables)
        return GaussianMinor.of(matrix, np.arange(len(variables)))


@kernel
def attenuate(correlation: float, power: int, shrinkage: float) -> float:
    """An off-diagonal entry of the model's matrix."""
    return (1.0 - shrinkage) * correlation**power


@kernel
def correlations(rows: Floats, power: int, shrinkage: float, variables: Ints) -> Floats:
    """The model's matrix on some variables."""
    n, m = len(variables), rows.shape[1]
    chosen, matrix = np.empty((n, m)), np.empty((n, n))
    for i in range(n):
        for sample in range(m):
            chosen[i, sample] = rows[variables[i], sample]
        for j in range(n):
            matrix[i, j] = 0.0
    cholesky.add_gram(1.0, chosen, matrix)
    for i in range(n):
        for j in range(n):
            matrix[i, j] = attenuate(matrix[i, j], power, shrinkage)
        matrix[i, i] = 1.0
    return matrix


@kernel
def _chains(rows: Floats, power: int, shrinkage: float, variables: Ints, bounds: Ints) -> Floats:
    entropies = np.empty(len(variables))
    for i in range(len(bounds) - 1):
        start, stop = bounds[i], bounds[i + 1]
        if stop > start:
            matrix = correlations(rows, power, shrinkage, variables[start:stop])
            cholesky.chain_in_place(matrix, entropies[start:stop])
    return entropies

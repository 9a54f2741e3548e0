"""Linear algebra in sample space, for shrunk correlations of far more variables than samples.

Such a matrix is a diagonal plus ``U @ U.T``, and stays so under conditioning. A chain on n
variables of m samples then costs n m^2 rather than n^3 / 3, and no n x n matrix is formed.
"""

import numpy as np

from ..utils.arrays import Floats, Ints
from .algebra import Algebra, Matrix, Submatrix
from .interface import Profiles

# With fewer variables for each sample, the dense matrix is faster.
VARIABLES_A_SAMPLE = 6


class SampleSpaceAlgebra(Algebra):
    """A factor is just the matrix and its order of rows, since any minor is cheap to make."""

    def factorise(self, matrix: Matrix, rows: Ints) -> tuple[tuple[Matrix, Ints], Floats]:
        return (matrix, rows), np.exp2(
            self.chains(Submatrix(matrix, rows, np.array([0, len(rows)])))
        )

    def square(self, factor: tuple[Matrix, Ints], low: int, high: int) -> Matrix:
        matrix, rows = factor
        return self.schur(matrix, rows[low:high], rows[:low])

    def couplings(self, block: Submatrix) -> None:
        """Every pair is coupled about alike, so there is nothing to steer by."""


def is_low_rank(variables: int, samples: int, power: int, shrinkage: float) -> bool:
    """Whether a model is solved in sample space. Less shrinkage would lose too many digits."""
    return power == 1 and shrinkage >= 0.01 and variables > VARIABLES_A_SAMPLE * samples


def diagonal_and_loadings(profiles: Profiles, variables: Ints) -> tuple[Floats, Floats] | None:
    """The two parts of some variables' matrix, if sample space suits them."""
    if not is_low_rank(len(variables), profiles.rows.shape[1], *profiles[1:]):
        return None
    loadings = profiles.on_host(variables)[0] * (1 - profiles.shrinkage) ** 0.5
    return 1 - (loadings**2).sum(axis=1), loadings

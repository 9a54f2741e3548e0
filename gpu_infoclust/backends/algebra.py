"""The linear algebra that Gaussian minors ask of a back end."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

from ..solver.minor import Groups, Minor
from ..utils.arrays import Floats, Ints

# Each back end has forms of its own, which only its algebra looks into.
Matrix: TypeAlias = Any
Factor: TypeAlias = Any


class Submatrix(NamedTuple):
    """Unit i is ``rows[bounds[i]:bounds[i + 1]]`` of a matrix that many minors may share."""

    matrix: Matrix
    rows: Ints
    bounds: Ints


class Algebra(ABC):
    """Linear algebra on one back end's matrices. Entropies are NaN after a failed pivot."""

    lockstep = False
    pivot_power = 2
    """The rounding error of an entropy is about EPS over this power of its pivot."""

    @abstractmethod
    def chains(self, block: Submatrix) -> Floats:
        """For each unit by itself, each row's entropy given the rows before it."""

    @abstractmethod
    def conditionals(self, blocks: Sequence[Submatrix], orders: Sequence[Ints]) -> list[Floats]:
        """For each block, each unit's entropy given the units before it in the order.

        An order may leave units out.
        """

    @abstractmethod
    def last_entropies(self, block: Submatrix) -> Floats:
        """Each unit's entropy given all the others."""

    @abstractmethod
    def factorise(self, matrix: Matrix, rows: Ints) -> tuple[Factor, Floats]:
        """The Cholesky factor on these rows, and its diagonal."""

    @abstractmethod
    def square(self, factor: Factor, low: int, high: int) -> Matrix:
        """A diagonal block of a factor times its transpose: those rows given the earlier ones."""

    @abstractmethod
    def inverse(self, matrix: Matrix, rows: Ints) -> tuple[Matrix, float]:
        """The inverse of the matrix on these rows, and its largest entry."""

    @abstractmethod
    def schur(self, matrix: Matrix, rows: Ints, given: Ints) -> Matrix:
        """The covariance of `rows` given other rows."""

    @abstractmethod
    def couplings(self, block: Submatrix) -> Floats | None:
        """The sum of the squared partial correlations between the rows of each pair of units."""

    def settler(
        self, factor: Factor, bounds: Ints, entropies: Floats
    ) -> Callable[[Groups], tuple[Ints, Ints]] | None:
        """`Chain.settle` for a factor on units of these entropies, if there is one."""
        return None

    def placed(self, block: Submatrix) -> tuple["Algebra", Submatrix]:
        """The block, moved to where it is best worked on."""
        return self, block

    def as_series(
        self, block: Submatrix, entropies: Floats, alone: Submatrix, own: Floats
    ) -> tuple[Minor, Minor] | None:
        """`Minor.compacted` for a block and its units given nothing, if they barely interact."""
        return None

    def can_compress(self, block: Submatrix) -> bool:
        """Whether `compressed` is possible, and worth its cost."""
        return False

    def compressed(self, block: Submatrix) -> tuple[Submatrix, Floats]:
        """A smaller block with the same information, and by how much each unit's entropy falls."""
        raise NotImplementedError

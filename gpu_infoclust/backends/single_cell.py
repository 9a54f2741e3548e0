"""The arithmetic that passes over blocks of cells ask of a back end."""

from abc import ABC, abstractmethod
from typing import Any, TypeAlias

from ..data.blocks import CellBatch
from ..utils.arrays import AnyArray

Array: TypeAlias = Any
"""In the back end's memory."""
Rows: TypeAlias = tuple[Array, Array, Array]
"""A block's values (float32), their genes (int32), and where each cell's start (int64)."""


class CellAlgebra(ABC):
    """Blocks are in single precision, and sums over blocks in double.

    Random numbers are hashes of a key and a place, so every back end and worker draws the same.
    """

    @abstractmethod
    def put(self, array: AnyArray) -> Array:
        """Into the back end's memory."""

    @abstractmethod
    def get(self, array: Array) -> AnyArray:
        """Out of it."""

    @abstractmethod
    def zeros(self, shape: tuple[int, ...]) -> Array:
        """A sum to add to."""

    @abstractmethod
    def load(self, block: CellBatch) -> Rows:
        """Read a block, unless it is still there from an earlier pass."""

    @abstractmethod
    def add_totals(self, rows: Rows, sums: Array) -> Array:
        """The cells' totals. Adds each gene's values, squares, detections and negative values."""

    @abstractmethod
    def add_squared_residuals(
        self, rows: Rows, totals: Array, shares: Array, limit: float, sums: Array
    ) -> None:
        """Add how much more each count gives to its gene's squared residuals than a zero would."""

    @abstractmethod
    def residuals(
        self, rows: Rows, totals: Array, places: Array, centres: Array, limit: float, design: Array
    ) -> Array:
        """Cells x the genes that have a place, and then the design's columns.

        With a limit these are Pearson residuals, and `centres` the genes' shares. With 0, they are
        the values less `centres`.
        """

    @abstractmethod
    def indicators(
        self, counts: Array, shifts: Array, totals: Array, shares: Array, edges: Array, key: int
    ) -> Array:
        """For each row of `edges` and each gene, whether a count's quantile is over that edge.

        The quantile is drawn from the span that the count has in its own distribution (Dunn and
        Smyth 1996), so it tells nothing of library size. `shifts` move the means, in deviations.
        """

    @abstractmethod
    def shuffle(
        self, values: Array, order: Array, bounds: Array, genes: int, centre: bool, key: int
    ) -> None:
        """Each column, within each list of cells. Those that are `genes` apart move together."""

    @abstractmethod
    def add_products(self, values: Array, sums: Array) -> None:
        """The lower triangle of the columns' inner products."""

    @abstractmethod
    def add_fourths(self, values: Array, sums: Array) -> None:
        """Each column's fourth powers."""

    @abstractmethod
    def product(self, left: Array, right: Array) -> Array:
        """``left @ right.T``."""

"""The passes over blocks of cells: where they run, and what each adds up."""

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..backends.cost_model import CostEstimate, cell_cost
from ..backends.interface import Backend
from ..backends.selection import BackendSelector
from ..backends.single_cell import Array, CellAlgebra
from ..clustering.settings import Decision
from ..data.blocks import Blocks, CellBatch
from ..datasets.permutation import library_size_strata
from ..utils import memory
from ..utils.arrays import AnyArray, Floats, Ints, Matrix, flatten
from ..utils.option_names import flags, named, uses_flags
from ..utils.progress import progress_bar

Result = TypeVar("Result")
Pass = Callable[[CellAlgebra, Iterable[CellBatch]], Result]


class Passes:
    """Runs passes over the blocks: here on one back end, or on those that Dask's workers choose."""

    def __init__(self, blocks: Blocks, backend: str, genes: int, show: bool) -> None:
        self.blocks, self._backend, self._show = blocks, backend, show
        self._work = cell_cost(blocks.matrix.shape[0], min(genes, blocks.matrix.shape[1]))
        self._choice = None if blocks.spread else BackendSelector(backend, self._work)
        self._algebras: dict[Backend, CellAlgebra] = {}

    def run(self, label: str, how: Callable[..., Any], task: Pass[Any]) -> Any:
        """`how` is one of the blocks' methods, lacking only the function and the progress."""

        def here(backend: Backend) -> Any:
            # It is let go meanwhile, so that a failure frees the blocks that it keeps.
            algebra, self._algebras = self._algebras.get(backend) or backend.cells(), {}
            found, self._algebras = how(partial(task, algebra), report), {backend: algebra}
            return found

        with progress_bar(label, show=self._show) as report:
            if self._choice:
                return self._choice.run(here)
            return how(partial(_on_worker, task, self._backend, self._work, uses_flags()), report)

    def root(self, matrix: Floats) -> Floats | None:
        """`Backend.root`, beside the passes if they run here."""
        return (self._choice or BackendSelector("cpu")).run(lambda backend: backend.root(matrix))

    @property
    def decision(self) -> Decision:
        """Where the passes have run."""
        if self._choice:
            return Decision("Passes", f"on the {self._choice.backend.name}", self._choice.reason)
        return Decision("Passes", "on Dask's workers", "each can read its own blocks")


def _on_worker(
    task: Pass[Result],
    backend: str,
    work: CostEstimate,
    as_flags: bool,
    blocks: Iterable[CellBatch],
) -> Result:
    """Each worker chooses among the back ends that it has."""
    with flags(as_flags):
        blocks = list(blocks)  # They may be needed twice.
        return BackendSelector(backend, work).run(lambda chosen: task(chosen.cells(), blocks))


def count_totals(
    genes: int, every: int, algebra: CellAlgebra, blocks: Iterable[CellBatch]
) -> tuple[Floats, Floats, list[Matrix]]:
    """Each cell's total, the sums of `CellAlgebra.add_totals`, and every so many of the cells."""
    sums, totals, shown = algebra.zeros((genes, 4)), [], []
    for block in blocks:
        read = cache(block.read)
        shown.append(read()[np.arange(-block.start % every, read().shape[0], every)])
        totals.append(algebra.add_totals(algebra.load(block._replace(read=read)), sums))
    return np.concatenate([*map(algebra.get, totals)]), algebra.get(sums), shown


def count_expressing(least: float, algebra: CellAlgebra, blocks: Iterable[CellBatch]) -> Floats:
    """For each gene, the number of cells in which it reaches this value."""
    return np.asarray(sum((block.read() >= least).sum(axis=0) for block in blocks), np.float64)


def residual_sum_of_squares(
    shares: Floats, limit: float, algebra: CellAlgebra, blocks: Iterable[CellBatch]
) -> Floats:
    """What the counts that are not zero add to each gene's sum of squared residuals."""
    sums, placed = algebra.zeros(shares.shape), algebra.put(shares)
    for block in blocks:
        algebra.add_squared_residuals(
            algebra.load(block), algebra.put(block.arrays[0]), placed, limit, sums
        )
    return algebra.get(sums)


class Residuals(NamedTuple):
    """Pearson residuals of some genes; or without `shares`, their values less `means`.

    Blocks come with their cells' totals and their rows of the design.
    """

    genes: Ints
    shares: Floats | None
    means: Floats
    limit: float

    def _reader(self, algebra: CellAlgebra) -> Callable[[CellBatch, AnyArray], Array]:
        places = np.full(len(self.means), -1, np.int32)
        places[self.genes] = np.arange(len(self.genes))
        centres = (self.means if self.shares is None else self.shares)[self.genes]
        tables = algebra.put(places), algebra.put(centres.astype(np.float32))
        limit = 0.0 if self.shares is None else self.limit

        def read(block: CellBatch, design: AnyArray) -> Array:
            rows, totals = algebra.load(block), algebra.put(block.arrays[0])
            return algebra.residuals(rows, totals, *tables, limit, algebra.put(design))

        return read

    def moments(self, terms: int, algebra: CellAlgebra, blocks: Iterable[CellBatch]) -> Floats:
        """One triangle of the products of the genes and the design, then a row of fourth powers."""
        read, size = self._reader(algebra), len(self.genes) + terms
        products, fourths = algebra.zeros((size, size)), algebra.zeros((size,))
        for block in blocks:
            algebra.add_products(values := read(block, block.arrays[1]), products)
            algebra.add_fourths(values, fourths)
        return np.vstack((algebra.get(products), algebra.get(fourths)))

    def permuted_products(
        self, seed: int, algebra: CellAlgebra, blocks: Iterable[CellBatch]
    ) -> Floats:
        """One triangle of the products, after permuting each gene within library size strata."""
        read, size = self._reader(algebra), len(self.genes)
        products = algebra.zeros((size, size))
        for block in blocks:
            values = read(block, block.arrays[1][:, :0])
            algebra.shuffle(values, *self._strata(algebra, block), size, True, _key(seed, block, 0))
            algebra.add_products(values, products)
        return algebra.get(products)

    def count_tables(
        self, edges: Floats, fitted: Floats, seed: int, shuffle: bool, algebra: CellAlgebra,
        blocks: Iterable[CellBatch],
    ) -> Floats:  # fmt: skip
        """One triangle of how many cells are over each two edges: the pairs' tables, cumulated."""
        assert self.shares is not None
        read = self._replace(shares=None, means=0 * self.means)._reader(algebra)
        shares, cuts = map(algebra.put, (self.shares[self.genes], edges))
        sums, effects = algebra.zeros((edges.size,) * 2), algebra.put(fitted.T.astype(np.float32))
        for block in blocks:
            totals, design = map(algebra.put, block.arrays)
            counts, shifts = read(block, block.arrays[1][:, :0]), algebra.product(design, effects)
            over = algebra.indicators(counts, shifts, totals, shares, cuts, _key(seed, block, 1))
            if shuffle:
                strata = self._strata(algebra, block)
                algebra.shuffle(over, *strata, len(self.genes), False, _key(seed, block, 0))
            algebra.add_products(over, sums)
        return algebra.get(sums)

    def scores(
        self, weights: Floats, algebra: CellAlgebra, blocks: Iterable[CellBatch]
    ) -> AnyArray:
        """Sums of the genes and the design, for each row of weights."""
        read, placed = self._reader(algebra), algebra.put(weights.astype(np.float32))
        found = [algebra.product(read(block, block.arrays[1]), placed) for block in blocks]
        return np.vstack([*map(algebra.get, found)])

    def values(self, algebra: CellAlgebra, block: CellBatch) -> AnyArray:
        """Cells x genes."""
        return algebra.get(self._reader(algebra)(block, block.arrays[1][:, :0]))

    def _strata(self, algebra: CellAlgebra, block: CellBatch) -> tuple[Array, Array]:
        alike = [] if self.shares is None else library_size_strata(block.arrays[0])
        order, bounds = flatten(alike or [np.arange(len(block.arrays[0]))])
        return algebra.put(order), algebra.put(bounds)


class ResidualReader(NamedTuple):
    """Reads the cells' residuals again, less what the covariates explain, at unit variance."""

    passes: Passes
    model: Residuals
    by_cell: tuple[AnyArray, AnyArray]
    """The cells' totals and their rows of the design."""
    coefficients: Floats
    deviations: Floats

    def select(self, kept: Ints) -> "ResidualReader":
        """For some of its genes."""
        model = self.model._replace(genes=self.model.genes[kept])
        fit = self.coefficients[:, kept], self.deviations[kept]
        return ResidualReader(self.passes, model, self.by_cell, *fit)

    def standardise(self, algebra: CellAlgebra, blocks: Iterable[CellBatch]) -> Floats:
        """The z-scores of these cells."""
        return _z_scores(self.model, self.coefficients, self.deviations, algebra, blocks)

    def z_scores(self) -> Floats:
        """Those of all the cells."""
        cells, genes = len(self.by_cell[0]), len(self.deviations)
        remedy = f"Keep fewer cells or genes. Only {named('stability')} and a consensus need all."
        memory.require(40.0 * cells * genes, f"Holding {cells:,} cells", remedy)
        task = partial(_z_scores, self.model, self.coefficients, self.deviations)
        values = self._stacked("Residuals", task)
        if (shares := self.model.shares) is not None:
            # Undo the anticorrelation through the cells' totals, as the Gram matrix has it undone.
            common = np.random.default_rng(0).normal(size=cells)
            values += np.outer(common, np.sqrt(shares[self.model.genes]) / self.deviations)
        return values

    def scores(self, weights: Floats) -> AnyArray:
        """Cells x scores, from genes x scores of weights for the z-scores."""
        if not len(used := np.flatnonzero(weights.any(axis=1))):
            return np.zeros((len(self.by_cell[0]), weights.shape[1]), np.float32)
        own = self.select(used)
        weights = weights[used] / own.deviations[:, None]
        weights = np.vstack((weights, -own.coefficients @ weights))
        return self._stacked("Scores", partial(own.model.scores, weights.T))

    def _stacked(self, label: str, task: Pass[AnyArray]) -> AnyArray:
        found = self.passes.run(label, partial(self.passes.blocks.each, by_cell=self.by_cell), task)
        return np.vstack(found) if len(found) > 1 else found[0]


def _z_scores(
    model: Residuals, coefficients: Floats, deviations: Floats, algebra: CellAlgebra,
    blocks: Iterable[CellBatch],
) -> Floats:  # fmt: skip
    parts = [model.values(algebra, block) - block.arrays[1] @ coefficients for block in blocks]
    return np.vstack(parts) / deviations


def _key(seed: int, block: CellBatch, use: int) -> int:
    return int(
        np.random.SeedSequence([seed, block.start, use]).generate_state(1, np.uint64)[0] // 2
    )

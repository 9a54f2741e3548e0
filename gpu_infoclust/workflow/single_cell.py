"""Single cells: a few passes over blocks of them, after which only the genes' moments are held."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..backends.cpu.single_cell import CpuCells
from ..clustering.settings import Decision
from ..data.blocks import Blocks, CellBatch, is_lazy
from ..data.row_block_cache import BLOCK_SIZE
from ..data.table import (
    SufficientStatistics,
    Table,
    Unnamed,
    as_names,
    select_variables,
    with_numbers,
)
from ..module_detection.result import Modules
from ..preprocessing.covariates import build_design
from ..preprocessing.data_type import detect_data_type
from ..preprocessing.pearson_residuals import MAX_SHUFFLED, clipping_limit, variance
from ..readers.matrix_formats import AnnotatedMatrix
from ..readers.sample_sheet_join import join_covariates
from ..sources.pairs import pairwise_information
from ..utils import memory
from ..utils.arrays import AnyArray, Bools, Floats
from ..utils.errors import InputError, counted, listing
from ..utils.option_names import named, option
from ..utils.threads import symmetric_blas
from .bulk import Wishes
from .streaming import Pass, Passes, Residuals, count_totals, residual_sum_of_squares

# Mostly zeros in this many samples are cells. So are low counts in ten times as many.
_MIN_CELLS, _SHALLOW = 500, 10
GENES, _MIN_DETECTIONS, _SHOWN, _LOOKED_AT = 2000, 20, 800, 100

Candidates = tuple[Bools, int]
"""The genes that may be kept, and how many of them."""


def evidence_of_cells(blocks: Blocks) -> str | None:
    """Why these are single cells, if they are."""
    count, kind = blocks.matrix.shape[0], getattr(getattr(blocks.matrix, "dtype", 0), "kind", "f")
    if count < _MIN_CELLS or kind not in "biuf":
        return None
    some = blocks.first(_LOOKED_AT)
    if not np.isfinite(some).all():
        return None
    zeros, values = float(np.mean(some == 0)), some[some != 0]
    is_log = detect_data_type(some).kind == "log"
    # A large bulk study can be half zeros too, but the rest is far deeper.
    shallow = not is_log and len(values) and np.median(values) < _SHALLOW
    if (shallow and zeros > 0.5) or (zeros > 0.75 and some.min() >= 0):
        return f"{zeros:.0%} of the values are zero, in {count:,} samples"
    if count >= 10 * _MIN_CELLS and (shallow or is_lazy(blocks.matrix)):
        return f"there are {count:,} samples"
    return None


def are_counts(blocks: Blocks) -> bool:
    """By the first cells."""
    some = blocks.first(_LOOKED_AT)
    return bool(some.min() >= 0 and (not (some % 1).any() or detect_data_type(some).kind != "log"))


class SingleCellPreprocessor:
    """Takes cells through the steps, and keeps the reasons."""

    def __init__(
        self, data: AnnotatedMatrix, passes: Passes, wishes: Wishes, reason: str, seed: int, *,
        discrete: bool, among: Candidates | None = None,
    ) -> None:  # fmt: skip
        from scipy import sparse

        self._passes, self._blocks, (self._count, width) = passes, passes.blocks, data.X.shape
        self.names = as_names(data.var_names, width)
        self.cells = as_names(data.obs_names, self._count)
        self.left_out = np.full(width, "unexpressed", object)
        self._decisions = [Decision("Kind", "single cells, read in blocks", reason)]
        every = -(-self._count // _SHOWN)
        found = passes.run("Totals", self._blocks.each, partial(count_totals, width, every))
        self._totals = np.concatenate([each[0] for each in found])
        sums = np.sum([each[1] for each in found], axis=0).T
        if len(bad := np.flatnonzero(~np.isfinite(self._totals))):
            raise InputError(f"There is a gap or infinity in cell {self.cells[bad[0]]!r}. Mend it.")
        counts = are_counts(self._blocks) and not sums[3].any()
        if discrete and not counts:
            raise InputError(
                f"The discrete model of cells needs counts. Pick them with {named('layer')}."
            )
        self._model = self._choose(sums, wishes, among, counts=counts)
        self.left_out[self._model.genes] = ""
        cells = Unnamed(self.cells) if data.obs_names is None else self.cells
        self.whole = Table(np.empty((self._count, 0)), (), cells)
        """The cells without their genes, for joining sheets."""
        self._design = self._covariates(self.whole, wishes).astype(np.float32)
        moments = self._moments(seed, sums[2] / self._count if discrete else None)

        picked = np.arange(0, self._count, every)
        shown = sparse.vstack([part for f in found for part in f[2]], "csr")
        sample = CellBatch(0, lambda: shown, (self._totals[picked], self._design[picked]))
        values = self._model.values(CpuCells(), sample) - self._design[picked] @ self._fitted
        values = values / self._deviations
        genes, samples = self._model.genes, tuple(self.cells[i] for i in picked)
        table = Table(values, tuple(self.names[j] for j in genes), samples, data.notices)
        table = replace(table, moments=moments, positions=genes, sample_positions=picked)
        self.table = with_numbers(table, values)

    @property
    def decisions(self) -> list[Decision]:
        """So far."""
        return [*self._decisions, self._passes.decision]

    def _note(self, step: str, outcome: str, reason: str) -> None:
        self._decisions.append(Decision(step, outcome, reason))

    def _total(
        self, label: str, task: Pass[Floats], shape: tuple[int, ...], *, some: bool = False
    ) -> Floats:
        by_cell = (self._totals, self._design) if len(shape) > 1 else (self._totals,)
        parts = self._some() if some else self._blocks.parts
        how = partial(self._blocks.total, shape=shape, by_cell=by_cell, parts=parts)
        total: Floats = self._passes.run(label, how, task)
        return total

    def _some(self) -> list[slice]:
        """The blocks that are shuffled."""
        parts = self._blocks.parts
        picked = np.linspace(0, len(parts) - 1, MAX_SHUFFLED // BLOCK_SIZE).round().astype(int)
        return [parts[i] for i in np.unique(picked)]

    def _choose(
        self, sums: Floats, wishes: Wishes, among: Candidates | None, *, counts: bool
    ) -> Residuals:
        least = 1 if wishes.min_expression == 0 else _MIN_DETECTIONS
        if not len(seen := np.flatnonzero(sums[2] >= least)):
            raise InputError(f"No gene is found in {least} cells. Check that these are counts.")
        self.left_out[seen] = "low variance"
        dropped = (
            f"dropped {counted(len(self.names) - len(seen), 'gene')} found in under {least} cells"
        )
        self._note("Filter", dropped, "rare genes meet in a cell or two by chance")
        top = wishes.top or (among[1] if among else GENES)
        if among and among[0][seen].any():
            seen = seen[among[0][seen]]
        means, shares, limit = sums[0] / self._count, None, clipping_limit(self._count)
        spreads = sums[1] / self._count - means**2
        if counts:
            shares = sums[0] / sums[0].sum()
            reason = "unequal depth would make one module of everything"
            self._note("Depth", "took Pearson residuals", reason)
        else:
            why = f"they are not counts. If there are counts too, {named('layer')} picks them"
            self._note("Depth", "took the values as they are", why)
        if shares is not None and len(seen) > top:
            spreads = self._total(
                "Variances", partial(residual_sum_of_squares, shares, limit), shares.shape
            )
            # What the cells would add if all were zero changes slowly with depth.
            for depths in np.array_split(np.sort(self._totals), min(200, self._count)):
                spreads += len(depths) * (mean := depths.mean() * shares) ** 2 / variance(mean)
        # The last digits depend on the order of the sums.
        ranked = seen[np.argsort(-spreads[seen].astype(np.float32), kind="stable")]
        genes = np.sort(ranked[:top])
        reason = "asked for" if wishes.top else "the others vary about as chance has them"
        self._note("Variables", f"kept the {counted(len(genes), 'most variable gene')}", reason)
        job = f"The correlations of {len(genes):,} genes"
        memory.require(80.0 * len(genes) ** 2, job, f"Keep fewer, as with {option('top', GENES)}.")
        return Residuals(genes, shares, means, limit)

    def _covariates(self, cells: Table, wishes: Wishes) -> Floats:
        """Orthonormal columns, which also take out the means."""
        design = np.ones((self._count, 1))
        if wishes.covariates is not None:
            sheet = join_covariates(wishes.covariates, cells, cells)
            design = np.hstack((design, build_design(cells, sheet) * self._count**0.5))
            self._note("Covariates", f"regressed out {listing(sheet.names)}", "asked for")
        if self._model.shares is not None:
            # A batch's shift in a gene's share moves its residual as the root of depth.
            roots = np.sqrt(self._totals / self._totals.mean())[:, None]
            design = np.hstack((design * (roots > 0), design * roots))
        strengths, turn = np.linalg.eigh(design.T @ design)
        kept = strengths > 1e-9 * strengths[-1]
        basis: Floats = design @ (turn[:, kept] / np.sqrt(strengths[kept]))
        return basis

    def _moments(self, seed: int, detected: Floats | None) -> SufficientStatistics:
        model, size, terms = self._model, len(self._model.genes), self._design.shape[1]
        shape = size + terms + 1, size + terms
        sums = self._total("Correlations", partial(model.moments, terms), shape)[:, :size]
        self._fitted, squares = sums[size:-1].copy(), np.diag(sums).copy()
        with symmetric_blas(size):
            products = sums[:size] - self._fitted.T @ self._fitted
        varies = np.diag(products) > 1e-5 * squares
        self._deviations = np.sqrt(np.where(varies, np.diag(products), np.inf) / (self._count - 1))
        if model.shares is not None:
            # A cell's total is made of its own counts, which sets abundant genes at odds.
            roots = np.sqrt(model.shares[model.genes])
            products += np.outer(self._count * roots, roots)
        profiles = _root(self._passes, products, varies)
        kurtoses = self._count * sums[-1] / np.maximum(squares, 1e-30) ** 2
        products = self._total("Shuffle", partial(model.shuffled, seed), (size, size), some=True)
        shuffled = _root(self._passes, products, varies & (np.diag(products) > 0))
        counts = self._count, sum(part.stop - part.start for part in self._some())
        pairs = None if detected is None else self._pairs(seed, detected[model.genes], counts)
        return SufficientStatistics(profiles, shuffled, kurtoses, *counts, pairs)

    def _pairs(self, seed: int, detected: Floats, counts: tuple[int, int]) -> Floats:
        """Each pair's discrete information, in the cells and in their shuffle."""
        # Equal bins would fill a rare gene's upper ones with zeros.
        edges, found = 1 - np.minimum(detected, 2 / 3) * [[1], [0.5]], []
        for shuffle, count in zip((False, True), counts, strict=True):
            task = partial(self._model.count_tables, edges, self._fitted, seed, shuffle)
            over = self._total("Count tables", task, (edges.size, edges.size), some=shuffle)
            found.append(pairwise_information(over, count))
        reason = "bins of the counts themselves would all share depth"
        self._note("Bins", "binned each count's quantile, given its cell's depth", reason)
        return np.array(found)

    def without_frail(self, found: Modules, scores: AnyArray) -> bool:
        """Leave out the genes of any module that rests on a cell or two. False if there is none."""
        labels, inside = found.labels, found.labels >= 0
        assert found.membership is not None
        # Unrelated genes have a first component too, of variance 1. The rest is what they share.
        shared = 1 - 1 / np.bincount(labels[inside], found.membership[inside] ** 2)
        tops = np.array([np.sort(each**2)[-2:].sum() / (each @ each) for each in scores.T])
        frail = tops > shared / 2
        kept = np.flatnonzero(~np.append(frail, False).astype(np.bool_)[labels])
        if len(kept) in (0, len(labels)):
            return False
        genes = self._model.genes
        self.left_out[np.delete(genes, kept)] = "rests on a cell or two"
        gone = f"dropped {counted(len(labels) - len(kept), 'gene')}"
        self._note("Filter", gone, "they made modules that rest on a cell or two")
        self.table, self._model = (
            select_variables(self.table, kept),
            self._model._replace(genes=genes[kept]),
        )
        self._fitted, self._deviations = self._fitted[:, kept], self._deviations[kept]
        return True

    def scores(self, weights: Floats) -> AnyArray:
        """Cells x modules, from genes x modules of weights for the standard scores."""
        if not (inside := weights.any(axis=1)).any():
            return np.zeros((self._count, weights.shape[1]), np.float32)
        weights = weights / self._deviations[:, None]
        weights = np.vstack((weights[inside], -self._fitted[:, inside] @ weights[inside]))
        model = self._model._replace(genes=self._model.genes[inside])
        how = partial(self._blocks.each, by_cell=(self._totals, self._design))
        found = self._passes.run("Scores", how, partial(model.scores, weights.T))
        return np.vstack(found) if len(found) > 1 else found[0]


def _root(passes: Passes, products: Floats, varies: Bools) -> Floats:
    """Rows of unit length, from the lower triangle of some products; zeros for a constant."""
    scales = np.where(varies, np.maximum(np.diag(products), 1e-300) ** -0.5, 0.0)
    matrix = products * scales
    matrix *= scales[:, None]
    np.fill_diagonal(matrix, 1.0)
    if (root := passes.root(matrix)) is None:  # There are copies, or fewer cells than genes.
        strengths, axes = np.linalg.eigh(matrix)
        root = np.ascontiguousarray(axes * np.sqrt(np.maximum(strengths, 0.0)))
    root *= (varies / np.sqrt(np.einsum("ij,ij->i", root, root)))[:, None]
    return root

"""Single cells: a few passes over blocks of cells, which leave the genes' sufficient statistics."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..backends.cpu.single_cell import CpuCells
from ..data.blocks import Blocks, CellBatch, is_lazy
from ..data.row_block_cache import BLOCK_SIZE
from ..data.table import (
    SufficientStatistics,
    Table,
    Unnamed,
    as_names,
    as_texts,
    only_samples,
    select_samples,
    select_variables,
    with_numbers,
)
from ..datasets.dataset import StreamedDataset
from ..module_detection.options import ModuleOptions
from ..module_detection.result import Modules
from ..output.run_result import FilterLog
from ..preprocessing.covariates import build_design
from ..preprocessing.data_type import detect_data_type, proportions_total
from ..preprocessing.options import PreprocessingOptions
from ..preprocessing.original_counts import recover_counts
from ..preprocessing.pearson_residuals import clipping_limit, variance
from ..preprocessing.steps import find_named_samples
from ..preprocessing.thresholds import MAX_PERMUTED_CELLS
from ..readers.matrix_formats import AnnotatedMatrix
from ..readers.sample_sheet_join import join_covariates
from ..sources.pairs import pairwise_information
from ..utils import memory
from ..utils.arrays import Bools, Floats
from ..utils.errors import InputError, counted, listing
from ..utils.option_names import named, option
from ..utils.threads import symmetric_blas
from . import streaming, thresholds
from .preprocessor import ASKED, Preprocessor
from .streaming import Pass, Passes, ResidualReader, Residuals

_DISPLAYED_CELLS = 800
_INSPECTED_CELLS = 100

Candidates = tuple[Bools, int]
"""The genes that may be kept, and how many of them."""


def evidence_of_cells(blocks: Blocks, in_cell_format: bool) -> str | None:
    """Why these are single cells, if they are."""
    count, kind = blocks.matrix.shape[0], getattr(getattr(blocks.matrix, "dtype", 0), "kind", "f")
    if count < thresholds.MIN_CELLS or kind not in "biuf":
        return None
    some = blocks.first(_INSPECTED_CELLS)
    if not np.isfinite(some).all():
        return None
    if proportions_total(some) and count < thresholds.MANY_CELLS:
        return None
    if counts := recover_counts(blocks.matrix, _INSPECTED_CELLS):
        some = Blocks(counts).first(_INSPECTED_CELLS)
    zeros, values = float(np.mean(some == 0)), some[some != 0]
    is_log = detect_data_type(some).kind == "log"
    # A large bulk study can be half zeros too, but its other counts are far higher.
    shallow = not is_log and len(values) and np.median(values) < thresholds.SHALLOW_COUNT
    sparse = zeros > thresholds.SPARSE_ZEROS and some.min() >= 0
    if sparse or (shallow and zeros > thresholds.SHALLOW_ZEROS):
        return f"{zeros:.0%} of the values are zero, in {count:,} samples"
    if count >= thresholds.MANY_CELLS and (shallow or in_cell_format or is_lazy(blocks.matrix)):
        return f"there are {count:,} samples"
    return None


def _are_counts(blocks: Blocks) -> bool:
    some = blocks.first(_INSPECTED_CELLS)
    return bool(some.min() >= 0 and (not (some % 1).any() or detect_data_type(some).kind != "log"))


def _reject_bulk_options(
    options: PreprocessingOptions, model: str, reason: str, *, are_counts: bool
) -> None:
    steps = ("zeros_missing", "log", "pseudocount", "adjust")
    given = [named(name) for name in steps if options.asks_for(name)]
    given += [option("normalise", False)] * (options.normalise is False and are_counts)
    if given := given + [option("model", "copula")] * (model == "copula"):
        raise InputError(
            f"{' and '.join(given)} cannot apply to cells, whose counts become Pearson residuals "
            f"(taken as cells: {reason}). Leave it out; or, to treat them as bulk samples, set "
            f"{option('kind', 'counts')} or {option('kind', 'log')}."
        )


class SingleCellPreprocessor(Preprocessor):
    """Pearson residuals of the highly variable genes, with any covariates regressed out."""

    dataset: StreamedDataset

    def __init__(
        self, data: AnnotatedMatrix, blocks: Blocks, options: PreprocessingOptions, model: str,
        run: ModuleOptions, reason: str, show: bool, among: Candidates | None = None,
    ) -> None:  # fmt: skip
        from scipy import sparse

        _reject_bulk_options(options, model, reason, are_counts=_are_counts(blocks))
        barcodes, width = as_names(data.obs_names, data.X.shape[0]), data.X.shape[1]
        whole = only_samples(Unnamed(barcodes) if data.obs_names is None else barcodes)
        super().__init__(whole, as_names(data.var_names, width), options)
        self.note("Kind", "single cells, read in blocks", reason)
        cells, self._blocks = self._drop_cells(self._as_counts(blocks))
        self._passes = Passes(self._blocks, run.backend, options.top or thresholds.TOP_GENES, show)
        self._count = len(cells.samples)

        every = -(-self._count // _DISPLAYED_CELLS)
        task = partial(streaming.count_totals, width, every)
        found = self._passes.run("Totals", self._blocks.each, task)
        self._totals = np.concatenate([each[0] for each in found])
        sums = np.sum([each[1] for each in found], axis=0).T
        if len(bad := np.flatnonzero(~np.isfinite(self._totals))):
            raise InputError(
                f"Cell {cells.samples[bad[0]]!r} has a missing or infinite value. Fix it, or "
                f"leave the cell out with {named('drop_samples')}."
            )
        counts = _are_counts(self._blocks) and not sums[3].any()
        if model == "discrete" and not counts:
            raise InputError(
                f"The discrete model of cells needs counts. Pick them with {named('layer')}; or, "
                f"to bin these values as those of bulk samples, set {option('kind', 'log')}."
            )
        self._model = self._select_genes(sums, among, counts=counts)
        self._design = self._build_design(cells).astype(np.float32)
        moments = self._moments(run.seed, sums[2] / self._count if model == "discrete" else None)
        self.note(*self._passes.decision)

        picked, genes = np.arange(0, self._count, every), self._model.genes
        rows = sparse.vstack([part for each in found for part in each[2]], "csr")
        by_cell = self._totals, self._design
        reader = ResidualReader(self._passes, self._model, by_cell, self._fitted, self._deviations)
        batch = CellBatch(0, lambda: rows, (self._totals[picked], self._design[picked]))
        values, shown = reader.standardise(CpuCells(), [batch]), select_samples(cells, picked)
        table = replace(shown, names=tuple(self.names[j] for j in genes), notices=data.notices)
        table = replace(table, moments=moments, positions=genes, aliases=data.aliases or {})
        table = with_numbers(table, values)
        self._reader, self.dataset = reader, StreamedDataset(table, cells=cells, reader=reader)

    def filter_log(self) -> FilterLog:
        """An atlas has millions of cells, so they are listed only if some were left out."""
        listed = self._count < len(self.whole.samples)
        return super().filter_log() if listed else FilterLog(self.names, tuple(self.left_out))

    def module_defaults(self) -> dict[str, object]:
        return super().module_defaults() | {"adopt": thresholds.ADOPT_CELLS}

    def drop_outlier_driven_modules(self, found: Modules) -> bool:
        labels, inside, scores = found.labels, found.labels >= 0, found.eigengenes
        assert found.membership is not None
        assert scores is not None
        # Unrelated genes have a first component too, of variance 1. The rest is what they share.
        shared = 1 - 1 / np.bincount(labels[inside], found.membership[inside] ** 2)
        top_two = np.array([np.sort(each**2)[-2:].sum() / (each @ each) for each in scores.T])
        kept = np.flatnonzero(~np.isin(labels, np.flatnonzero(top_two > shared / 2)))
        if len(kept) in (0, len(labels)):
            return False
        self.left_out[np.delete(self._reader.model.genes, kept)] = "rests on a cell or two"
        dropped = f"dropped {counted(len(labels) - len(kept), 'gene')}"
        self.note("Filter", dropped, "they made modules that rest on a cell or two")
        self._reader, table = self._reader.select(kept), select_variables(self.dataset.table, kept)
        self.dataset = replace(self.dataset, table=table, reader=self._reader)
        return True

    def _as_counts(self, blocks: Blocks) -> Blocks:
        """Which genes a cell shows still depends on its library size, however it was scaled."""
        wanted = self.options.normalise is not False
        if not (counts := recover_counts(blocks.matrix, _INSPECTED_CELLS) if wanted else None):
            return blocks
        done = "log-normalised" if counts.base else "normalised"
        why = f"they were {done}, which leaves an effect of library size"
        why += f". To keep them, give {option('normalise', False)}" * bool(counts.base)
        self.note("Values", "turned back into counts", why)
        return Blocks(counts)

    def _drop_cells(self, blocks: Blocks) -> tuple[Table, Blocks]:
        if not (names := as_texts(self.options.drop_samples)):
            return self.whole, blocks
        self.dropped[dropped := find_named_samples(self.whole, names)] = ASKED
        if len(kept := np.flatnonzero(~dropped)) < 3:
            raise InputError(f"Fewer than 3 cells are left. Name fewer in {named('drop_samples')}.")
        self.note("Samples", f"left out the cells {listing(names)}", ASKED)
        return select_samples(self.whole, kept), blocks.select(kept)

    def _total(
        self, label: str, task: Pass[Floats], shape: tuple[int, ...], *, some: bool = False
    ) -> Floats:
        by_cell = (self._totals, self._design) if len(shape) > 1 else (self._totals,)
        parts = self._some() if some else self._blocks.parts
        how = partial(self._blocks.total, shape=shape, by_cell=by_cell, parts=parts)
        total: Floats = self._passes.run(label, how, task)
        return total

    def _some(self) -> list[slice]:
        """The blocks that are permuted."""
        parts = self._blocks.parts
        picked = np.linspace(0, len(parts) - 1, MAX_PERMUTED_CELLS // BLOCK_SIZE).round()
        return [parts[int(i)] for i in np.unique(picked)]

    def _select_genes(self, sums: Floats, among: Candidates | None, *, counts: bool) -> Residuals:
        value, detections, found = self.options.min_expression, sums[2], "found"
        if value:
            task = partial(streaming.count_expressing, value)
            detections = self._total("Filter", task, detections.shape)
            found = f"at {value:g} or more"
        least = 1 if value == 0 else thresholds.MIN_DETECTIONS
        if not len(seen := np.flatnonzero(detections >= least)):
            remedy = f"Lower {named('min_expression')}" if value else "Check that these are counts"
            raise InputError(f"No gene is {found} in {least} cells. {remedy}.")
        self.left_out[:], self.left_out[seen] = "unexpressed", "low variance"
        dropped = counted(len(self.names) - len(seen), "gene")
        reason = ASKED if value else "rare genes coincide in a cell or two by chance"
        self.note("Filter", f"dropped {dropped} {found} in under {least} cells", reason)
        top = self.options.top or (among[1] if among else thresholds.TOP_GENES)
        if among and among[0][seen].any():
            seen = seen[among[0][seen]]
        means, shares, limit = sums[0] / self._count, None, clipping_limit(self._count)
        spreads = sums[1] / self._count - means**2
        if counts:
            shares = sums[0] / sums[0].sum()
            reason = "library size would make all genes one module"
            self.note("Depth", "took Pearson residuals", reason)
        else:
            why = f"they are not counts. If there are counts too, {named('layer')} picks them"
            outcome = "took the values as they are, so modules may follow library size"
            self.note("Depth", outcome, why)
        if shares is not None and len(seen) > top:
            task = partial(streaming.residual_sum_of_squares, shares, limit)
            spreads = self._total("Variances", task, shares.shape)
            # Add the squared residuals of all-zero counts, which change slowly with library size.
            for depths in np.array_split(np.sort(self._totals), min(200, self._count)):
                spreads += len(depths) * (mean := depths.mean() * shares) ** 2 / variance(mean)
        # The last digits depend on the order of the sums.
        ranked = seen[np.argsort(-spreads[seen].astype(np.float32), kind="stable")]
        genes = np.sort(ranked[:top])
        self.left_out[genes] = ""
        reason = ASKED if self.options.top else "the others vary about as much as sampling noise"
        self.note("Variables", f"kept the {counted(len(genes), 'most variable gene')}", reason)
        job = f"The correlations of {len(genes):,} genes"
        remedy = f"Keep fewer, as with {option('top', thresholds.TOP_GENES)}."
        memory.require(80.0 * len(genes) ** 2, job, remedy)
        return Residuals(genes, shares, means, limit)

    def _build_design(self, cells: Table) -> Floats:
        """Orthonormal columns, which also take out the means."""
        design = np.ones((self._count, 1))
        if self.options.covariates is not None:
            sheet = join_covariates(self.options.covariates, cells, self.whole)
            design = np.hstack((design, build_design(cells, sheet) * self._count**0.5))
            done, told = f"regressed out {listing(sheet.names)}", [n[:-1] for n in sheet.notices]
            self.note("Covariates", ". ".join([done, *told]), ASKED)
        if self._model.shares is not None:
            # A batch effect on a gene's abundance shifts its residual by the root of library size.
            roots = np.sqrt(self._totals / self._totals.mean())[:, None]
            design = np.hstack((design * (roots > 0), design * roots))
        strengths, rotation = np.linalg.eigh(design.T @ design)
        kept = strengths > 1e-9 * strengths[-1]
        basis: Floats = design @ (rotation[:, kept] / np.sqrt(strengths[kept]))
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
            # A cell's total is made of its own counts, which anticorrelates abundant genes.
            roots = np.sqrt(model.shares[model.genes])
            products += np.outer(self._count * roots, roots)
        profiles = _root(self._passes, products, varies)
        kurtoses = self._count * sums[-1] / np.maximum(squares, 1e-30) ** 2
        products = self._total(
            "Permutation", partial(model.permuted_products, seed), (size, size), some=True
        )
        permuted = _root(self._passes, products, varies & (np.diag(products) > 0))
        counts = self._count, sum(part.stop - part.start for part in self._some())
        pairs = None if detected is None else self._pairs(seed, detected[model.genes], counts)
        return SufficientStatistics(profiles, permuted, kurtoses, *counts, pairs)

    def _pairs(self, seed: int, detected: Floats, counts: tuple[int, int]) -> Floats:
        """Each pair's discrete information, in the cells and in their permutation."""
        # Equal bins would fill a rare gene's upper ones with zeros.
        edges, found = 1 - np.minimum(detected, 2 / 3) * [[1], [0.5]], []
        for shuffle, count in zip((False, True), counts, strict=True):
            task = partial(self._model.count_tables, edges, self._fitted, seed, shuffle)
            over = self._total("Count tables", task, (edges.size, edges.size), some=shuffle)
            found.append(pairwise_information(over, count))
        reason = "bins of the counts themselves would all reflect library size"
        self.note("Bins", "binned each count's quantile, given its library size", reason)
        return np.array(found)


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

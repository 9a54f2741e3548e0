"""Single cells: a few passes over blocks of them, after which only the genes' moments are held."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import linalg

from ..base import memory
from ..base.arrays import Bools, Cells, Floats, Ints
from ..base.errors import InputError, counted, listing
from ..base.progress import progress_bar
from ..base.spelling import named, option
from ..clustering.settings import Decision
from ..data.blocks import BLOCK, Blocks, is_lazy, rows_of
from ..data.covariates import design_of
from ..data.kinds import kind_of
from ..data.readers.matrix_formats import Labelled
from ..data.sheets import joined
from ..data.table import Moments, Table, Unnamed, as_names, columns, with_numbers
from ..flat.adoption import weights_of
from ..flat.result import Modules
from .choices import Wishes
from .residuals import Residuals, surprise, tally, variance

# Mostly zeros in this many samples are cells. So are low counts in ten times as many.
_FEWEST_CELLS, _SHALLOW = 500, 10
_GENES, _FEWEST_DETECTIONS, _SHOWN = 2000, 20, 800
# More cells than in so many blocks would lower the floor to where the model's own faults show.
_SHUFFLED_BLOCKS = 10
# Residuals are clipped so that one cell can add no more than about this to a correlation.
_ONE_CELL = 1 / 30


def evidence_of_cells(data: Labelled) -> str | None:
    """Why these are single cells, if they are."""
    count = data.X.shape[0]
    if count < _FEWEST_CELLS or getattr(getattr(data.X, "dtype", None), "kind", "f") not in "biuf":
        return None
    some = _first_cells(data)
    if not np.isfinite(some).all():
        return None
    zeros, values = float(np.mean(some == 0)), some[some != 0]
    is_log = kind_of(some).kind == "log"
    # A large bulk study can be half zeros too, but the rest is far deeper.
    shallow = not is_log and len(values) and np.median(values) < _SHALLOW
    if (shallow and zeros > 0.5) or (zeros > 0.75 and some.min() >= 0):
        return f"{zeros:.0%} of the values are zero, in {count:,} samples"
    if count >= 10 * _FEWEST_CELLS and (shallow or is_lazy(data.X)):
        return f"there are {count:,} samples"
    return None


def _first_cells(data: Labelled) -> Floats:
    matrix = data.X.tocsr() if hasattr(data.X, "tocsr") else data.X
    some: Floats = rows_of(matrix, slice(0, 100)).toarray().astype(np.float64)
    return some


class Atlas:
    """Takes cells through the steps, and keeps the reasons."""

    def __init__(self, data: Labelled, wishes: Wishes, reason: str, seed: int, show: bool) -> None:
        from scipy import sparse

        self._blocks, self._show, self._count = Blocks(data.X), show, data.X.shape[0]
        self.names = as_names(data.var_names, data.X.shape[1])
        self.cells = as_names(data.obs_names, self._count)
        self.left_out = np.full(len(self.names), "unexpressed", object)
        self.decisions = [Decision("Kind", "single cells, read in blocks", reason)]
        some, every = _first_cells(data), -(-self._count // _SHOWN)
        totals, sums, shown = [], np.zeros((3, len(self.names))), []
        with progress_bar("Totals", show=show) as report:
            for each in self._blocks.each(partial(tally, every), report):
                totals.append(each.totals)
                shown.append(each.shown)
                sums += each.sums
        self._totals = np.concatenate(totals)
        counts = some.min() >= 0 and (not (some % 1).any() or kind_of(some).kind != "log")
        self._model = self._choose(sums, wishes, counts=counts)
        self.left_out[self._model.genes] = ""
        cells = Unnamed(self.cells) if data.obs_names is None else self.cells
        self._design = self._covariates(Table(np.empty((self._count, 0)), (), cells), wishes)
        moments = self._moments(seed)

        picked = np.arange(0, self._count, every)
        values = self._model.of(sparse.vstack(shown, "csr"), self._totals[picked])
        values = (values - self._design[picked] @ self._fitted) / self._deviations
        genes, samples = self._model.genes, tuple(self.cells[i] for i in picked)
        table = Table(values, tuple(self.names[j] for j in genes), samples, data.notices)
        table = replace(table, moments=moments, positions=genes, sample_positions=picked)
        self.table = with_numbers(table, values)

    def _note(self, step: str, outcome: str, reason: str) -> None:
        self.decisions.append(Decision(step, outcome, reason))

    def _choose(self, sums: Floats, wishes: Wishes, *, counts: bool) -> Residuals:
        least = 1 if wishes.min_expression == 0 else _FEWEST_DETECTIONS
        if not len(seen := np.flatnonzero(sums[2] >= least)):
            raise InputError(f"No gene is found in {least} cells. Check that these are counts.")
        self.left_out[seen] = "low variance"
        dropped = (
            f"dropped {counted(len(self.names) - len(seen), 'gene')} found in under {least} cells"
        )
        self._note("Filter", dropped, "rare genes meet in a cell or two by chance")
        means, shares = sums[0] / self._count, None
        limit = (min(self._count, _SHUFFLED_BLOCKS * BLOCK) * _ONE_CELL) ** 0.5
        spreads = sums[1] / self._count - means**2
        if counts:
            shares = sums[0] / sums[0].sum()
            with progress_bar("Variances", show=self._show) as report:
                task = partial(surprise, shares, limit)
                spreads = self._blocks.total(task, (1, len(shares)), report, self._totals)[0]
            # What the cells would add if all were zero changes slowly with depth.
            for depths in np.array_split(np.sort(self._totals), min(200, self._count)):
                spreads += len(depths) * (mean := depths.mean() * shares) ** 2 / variance(mean)
            self._note(
                "Depth",
                "took Pearson residuals",
                "unequal depth would make one module of everything",
            )
        else:
            why = f"they are not counts. If there are counts too, {named('layer')} picks them"
            self._note("Depth", "took the values as they are", why)
        genes = np.sort(seen[np.argsort(-spreads[seen], kind="stable")[: wishes.top or _GENES]])
        reason = "asked for" if wishes.top else "the others vary about as chance has them"
        self._note("Variables", f"kept the {counted(len(genes), 'most variable gene')}", reason)
        job = f"The correlations of {len(genes):,} genes"
        memory.require(80.0 * len(genes) ** 2, job, f"Keep fewer, as with {option('top', _GENES)}.")
        return Residuals(genes, shares, means, limit)

    def _covariates(self, cells: Table, wishes: Wishes) -> Floats:
        """Orthonormal columns, which also take out the means."""
        design = np.ones((self._count, 1))
        if wishes.covariates is not None:
            sheet = joined(wishes.covariates, cells, cells)
            design = np.hstack((design, design_of(cells, sheet) * self._count**0.5))
            self._note("Covariates", f"regressed out {listing(sheet.names)}", "asked for")
        if self._model.shares is not None:
            # A batch's shift in a gene's share moves its residual as the root of depth.
            roots = np.sqrt(self._totals / self._totals.mean())[:, None]
            design = np.hstack((design * (roots > 0), design * roots))
        strengths, turn = np.linalg.eigh(design.T @ design)
        kept = strengths > 1e-9 * strengths[-1]
        basis: Floats = design @ (turn[:, kept] / np.sqrt(strengths[kept]))
        return basis

    def _moments(self, seed: int) -> Moments:
        model, size, parts = self._model, len(self._model.genes), self._blocks.parts
        with progress_bar("Correlations", show=self._show) as report:
            shape = size + self._design.shape[1] + 1, size
            sums = self._blocks.total(model.moments, shape, report, self._totals, self._design)
        self._fitted, squares = sums[size:-1].copy(), np.diag(sums).copy()
        products = sums[:size] - self._fitted.T @ self._fitted
        varies = np.diag(products) > 1e-5 * squares
        self._deviations = np.sqrt(np.where(varies, np.diag(products), np.inf) / (self._count - 1))
        if model.shares is not None:
            # A cell's total is made of its own counts, which sets abundant genes at odds.
            roots = np.sqrt(model.shares[model.genes])
            products += np.outer(self._count * roots, roots)
        profiles = _root(products, varies)
        kurtoses = self._count * sums[-1] / np.maximum(squares, 1e-30) ** 2
        some = [
            parts[i]
            for i in np.unique(np.linspace(0, len(parts) - 1, _SHUFFLED_BLOCKS).round()).astype(int)
        ]
        with progress_bar("Shuffle", show=self._show) as report:
            task = partial(model.shuffled, seed)
            products = self._blocks.total(task, (size, size), report, self._totals, parts=some)
        shuffled = _root(products, varies & (np.diag(products) > 0))
        return Moments(
            profiles, shuffled, kurtoses, self._count, sum(p.stop - p.start for p in some)
        )

    def without_frail(self, found: Modules, scores: Cells) -> bool:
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
        self.table, self._model = columns(self.table, kept), self._model._replace(genes=genes[kept])
        self._fitted, self._deviations = self._fitted[:, kept], self._deviations[kept]
        return True

    def scores(self, labels: Ints) -> Cells:
        """Cells x modules: every cell's value on each eigengene."""
        assert self.table.moments
        inside, scores = labels >= 0, np.zeros((self._count, labels.max() + 1), np.float32)
        if not inside.any():
            return scores
        weights = (weights_of(self.table.moments.profiles, labels) / self._deviations[:, None])[
            inside
        ]
        model = self._model._replace(genes=self._model.genes[inside])
        task = partial(model.scores, weights, self._fitted[:, inside] @ weights)
        with progress_bar("Scores", show=self._show) as report:
            found = self._blocks.each(task, report, self._totals, self._design)
            for block, part in zip(found, self._blocks.parts, strict=True):
                scores[part] = block
        return scores


def _root(products: Floats, varies: Bools) -> Floats:
    """Rows of unit length, from the lower triangle of some products; zeros for a constant."""
    scales = np.where(varies, np.maximum(np.diag(products), 1e-300) ** -0.5, 0.0)
    matrix = np.tril(products) * scales * scales[:, None]
    np.fill_diagonal(matrix, 1.0)
    try:
        root: Floats = linalg.cholesky(matrix, lower=True, check_finite=False)
    except linalg.LinAlgError:  # There are copies, or fewer cells than genes.
        strengths, axes = linalg.eigh(matrix, lower=True, check_finite=False)
        root = axes * np.sqrt(np.maximum(strengths, 0.0))
    return np.ascontiguousarray(root * (varies / np.linalg.norm(root, axis=1))[:, None])

"""Regressing covariates, such as batches, out of a table."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError, counted, listing
from .containers import TableLike, as_table
from .standardise import is_constant, standardise
from .table import Table, are_labels, is_gap, kept_samples, reject_infinite, rows


def means_of(values: Floats) -> Floats:
    """Each variable's mean over the cells that it has, or 0 if it has none."""
    means: Floats = np.nansum(values, axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), 1)
    return means


def without_means(values: Floats, means: Floats | None = None) -> Floats:
    """Less these means, by default the variables' own. Gaps become zeros."""
    return np.where(np.isnan(values), 0.0, values - (means_of(values) if means is None else means))


def residuals(values: Floats, design: Floats) -> Floats:
    """What the design's orthonormal columns leave of each variable. Gaps stay gaps."""
    centred = without_means(values)
    left = centred - design @ (design.T @ centred)
    for variable in np.flatnonzero(np.isnan(values).any(axis=0)):
        # A gap filled with the overall mean would carry its batch's offset into the residual.
        seen = ~np.isnan(values[:, variable])
        terms = np.column_stack((np.ones(len(design)), design))[seen]
        fit = np.linalg.lstsq(terms, centred[seen, variable], rcond=1e-9)[0]
        left[:, variable] = np.nan
        left[seen, variable] = centred[seen, variable] - terms @ fit
    explained = np.nansum(left**2, axis=0) <= 1e-20 * (centred**2).sum(axis=0)
    left[:, explained | is_constant(values.T)] = 0.0  # Not rounding errors, which would cluster.
    return left


def design_of(table: Table, given: Table) -> Floats:
    """Orthonormal columns that span these and any earlier covariates."""
    columns = [] if table.design is None else [table.design]
    for j, name in enumerate(given.names):
        if gaps := [given.samples[i] for i, cell in enumerate(given.values[:, j]) if is_gap(cell)]:
            raise InputError(f"The covariate {name!r} is missing in {listing(gaps)}. Fill it in.")
        cells = given.values[:, j]
        if any(isinstance(cell, str) for cell in cells):
            columns.append(np.equal.outer(cells, np.array(list(dict.fromkeys(cells)), object)))
        else:
            columns.append(cells.astype(np.float64)[:, None])
            reject_infinite(given, columns[-1], j)
    basis, strengths, _ = np.linalg.svd(standardise(np.hstack(columns) * 1.0).T, False)
    design = basis[:, strengths > 1e-9]
    if len(design) - design.shape[1] < 4:
        raise InputError(
            f"The covariates take {design.shape[1]} of the {len(design)} samples' degrees of "
            "freedom, which leaves too few. Use fewer covariates, or fewer categories."
        )
    return design


def sheet_for(covariates: TableLike, table: Table, whole: Table) -> Table:
    """One row for each sample: by label where both have labels, else by position.

    Positions are those of `whole`, the table before any sample was left out.
    """
    given = covariates if isinstance(covariates, Table) else as_table(_as_objects(covariates))
    if given.samples == whole.samples or not (
        are_labels(given.samples) and are_labels(whole.samples)
    ):
        if len(given.samples) != len(whole.samples):
            raise InputError(
                f"The covariates have {counted(len(given.samples), 'row')} for "
                f"{counted(len(whole.samples), 'sample')}. Give one row a sample."
            )
        return rows(given, kept_samples(table, whole))
    row = {name: i for i, name in enumerate(given.samples)}
    if absent := [name for name in table.samples if name not in row]:
        raise InputError(
            f"The covariates have no row for {listing(absent)}. Use the samples' names."
        )
    if len(row) < len(given.samples):
        raise InputError("The covariates list a sample twice. Give one row a sample.")
    return replace(
        given, values=given.values[[row[s] for s in table.samples]], samples=table.samples
    )


def _as_objects(covariates: Any) -> Any:
    """Two dimensions, with each column's numbers or text kept as such."""
    if hasattr(covariates, "to_frame"):
        covariates = covariates.to_frame()
    if not hasattr(covariates, "select_dtypes"):
        cells = np.array(covariates, object)
        return cells[:, None] if cells.ndim == 1 else cells
    kinds = covariates.select_dtypes("category")  # A categorical of numbers is still categories.
    covariates = covariates.astype(object)
    covariates[kinds.columns] = kinds.astype(object).map(str, na_action="ignore")
    return covariates

"""Regressing covariates, such as batches, out of a table."""

import numpy as np

from ..data.standardise import is_constant, standardise
from ..data.table import Table, reject_infinite
from ..utils.arrays import Floats
from ..utils.errors import InputError
from ..utils.option_names import named


def column_means(values: Floats) -> Floats:
    """Each variable's mean over its observed values, or 0 if it has none."""
    means: Floats = np.nansum(values, axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), 1)
    return means


def centre_columns(values: Floats, means: Floats | None = None) -> Floats:
    """Subtract these means, by default the variables' own. Missing values become zeros."""
    return np.where(
        np.isnan(values), 0.0, values - (column_means(values) if means is None else means)
    )


def regress_out(values: Floats, design: Floats) -> Floats:
    """Each variable's residuals on the design's orthonormal columns. Missing values stay."""
    centred = centre_columns(values)
    left = centred - design @ (design.T @ centred)
    for variable in np.flatnonzero(np.isnan(values).any(axis=0)):
        # Imputing the overall mean would carry a batch's offset into the residual.
        seen = ~np.isnan(values[:, variable])
        terms = np.column_stack((np.ones(len(design)), design))[seen]
        fit = np.linalg.lstsq(terms, centred[seen, variable], rcond=1e-9)[0]
        left[:, variable] = np.nan
        left[seen, variable] = centred[seen, variable] - terms @ fit
    explained = np.nansum(left**2, axis=0) <= 1e-20 * (centred**2).sum(axis=0)
    left[:, explained | is_constant(values.T)] = 0.0  # Not rounding errors, which would cluster.
    return left


def build_design(table: Table, given: Table) -> Floats:
    """Orthonormal columns that span these and any earlier covariates."""
    columns = [] if table.design is None else [table.design]
    for j in range(len(given.names)):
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
            "freedom, which leaves too few. Use fewer categories, or pick fewer covariates with "
            f"{named('use_covariates')}."
        )
    return design

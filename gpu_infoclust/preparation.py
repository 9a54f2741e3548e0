"""Preparing a table: transforms and filters that come before any entropy is estimated."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .arrays import Ints
from .covariates import design_of, residuals, without_means
from .errors import InputError, check_count, check_share, counted, listing
from .sources.standardise import is_constant, standardise
from .table import Table, as_table, is_gap


def prepare(
    X: Any,
    *,
    log: bool = False,
    max_missing: float | None = None,
    top: int | None = None,
    covariates: Any = None,
    decorrelate: bool = False,
) -> Table:
    """Transform and filter a table, in the order of the options. Results record what was done.

    Pass the prepared table to both `cluster` and `modules`.

    Parameters
    ----------
    X : table of shape (samples, variables)
    log : bool
        Take ``log2(x + 1)``, as counts need.
    max_missing : float in [0, 1], optional
        Drop variables with a larger share of gaps.
    top : int, optional
        Keep so many variables, those of the largest variance.
    covariates : array or DataFrame of shape (samples,) or (samples, covariates), optional
        Regress these out, so that information is conditional on them. Text is taken as
        categories, such as batches, and numbers as linear trends.
    decorrelate : bool
        Replace the standardised table's singular values by their square roots. It lessens the
        weight of repeated and similar samples, and makes each pair's score depend on all variables.

    Returns
    -------
    A table with ``values`` (samples x variables), ``names`` and ``samples``.

    Examples
    --------
    >>> prepare([[0, 5, 1], [7, 5, 3], [1, 5, 0]], log=True, top=2).names
    ('0', '2')
    """
    top = None if top is None else check_count("top", top, 1)
    table = as_table(X, keep=None if top is None else partial(_most_variable_sparse, top, log))
    if log:
        table = _log(table)
    if max_missing is not None:
        table = _without_gaps(table, check_share("max_missing", max_missing))
    if top is not None:
        table = _most_variable(table, top)
    if covariates is not None:
        table = _conditioned(table, covariates)
    return _decorrelated(table) if decorrelate else table


def counts_advice(table: Table) -> tuple[str, ...]:
    """A notice if the values are whole, large and skewed, as raw counts are."""
    values = table.values[:, :: max(1, len(table.names) // 500)]
    if values.dtype == object or table.steps.get("log"):
        return ()
    seen = values[np.isfinite(values)].astype(np.float64)
    if not len(seen) or seen.min() < 0 or (seen % 1).any():
        return ()
    if seen.max() < 30 or seen.mean() < 1.5 * np.median(seen):
        return ()
    return (
        "The values look like raw counts, whose correlations follow a few large values. Normalise "
        "for depth and use --log, or use --model copula.",
    )


def _done(table: Table, step: str, setting: Any, notice: str, **changes: Any) -> Table:
    steps = {**table.steps, step: setting}
    return replace(table, steps=steps, notices=(*table.notices, notice), **changes)


def _log(table: Table) -> Table:
    values = table.numbers()
    if (values < 0).any():
        sample, variable = np.argwhere(values < 0)[0]
        raise InputError(
            f"{table.place(sample, variable)} is negative ({values[sample, variable]:g}), so it "
            "has no logarithm. The table may be on a log scale already: leave out --log."
        )
    return _done(table, "log", True, "Took log2(x + 1).", values=np.log1p(values) / np.log(2))


def _keeping(table: Table, kept: Ints) -> Table:
    return replace(table, values=table.values[:, kept], names=tuple(table.names[j] for j in kept))


def _without_gaps(table: Table, most: float) -> Table:
    cells = table.values
    gaps = np.vectorize(is_gap)(cells) if cells.dtype == object else np.isnan(cells)
    dropped = gaps.mean(axis=0) > most
    if dropped.all():
        raise InputError(f"Every variable has over {most:.0%} gaps. Raise --max-missing.")
    names = [table.names[j] for j in np.flatnonzero(dropped)]
    notice = f"Dropped {counted(len(names), 'variable')} with over {most:.0%} gaps"
    notice += f": {listing(names)}." if names else "."
    return _done(_keeping(table, np.flatnonzero(~dropped)), "max_missing", most, notice)


def _most_variable(table: Table, top: int) -> Table:
    values = table.numbers()
    seen = np.count_nonzero(~np.isnan(values), axis=0)
    variances = (without_means(values) ** 2).sum(axis=0) / np.maximum(seen - 1, 1)
    kept = np.sort(np.argsort(-variances, kind="stable")[:top])
    notice = f"Kept the {counted(len(kept), 'variable')} of the largest variance."
    return _done(_keeping(table, kept), "top", top, notice)


def _most_variable_sparse(top: int, log: bool, matrix: Any) -> Ints:
    """The same choice for a sparse matrix, made before it becomes dense."""
    matrix = matrix.tocsc().astype(np.float64)
    if not (matrix.data >= 0 if log else np.isfinite(matrix.data)).all():
        return np.arange(matrix.shape[1])  # Gaps and errors are dealt with in the dense table.
    matrix = matrix.log1p() if log else matrix
    means, squares = (np.ravel(each.mean(axis=0)) for each in (matrix, matrix.power(2)))
    return np.sort(np.argsort(means**2 - squares, kind="stable")[:top])


def _conditioned(table: Table, covariates: Any) -> Table:
    design, names = design_of(table, covariates)
    freedom = counted(design.shape[1], "degree")
    notice = f"Regressed out the covariates {listing(names)} ({freedom} of freedom)."
    values = residuals(table.numbers(), design)
    return _done(table, "covariates", list(names), notice, values=values, design=design)


def _decorrelated(table: Table) -> Table:
    left, strengths, right = np.linalg.svd(standardise(table.numbers()), full_matrices=False)
    kept = strengths > 1e-7 * strengths[0]
    values = right[kept].T @ (left[:, kept] * np.sqrt(strengths[kept])).T
    values[:, is_constant(table.numbers().T)] = 0.0
    notice = "Decorrelated the samples, so each pair's information depends on the other variables."
    return _done(table, "decorrelate", True, notice, values=values)

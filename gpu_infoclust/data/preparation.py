"""Preparing a table: transforms and filters that come before any entropy is estimated."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base.arrays import Ints
from ..base.errors import InputError, check_count, check_share, counted, listing
from ..base.spelling import either, named, option
from .containers import Sparse, TableLike, as_table
from .covariates import design_of, residuals, without_means
from .standardise import is_constant, standardise
from .table import (
    Steps,
    Table,
    columns,
    gaps_of,
    is_checked,
    numbers_of,
    place,
    with_numbers,
)


@dataclass(frozen=True)
class Preparation:
    """The options of `prepare`."""

    log: bool = False
    max_missing: float | None = None
    top: int | None = None
    covariates: TableLike | None = None
    decorrelate: bool = False


def prepare(
    X: TableLike,
    *,
    log: bool = False,
    max_missing: float | None = None,
    top: int | None = None,
    covariates: TableLike | None = None,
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
    Table

    Raises
    ------
    InputError
        For text or infinity, the logarithm of a negative value, covariates that do not fit the
        samples, or a bad option.

    Examples
    --------
    >>> prepare([[0, 5, 1], [7, 5, 3], [1, 5, 0]], log=True, top=2).names
    ('0', '2')
    """
    return prepared(
        as_table(X) if isinstance(X, Table) else X,
        Preparation(log, max_missing, top, covariates, decorrelate),
    )


def prepared(data: TableLike, steps: Preparation) -> Table:
    """`prepare`. A sparse matrix is filtered before it is made dense."""
    top = None if steps.top is None else check_count("top", steps.top, 1)
    keep = None if top is None else partial(_most_variable_sparse, top, steps.log)
    table = data if isinstance(data, Table) else as_table(data, keep=keep)
    if steps.log:
        table = _log(table)
    if steps.max_missing is not None:
        table = _without_gaps(table, check_share("max_missing", steps.max_missing))
    if top is not None:
        table = _most_variable(table, top)
    if steps.covariates is not None:
        table = _conditioned(table, steps.covariates)
    return _decorrelated(table) if steps.decorrelate else table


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
        f"for depth and use {_log_option()}, or use {option('model', 'copula')}.",
    )


def _noted(table: Table, step: Steps, notice: str) -> Table:
    noted = replace(table, steps=table.steps | step, notices=(*table.notices, notice))
    return with_numbers(noted, table.values) if is_checked(table) else noted


def _log_option() -> str:
    return either("prepare(log=True)", "--log")


def _log(table: Table) -> Table:
    values = numbers_of(table)
    if (values < 0).any():
        sample, variable = np.argwhere(values < 0)[0]
        raise InputError(
            f"{place(table, sample, variable)} is negative ({values[sample, variable]:g}), so it "
            f"has no logarithm. The table may be on a log scale already: leave out {_log_option()}."
        )
    return with_numbers(
        _noted(table, {"log": True}, "Took log2(x + 1)."), np.log1p(values) / np.log(2)
    )


def _without_gaps(table: Table, most: float) -> Table:
    dropped = gaps_of(table).mean(axis=0) > most
    if dropped.all():
        raise InputError(f"Every variable has over {most:.0%} gaps. Raise {named('max_missing')}.")
    names = [table.names[j] for j in np.flatnonzero(dropped)]
    notice = f"Dropped {counted(len(names), 'variable')} with over {most:.0%} gaps"
    notice += f": {listing(names)}." if names else "."
    return _noted(columns(table, np.flatnonzero(~dropped)), {"max_missing": most}, notice)


def _most_variable(table: Table, top: int) -> Table:
    values = numbers_of(table)
    seen = np.count_nonzero(~np.isnan(values), axis=0)
    variances = (without_means(values) ** 2).sum(axis=0) / np.maximum(seen - 1, 1)
    kept = np.sort(np.argsort(-variances, kind="stable")[:top])
    notice = f"Kept the {counted(len(kept), 'variable')} of the largest variance."
    return _noted(columns(table, kept), {"top": top}, notice)


def _most_variable_sparse(top: int, log: bool, sparse: Sparse) -> Ints:
    """The same choice for a sparse matrix, made before it becomes dense."""
    matrix = sparse.tocsc().astype(np.float64)
    if not (matrix.data >= 0 if log else np.isfinite(matrix.data)).all():
        return np.arange(matrix.shape[1])  # Gaps and errors are dealt with in the dense table.
    matrix = matrix.log1p() if log else matrix
    means, squares = (np.ravel(each.mean(axis=0)) for each in (matrix, matrix.power(2)))
    return np.sort(np.argsort(means**2 - squares, kind="stable")[:top])


def _conditioned(table: Table, covariates: TableLike) -> Table:
    design, names = design_of(table, covariates)
    freedom = counted(design.shape[1], "degree")
    notice = f"Regressed out the covariates {listing(names)} ({freedom} of freedom)."
    values = residuals(numbers_of(table), design)
    noted = _noted(table, {"covariates": list(names)}, notice)
    return with_numbers(replace(noted, design=design), values)


def _decorrelated(table: Table) -> Table:
    left, strengths, right = np.linalg.svd(standardise(numbers_of(table)), full_matrices=False)
    kept = strengths > 1e-7 * strengths[0]
    values = right[kept].T @ (left[:, kept] * np.sqrt(strengths[kept])).T
    values[:, is_constant(numbers_of(table).T)] = 0.0
    notice = "Decorrelated the samples, so each pair's information depends on the other variables."
    return with_numbers(_noted(table, {"decorrelate": True}, notice), values)

"""Preparing a table: transforms and filters that come before any entropy is estimated."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..data.containers import Sparse, TableLike, as_table, get_obs
from ..data.table import Table, as_texts
from ..readers.sample_sheet import SampleSheet, SheetLike, load_sheet
from ..readers.sample_sheet_join import join_covariates
from ..utils.arrays import Ints
from ..utils.errors import InputError, check_amount, check_count, check_share
from ..utils.option_names import named
from . import steps


@dataclass(frozen=True)
class PreprocessingOptions:
    """The options of `prepare`. Making one checks them."""

    log: bool = False
    max_missing: float | None = None
    top: int | None = None
    covariates: SampleSheet | None = None
    decorrelate: bool = False
    adjust: bool = False
    drop_samples: tuple[str, ...] = ()
    screen: bool = False
    zeros_missing: bool = False
    min_expression: float | None = None
    normalise: bool = False
    pseudocount: float | None = None
    centre: bool = False
    residuals: bool = False

    def __post_init__(self) -> None:
        checks: dict[str, Callable[[str, object], float]] = {
            "top": partial(check_count, least=1),
            "max_missing": check_share,
        }
        checks |= {"min_expression": check_amount, "pseudocount": check_amount}
        for name, check in checks.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check(name, value))
        if self.pseudocount is not None and not (self.log and self.pseudocount):
            raise InputError(f"{named('pseudocount')} must be above 0, and needs {named('log')}.")
        if self.residuals and (self.log or self.normalise):
            raise InputError(
                f"{named('residuals')} takes the place of {named('normalise')} and "
                f"{named('log')}. Leave those out."
            )
        if self.adjust and self.decorrelate:
            raise InputError(
                f"{named('adjust')} and {named('decorrelate')} do the same job. Give only one."
            )


def prepare(
    X: TableLike,
    *,
    drop_samples: Iterable[object] = (),
    screen: bool = False,
    zeros_missing: bool = False,
    min_expression: float | None = None,
    normalise: bool = False,
    log: bool = False,
    pseudocount: float | None = None,
    residuals: bool = False,
    centre: bool = False,
    max_missing: float | None = None,
    top: int | None = None,
    covariates: SheetLike | None = None,
    use_covariates: Iterable[str] = (),
    adjust: bool = False,
    decorrelate: bool = False,
) -> Table:
    """Transform and filter a table, in the order of the options. Results record what was done.

    Pass the prepared table to both `cluster` and `modules`. `analyze` chooses these steps for you.

    Parameters
    ----------
    X : table of shape (samples, variables)
    drop_samples : iterable of names
        Leave out these samples.
    screen : bool
        Leave out empty samples and, once the values are transformed, duplicates and gross
        outliers. The notices name them.
    zeros_missing : bool
        Take zeros as gaps.
    min_expression : float, optional
        Drop variables that reach this value in fewer than 3 samples, or in under 1% of them.
    normalise : bool
        Divide each sample by its size factor, a median of ratios.
    log : bool
        Take ``log2(x + 1)``, as counts need.
    pseudocount : float, optional
        Add this in place of 1. Negative values then count as zero.
    residuals : bool
        In place of `normalise` and `log`, for single cells: take Pearson residuals of the counts.
    centre : bool
        Take away each sample's median offset, which normalises values on a log scale.
    max_missing : float in [0, 1], optional
        Drop variables with a larger share of gaps.
    top : int, optional
        Keep so many variables, those of the largest variance.
    covariates : array, DataFrame, dict, file, or names of columns of ``X.obs``, optional
        Regress these out, so that information is conditional on them. They are joined by name
        where both sides have names. Text, categoricals and dates that repeat are categories, such
        as batches; numbers and other dates are linear trends.
    use_covariates : iterable of str
        Use only these columns of them.
    adjust : bool
        Shrink the variation that most variables share, such as that of unknown batches, and spare
        that of modules. Eigengenes are still those of the unadjusted table.
    decorrelate : bool
        Instead, replace the standardised table's singular values by their square roots.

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
    sheet = load_sheet(covariates, get_obs(X), as_texts(use_covariates))
    asked = PreprocessingOptions(
        log, max_missing, top, sheet, decorrelate, adjust, as_texts(drop_samples), screen,
        zeros_missing, min_expression, normalise, pseudocount, centre, residuals,
    )  # fmt: skip
    return run_preprocessing(as_table(X) if isinstance(X, Table) else X, asked)


def run_preprocessing(data: TableLike, asked: PreprocessingOptions) -> Table:
    """`prepare`. A sparse matrix is filtered before it is made dense, if the steps allow."""
    rescaled = asked.normalise or asked.centre or asked.pseudocount or asked.zeros_missing
    early = asked.top and not (
        rescaled or asked.residuals or asked.screen or asked.drop_samples or asked.min_expression
    )
    keep = partial(_most_variable_sparse, asked.top, asked.log) if early else None
    table = given = data if isinstance(data, Table) else as_table(data, keep=keep)
    if asked.drop_samples:
        table = steps.drop_named_samples(table, asked.drop_samples)
    if asked.screen:
        table = steps.drop_empty_samples(table)
    if asked.zeros_missing:
        table = steps.mark_zeros_missing(table)
    if asked.min_expression:
        table = steps.filter_by_expression(table, asked.min_expression)
    if asked.normalise:
        table = steps.normalise(table)
    if asked.log:
        table = steps.log_transform(table, asked.pseudocount)
    if asked.residuals:
        table = steps.take_pearson_residuals(table)
    if asked.centre:
        table = steps.centre_samples(table)
    if asked.screen:
        table = steps.drop_duplicates_and_outliers(table)
    if asked.max_missing is not None:
        table = steps.filter_by_missingness(table, asked.max_missing)
    if asked.top is not None:
        table = steps.keep_most_variable(table, asked.top)
    if asked.covariates is not None:
        table = steps.regress_out_covariates(table, join_covariates(asked.covariates, table, given))
    if asked.adjust:
        table = steps.adjust_for_hidden_factors(table)
    return steps.decorrelate(table) if asked.decorrelate else table


def _most_variable_sparse(top: int | None, log: bool, sparse: Sparse) -> Ints:
    """The choice of `most_variable` for a sparse matrix, made before it becomes dense."""
    matrix = sparse.tocsc().astype(np.float64)
    if not (matrix.data >= 0 if log else np.isfinite(matrix.data)).all():
        return np.arange(matrix.shape[1])  # Gaps and errors are dealt with in the dense table.
    matrix = matrix.log1p() if log else matrix
    means, squares = (np.ravel(each.mean(axis=0)) for each in (matrix, matrix.power(2)))
    return np.sort(np.argsort(means**2 - squares, kind="stable")[:top])

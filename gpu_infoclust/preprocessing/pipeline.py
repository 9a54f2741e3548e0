"""`prepare`, and the one ordered table of steps that it shares with `analyze`."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..data.containers import Sparse, TableLike, as_table, get_obs
from ..data.table import Steps, Table, as_texts, require_all_samples
from ..readers.sample_sheet import SheetLike, load_sheet
from ..utils.arrays import Ints
from ..utils.parameters import from_arguments
from . import steps
from .options import PreprocessingOptions


class Step(NamedTuple):
    """One step of preprocessing."""

    option: str
    """The option that turns it on."""
    function: Callable[..., Table]
    argument: str | None
    """The option whose value the function takes after the table."""
    heading: str
    """Its heading in the summary of `analyze`."""
    label: str
    """Its description in the summary of `cluster`."""
    role: str = ""
    """What the output says of a variable or sample that it removes."""

    def arguments(self, options: PreprocessingOptions, whole: Table) -> tuple[object, ...]:
        """For the function. A sample sheet is joined by way of the `whole` table that was given."""
        values = (getattr(options, self.argument),) if self.argument else ()
        return (*values, whole) if self.option == "covariates" else values


STEPS = (
    Step("drop_samples", steps.drop_named_samples, "drop_samples", "Samples",
         "some samples left out", "asked for"),
    Step("screen", steps.drop_empty_samples, None, "Samples", "samples screened",
         "empty or constant"),
    Step("undo_log", steps.undo_log, "undo_log", "Scale", "logarithms undone"),
    Step("zeros_missing", steps.mark_zeros_missing, None, "Zeros", "zeros taken as missing"),
    Step("min_expression", steps.filter_by_expression, "min_expression", "Filter",
         "unexpressed variables dropped", "unexpressed"),
    Step("collapse", steps.collapse_probes, None, "Probes", "probes collapsed",
         "another probe of its gene"),
    Step("normalise", steps.normalise, None, "Depth", "library size normalised"),
    Step("log", steps.log_transform, "pseudocount", "Scale", "log2-transformed"),
    Step("residuals", steps.take_pearson_residuals, None, "Depth", "Pearson residuals"),
    Step("centre", steps.centre_samples, None, "Depth", "samples centred"),
    Step("screen", steps.drop_duplicates_and_outliers, None, "Samples", "samples screened",
         "a duplicate or an outlier"),
    Step("max_missing", steps.filter_by_missingness, "max_missing", "Gaps",
         "variables with many missing values dropped", "too many gaps"),
    Step("top", steps.keep_most_variable, "top", "Variables", "the most variable kept",
         "low variance"),
    Step("covariates", steps.regress_out_covariates, "covariates", "Covariates",
         "covariates regressed out"),
    Step("prewhiten", steps.prewhiten, None, "Filtering", "series prewhitened"),
    Step("adjust", steps.adjust_for_hidden_factors, None, "Adjustment",
         "adjusted for hidden factors"),
    Step("decorrelate", steps.decorrelate, None, "Adjustment", "samples decorrelated"),
)  # fmt: skip


def prepare(
    X: TableLike,
    *,
    drop_samples: Iterable[object] = (),
    screen: bool = False,
    undo_log: float | None = None,
    zeros_missing: bool = False,
    min_expression: float | None = None,
    collapse: bool = False,
    normalise: bool = False,
    log: bool = False,
    pseudocount: float | None = None,
    residuals: bool = False,
    centre: bool = False,
    max_missing: float | None = None,
    top: int | None = None,
    covariates: SheetLike | None = None,
    use_covariates: Iterable[str] = (),
    prewhiten: bool = False,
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
    undo_log : float, optional
        The values are ``log(x + 1)`` to this base: get x back, so that it can be normalised.
    zeros_missing : bool
        Take zeros as missing values.
    min_expression : float, optional
        Drop variables that reach this value in fewer than 3 samples, or in under 1% of them.
    collapse : bool
        Of several rows of one gene, such as probes, keep only that of the highest mean.
    normalise : bool
        Normalise for library size: divide each sample by a median of ratios.
    log : bool
        Take ``log2(x + 1)``, as counts need.
    pseudocount : float, optional
        Add this before the logarithm, in place of 1. Negative values then count as zero.
    residuals : bool
        In place of `normalise` and `log`, for single cells: take Pearson residuals of the counts.
    centre : bool
        Take away each sample's median offset, which normalises values on a log scale.
    max_missing : float in [0, 1], optional
        Drop variables with a larger fraction of missing values.
    top : int, optional
        Keep so many variables, those of the largest variance.
    covariates : array, DataFrame, dict, file, or names of columns of ``X.obs``, optional
        Regress these out, so that information is conditional on them. They are joined by name
        where both sides have names. Text, categoricals and dates that repeat are categories, such
        as batches; numbers and other dates are linear trends.
    use_covariates : iterable of str
        Use only these columns of the covariates.
    prewhiten : bool
        For time series: remove the autocorrelation that the variables share, which gives the
        permutation test more power. Eigengenes are still those of the unfiltered table.
    adjust : bool
        Shrink hidden factors that affect most variables, such as unknown batches, and spare the
        modules. Eigengenes are still those of the unadjusted table.
    decorrelate : bool
        In place of `adjust`, take the square roots of the standardised table's singular values.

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
    covariates = load_sheet(covariates, get_obs(X), as_texts(use_covariates))
    options = from_arguments(PreprocessingOptions, locals())
    return run_preprocessing(as_table(X) if isinstance(X, Table) else X, options)


def run_preprocessing(data: TableLike, options: PreprocessingOptions) -> Table:
    """`prepare`. A sparse matrix is filtered before it is made dense, if the steps allow."""
    chosen = [step for step in STEPS if options.asks_for(step.option)]
    first = [step.option for step in chosen if step.option not in ("log", "max_missing")][:1]
    early = first == ["top"] and not options.pseudocount
    keep = partial(_most_variable_sparse, options.top, bool(options.log)) if early else None
    table = whole = data if isinstance(data, Table) else as_table(data, keep=keep)
    for step in chosen:
        require_all_samples(table, "Preprocessing")
        table = step.function(table, *step.arguments(options, whole))
    return table


def _most_variable_sparse(top: int | None, log: bool, sparse: Sparse) -> Ints:
    """The choice of `keep_most_variable` for a sparse matrix, made before it becomes dense."""
    matrix = sparse.tocsc().astype(np.float64)
    if not (matrix.data >= 0 if log else np.isfinite(matrix.data)).all():
        return np.arange(matrix.shape[1])  # The dense table deals with NaN and with errors.
    matrix = matrix.log1p() if log else matrix
    means, squares = (np.ravel(each.mean(axis=0)) for each in (matrix, matrix.power(2)))
    return np.sort(np.argsort(means**2 - squares, kind="stable")[:top])


def step_labels(taken: Steps) -> list[str]:
    """What was done to a table, in words."""
    labels = {step.option: step.label for step in STEPS}
    return [labels[name] for name in taken if name in labels]

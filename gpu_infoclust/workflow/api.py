"""`analyze`: prepare a table as it needs, cluster it, and find its modules."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..clustering.api import build_hierarchy
from ..clustering.hierarchy import Hierarchy, get_hierarchy_data
from ..clustering.plan import ClusterOptions
from ..clustering.settings import MethodName, Workflow
from ..data.containers import TableLike, get_obs
from ..data.table import Table, as_texts, degrees_of_freedom, unadjusted_values
from ..module_detection.api import Floor, ModuleOptions, find_modules
from ..module_detection.assignment import eigengene_weights
from ..module_detection.result import Modules
from ..output.run_result import FilterLog, RunResult
from ..preprocessing.data_type import Kind
from ..preprocessing.diagnostics import count_independent_samples
from ..readers.matrix_formats import AnnotatedMatrix
from ..readers.sample_sheet import SheetLike, load_sheet
from ..sources.model import TableModel
from ..stats.annotation import AnnotationInputs, match_annotations
from ..stats.enrichment import GeneSetsLike, load_gene_sets
from ..utils.errors import DataWarning, SampleSizeWarning, listing
from .bulk import BulkPreprocessor, Wishes
from .inputs import coerce_input, preprocess
from .result import Analysis
from .single_cell import SingleCellPreprocessor

# docs/modules.md gives the reasons.
_RULE: dict[str, Any] = {"merge": 0.65, "adopt": 0.25, "floor": "adaptive"}
# Under broad variation that is wanted, everything correlates, so it takes more to matter.
_UNADJUSTED: dict[str, Any] = {"merge": 0.8, "adopt": 0.5, "floor": "plain"}
_FOR_CELLS: dict[str, Any] = {"adopt": 0.1}
_FEW_SAMPLES = 12


def analyze(
    X: TableLike | str | PathLike[str],
    *,
    layer: str | None = None,
    kind: Literal["auto", "cells", Kind] = "auto",
    drop_samples: Iterable[object] = (),
    screen: bool = True,
    zeros_missing: bool | None = None,
    min_expression: float | None = None,
    normalise: bool | None = None,
    log: bool | None = None,
    pseudocount: float | None = None,
    max_missing: float = 0.5,
    top: int | None = None,
    covariates: SheetLike | None = None,
    use_covariates: Iterable[str] = (),
    adjust: bool | None = None,
    traits: SheetLike | None = None,
    use_traits: Iterable[str] = (),
    gene_sets: GeneSetsLike | None = None,
    model: TableModel = "gaussian",
    method: MethodName = "local",
    min_size: int = 3,
    merge: float | None = None,
    adopt: float | None = None,
    signed: bool = False,
    floor: Floor | None = None,
    stability: int = 0,
    seed: int = 0,
    n_jobs: int | None = None,
    backend: str = "auto",
    progress: bool = False,
) -> Analysis:
    """Gene modules from a raw table. It prepares the table as it needs, and says what it did.

    Each step is an option of `prepare` or `modules`. Those left at None are chosen from the
    table; set one to force the step or to skip it.

    Parameters
    ----------
    X : table of shape (samples, variables), or the path of a file
        An array, DataFrame, sparse matrix, AnnData (backed too), Zarr or Dask array.
        In a file, rows are the variables.
    layer : str, optional
        Of an AnnData or its file: a layer, or "raw".
    kind : "auto", "counts", "intensities", "log" or "cells"
        Counts may be estimated ones. TPM and the like are intensities. Single cells are read in
        blocks and never held; under a Dask client, its workers read a file or a Dask array.
    drop_samples, screen, zeros_missing, log, pseudocount, max_missing, top, adjust
        As in `prepare`.
    covariates, use_covariates
        As in `prepare`.
    traits, use_traits, gene_sets
        As in `Analysis.interpret`. `traits` may also name columns of an AnnData's ``obs``.
    min_expression : float, optional
        As in `prepare`. 0 keeps every variable.
    normalise : bool, optional
        `prepare`'s ``normalise`` on a linear scale, and its ``centre`` on a log scale.
    model, method
        As in `cluster`. The local method is free of the bias that dissolves weak modules. Of
        single cells, the discrete model counts only pairs, so its method is "tree".
    min_size, merge, adopt, signed, floor, stability, seed, n_jobs
        As in `modules`. Usually `merge` is 0.65, `adopt` 0.25 and `floor` adaptive. 1 skips a step.
    backend, progress
        As in `cluster`.

    Returns
    -------
    Analysis

    Raises
    ------
    InputError
        For a bad table, file or option.

    Warns
    -----
    DataWarning
        If there are far fewer independent samples than rows, if a module rests on one sample, or
        if a step that was skipped was needed. Also as in `Analysis.interpret`.
    SampleSizeWarning
        If there are so few samples that only the tightest modules can be told from chance.
    ReadWarning
        If a file was read on a guess.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> logs = 5 + 0.2 * rng.normal(size=(40, 100)) + rng.normal(size=(40, 1))  # Unequal depth.
    >>> logs[:, :8] += 0.6 * rng.normal(size=(40, 1))
    >>> result = analyze(rng.poisson(np.exp(logs)))
    >>> result.labels[result.labels >= 0].index.tolist()
    [0, 1, 2, 3, 4, 5, 6, 7]
    >>> result.steps[0]["outcome"]
    'counts'
    """
    wishes = Wishes(
        kind, as_texts(drop_samples), screen, zeros_missing, min_expression, normalise, log,
        pseudocount, max_missing, top, None, adjust,
    )  # fmt: skip
    cutting = ModuleOptions(
        min_size, None, None, stability, seed, n_jobs, backend, merge, adopt, signed, floor
    )
    collections, data = load_gene_sets(gene_sets), coerce_input(X, layer)
    title = Path(X).name if isinstance(X, str | PathLike) else "a table"
    wishes = replace(
        wishes, covariates=load_sheet(covariates, get_obs(data), as_texts(use_covariates))
    )
    given = AnnotationInputs(
        load_sheet(traits, get_obs(data), as_texts(use_traits), noun="trait"), collections
    )
    run, doubts = run_analysis(
        data, title, wishes, ClusterOptions(model, method), cutting, given, progress
    )
    doubts += map(DataWarning, run.meaning.notices)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return Analysis(run, getattr(X, "columns", None) if hasattr(X, "iloc") else None)


def run_analysis(
    data: Table | AnnotatedMatrix,
    title: str,
    wishes: Wishes,
    asked: ClusterOptions,
    cutting: ModuleOptions,
    given: AnnotationInputs,
    show: bool,
) -> tuple[RunResult, list[Warning]]:
    """`analyze`, and its warnings, which are also among the tree's notices."""
    preparer = preprocess(data, wishes, asked, cutting, show)
    own = preparer.whole if isinstance(preparer, SingleCellPreprocessor) else preparer.table
    known = match_annotations(
        AnnotationInputs(given.sheet), (), own, preparer.whole
    )  # Before the long work.
    rule = (
        _FOR_CELLS
        if isinstance(preparer, SingleCellPreprocessor)
        else _UNADJUSTED
        if preparer.stays_broad
        else {}
    )
    open_ = {
        name: value for name, value in (_RULE | rule).items() if getattr(cutting, name) is None
    }
    cutting, cells = replace(cutting, **open_), None
    while True:
        tree, doubts = build_hierarchy(table := preparer.table, asked, cutting.backend, show=show)
        found = find_modules(tree, table, cutting, show=show)
        if not isinstance(preparer, SingleCellPreprocessor):
            break
        assert table.moments
        scores = preparer.scores(eigengene_weights(table.moments.profiles, found.labels))
        if not preparer.without_frail(found, scores):
            found, cells = replace(found, eigengenes=scores), preparer.cells
            break
    record = get_hierarchy_data(tree)
    more = [doubt for doubt in _doubts(table, found) if str(doubt) not in record.notices]
    rule = {name: getattr(cutting, name) for name in ("min_size", "seed", "signed", *_RULE)}
    rule = {name: np.asarray(value).item() for name, value in rule.items()}
    reasons = record.settings.reasons
    if record.settings.method.name == "local":
        reasons = reasons._replace(method="its levels are free of the bias that hides weak modules")
    workflow = Workflow(tuple(preparer.decisions), rule)
    settings = replace(record.settings, reasons=reasons, workflow=workflow)
    tree = Hierarchy(replace(record, settings=settings, notices=(*record.notices, *map(str, more))))
    roster = FilterLog(preparer.names, tuple(preparer.left_out))
    if isinstance(preparer, BulkPreprocessor):
        roster = roster._replace(samples=preparer.whole.samples, dropped=tuple(preparer.dropped))
    known = match_annotations(given._replace(sheet=None), tree.names, None, None, known)
    return RunResult(tree, found, table, None, title, roster, cells).knowing(known), doubts + more


def _doubts(table: Table, found: Modules) -> list[Warning]:
    doubts: list[Warning] = []
    if table.moments:
        return doubts
    if warning := count_independent_samples(unadjusted_values(table))[1]:
        doubts.append(DataWarning(warning))
    elif degrees_of_freedom(table) < _FEW_SAMPLES:
        doubts.append(
            SampleSizeWarning(
                f"With {degrees_of_freedom(table)} samples' worth of data, chance makes very high "
                "correlations, so only the tightest modules can be found. Use more samples."
            )
        )
    assert found.eigengenes is not None
    shares = found.eigengenes**2 / (len(table.samples) - 1)
    frail = np.flatnonzero(shares.max(axis=0) > 0.75)
    if len(frail) and len(table.samples) >= _FEW_SAMPLES:
        names = dict.fromkeys(table.samples[i] for i in shares[:, frail].argmax(axis=0))
        doubts.append(
            DataWarning(
                f"Some modules ({listing(frail)}) rest on one sample each: {listing(names)}. That "
                "may be a rare condition, or a fault of the sample."
            )
        )
    return doubts

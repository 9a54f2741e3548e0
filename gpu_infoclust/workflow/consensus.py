"""`consensus`: the modules that several studies or subjects share."""

import inspect
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..clustering.plan import ClusterOptions
from ..data.containers import TableLike, get_obs
from ..data.table import as_texts
from ..module_detection.options import ModuleOptions
from ..output.run_result import RunResult
from ..preprocessing.options import PreprocessingOptions
from ..readers.sample_sheet import load_sheet
from ..readers.subjects import load_subjects
from ..stats.annotation import AnnotationInputs
from ..stats.enrichment import load_gene_sets
from ..utils.errors import DataWarning, InputError, listing
from ..utils.parameters import from_arguments
from .api import analyze, run_analysis
from .inputs import coerce_any, tabular
from .network_consensus import run_network_consensus, subjects_kinds
from .networks import Request
from .pooling import ConsensusPreprocessor, StudyInput
from .result import Analysis

Input = TableLike | str | PathLike[str]


def consensus(tables: Iterable[Input] | Mapping[str, Input], **options: Any) -> Analysis:
    """The modules that several studies or subjects share.

    Each table is prepared by itself, as `analyze` would. The genes that all of them keep are
    clustered on the mean of their correlations, so every study weighs the same. A module, and each
    gene in it, must then be present in every study.

    Networks, connectivity matrices and signals are averaged over the subjects in the same way, and
    each community must be present in every subject.

    Parameters
    ----------
    tables : list of tables or paths, or a dict from the studies' names to those
        Two or more, each of shape (samples, genes). Genes are matched by name.
    **options
        Those of `analyze`, except the discrete model. `traits` and `covariates` may be one sheet
        for all samples, or a list with a sheet, or None, for each table.

    Returns
    -------
    Analysis
        Its samples are those of all the tables. ``study_tables`` has the modules in each study.

    Raises
    ------
    InputError
        For a bad table or option, or tables that have hardly any genes in common.

    Examples
    --------
    >>> first, second = np.random.default_rng(0).normal(size=(2, 60, 12))
    >>> first[:, :8] += 3 * first[:, [0, 0, 0, 0, 4, 4, 4, 4]]
    >>> second[:, :4] += 3 * second[:, :1]
    >>> consensus([first, second]).labels.tolist()
    [0, 0, 0, 0, -1, -1, -1, -1, -1, -1, -1, -1]
    """
    bound = inspect.signature(analyze).bind(None, **options)
    bound.apply_defaults()
    given, named_tables = bound.arguments, _named(tables)
    modules, sets = from_arguments(ModuleOptions, given), load_gene_sets(given["gene_sets"])
    sheets = (_for_each(given[name], len(named_tables)) for name in ("covariates", "traits"))
    opened = {k: coerce_any(X, given["layer"], given["kind"]) for k, X in named_tables.items()}
    clustering, inputs = from_arguments(ClusterOptions, given), {}
    if kinds := subjects_kinds(opened, given["kind"]):
        steps = from_arguments(PreprocessingOptions, given)
        request = Request(steps, clustering, modules, given["progress"])
        files = {name for name, X in named_tables.items() if isinstance(X, str | PathLike)}
        has_sheets = any(given[name] is not None for name in ("covariates", "traits", "subject"))
        run = run_network_consensus(opened, kinds, request, sets, files, has_sheets=has_sheets)
        for notice in run.notices:
            warnings.warn(notice, DataWarning, stacklevel=2)
        return Analysis(run)
    for (name, X), covariates, traits in zip(opened.items(), *sheets, strict=True):
        obs = get_obs(data := tabular(X))
        covariates = load_sheet(covariates, obs, as_texts(given["use_covariates"]))
        steps = from_arguments(PreprocessingOptions, given | {"covariates": covariates})
        sheet = subjects = None
        if traits is not None or obs is not None or given["traits"] is None:
            sheet = load_sheet(traits, obs, as_texts(given["use_traits"]), noun="trait")
            subjects = load_subjects(given["subject"], sheet, obs)
        inputs[name] = StudyInput(data, steps, AnnotationInputs(sheet, sets, subjects))
    run, notes = run_consensus(inputs, clustering, modules, show=given["progress"])
    for note in (*notes, *map(DataWarning, run.annotation.notices)):
        warnings.warn(note, stacklevel=2)
    return Analysis(run)


def run_consensus(
    inputs: Mapping[str, StudyInput], clustering: ClusterOptions, options: ModuleOptions, *,
    show: bool,
) -> tuple[RunResult, list[Warning]]:  # fmt: skip
    """`consensus`, and its warnings, which are also among the tree's notices."""
    ready = ConsensusPreprocessor(inputs, clustering.model or "gaussian", options, show=show)
    title = f"the consensus of {listing(inputs)}"
    # Any ranks were taken within each study.
    clustering = replace(clustering, model="gaussian")
    return run_analysis(ready, title, clustering, options, ready.known, show=show)


def study_names(tables: Sequence[object]) -> list[str]:
    """The files' names, or else their folders', if those differ; and otherwise numbers."""
    paths = [Path(each) for each in tables if isinstance(each, str | PathLike)]
    stems = [path.name.removesuffix(".gz").rsplit(".", 1)[0] for path in paths]
    for names in stems, [path.absolute().parent.name for path in paths]:
        if len(set(names) - {""}) == len(tables):
            return names
    return [f"study{k + 1}" for k in range(len(tables))]


def _named(tables: Iterable[Input] | Mapping[str, Input]) -> dict[str, Input]:
    if isinstance(tables, Mapping):
        return {str(name): table for name, table in tables.items()}
    if isinstance(tables, str | PathLike) or len(getattr(tables, "shape", ())) == 2:
        raise InputError("A consensus needs a list of two or more tables. For one, use analyze.")
    each = list(tables)
    return dict(zip(study_names(each), each, strict=True))


def _for_each(sheets: Any, count: int) -> list[Any]:
    """A list of texts that are no files names columns of ``obs``, and so is for all tables."""
    is_list = isinstance(sheets, list | tuple) and len(sheets) == count
    if is_list and not any(isinstance(each, str) and not Path(each).exists() for each in sheets):
        return list(sheets)
    return [sheets] * count

"""`analyze`: prepare a table as it needs, cluster it, and find its modules."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ..clustering.api import build_hierarchy, cluster
from ..clustering.hierarchy import Hierarchy, get_hierarchy_data
from ..clustering.plan import ClusterOptions
from ..clustering.settings import MethodName, Workflow
from ..data.containers import TableLike, get_obs
from ..data.table import as_texts
from ..module_detection.api import ModuleFinder, modules
from ..module_detection.options import Floor, ModuleOptions
from ..module_detection.thresholds import MIN_SIZE
from ..output.run_result import RunResult
from ..preprocessing.data_type import Kind, NetworkKind
from ..preprocessing.options import PreprocessingOptions
from ..preprocessing.pipeline import prepare
from ..preprocessing.thresholds import MAX_MISSING
from ..readers.sample_sheet import SheetLike, load_sheet
from ..readers.subjects import load_subjects
from ..sources.graph import Graph, NetworkX
from ..sources.model import TableModel
from ..stats.annotation import AnnotationInputs, match_annotations
from ..stats.enrichment import GeneSetsLike, load_gene_sets
from ..utils.arrays import Json
from ..utils.errors import DataWarning
from ..utils.parameters import copy_parameters, from_arguments
from .inputs import coerce_any, preprocess, tabular
from .networks import Request, network_kind, run_network
from .preprocessor import Preprocessor
from .result import Analysis

if TYPE_CHECKING:
    from pandas import Index


@copy_parameters(prepare, modules, cluster, Analysis.interpret, Analysis.compare)
def analyze(
    X: TableLike | Graph | NetworkX | str | PathLike[str],
    *,
    layer: str | None = None,
    kind: Literal["auto", "cells", Kind, NetworkKind] = "auto",
    drop_samples: Iterable[object] = (),
    screen: bool = True,
    zeros_missing: bool | None = None,
    min_expression: float | None = None,
    collapse: bool | None = None,
    normalise: bool | None = None,
    log: bool | None = None,
    pseudocount: float | None = None,
    max_missing: float = MAX_MISSING,
    top: int | None = None,
    covariates: SheetLike | None = None,
    use_covariates: Iterable[str] = (),
    adjust: bool | None = None,
    traits: SheetLike | None = None,
    use_traits: Iterable[str] = (),
    subject: str | None = None,
    gene_sets: GeneSetsLike | None = None,
    model: TableModel = "gaussian",
    method: MethodName = "local",
    certificate: bool = False,
    min_size: int = MIN_SIZE,
    merge: float | None = None,
    adopt: float | None = None,
    signed: bool = True,
    floor: Floor | None = None,
    factor_membership: float | None = None,
    time_series: bool | None = None,
    submodules: bool = True,
    stability: int = 0,
    seed: int = 0,
    n_jobs: int | None = None,
    backend: str = "auto",
    progress: bool = False,
) -> Analysis:
    """Gene modules from a raw table, or the communities of a network. It says what it did.

    Each step is an option of `prepare` or `modules`. Those left at None are chosen from the
    table; set one to force the step or to skip it. Single cells take Pearson residuals, so
    `zeros_missing`, `log`, `pseudocount`, `adjust` and the copula model are errors for them.

    A network is reweighted by random walks, and its communities grow from the cores of that
    graph's exact hierarchy. They do not depend on `seed`, or on the order of the nodes.

    Parameters
    ----------
    X : table of shape (samples, genes), graph, or the path of a file
        An array, DataFrame, sparse matrix, AnnData (backed too), Zarr or Dask array.
        In a file, rows are the genes. A graph is a `Graph`, a networkx graph, a square matrix or,
        with ``kind="network"``, a DataFrame of edges.
    kind : "auto", "counts", "intensities", "log", "cells", "network", "connectivity" or "signals"
        What the values are. Counts may be estimated ones; TPM and the like are intensities.
        "connectivity" is a matrix of correlations or Fisher's z. "signals" are time points x
        regions or neurons; that is the only kind that is never detected.
    {layer, drop_samples, screen, zeros_missing}
    min_expression : float, optional
        Drop genes that reach this value in under 3 samples or 1% of them, or in under 20 cells.
        0 keeps every gene.
    {collapse}
    normalise : bool, optional
        Normalise for library size: by size factors, or on a log scale by each sample's offset.
    {log, pseudocount, max_missing, top, covariates, use_covariates, adjust}
    {traits, use_traits, subject, gene_sets, model}
    method : "local", "tree" or "exact"
        How the hierarchy is built. "local" is free of the small-sample bias that dissolves weak
        modules. For single cells under the discrete model, it is always "tree". For networks,
        "local" stands for "exact".
    {certificate}
    merge : float in [0, 1], optional
        Merge modules whose factors correlate more than this. Usually 0.65; 1 merges none.
    adopt : float in [0, 1], optional
        Assign a gene to a module if its module membership (kME) is significant and above this.
        Usually 0.25, and 0.1 for single cells; 1 assigns none.
    factor_membership : float in [0, 1], optional
        Genes that respond to the experiment's own effects form modules if their membership is above
        this: from 0.25 at 16 samples to 1 at 40. With 1, those effects count as hidden factors.
    time_series : bool, optional
        Whether the samples are a time series, in order. All tests then allow for autocorrelation.
    submodules : bool
        Split each module by the information that its genes share given its eigengene.
    {min_size, signed, floor, stability, seed, n_jobs, backend, progress}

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
        If there are far fewer independent samples than rows, if a module comes from one sample or
        from very low counts, if a skipped step was needed, or if traits or gene sets fit badly.
    SampleSizeWarning
        If there are so few samples that only the tightest modules can be told from chance.
    ReadWarning
        If a file was read on a guess.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> logs = 5 + 0.2 * rng.normal(size=(40, 100)) + rng.normal(size=(40, 1))  # Library size.
    >>> logs[:, :8] += 0.6 * rng.normal(size=(40, 1))
    >>> result = analyze(rng.poisson(np.exp(logs)))
    >>> result.labels[result.labels >= 0].index.tolist()
    [0, 1, 2, 3, 4, 5, 6, 7]
    >>> result.steps[0]["outcome"]
    'counts'
    """
    module_options = from_arguments(ModuleOptions, locals())
    collections, data = load_gene_sets(gene_sets), coerce_any(X, layer, kind)
    covariates = load_sheet(covariates, get_obs(data), as_texts(use_covariates))
    steps = from_arguments(PreprocessingOptions, locals())
    sheet = load_sheet(traits, get_obs(data), as_texts(use_traits), noun="trait")
    from_file = isinstance(X, str | PathLike)
    title = Path(X).name if isinstance(X, str | PathLike) else ""
    known = AnnotationInputs(sheet, collections, load_subjects(subject, sheet, get_obs(data)))
    clustering = ClusterOptions(model=model, method=method, certificate=certificate)
    index = getattr(X, "columns", None) if hasattr(X, "iloc") else None
    if network := network_kind(data, kind):
        request = Request(steps, clustering, module_options, progress)
        run = run_network(data, network, request, known, title or "a network", from_file=from_file)
        told = data.notices if from_file else ()
        notes: list[Warning] = [DataWarning(n) for n in run.tree.notices if n not in told]
        index = _node_index(X, run.tree.names)
    else:
        table = tabular(data)
        ready = preprocess(table, steps, model, module_options, show=progress, known=known)
        run, notes = run_analysis(
            ready, title or "a table", clustering, module_options, known, show=progress
        )
    for note in (*notes, *map(DataWarning, run.annotation.notices)):
        warnings.warn(note, stacklevel=2)
    return Analysis(run, index)


def _node_index(X: Any, names: tuple[str, ...]) -> "Index | None":
    """The nodes as the user's own objects, such as integers, so that labels can be looked up."""
    if not (hasattr(X, "iloc") or hasattr(type(X), "is_multigraph")):
        return None
    import pandas as pd

    own = {str(node): node for node in X}  # A frame's columns, or a graph's nodes.
    if not own.keys() >= set(names) and hasattr(X, "iloc"):
        own = {str(node): node for node in (*X.index, *X.iloc[:, 0], *X.iloc[:, 1])}
    return pd.Index([own.get(name, name) for name in names], tupleize_cols=False)


def run_analysis(
    ready: Preprocessor, title: str, clustering: ClusterOptions, options: ModuleOptions,
    inputs: AnnotationInputs, *, show: bool,
) -> tuple[RunResult, list[Warning]]:  # fmt: skip
    """`analyze` after the preprocessing, and its warnings, which are also among the notices."""
    # A sheet that does not fit should fail before the long work.
    matched = match_annotations(inputs._replace(collections=()), (), ready.dataset, ready.whole)
    chosen: Json = ready.module_defaults() | options.saved()
    options = replace(options, **chosen)
    clustering = replace(clustering, time_series=ready.time_series)
    while True:
        tree, notes = build_hierarchy(ready.dataset.table, clustering, options.backend, show=show)
        finder = ModuleFinder(tree, ready.dataset, options, show=show)
        finder.relabel(options := ready.revise(options, finder.labelling.labels))
        if not ready.drop_outlier_driven_modules(found := finder.find()):
            break
    found, record = finder.with_support(found, options), get_hierarchy_data(tree)
    more = [note for note in ready.warnings(found) if str(note) not in record.notices]
    reasons = record.settings.reasons
    if record.settings.method.name == "local":
        reasons = reasons._replace(method="its levels are free of the bias that hides weak modules")
    kept, nested = ready.keeps_hidden_factors, finder.submodules(found)
    workflow = Workflow(tuple(ready.decisions), options.saved(), kept, bool(options.submodules))
    settings = replace(record.settings, reasons=reasons, workflow=workflow)
    tree = Hierarchy(replace(record, settings=settings, notices=(*record.notices, *map(str, more))))
    matched = match_annotations(
        AnnotationInputs(None, inputs.collections),
        tree.names,
        None,
        None,
        matched,
        aliases=ready.dataset.table.aliases,
    )
    dataset, log = ready.dataset.detached(), ready.filter_log()
    run = RunResult(tree, found, dataset, None, title, options, log, nested)
    return run.with_annotations(matched), notes + more

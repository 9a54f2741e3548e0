"""The entry points: from data or a source to a hierarchy, an MMI or a partition."""

import warnings
from collections.abc import Iterable
from functools import partial

import numpy as np

from ..backends.cost_model import exact_cost
from ..backends.interface import Backend
from ..data.containers import TableLike
from ..data.quantise import Bins, Strategy
from ..data.table import Table, repeated_names
from ..datasets.dataset import autocorrelation_warnings
from ..datasets.selection import as_dataset
from ..proof.checker import clusters
from ..sources.checks import some_or_all
from ..sources.entropy_function import EntropyFunction
from ..sources.model import TableModel, unattenuated
from ..sources.source import Source, get_entropy_function
from ..utils.arrays import Ints
from ..utils.errors import DataWarning, InputError, SampleSizeWarning
from ..utils.parameters import copy_parameters, from_arguments
from ..utils.progress import progress_bar
from ..utils.threads import symmetric_blas
from .certification import certify
from .hierarchy import Hierarchy
from .methods.exact import exact_merges, require_memory
from .methods.spanning import Edge
from .plan import ClusterOptions, Plan, make_plan, run_plan, select_backend
from .sample_size_warnings import bias_warning, sample_warning
from .settings import MethodChoice, Settings
from .thresholds import NEIGHBORHOOD
from .tree import Tree
from .tree_builder import build_tree
from .tree_file import HierarchyData
from .validation import as_data


def cluster(
    data: TableLike | Source,
    *,
    model: TableModel | None = None,
    method: MethodChoice = "auto",
    neighborhood: int = NEIGHBORHOOD,
    backend: str = "auto",
    progress: bool = False,
    triples: bool = False,
    power: int | None = None,
    shrinkage: float | None = None,
    bins: Bins = "auto",
    strategy: Strategy = "quantile",
    certificate: bool = False,
    time_series: bool | None = None,
) -> Hierarchy:
    """Group variables by the multivariate mutual information (MMI) that they share.

    The result records every choice that was made, and its reason, in ``settings``.

    Parameters
    ----------
    data : table of shape (samples, variables), or a source
        An array, DataFrame, SciPy sparse matrix, AnnData or CuPy array.
        A source is used as it is.
    model : "gaussian" (the default), "copula" or "discrete"
        For a table.
    method : "auto", "exact", "local" or "tree"
        "exact" is the principal sequence of partitions: about n^3 time and n^2 memory. "local"
        is exact on each variable's neighbourhood, and "tree" on pairs: n^2 time, linear memory,
        and levels that are lower bounds. "auto" is exact if the samples support it, else local.
    neighborhood : int
        For "local": each variable and its ``neighborhood - 1`` best partners.
    backend : "auto", "cpu", "cuda" or "cuda:N"
        "auto" takes a GPU where that should be faster, and the CPU if it fails. "cuda" never
        falls back.
    progress : bool
        Show bars on standard error.
    triples : bool
        For "local" on discrete data: also search all n^3 triples for each variable's best pair
        of partners, which finds groups such as XOR that no pair reveals.
    power : int, optional
        Gaussian and copula: raise the correlations to this power, which favours the strong ones.
    shrinkage : float in [0, 1], optional
        Gaussian and copula: shrink the correlations towards zero by this fraction. If either this
        or `power` is set, no regularisation is chosen automatically.
    bins : int, "auto" or None
        Discrete: the number of bins for each variable. None takes the values as categories.
    strategy : "quantile" or "uniform"
        Discrete: whether the bins hold equal numbers of samples, or have equal widths.
    certificate : bool
        Keep a proof of the exact hierarchy, which `verify` checks and `Hierarchy.save` writes.
    time_series : bool, optional
        Whether the samples are a time series, in order. The hierarchy is the same, and records it
        for `modules`. Either value silences the warning about autocorrelation.

    Returns
    -------
    Hierarchy

    Raises
    ------
    InputError
        For a bad table or option, a singular covariance, or a job too large for memory.
    BackendError
        If a GPU was asked for and cannot run.
    CertificationError
        If floating point cannot decide the exact hierarchy.

    Warns
    -----
    SampleSizeWarning
        If lack of samples has flattened the result or inflated its levels.
    DataWarning
        If library size, one sample or repeated samples drive the result, if the samples are
        autocorrelated, or if the table is nearly singular.

    See Also
    --------
    modules : Flat modules from the hierarchy.

    References
    ----------
    Chan et al. (2016), section III-C for the exact method, and IV-A for the tree.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(500, 2))[:, [0, 0, 1, 1]] + 0.5 * rng.normal(size=(500, 4))
    >>> cluster(X).partition(0.1)
    [(0, 1), (2, 3)]
    """
    asked = from_arguments(ClusterOptions, locals())
    tree, notes = build_hierarchy(as_data(data, on_device=True), asked, backend, show=progress)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return tree


def build_hierarchy(
    data: Table | EntropyFunction, asked: ClusterOptions, backend: str, *, show: bool
) -> tuple[Hierarchy, list[Warning]]:
    """`cluster`, and its warnings, which are also among the notices."""
    choice = select_backend(data, asked, backend)
    plan, tree, edges, notes = choice.run(partial(_solved, data, asked, show))
    function, proof = plan.function, None
    exact = plan.method.is_exact(len(function.names))
    if asked.certificate:
        with progress_bar("Certificate", show=show) as report:
            proof = certify(function, tree, report)
    if exact and function.imprecise:
        tree = _with_the_rounding_of_its_input(tree, function)
    notices = (*dict.fromkeys(function.notices + repeated_names(function.names)), *map(str, notes))
    reasons, used = plan.reasons._replace(backend=choice.reason), choice.backend.name
    series = None if asked.time_series is None else bool(asked.time_series)
    settings = Settings(function.model, plan.method, used, reasons, None, choice.device, series)
    return Hierarchy(
        HierarchyData(function.names, tree, exact, settings, notices, edges, proof)
    ), notes


def _solved(
    data: Table | EntropyFunction, asked: ClusterOptions, show: bool, backend: Backend
) -> tuple[Plan, Tree, tuple[Edge, ...] | None, list[Warning]]:
    plan, (tree, edges) = run_plan(make_plan(data, asked, backend), backend, show=show)
    function, notes = plan.function, list[Warning]()
    if plan.method.is_exact(tree.leaves) and (text := function.near_dependence(tree.own_levels)):
        notes.append(DataWarning(text))
    if isinstance(data, Table) and len(data.names) > 1:
        levels = unattenuated(tree.own_levels, function.model.power)
        notes += map(DataWarning, as_dataset(data).artefact_warnings(levels))
        if asked.time_series is None:
            notes += autocorrelation_warnings(as_dataset(data))
    if text := sample_warning(plan, tree) or bias_warning(plan, tree, backend):
        notes.append(SampleSizeWarning(text))
    return plan, tree, edges, notes


def _with_the_rounding_of_its_input(tree: Tree, function: EntropyFunction) -> Tree:
    """The solver is precise for the source as rounded, but near copies make that rounding count."""
    tolerances = tree.tolerances.copy()
    with symmetric_blas(tree.leaves):
        for node, children in clusters(function.definition(), tree.parents, tree.levels):
            tolerances[node.number] = max(tolerances[node.number], children.inherent)
    return Tree(tree.parents, tree.levels, tolerances)


@copy_parameters(cluster)
def mmi(source: Source, members: Iterable[int] | None = None, *, backend: str = "auto") -> float:
    """The exact multivariate mutual information of some variables.

    It is the least, over partitions into k >= 2 blocks, of the blocks' entropies minus the joint
    entropy, over k - 1.

    Parameters
    ----------
    source : Source
    members : iterable of int, optional
        Positions in the source; by default all.
    {backend}

    Returns
    -------
    float
        In bits.

    Raises
    ------
    InputError
        If it is no source, is singular or would not fit in memory, or if `members` are not two or
        more of its positions.
    CertificationError
        If floating point cannot decide.

    References
    ----------
    Chan et al. (2016), section III-A.

    Examples
    --------
    >>> ic.mmi(ic.Discrete([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]], bins=None))
    0.5
    """
    return float(_exact_tree(source, members, backend)[0].levels[-1])


@copy_parameters(cluster)
def fundamental_partition(
    source: Source, members: Iterable[int] | None = None, *, backend: str = "auto"
) -> list[tuple[int, ...]]:
    """The finest partition that attains the MMI.

    Parameters
    ----------
    source : Source
    members : iterable of int, optional
        Positions in the source; by default all.
    {backend}

    Returns
    -------
    list of tuple of int
        The blocks, as positions in the source.

    Raises
    ------
    InputError
        If it is no source, is singular or would not fit in memory, or if `members` are not two or
        more of its positions.
    CertificationError
        If floating point cannot decide.

    References
    ----------
    Chan et al. (2016), section III-B.

    Examples
    --------
    >>> ic.fundamental_partition(ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)]))
    [(0, 1), (2,)]
    """
    tree, variables = _exact_tree(source, members, backend)
    return sorted(tuple(variables[tree.members(node)].tolist()) for node in tree.children[-1])


def _exact_tree(source: Source, members: Iterable[int] | None, backend: str) -> tuple[Tree, Ints]:
    function = get_entropy_function(source)
    variables = np.sort(some_or_all(members, len(function.names)))
    if len(variables) < 2:
        raise InputError("The MMI is defined for two or more variables. Give at least two.")
    require_memory(function, len(variables))
    choice = function.choice(backend, exact_cost, len(variables))
    merges = choice.run(lambda on: exact_merges(function, function.oracle(on), variables))
    return build_tree(len(variables), merges), variables

"""The entry points: from data or a source to a hierarchy, an MMI or a partition."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from .arrays import Ints
from .backends.choice import cause_of
from .backends.cpu import CpuBackend
from .errors import BackendError, InputError, SampleSizeWarning
from .hierarchy import Hierarchy
from .methods.exact import exact_merges, require_memory
from .methods.run import Method
from .plan import carry_out, make_plan, sample_warning
from .sources.base import Source, checked
from .table import repeated_names
from .tree import Tree, build_tree
from .tree_file import Record


def cluster(
    data: Any,
    *,
    model: str | None = None,
    method: str = "auto",
    neighborhood: int = 4,
    backend: str = "auto",
    progress: bool = False,
    triples: bool = False,
    power: int | None = None,
    shrinkage: float | None = None,
    bins: int | str | None = "auto",
    strategy: str = "quantile",
) -> Hierarchy:
    """Group variables by the multivariate mutual information (MMI) that they share.

    The result records every choice that was made, and its reason, in ``settings``.

    Parameters
    ----------
    data : table of shape (samples, variables), or a source
        An array, DataFrame, SciPy sparse matrix or AnnData. A source is used as it is.
    model : "gaussian" (the default), "copula" or "discrete"
        For a table.
    method : "auto", "exact", "local" or "tree"
        "exact" is the principal sequence of partitions: about n^3 time and n^2 memory. "local"
        is exact on each variable's neighbourhood, and "tree" on pairs: n^2 time, linear memory,
        and levels that are lower bounds. "auto" is exact if the samples support it, else local.
    neighborhood : int
        For "local": each variable and its ``neighborhood - 1`` best partners.
    backend : "auto", "cpu", "cuda" or "cuda:N"
        "auto" takes a GPU that passes a probe. "cuda" never falls back.
    progress : bool
        Show bars on standard error.
    triples : bool
        For "local" on discrete data: also search all n^3 triples for each variable's best pair
        of partners, which finds groups such as XOR that no pair reveals.
    power, shrinkage : optional
        As in `Gaussian`. Setting either stops any regularisation from being chosen for you.
    bins, strategy
        As in `Discrete`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(500, 2))[:, [0, 0, 1, 1]] + 0.5 * rng.normal(size=(500, 4))
    >>> cluster(X).partition(0.1)
    [(0, 1), (2, 3)]
    """
    given = {"power": power, "shrinkage": shrinkage, "bins": bins, "strategy": strategy}
    unset = {"power": None, "shrinkage": None, "bins": "auto", "strategy": "quantile"}
    options = {name: value for name, value in given.items() if value != unset[name]}
    plan = make_plan(data, model, Method(method, neighborhood, bool(triples)), options)
    chosen, backend_reason = plan.source._backend(backend)
    try:
        plan, (tree, tolerance, edges) = carry_out(plan, chosen, show=progress)
    except BackendError as error:
        if backend != "auto":
            raise
        chosen, backend_reason = CpuBackend(), f"fell back. {cause_of(error)}"
        plan, (tree, tolerance, edges) = carry_out(plan, chosen, show=progress)

    source = plan.source
    notices = tuple(dict.fromkeys(source._notices + repeated_names(source.names)))
    if warning := sample_warning(plan, tree):
        warnings.warn(warning, SampleSizeWarning, stacklevel=2)
        notices += (warning,)
    settings = source._settings | {"method": plan.method.name, "backend": chosen.name}
    if plan.method.name == "local":
        settings |= {"neighborhood": plan.method.neighborhood, "triples": plan.method.triples}
    settings["reasons"] = plan.reasons | {"backend": backend_reason}
    exact = plan.method.is_exact(len(source.names))
    settings["levels"] = "exact" if exact else "lower bounds"
    return Hierarchy(Record(source.names, tree, exact, settings, tolerance, notices, edges))


def mmi(source: Source, members: Iterable[int] | None = None, *, backend: str = "auto") -> float:
    """The exact multivariate mutual information of some variables (by default all), in bits.

    It is the least, over partitions into k >= 2 blocks, of the blocks' entropies minus the joint
    entropy, over k - 1 (Chan et al. 2016).

    Examples
    --------
    >>> import gpu_infoclust as ic
    >>> ic.mmi(ic.Discrete([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]], bins=None))
    0.5
    """
    return float(_exact_tree(source, members, backend)[0].levels[-1])


def fundamental_partition(
    source: Source, members: Iterable[int] | None = None, *, backend: str = "auto"
) -> list[tuple[int, ...]]:
    """The finest partition that attains the MMI, as blocks of positions in the source.

    Examples
    --------
    >>> import gpu_infoclust as ic
    >>> ic.fundamental_partition(ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)]))
    [(0, 1), (2,)]
    """
    tree, variables = _exact_tree(source, members, backend)
    return sorted(tuple(variables[tree.members(node)].tolist()) for node in tree.children[-1])


def _exact_tree(source: Source, members: Iterable[int] | None, backend: str) -> tuple[Tree, Ints]:
    checked(source)
    variables = np.sort(source._indices(range(len(source.names)) if members is None else members))
    if len(variables) < 2:
        raise InputError("The MMI is defined for two or more variables. Give at least two.")
    require_memory(source, len(variables))
    merges = exact_merges(source, source._oracle(source._backend(backend)[0]), variables)
    return build_tree(len(variables), merges), variables

"""`modules`: from a hierarchy and its table to flat modules."""

from typing import Any

import numpy as np

from ..arrays import Floats, Ints, groups_of
from ..backends.choice import choose_backend
from ..errors import InputError, check_count, check_threshold, counted
from ..hierarchy import Hierarchy
from ..progress import progress_bar
from ..sources.base import Source
from ..table import Table, as_table
from ..tree import Tree
from .adoption import eigengenes
from .floor import find_floor
from .result import Modules
from .rule import Rule, numeric, profiles_of
from .scale import Scale
from .stability import support

_HUBS = 5


def modules(
    tree: Hierarchy,
    X: Any = None,
    *,
    min_size: int = 3,
    threshold: float | None = None,
    n_modules: int | None = None,
    stability: int = 0,
    seed: int = 0,
    n_jobs: int | None = None,
    backend: str = "auto",
    progress: bool = False,
) -> Modules:
    """Flat modules: the cores of the hierarchy's branches, and the variables that they adopt.

    Cores under a noise floor, found by shuffling X, are left out; pure noise gives no module.

    Parameters
    ----------
    tree : Hierarchy
    X : the table that was clustered, optional
        Without it, and for graphs and covariances, the modules are the cores alone.
    min_size : int
        The fewest variables in a core.
    threshold : float, optional
        Instead, cut at this level. A cut is taken as asked: no floor, and no adoption.
    n_modules : int, optional
        Instead, cut at the lowest threshold that gives so many modules of at least `min_size`.
        If there is none, the error lists the attainable numbers.
    stability : int
        The number of resampled replicates from which to estimate each module's ``support``.
    seed : int
        For the shuffles and the replicates.
    n_jobs : int, optional
        joblib's workers for the replicates. The result does not depend on them.
    backend, progress
        As in `cluster`.

    Examples
    --------
    >>> import gpu_infoclust as ic
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(40, 9))
    >>> X[:, :7] += 3 * rng.normal(size=(40, 2))[:, [0, 0, 0, 0, 1, 1, 1]]
    >>> modules(ic.cluster(X), X).labels.tolist()
    [0, 0, 0, 0, 1, 1, 1, -1, -1]
    """
    if not isinstance(tree, Hierarchy):
        raise InputError(f"Expected the result of cluster() first, not {type(tree).__name__}.")
    check_options(threshold=threshold, n_modules=n_modules, n_jobs=n_jobs)
    rule = Rule(check_count("min_size", min_size, 1), threshold, n_modules)
    stability, seed = check_count("stability", stability, 0), check_count("seed", seed, 0)
    settings, shape = tree.settings, tree._tree
    table = table_of(tree, X)
    if backend == "auto" and settings["backend"] == "cpu":  # There was a reason, or a wish.
        backend = "cpu"
    if table is None and stability:
        raise InputError(
            "Stability needs the table of samples, to resample. Pass it, if there is one."
        )
    profiles = None if table is None else profiles_of(table, settings)
    scale = Scale(settings.get("power", 1), table.freedom if table else 0)
    if table and profiles is not None and not rule.is_cut:
        with progress_bar("Noise floor", show=progress) as report:
            chosen = choose_backend(backend)[0]
            floor = find_floor(
                table, profiles, settings, scale, rule.min_size, chosen, seed, report
            )
        rule = rule._replace(floor=floor)
    labels, core, nodes = rule.apply(shape, profiles, scale)

    supports = None
    if table and stability:
        again = rule
        if rule.number is not None:  # A replicate may not be able to give the same number.
            below = shape.levels[shape.parents[nodes][shape.parents[nodes] >= 0] - shape.leaves]
            again = rule._replace(number=None, threshold=float(below.max(initial=-1.0)))
        with progress_bar("Stability", show=progress) as report:
            supports = support(
                table, settings, again, labels, stability, seed, n_jobs, backend, report
            )

    leaders, membership = (None, None) if profiles is None else _summarise(profiles, labels)
    return Modules(
        names=tree.names,
        labels=labels,
        core=core,
        levels=shape.node_levels[nodes],
        segregation=shape.segregations[nodes],
        exact=tree.exact,
        hubs=_hubs(shape, labels, membership),
        eigengenes=leaders,
        membership=membership,
        support=supports,
        noise_floor=float(rule.floor.levels[0]) if rule.floor else None,
        _rule=rule.describe(),
    )


def check_options(**given: Any) -> None:
    """The checks that need no tree, so that the command line can make them before it starts."""
    given = {name: value for name, value in given.items() if value is not None}
    if "threshold" in given and "n_modules" in given:
        raise InputError("A cut is by threshold or by number of modules. Give only one of them.")
    if given.get("n_jobs") == 0:
        raise InputError("There cannot be 0 jobs. Give a positive number, or -1 for all cores.")
    check_threshold(given.get("threshold", 0.0))
    for name, least in {"n_modules": 1, "min_size": 1, "stability": 0, "seed": 0}.items():
        check_count(name, given.get(name, least), least)


def table_of(tree: Hierarchy, X: Any) -> Table | None:
    """The samples behind the tree, if it has any, checked to be the ones it was built from."""
    settings = tree.settings
    if X is None or "samples" not in settings or settings.get("weighted") or "grouped" in settings:
        return None
    if isinstance(X, Source):
        raise InputError("Modules need the table itself, not the source that was made from it.")
    table, shape = as_table(X), (settings["samples"], len(tree.names))
    if table.steps != settings.get("preparation", {}):
        raise InputError(
            "The table was not prepared as the clustered one was. Pass the same result of "
            "prepare() to both."
        )
    if table.values.shape != shape:
        raise InputError(
            f"The tree is of {counted(shape[0], 'sample')} x {counted(shape[1], 'variable')}, and "
            f"the table is {len(table.samples):,} x {len(table.names):,}. Pass the clustered table."
        )
    if table.names != tree.names and sorted(table.names) == sorted(tree.names):
        raise InputError("The table's variables are in another order. Pass the clustered table.")
    return numeric(table)


def _summarise(profiles: Floats, labels: Ints) -> tuple[Floats, Floats]:
    leaders, inside = eigengenes(profiles, labels), labels >= 0
    membership = np.full(len(labels), np.nan)
    membership[inside] = np.einsum("ij,ij->i", profiles[inside], leaders[labels[inside]])
    return leaders.T * (profiles.shape[1] - 1) ** 0.5, np.clip(membership, -1, 1)


def _hubs(tree: Tree, labels: Ints, membership: Floats | None) -> tuple[tuple[int, ...], ...]:
    centrality = tree.own_levels if membership is None else abs(membership)
    inside = np.flatnonzero(labels >= 0)
    inside = inside[np.argsort(-centrality[inside], kind="stable")]
    return tuple(tuple(inside[group[:_HUBS]].tolist()) for group in groups_of(labels[inside]))

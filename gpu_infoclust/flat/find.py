"""`modules`: from a hierarchy and its table to flat modules."""

from dataclasses import dataclass

import numpy as np

from ..backends.choice import choose_backend
from ..base.arrays import Floats, Ints, groups_of
from ..base.errors import InputError, check_count, check_threshold
from ..base.progress import progress_bar
from ..base.spelling import named
from ..clustering.hierarchy import Hierarchy, record_of, tree_of
from ..clustering.matching import table_of
from ..clustering.tree import Tree
from ..data.containers import TableLike
from ..data.table import Table, freedom_of
from .adoption import eigengenes
from .floor import find_floor
from .result import Modules
from .rule import ModuleRule, profiles_of
from .scale import LevelScale
from .stability import support

_HUBS = 5


@dataclass(frozen=True)
class ModuleRequest:
    """The options of `modules`. Making one checks them, which needs no tree."""

    min_size: int = 3
    threshold: float | None = None
    n_modules: int | None = None
    stability: int = 0
    seed: int = 0
    n_jobs: int | None = None
    backend: str = "auto"

    def __post_init__(self) -> None:
        if self.threshold is not None and self.n_modules is not None:
            raise InputError(
                f"A cut is by {named('threshold')} or by {named('n_modules')}. Give only one."
            )
        if self.n_jobs == 0:
            raise InputError(
                f"{named('n_jobs')} cannot be 0. Give a positive number, or -1 for all cores."
            )
        if self.threshold is not None:
            check_threshold("threshold", self.threshold)
        if self.n_modules is not None:
            check_count("n_modules", self.n_modules, 1)
        for name, least in {"min_size": 1, "stability": 0, "seed": 0}.items():
            check_count(name, getattr(self, name), least)


def modules(
    tree: Hierarchy,
    X: TableLike | None = None,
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

    Returns
    -------
    Modules

    Raises
    ------
    InputError
        For a bad option, a table other than the clustered one, or an unattainable `n_modules`.

    Examples
    --------
    >>> import gpu_infoclust as ic
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(40, 9))
    >>> X[:, :7] += 3 * rng.normal(size=(40, 2))[:, [0, 0, 0, 0, 1, 1, 1]]
    >>> modules(ic.cluster(X), X).labels.tolist()
    [0, 0, 0, 0, 1, 1, 1, -1, -1]
    """
    asked = ModuleRequest(min_size, threshold, n_modules, stability, seed, n_jobs, backend)
    return find_modules(tree, table_of(tree, X), asked, show=progress)


def find_modules(
    tree: Hierarchy, table: Table | None, asked: ModuleRequest, *, show: bool
) -> Modules:
    """`modules`, for a table of numbers that is known to be the tree's."""
    settings, shape = record_of(tree).settings, tree_of(tree)
    rule = ModuleRule(int(asked.min_size), asked.threshold, asked.n_modules)
    stability, seed, backend = int(asked.stability), int(asked.seed), asked.backend
    if backend == "auto" and settings.backend == "cpu":  # There was a reason, or a wish.
        backend = "cpu"
    if table is None and stability:
        raise InputError(
            "Stability needs the table of samples, to resample. Pass it, if there is one."
        )
    profiles = None if table is None else profiles_of(table, settings.model)
    scale = LevelScale(settings.model.power, freedom_of(table) if table else 0)
    if table and profiles is not None and not rule.is_cut:
        with progress_bar("Noise floor", show=show) as report:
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
        with progress_bar("Stability", show=show) as report:
            supports = support(
                table, settings, again, labels, stability, seed, asked.n_jobs, backend, report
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
        rule=rule.describe(),
    )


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

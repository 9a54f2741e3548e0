"""`modules`: from a hierarchy and its table to flat modules."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, TypeAlias, get_args

import numpy as np

from ..backends.interface import Backend
from ..backends.selection import ASKED, FELL_BACK, BackendSelector
from ..clustering.hierarchy import Hierarchy, get_hierarchy_data, get_tree
from ..clustering.plan import hierarchy_cost
from ..clustering.settings import Settings
from ..clustering.validation import table_of
from ..data.containers import TableLike
from ..data.table import Table, degrees_of_freedom, unadjusted_values
from ..preprocessing.hidden_factors import variance_inflation
from ..preprocessing.quality_control import first_copies
from ..utils.arrays import Floats
from ..utils.errors import InputError, check_choice, check_count, check_share, check_threshold
from ..utils.option_names import named
from ..utils.progress import progress_bar
from .labelling import ModuleRule, Sampled, sampled
from .permutation_test import NoiseFloor, find_noise_floor, permutation_count
from .result import Modules
from .seeds import NEAR_COPY
from .stability import support
from .summary import summarise_modules

Floor: TypeAlias = Literal["plain", "adaptive"]


@dataclass(frozen=True)
class ModuleOptions:
    """The options of `modules`. Making one checks them, which needs no tree."""

    min_size: int = 3
    threshold: float | None = None
    n_modules: int | None = None
    stability: int = 0
    seed: int = 0
    n_jobs: int | None = None
    backend: str = "auto"
    merge: float | None = None
    adopt: float | None = None
    signed: bool = False
    floor: Floor | None = None

    @property
    def is_cut(self) -> bool:
        """Whether the user has said where to cut."""
        return self.threshold is not None or self.n_modules is not None

    @property
    def refinements(self) -> list[str]:
        """The options that were set and need samples, and cores rather than a cut."""
        given = [name for name in ("merge", "adopt") if getattr(self, name) is not None]
        given += ["signed"] * bool(self.signed) + ["floor"] * (self.floor == "adaptive")
        return [named(name) for name in given]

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
        for name in ("merge", "adopt"):
            if getattr(self, name) is not None:
                check_share(name, getattr(self, name))
        check_choice("floor", "plain" if self.floor is None else self.floor, get_args(Floor))
        if self.is_cut and self.refinements:
            raise InputError(
                f"A cut is taken as asked, so {' and '.join(self.refinements)} cannot apply. "
                "Leave out one or the other."
            )


def modules(
    tree: Hierarchy,
    X: TableLike | None = None,
    *,
    min_size: int = 3,
    threshold: float | None = None,
    n_modules: int | None = None,
    merge: float | None = None,
    adopt: float | None = None,
    signed: bool = False,
    floor: Floor = "plain",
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
    merge : float in [0, 1], optional
        Join modules whose factors correlate more than this. Their level is then a lower bound.
    adopt : float in [0, 1], optional
        Adopt every variable that follows an eigengene beyond chance and by more than this
        correlation. By default, one must share about as much as the core's members do.
    signed : bool
        Keep variables that run against each other in different modules.
    floor : "plain" or "adaptive"
        "adaptive" rises if the samples depend on each other, and lets a small cluster pass with the
        help of the variables that follow it.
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
    asked = ModuleOptions(
        min_size,
        threshold,
        n_modules,
        stability,
        seed,
        n_jobs,
        backend,
        merge,
        adopt,
        signed,
        floor,
    )
    return find_modules(tree, table_of(tree, X), asked, show=progress)


def find_modules(
    tree: Hierarchy, table: Table | None, asked: ModuleOptions, *, show: bool
) -> Modules:
    """`modules`, for a table of numbers that is known to be the tree's."""
    settings, shape = get_hierarchy_data(tree).settings, get_tree(tree)
    rule = ModuleRule(
        int(asked.min_size), asked.threshold, asked.n_modules, asked.merge, asked.adopt,
        bool(asked.signed),
    )  # fmt: skip
    stability, failure = int(asked.stability), None
    if (table is None or table.moments) and stability:
        raise InputError(
            "Stability needs the whole table of samples, to resample. Pass it, if there is one."
        )
    if table is None and asked.refinements:
        raise InputError(
            f"Without the table of samples, {' and '.join(asked.refinements)} cannot apply. Pass "
            "it, if there is one."
        )
    data, times, choice = None, 1.0, None
    if table:
        profiles = None
        if not rule.is_cut:
            choice = _chooser(table, settings, asked.backend, permutation_count(table, settings))()
            if settings.model.name == "gaussian" and not table.moments:
                profiles = choice.run(partial(_profiles, table))
        copies = len(table.samples) - len(np.unique(first_copies(unadjusted_values(table))))
        data = sampled(table, settings.model, degrees_of_freedom(table) - copies, profiles)
    if table and data and choice:
        floor, data, times = _floor(table, data, settings, asked, choice, show)
        rule, failure = rule._replace(floor=floor), choice.reason if choice.fell_back else None
    found = rule.apply(shape, data)

    supports = None
    if table and data and stability:
        again, worth = rule, data.scale.samples / degrees_of_freedom(table)
        if rule.number is not None:  # A replicate may not be able to give the same number.
            above = shape.parents[np.unique(found.nodes[found.core])]
            below = shape.node_levels[above[above >= 0]]
            again = rule._replace(number=None, threshold=float(below.max(initial=-1.0)))
        with progress_bar("Stability", show=show) as report:
            choose = _chooser(table, settings, asked.backend, stability)
            supports, late = support(
                table, settings, again, worth, found.labels, stability, int(asked.seed),
                asked.n_jobs, choose, report,
            )  # fmt: skip
        failure = failure or late

    worth_less = (
        f"; the floor allows for samples that are worth {1 / times:.0%} of independent ones"
    )
    words = rule.describe() + worth_less * (times > 1.01)
    words += f"; found on the CPU, as the back end {failure}" if failure else ""
    return replace(
        summarise_modules(tree, table, found, words, data.profiles if data else None),
        support=supports,
        noise_floor=float(rule.floor.levels[0]) if rule.floor else None,
    )


def _chooser(
    table: Table, settings: Settings, name: str, runs: int
) -> Callable[[], BackendSelector]:
    """For so many more hierarchies of the table: on the tree's GPU, and not if it was avoided."""
    reason, method = settings.reasons.backend, settings.method
    if name == "auto" and settings.backend == "cpu" and reason.startswith((ASKED, FELL_BACK)):
        name = "cpu"
    exact, discrete = method.is_exact(len(table.names)), settings.model.name == "discrete"
    work = hierarchy_cost(table, exact=exact, discrete=discrete, triples=method.triples).times(runs)
    return partial(BackendSelector, name, work, device=settings.device)


def _profiles(table: Table, backend: Backend) -> Floats | None:
    """If the back end can standardise the table."""
    resident = backend.resident(table.values)
    return np.asarray(resident.profiles()) if resident else None


def _floor(
    table: Table,
    data: Sampled,
    settings: Settings,
    asked: ModuleOptions,
    choice: BackendSelector,
    show: bool,
) -> tuple[NoiseFloor, Sampled, float]:
    """The floor, the samples at their worth, and how many times dependence has raised it."""
    adaptive, (profiles, _, scale) = asked.floor == "adaptive", data
    with progress_bar("Noise floor", show=show) as report:
        floor = find_noise_floor(
            table, profiles, settings, scale, int(asked.min_size), choice,
            int(asked.seed), report, followers=adaptive,
        )  # fmt: skip
    if not adaptive:
        return floor, data, 1.0
    times = choice.run(
        lambda on: variance_inflation(profiles, int(scale.samples), solve=on.spectrum)
    )
    reachable = scale.unattenuated(floor.levels) < NEAR_COPY
    floor = floor._replace(levels=np.where(reachable, floor.levels, np.inf))
    fewer = scale._replace(samples=(scale.samples - 2) / times + 2)
    return floor.raised(times, scale), data._replace(scale=fewer), times

"""`modules`: from a hierarchy and its table to flat modules."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..backends.selection import ASKED, FELL_BACK, BackendSelector
from ..clustering.api import cluster
from ..clustering.hierarchy import Hierarchy, get_hierarchy_data, get_tree
from ..clustering.plan import hierarchy_cost
from ..clustering.validation import dataset_of
from ..data.containers import TableLike
from ..data.table import require_all_samples
from ..datasets.dataset import Dataset, autocorrelation_warnings
from ..utils.errors import InputError
from ..utils.option_names import named
from ..utils.parameters import copy_parameters, from_arguments
from ..utils.progress import progress_bar
from ..utils.threads import serial_blas
from .fisher_z import LevelScale
from .labelling import ModuleRule, Sampled
from .options import Floor, ModuleOptions
from .permutation_test import find_noise_floor, permutation_count
from .result import Modules
from .stability import Resampling, estimate_support
from .submodules import Submodules, find_submodules
from .summary import summarise_modules
from .thresholds import MIN_SIZE, NEAR_COPY


@copy_parameters(cluster)
def modules(
    tree: Hierarchy,
    X: TableLike | None = None,
    *,
    min_size: int = MIN_SIZE,
    threshold: float | None = None,
    n_modules: int | None = None,
    merge: float | None = None,
    adopt: float | None = None,
    signed: bool = False,
    floor: Floor = "plain",
    factor_membership: float | None = None,
    time_series: bool | None = None,
    stability: int = 0,
    seed: int = 0,
    n_jobs: int | None = None,
    backend: str = "auto",
    progress: bool = False,
) -> Modules:
    """Flat modules: the cores of the hierarchy's branches, and the variables assigned to them.

    A core must pass the noise floor, a significance threshold that is found by permuting X, so
    pure noise gives no module.

    Parameters
    ----------
    tree : Hierarchy
    X : the table that was clustered, optional
        Without it, and for graphs and covariances, the modules are the cores alone.
    min_size : int
        The fewest variables in a core.
    threshold : float, optional
        Cut the tree at this level instead, with no noise floor and no assignment.
    n_modules : int, optional
        Cut the tree instead at the lowest threshold that gives so many modules of at least
        `min_size`. If there is none, the error lists the attainable numbers.
    merge : float in [0, 1], optional
        Merge modules whose factors correlate more than this. Their level is then a lower bound.
    adopt : float in [0, 1], optional
        Assign a variable to a module if its module membership (kME) is significant and above this.
        By default, it must share about as much information as the core's members do.
    signed : bool
        Put negatively correlated variables in different modules.
    floor : "plain", "adaptive" or "strict"
        How the noise floor is set. "adaptive" raises it for correlated samples, and accepts a small
        cluster if enough other variables correlate with it. "strict", for few samples, also
        rejects a small module that one sample drives, or whose core is under the floor.
    factor_membership : float in [0, 1], optional
        Also make modules of the unassigned variables that respond to the table's strong factors,
        such as a treatment, if their module membership is above this. That works with few samples.
    time_series : bool, optional
        Whether the samples are a time series, in order. The permutations then preserve each
        variable's autocorrelation. By default, it is what `cluster` was told.
    stability : int
        The number of subsampled replicates from which to estimate each module's ``support``.
    seed : int
        The random seed of the permutations and the replicates.
    n_jobs : int, optional
        The number of joblib workers for the replicates. The result does not depend on it.
    {backend, progress}

    Returns
    -------
    Modules

    Raises
    ------
    InputError
        For a bad option, a table other than the clustered one, or an unattainable `n_modules`.

    Warns
    -----
    DataWarning
        If the samples are autocorrelated, and `time_series` was not given.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(40, 9))
    >>> X[:, :7] += 3 * rng.normal(size=(40, 2))[:, [0, 0, 0, 0, 1, 1, 1]]
    >>> modules(ic.cluster(X), X).labels.tolist()
    [0, 0, 0, 0, 1, 1, 1, -1, -1]
    """
    options = from_arguments(ModuleOptions, locals())
    dataset, settings = dataset_of(tree, X), get_hierarchy_data(tree).settings
    if dataset and not options.is_cut and options.is_time_series(settings) is None:
        for note in autocorrelation_warnings(dataset):
            warnings.warn(note, stacklevel=2)
    finder = ModuleFinder(tree, dataset, options, show=progress)
    return finder.with_support(finder.find(), options)


class ModuleFinder:
    """Fits the rule to a tree and its dataset, which includes the permutation test."""

    def __init__(
        self, tree: Hierarchy, dataset: Dataset | None, options: ModuleOptions, *, show: bool
    ) -> None:
        self._settings = get_hierarchy_data(tree).settings
        if dataset and options.is_time_series(self._settings):
            dataset = dataset.as_time_series()
        self._tree, self._dataset, self._show = tree, dataset, show
        self._rule = ModuleRule(options, exact_graphs=self._settings.method.name != "tree")
        if dataset and options.groups_by_factors:
            require_all_samples(dataset.table, named("factor_membership"))
        self._data: Sampled | None = None
        self._notes = ""
        if dataset and options.is_cut:
            self._data = self._sampled(dataset)
        elif dataset:
            self._test(dataset)
        elif given := options.refinements + [named("time_series")] * bool(options.time_series):
            raise _needs_samples(given)
        self.labelling = self._rule.apply(get_tree(tree), self._data)

    def relabel(self, options: ModuleOptions) -> None:
        """Apply other options that leave the permutation test as it is."""
        if options != self._rule.options:
            self._rule = self._rule._replace(options=options)
            self.labelling = self._rule.apply(get_tree(self._tree), self._data)

    def find(self) -> Modules:
        """The modules, without their support."""
        rule, floor = self._rule.describe() + self._notes, self._rule.floor
        found = summarise_modules(self._tree, self._dataset, self.labelling, rule)
        return replace(found, noise_floor=float(floor.levels[0]) if floor else None)

    def submodules(self, found: Modules) -> Submodules | None:
        """Those of these modules, if the options ask for them."""
        options = self._rule.options
        if not options.submodules:
            return None
        if self._data is None:
            raise _needs_samples([named("submodules")])
        dataset, selector = self._data.dataset, self._data.selector
        # On a busy machine, each of the many small products would wait for a BLAS thread.
        with progress_bar("Submodules", show=self._show) as report, serial_blas():
            return find_submodules(dataset, found.labels, options, selector, report)

    def with_support(self, found: Modules, options: ModuleOptions) -> Modules:
        """With the support of each module, if `options` ask for stability replicates."""
        if not options.stability:
            return found
        if self._dataset is None or self._data is None:
            raise _needs_samples([named("stability")])
        rule, tree = self._rule, get_tree(self._tree)
        if rule.options.n_modules is not None:  # A replicate may not attain the same number.
            above = tree.parents[np.unique(self.labelling.nodes[self.labelling.core])]
            threshold = float(tree.node_levels[above[above >= 0]].max(initial=-1.0))
            rule = ModuleRule(replace(rule.options, n_modules=None, threshold=threshold))
        efficiency = self._data.scale.samples / self._dataset.degrees_of_freedom
        select = self._backend_selector(self._dataset, options.backend, options.stability)
        table, series = self._dataset.all_samples(), self._dataset.time_series
        job = Resampling(table, self._settings, rule, efficiency, select, series)
        with progress_bar("Stability", show=self._show) as report:
            support, failure = estimate_support(job, found.labels, options, report)
        note = _fallback_note(failure)
        return replace(found, support=support, rule=found.rule + note * (note not in found.rule))

    def _sampled(self, dataset: Dataset) -> Sampled:
        scale = LevelScale(
            self._settings.model.power, dataset.effective_samples, dataset.time_series
        )
        return Sampled(dataset.profiles, dataset.missing_mask, scale, dataset)

    def _test(self, dataset: Dataset) -> None:
        """Set the noise floor, and the effective sample size."""
        options, runs = self._rule.options, permutation_count(dataset, self._settings)
        backend = self._backend_selector(dataset, options.backend, runs)()
        backend.run(dataset.standardise_on)
        self._data = data = self._sampled(dataset)._replace(selector=backend)
        scale = data.scale
        with progress_bar("Noise floor", show=self._show) as report:
            floor = find_noise_floor(dataset, self._settings, scale, options, backend, report)
        if options.is_adaptive:
            inflation = backend.run(partial(dataset.variance_inflation, int(scale.samples)))
            reachable = scale.unattenuated(floor.levels) < NEAR_COPY
            floor = floor._replace(levels=np.where(reachable, floor.levels, np.inf))
            floor, fewer = floor.raised(inflation, scale), (scale.samples - 2) / inflation + 2
            self._data = data._replace(scale=scale._replace(samples=fewer))
            if inflation > 1.01 and not dataset.time_series:
                self._notes = f"; the effective sample size is {1 / inflation:.0%} of the samples"
        if dataset.time_series:
            self._notes = (
                "; tested against surrogates with the same autocorrelation, at an effective sample "
                f"size of {self._data.scale.samples:,.0f}"
            )
        self._notes += "; only those that every study has" * bool(dataset.studies)
        self._rule = self._rule._replace(floor=floor)
        self._notes += _fallback_note(backend.reason if backend.fell_back else None)

    def _backend_selector(
        self, dataset: Dataset, name: str, runs: int
    ) -> Callable[[], BackendSelector]:
        """For `runs` more hierarchies: on the tree's GPU, and on the CPU if the tree avoided it."""
        settings, method = self._settings, self._settings.method
        avoided = settings.backend == "cpu" and settings.reasons.backend.startswith(
            (ASKED, FELL_BACK)
        )
        exact, discrete = method.is_exact(len(self._tree.names)), settings.model.name == "discrete"
        cost = hierarchy_cost(dataset, exact=exact, discrete=discrete, triples=method.triples)
        name = "cpu" if name == "auto" and avoided else name
        return partial(BackendSelector, name, cost.times(runs), device=settings.device)


def _fallback_note(failure: str | None) -> str:
    return f"; found on the CPU, as the back end {failure}" if failure else ""


def _needs_samples(options: list[str]) -> InputError:
    return InputError(
        f"Without the table of samples, {' and '.join(options)} cannot apply. Pass it, if there "
        "is one."
    )

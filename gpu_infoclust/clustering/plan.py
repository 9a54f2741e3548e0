"""Choosing the source and the method from what the samples support, and recording why."""

import math
from dataclasses import dataclass
from typing import NamedTuple, get_args

from ..backends.cost_model import CostEstimate, exact_cost, low_rank_cost, pair_cost, triple_cost
from ..backends.cpu import CpuBackend
from ..backends.interface import Backend
from ..backends.low_rank import is_low_rank
from ..backends.packed import MAX_CATEGORIES
from ..backends.resident import DeviceRows
from ..backends.selection import BackendSelector
from ..data.quantise import Bins, Strategy, checked_bins
from ..data.table import Table, get_device, on_host
from ..datasets.dataset import Dataset
from ..datasets.selection import as_dataset
from ..sources.bias import gaussian_bias
from ..sources.discrete import EmpiricalEntropy
from ..sources.entropy_function import EntropyFunction
from ..sources.log_determinant import LogDeterminant
from ..sources.model import Attenuation, TableModel, checked_attenuation
from ..sources.pairs import PairInformation
from ..sources.singular import SingularError
from ..utils.errors import InputError, check_choice, check_count, counted, listing
from ..utils.option_names import named, option
from .methods.run import Outcome, run_method
from .settings import Method, MethodChoice, MethodName, Reasons, Settings
from .thresholds import NEIGHBORHOOD, RESCUE_SHRINKAGE, SUPPORTED, SWAMPED, WIDE_POWER


@dataclass(frozen=True, kw_only=True)
class ClusterOptions:
    """The options of `cluster` that say what to compute."""

    model: TableModel | None = None
    method: MethodChoice = "auto"
    neighborhood: int = NEIGHBORHOOD
    triples: bool = False
    power: int | None = None
    shrinkage: float | None = None
    bins: Bins = "auto"
    strategy: Strategy = "quantile"
    certificate: bool = False
    time_series: bool | None = None

    @property
    def attenuation(self) -> Attenuation:
        """The power and the shrinkage, checked."""
        power = 1 if self.power is None else self.power
        return checked_attenuation(power, 0.0 if self.shrinkage is None else self.shrinkage)

    @property
    def gaussian_options(self) -> list[str]:
        """Those that were set."""
        return [named(name) for name in ("power", "shrinkage") if getattr(self, name) is not None]

    @property
    def discrete_options(self) -> list[str]:
        """Those that were set."""
        check_choice("strategy", self.strategy, get_args(Strategy))
        given = {"bins": checked_bins(self.bins) != "auto", "strategy": self.strategy != "quantile"}
        return [named(name) for name in given if given[name]]


class Plan(NamedTuple):
    """What to run, and why."""

    function: EntropyFunction
    method: Method
    reasons: Reasons
    may_regularise: bool
    """True for raw Gaussian data for which the user set neither power nor shrinkage."""
    provisional: bool = False
    """Whether the default power may still give way to one that is chosen from the data."""


def select_backend(
    data: Table | EntropyFunction, asked: ClusterOptions, name: str
) -> BackendSelector:
    """The back end, from the size of the job: a table is already prepared on it."""
    n = len(data.names)
    if isinstance(data, EntropyFunction):
        exact = (_choose_method(data)[0] if asked.method == "auto" else asked.method) == "exact"
        return data.choice(name, exact_cost if exact else pair_cost, n)
    dataset, discrete = as_dataset(data), asked.model == "discrete"
    freedom = dataset.degrees_of_freedom
    supported = not discrete and n < freedom and gaussian_bias(n, freedom) <= SUPPORTED
    exact = asked.method == "exact" or (asked.method == "auto" and supported)
    work = hierarchy_cost(dataset, exact=exact, discrete=discrete, triples=bool(asked.triples))
    if exact and not discrete and is_low_rank(n, dataset.profile_length, *asked.attenuation):
        work = low_rank_cost(n, dataset.profile_length)
    # Fetching a table from its GPU would cost more than any of this.
    return BackendSelector(
        name, work if get_device(data) is None else None, device=get_device(data)
    )


def hierarchy_cost(dataset: Dataset, *, exact: bool, discrete: bool, triples: bool) -> CostEstimate:
    """Of one hierarchy."""
    n, samples = len(dataset.table.names), dataset.profile_length
    if triples:
        return triple_cost(n, samples)
    return (exact_cost if exact else pair_cost)(n, samples, discrete=discrete)


def make_plan(
    data: Table | EntropyFunction, asked: ClusterOptions, backend: Backend | None = None
) -> Plan:
    """Settle whatever the request leaves open."""
    check_choice("method", asked.method, get_args(MethodChoice))
    size = check_count("neighborhood", asked.neighborhood, 2)
    if isinstance(data, Table):
        function = _function_for(data, asked, backend or CpuBackend())
    else:
        function = _as_it_is(data, asked)
    free = (
        function is not data and isinstance(function, LogDeterminant) and not asked.gaussian_options
    )
    name, reason = (
        _choose_method(function) if asked.method == "auto" else (asked.method, "asked for")
    )
    if isinstance(function, PairInformation):
        name, reason = "tree", "only the count tables of pairs were gathered from the cells"
    if asked.triples:
        _check_triples(function, asked.method)
    reasons = Reasons(reason)
    if free and name != "tree" and (name == "exact" or size >= len(function.names)):
        assert isinstance(function, LogDeterminant)
        if function.bias() > SWAMPED and asked.method != "auto":
            reasons = reasons._replace(power=_power_reason(function, WIDE_POWER))
            function = function.attenuated(Attenuation(WIDE_POWER), provisional=True)
    method = Method(name, size, bool(asked.triples)) if name == "local" else Method(name)
    if asked.certificate and not method.is_exact(len(function.names)):
        raise InputError(
            f"Only an exact hierarchy has a certificate, and the method is {name} ({reason}). Use "
            f"{option('method', 'exact')}, or leave out {named('certificate')}."
        )
    return Plan(function, method, reasons, free, provisional=reasons.power is not None)


def _power_reason(function: EntropyFunction, power: int) -> str:
    return (
        f"{describe_shortage(function)}, so correlations are raised to the power {power}; the "
        "levels are those of this attenuated model, not of the data"
    )


def repeat_plan(table: Table, settings: Settings, held: DeviceRows | None = None) -> Plan:
    """The choices that a result records, for its own table or a permuted or resampled one."""
    model, reasons = settings.model, settings.reasons
    if binning := model.binning:
        bins: Bins = "auto" if binning.auto_bins else binning.bins
        discrete = _discrete(table, bins, binning.strategy or "quantile")
        return Plan(discrete, settings.method, reasons, may_regularise=False)
    assert model.attenuation
    # Under a shrinkage that came to the rescue, copies stayed at an infinite level.
    first = Attenuation() if reasons.shrinkage else model.attenuation
    function = LogDeterminant.from_samples(table, first, copula=model.name == "copula", held=held)
    return Plan(function.attenuated(model.attenuation), settings.method, reasons, True)


def run_plan(plan: Plan, backend: Backend, *, show: bool = False) -> tuple[Plan, Outcome]:
    """Also returns the plan that did run: a singular matrix may amend it."""
    function = plan.function
    try:
        return plan, run_method(function, plan.method, backend, show=show)
    except SingularError as error:
        if plan.provisional and isinstance(function, LogDeterminant):
            change = function.workable_attenuation()
            reasons = plan.reasons._replace(
                power=_power_reason(function, change.power),
                shrinkage=f"at the usual power of {WIDE_POWER} alone the matrix is singular, or "
                "nearly so, so the power and the shrinkage were chosen from the data",
            )
        elif plan.may_regularise and not plan.method.is_exact(len(function.names)):
            # Among thousands of sparse counts, a few always depend on each other by accident.
            change = Attenuation(function.model.power, RESCUE_SHRINKAGE)
            why = f"a neighbourhood is singular ({error.dependence})"
            reasons = plan.reasons._replace(shrinkage=why)
        else:
            raise
    assert isinstance(function, LogDeterminant)
    amended = Plan(function.attenuated(change), plan.method, reasons, may_regularise=False)
    return run_plan(amended, backend, show=show)


def _as_it_is(function: EntropyFunction, asked: ClusterOptions) -> EntropyFunction:
    options = asked.gaussian_options + asked.discrete_options
    if options or asked.model not in (None, function.model.name):
        raise InputError(
            f"A source is used as it is, so {listing(options or ['model'])} cannot apply. "
            "Pass the table itself, or set the option when you make the source."
        )
    return function


def _function_for(table: Table, asked: ClusterOptions, backend: Backend) -> EntropyFunction:
    model = "gaussian" if asked.model is None else asked.model
    check_choice("model", model, get_args(TableModel))
    if foreign := asked.gaussian_options if model == "discrete" else asked.discrete_options:
        raise InputError(
            f"The {model} model takes no {listing(foreign)}. Leave it out, or change the model."
        )
    if model == "discrete":
        return _discrete(on_host(table), asked.bins, asked.strategy)
    function = LogDeterminant.on_backend(
        table, asked.attenuation, backend, copula=model == "copula"
    )
    function.notices += as_dataset(table).advice(linear_model=model == "gaussian")
    return function


def _discrete(table: Table, bins: Bins, strategy: Strategy) -> EntropyFunction:
    if (dataset := as_dataset(table)).pairwise_information is not None:
        return PairInformation(dataset)
    return EmpiricalEntropy(table, bins, strategy)


def _choose_method(function: EntropyFunction) -> tuple[MethodName, str]:
    if not function.model.is_sampled:
        return "exact", "the source is given outright, not estimated from samples"
    bias = function.bias()
    chance = f"sampling noise would add {bias:.2g} bits to their MMI, and the limit is {SUPPORTED}"
    if bias > SUPPORTED:
        return "local", describe_shortage(function) + (
            f" ({chance})" if math.isfinite(bias) else ""
        )
    samples = counted(function.model.samples or 0, "sample")
    return "exact", f"{samples} support the joint entropy of all the variables ({chance})"


def _check_triples(function: EntropyFunction, method: MethodChoice) -> None:
    if method not in ("auto", "local"):
        raise InputError(
            f"The search for triples is part of the local method. Use {option('method', 'local')}."
        )
    if not isinstance(function, EmpiricalEntropy) or function.weights is not None:
        raise InputError(
            f"The search for triples needs unweighted data and {option('model', 'discrete')}."
        )
    if function.codes.max() >= MAX_CATEGORIES:
        name = function.names[function.codes.max(axis=1).argmax()]
        raise InputError(
            f"The search for triples takes up to {MAX_CATEGORIES} categories, and {name!r} has "
            f"{function.codes.max() + 1}. Use fewer bins."
        )


def describe_shortage(function: EntropyFunction, variables: int | None = None) -> str:
    """That the samples are too few, in words."""
    samples = counted(function.model.samples or 0, "sample")
    variables = variables or len(function.names)
    return f"{samples} are too few for the joint entropy of {variables:,} variables"

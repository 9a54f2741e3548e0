"""Choosing the source and the method from what the samples support, and recording why."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .backends import Backend
from .backends.packed import MOST_CATEGORIES
from .errors import InputError, check_choice, check_count, counted, listing
from .methods.run import Method, Outcome, run_method
from .preparation import counts_advice
from .sources.base import Source
from .sources.discrete import Discrete
from .sources.gaussian import Gaussian
from .sources.singular import SingularError
from .table import Table, as_table
from .tree import Tree

MODELS = ("gaussian", "copula", "discrete")
METHODS = ("auto", "exact", "local", "tree")

# Limits on the bias of the MMI of all variables, in bits. docs/choosing.md derives them.
SUPPORTED = 0.05
SWAMPED = 0.2
WIDE_POWER = 8
RESCUE_SHRINKAGE = 0.05


class Plan(NamedTuple):
    """What to run, and why."""

    source: Source
    method: Method
    reasons: dict[str, str]
    may_regularise: bool
    """True for raw Gaussian data for which the user set neither power nor shrinkage."""


def make_plan(data: Any, model: str | None, asked: Method, options: dict[str, Any]) -> Plan:
    """`options` holds the arguments for the source that the user gave, and no others."""
    check_choice("method", asked.name, METHODS)
    size = check_count("neighborhood", asked.neighborhood, 2)
    source = _source_for(data, model, options)
    free = source is not data and isinstance(source, Gaussian) and not options
    name, reason = _choose_method(source) if asked.name == "auto" else (asked.name, "asked for")
    if asked.triples:
        _check_triples(source, asked.name)
    reasons = {"method": reason}
    if free and name != "tree" and (name == "exact" or size >= len(source.names)):
        assert isinstance(source, Gaussian)
        if source._bias() > SWAMPED and asked.name != "auto":
            reasons["power"] = (
                f"{_shortage(source)}, so correlations are raised to the power {WIDE_POWER}; the "
                "levels are those of this attenuated model, not of the data"
            )
            source = source._regularised(power=WIDE_POWER)
    method = Method(name, size, asked.triples) if name == "local" else Method(name)
    return Plan(source, method, reasons, free)


def repeat_plan(table: Table, settings: dict[str, Any]) -> Plan:
    """The choices that a result records, for shuffled or resampled data."""
    source: Source
    if settings["model"] == "discrete":
        bins = "auto" if settings["auto_bins"] else settings["bins"]
        source = Discrete(table, bins=bins, strategy=settings["strategy"] or "quantile")
    else:
        model = {"power": settings["power"], "shrinkage": settings["shrinkage"]}
        rescued = "shrinkage" in settings["reasons"]  # Then copies stayed at an infinite level.
        source = Gaussian(table, copula=settings["model"] == "copula", **({} if rescued else model))
        source = source._regularised(**model)
    method = Method(
        settings["method"], settings.get("neighborhood", 2), settings.get("triples", False)
    )
    return Plan(source, method, {}, isinstance(source, Gaussian))


def carry_out(plan: Plan, backend: Backend, *, show: bool = False) -> tuple[Plan, Outcome]:
    """Run a plan. Returns the plan that did run: a singular neighbourhood may amend it."""
    try:
        return plan, run_method(plan.source, plan.method, backend, show=show)
    except SingularError as error:
        # Among thousands of sparse counts, a few always depend on each other by accident.
        if not plan.may_regularise or plan.method.is_exact(len(plan.source.names)):
            raise
        reason = f"a neighbourhood is singular ({error.dependence})"
    assert isinstance(plan.source, Gaussian)
    source = plan.source._regularised(shrinkage=RESCUE_SHRINKAGE)
    plan = Plan(source, plan.method, plan.reasons | {"shrinkage": reason}, may_regularise=False)
    return carry_out(plan, backend, show=show)


def _source_for(data: Any, model: str | None, options: dict[str, Any]) -> Source:
    if isinstance(data, Source):
        if options or model not in (None, data._settings["model"]):
            raise InputError(
                f"A source is used as it is, so {listing(options or ['model'])} cannot apply. "
                "Pass the table itself, or set the option when you make the source."
            )
        return data
    model = "gaussian" if model is None else model
    check_choice("model", model, MODELS)
    own = {"bins", "strategy"} if model == "discrete" else {"power", "shrinkage"}
    if foreign := sorted(options.keys() - own):
        raise InputError(
            f"The {model} model takes no {listing(foreign)}. Leave it out, or change the model."
        )
    if model == "discrete":
        return Discrete(data, **options)
    table = as_table(data)
    if model == "gaussian":
        table = replace(table, notices=table.notices + counts_advice(table))
    return Gaussian(table, copula=model == "copula", **options)


def _choose_method(source: Source) -> tuple[str, str]:
    if not source._is_sampled():
        return "exact", "the source is given outright, not estimated from samples"
    bias = source._bias()
    chance = f"chance alone would add {bias:.2g} bits to their MMI, and the limit is {SUPPORTED}"
    if bias > SUPPORTED:
        return "local", _shortage(source) + (f" ({chance})" if math.isfinite(bias) else "")
    samples = counted(source._settings["samples"], "sample")
    return "exact", f"{samples} support the joint entropy of all the variables ({chance})"


def _check_triples(source: Source, method: str) -> None:
    if method not in ("auto", "local"):
        raise InputError("The search for triples is part of the local method. Use --method local.")
    if not isinstance(source, Discrete) or source._weights is not None:
        raise InputError("The search for triples needs unweighted data and --model discrete.")
    if source._codes.max() >= MOST_CATEGORIES:
        name = source.names[source._codes.max(axis=1).argmax()]
        raise InputError(
            f"The search for triples takes up to {MOST_CATEGORIES} categories, and {name!r} has "
            f"{source._codes.max() + 1}. Use fewer bins."
        )


def _shortage(source: Source, variables: int | None = None) -> str:
    samples = counted(source._settings["samples"], "sample")
    variables = variables or len(source.names)
    return f"{samples} are too few for the joint entropy of {variables:,} variables"


def sample_warning(plan: Plan, tree: Tree) -> str | None:
    """A warning if lack of samples has flattened the result, or inflated its levels."""
    source, widths = plan.source, [len(children) for children in tree.children]
    count = tree.leaves if plan.method.is_exact(tree.leaves) else plan.method.neighborhood
    bias = source._bias(count)
    if not widths or bias <= SUPPORTED:
        return None
    remedy = "fewer bins" if isinstance(source, Discrete) else "--power 8 without shrinkage"
    if count < tree.leaves or plan.method.name != "exact":
        remedy = f"Use a smaller --neighborhood, --method tree, {remedy}, or more samples."
    else:
        remedy = f"Use the local method (--method local), {remedy}, or more samples."
    if max(widths) >= max(5, tree.leaves / 2) and 0 < tree.levels[np.argmax(widths)] < math.inf:
        return f"The result is mostly one flat cluster: {_shortage(source, count)}. {remedy}"
    if bias > SWAMPED and count > 4 and source._settings.get("power", 1) == 1:
        return f"The levels are inflated by chance: {_shortage(source, count)}. {remedy}"
    return None

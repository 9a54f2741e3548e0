"""Choosing the source and the method from what the samples support, and recording why."""

from typing import Any, NamedTuple

from .errors import InputError, check_choice, counted, listing
from .sources.base import Source
from .sources.discrete import Discrete
from .sources.gaussian import Gaussian
from .table import as_table
from .tree import Tree

MODELS = ("gaussian", "copula", "discrete")
METHODS = ("auto", "exact")

# Limits on the bias of the MMI of all variables, in bits; docs/choosing.md derives them.
SUPPORTED = 0.05
SWAMPED = 0.2
WIDE_POWER = 8


class Plan(NamedTuple):
    """What to run."""

    source: Source
    method: str
    reasons: dict[str, str]


def make_plan(data: Any, model: str | None, method: str, options: dict[str, Any]) -> Plan:
    """`options` holds the arguments for the source that the user gave, and no others."""
    check_choice("method", method, METHODS)
    reasons = {"method": "asked for" if method != "auto" else "the only method available"}
    method = "exact"
    if isinstance(data, Source):
        if options or model is not None:
            raise InputError(
                f"A source is used as it is, so {listing(options or ['model'])} cannot apply. "
                "Pass the table itself, or set the option when you make the source."
            )
        return Plan(data, method, reasons)

    model = "gaussian" if model is None else model
    source = _source_for(data, model, options)
    regularised = "power" in options or "shrinkage" in options
    if isinstance(source, Gaussian) and not regularised and source._bias() > SWAMPED:
        reasons["power"] = (
            f"{_shortage(source)}, so correlations are raised to the power {WIDE_POWER}; the "
            "levels are those of this attenuated model, not of the data"
        )
        source = source._with_power(WIDE_POWER)
    return Plan(source, method, reasons)


def _source_for(data: Any, model: str, options: dict[str, Any]) -> Source:
    check_choice("model", model, MODELS)
    own = {"bins", "strategy"} if model == "discrete" else {"power", "shrinkage"}
    if foreign := sorted(options.keys() - own):
        raise InputError(
            f"The {model} model takes no {listing(foreign)}. Leave it out, or change the model."
        )
    if model == "discrete":
        return Discrete(as_table(data), **options)
    return Gaussian(as_table(data), copula=model == "copula", **options)


def _shortage(source: Source) -> str:
    samples = counted(source._settings["samples"], "sample")
    return f"{samples} are too few for the joint entropy of {len(source.names):,} variables"


def flat_warning(source: Source, tree: Tree) -> str | None:
    """A warning if one merge takes in most of the variables, and lack of samples explains it."""
    widest = max(map(len, tree.children), default=0)
    if widest < max(5, tree.leaves / 2) or source._bias() <= SUPPORTED:
        return None
    if tree.levels[[len(children) for children in tree.children].index(widest)] in (0, float("inf")):
        return None
    remedy = "a higher power (--power 8) without shrinkage"
    if isinstance(source, Discrete):
        remedy = "fewer variables or bins"
    return (
        f"The result is mostly one flat cluster, because {_shortage(source)}. "
        f"Use the local method (--method local), {remedy}, or more samples."
    )

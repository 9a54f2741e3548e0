"""The choices that a hierarchy records, and their form as a dict."""

import copy
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias, get_args

from ..data.quantise import Strategy
from ..sources.model import Binning, Model, ModelName, checked_attenuation
from ..utils.arrays import Json
from ..utils.errors import check_choice, check_count

MethodName: TypeAlias = Literal["exact", "local", "tree"]
MethodChoice: TypeAlias = Literal["auto", MethodName]


class Method(NamedTuple):
    """A method and its options. "tree" is "local" with a neighbourhood of 2."""

    name: MethodName
    neighborhood: int = 2
    triples: bool = False

    def is_exact(self, variables: int) -> bool:
        """Whether it gives the exact hierarchy of so many variables."""
        return self.name == "exact" or self.neighborhood >= variables


class Reasons(NamedTuple):
    """Why each choice was made. A power or a shrinkage has one only if it was chosen unasked."""

    method: str = ""
    power: str | None = None
    shrinkage: str | None = None
    backend: str = ""


class Decision(NamedTuple):
    """One step of `analyze`."""

    step: str
    outcome: str
    reason: str


class Workflow(NamedTuple):
    """What `analyze` did to a table, and the options of `modules` with which it cut the tree."""

    decisions: tuple[Decision, ...]
    modules: Json
    keeps_hidden_factors: bool
    """Whether strong factors were found and left in."""
    submodules: bool


@dataclass(frozen=True)
class Settings:
    """All that was chosen for a run."""

    model: Model
    method: Method
    backend: Literal["cpu", "cuda"]
    reasons: Reasons
    workflow: Workflow | None = None
    device: int | None = None
    """Which GPU."""
    time_series: bool | None = None
    """Whether the samples are one. None if that was neither said nor decided."""

    @property
    def is_of_communities(self) -> bool:
        """Whether the hierarchy is that of the graph that `analyze` made from a network."""
        return self.workflow is not None and self.model.name == "graph"


def as_dict(settings: Settings, *, exact: bool) -> Json:
    """As `Hierarchy.settings` and tree.json have them. What does not apply is left out."""
    method, found = settings.method, model_as_dict(settings.model)
    found |= {"method": method.name, "backend": settings.backend} | _given(device=settings.device)
    if method.name == "local":
        found |= {"neighborhood": method.neighborhood, "triples": method.triples}
    found |= _given(time_series=settings.time_series)
    found["reasons"] = _given(**settings.reasons._asdict())
    if workflow := settings.workflow:
        steps = [decision._asdict() for decision in workflow.decisions]
        kept = {"keeps_hidden_factors": workflow.keeps_hidden_factors}
        flags = kept | {"submodules": workflow.submodules}
        found["analysis"] = {"steps": steps, **flags, "modules": dict(workflow.modules)}
    return found | {"levels": "exact" if exact else "lower bounds"}


def model_as_dict(model: Model) -> Json:
    """The part of `as_dict` that defines the entropy function."""
    found = _given(model=model.name, samples=model.samples)
    found |= _given(preparation=copy.deepcopy(model.preparation) or None)
    if options := model.attenuation or model.binning:
        found |= options._asdict()
    return found | _given(edges=model.edges, grouped=model.grouped or None)


def _model_from(saved: Json) -> Model:
    name, attenuation, binning = saved["model"], None, None
    check_choice("model", name, [each for part in get_args(ModelName) for each in get_args(part)])
    if name in ("gaussian", "copula", "covariance"):
        attenuation = checked_attenuation(saved["power"], saved["shrinkage"])
    elif name == "discrete":
        binning = Binning._make(saved[key] for key in Binning._fields)
        if binning.bins is not None:
            check_count("bins", binning.bins, 1)
            check_choice("strategy", binning.strategy, get_args(Strategy))
    samples, edges = (
        None if saved.get(key) is None else check_count(key, saved[key], 0)
        for key in ("samples", "edges")
    )
    if samples is not None and not (attenuation or binning):
        raise ValueError(f"a {name} model has no samples")
    steps = dict(saved.get("preparation", {}))
    return Model(name, samples, steps, attenuation, binning, edges, bool(saved.get("grouped")))


def from_dict(saved: Json) -> Settings:
    """The inverse of `as_dict`. A damaged field raises a KeyError, TypeError or ValueError."""
    model, size = _model_from(saved), check_count("neighborhood", saved.get("neighborhood", 2), 2)
    check_choice("method", saved["method"], get_args(MethodName))
    method = Method(saved["method"], size, bool(saved.get("triples")))
    workflow = None
    if analysis := saved.get("analysis"):
        decisions = tuple(Decision(**step) for step in analysis["steps"])
        # In a file without this key, only the plain floor shows that they were left in.
        kept = analysis.get("keeps_hidden_factors", analysis["modules"].get("floor") == "plain")
        workflow = Workflow(
            decisions, dict(analysis["modules"]), kept, analysis.get("submodules", False)
        )
    reasons = Reasons(**saved["reasons"])
    more = saved.get("device"), saved.get("time_series")
    return Settings(model, method, saved["backend"], reasons, workflow, *more)


def _given(**fields: object) -> dict[str, object]:
    return {key: value for key, value in fields.items() if value is not None}

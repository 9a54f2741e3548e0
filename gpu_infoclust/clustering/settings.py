"""The choices that a hierarchy records, and their form as a dict."""

import copy
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from ..sources.model import Attenuation, Binning, Model
from ..utils.arrays import Json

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


def as_dict(settings: Settings, *, exact: bool) -> Json:
    """As `Hierarchy.settings` and tree.json have them. What does not apply is left out."""
    model, method = settings.model, settings.method
    found = _given(model=model.name, samples=model.samples)
    found |= _given(preparation=copy.deepcopy(model.preparation) or None)
    if options := model.attenuation or model.binning:
        found |= options._asdict()
    found |= _given(edges=model.edges, grouped=model.grouped or None)
    found |= {"method": method.name, "backend": settings.backend} | _given(device=settings.device)
    if method.name == "local":
        found |= {"neighborhood": method.neighborhood, "triples": method.triples}
    found["reasons"] = _given(**settings.reasons._asdict())
    if workflow := settings.workflow:
        steps = [decision._asdict() for decision in workflow.decisions]
        kept = {"keeps_hidden_factors": workflow.keeps_hidden_factors}
        flags = kept | {"submodules": workflow.submodules}
        found["analysis"] = {"steps": steps, **flags, "modules": dict(workflow.modules)}
    return found | {"levels": "exact" if exact else "lower bounds"}


def from_dict(saved: Json) -> Settings:
    """The inverse of `as_dict`."""
    model = Model(
        saved["model"],
        saved.get("samples"),
        saved.get("preparation", {}),
        Attenuation._make(saved[key] for key in Attenuation._fields) if "power" in saved else None,
        Binning._make(saved[key] for key in Binning._fields) if "bins" in saved else None,
        saved.get("edges"),
        saved.get("grouped", False),
    )
    method = Method(saved["method"], saved.get("neighborhood", 2), saved.get("triples", False))
    workflow = None
    if analysis := saved.get("analysis"):
        decisions = tuple(Decision(**step) for step in analysis["steps"])
        # In a file without this key, only the plain floor shows that they were left in.
        kept = analysis.get("keeps_hidden_factors", analysis["modules"]["floor"] == "plain")
        workflow = Workflow(
            decisions, dict(analysis["modules"]), kept, analysis.get("submodules", False)
        )
    reasons = Reasons(**saved["reasons"])
    return Settings(model, method, saved["backend"], reasons, workflow, saved.get("device"))


def _given(**fields: object) -> dict[str, object]:
    return {key: value for key, value in fields.items() if value is not None}

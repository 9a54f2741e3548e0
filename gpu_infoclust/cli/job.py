"""From the flags that click has parsed to the library's own records."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from ..clustering.plan import ClusterOptions
from ..data.quantise import Bins, checked_bins
from ..module_detection.options import ModuleOptions
from ..preprocessing.options import AUTOMATIC, PreprocessingOptions
from ..readers.options import ReadOptions
from ..sources.model import ModelName
from ..utils.arrays import Json
from ..utils.errors import InputError
from ..utils.option_names import named
from ..utils.parameters import from_arguments
from . import options


@dataclass(frozen=True, kw_only=True)
class Job:
    """All that a command was asked for. What it has no flags for keeps its defaults."""

    reading: ReadOptions
    preprocessing: PreprocessingOptions
    clustering: ClusterOptions
    modules: ModuleOptions
    model: ModelName | None = None
    covariates: Path | None = None
    use_covariates: tuple[str, ...] = ()
    batch: tuple[str, ...] = ()
    scheduler: str | None = None
    exports: tuple[str, ...] = ()
    traits: Path | None = None
    use_traits: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    subject: str | None = None
    gene_sets: tuple[Path, ...] = ()
    match_samples: str | None = None

    def __post_init__(self) -> None:
        try:
            re.compile(self.match_samples or "")
        except re.error:
            raise InputError(
                f"--match-samples takes order or a regular expression, not {self.match_samples!r}."
            ) from None

    @property
    def sheets(self) -> tuple[Path | None, ...]:
        """The files that are read beside the table."""
        return self.covariates, self.traits, *self.gene_sets

    @property
    def extras(self) -> list[str]:
        """The files that are written only when asked for."""
        traits = bool(self.traits or self.use_traits or self.categorical)
        return ["traits.tsv"] * traits + ["enrichment.tsv"] * bool(self.gene_sets)

    @property
    def optional_files(self) -> list[str]:
        """Those, and the files of the submodules."""
        nested = ["summary.tsv", "eigengenes.tsv", *self.extras] * self.modules.submodules
        return [*self.extras, *(f"submodule_{name}" for name in nested)]


def build_job(flags: Json, defaults: Json | None = None) -> Job:
    """Makes the checks that need no file. `defaults` stand in for flags that were not given."""
    given = {name: value for name, value in flags.items() if value not in (None, ())}
    if outright := (model := given.get("model")) in ("covariance", "graph", "hypergraph"):
        own = ("power", "shrinkage") if model == "covariance" else ()
        steps = options.preprocessing_options.pick(flags)
        for name in (*steps, "power", "shrinkage", "bins", "strategy"):
            if name in given and name not in own:
                raise InputError(f"{named(name)} does not apply to --model {model}. Leave it out.")
    values, bins = (defaults or {}) | given, _bins(given.get("bins", "auto"))
    clustering = from_arguments(ClusterOptions, values | {"bins": bins})
    records = {
        "reading": from_arguments(ReadOptions, values | {"categories": bins is None}),
        "preprocessing": from_arguments(PreprocessingOptions, values | {"covariates": None}),
        "clustering": replace(clustering, model=None) if outright else clustering,
        "modules": from_arguments(ModuleOptions, values),
    }
    return from_arguments(Job, values | records)


def build_analysis_job(flags: Json) -> Job:
    """The same for `analyze` and `compare`, which decide from the data what is not given."""
    return build_job(
        flags, vars(AUTOMATIC) | {"method": "local", "signed": True, "submodules": True}
    )


def _bins(text: str) -> Bins:
    if text.lower() == "none":
        return None
    return checked_bins(int(text) if text.isdecimal() else text.lower())

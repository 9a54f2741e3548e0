"""From the flags that click has parsed to the library's own records."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from ..clustering.plan import ClusterOptions
from ..data.quantise import Bins, checked_bins
from ..module_detection.api import ModuleOptions
from ..preprocessing.pipeline import PreprocessingOptions
from ..readers.options import ReadOptions
from ..sources.model import ModelName
from ..utils.errors import InputError
from ..utils.option_names import named
from ..workflow.bulk import Wishes
from . import options

Flags: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """All that a command was asked for. What it has no flags for keeps its defaults."""

    model: ModelName | None
    reading: ReadOptions
    preparation: PreprocessingOptions
    covariates: Path | None
    use_covariates: tuple[str, ...]
    batches: tuple[str, ...]
    clustering: ClusterOptions
    cutting: ModuleOptions
    scheduler: str | None
    exports: tuple[str, ...]
    traits: Path | None = None
    use_traits: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    gene_sets: tuple[Path, ...] = ()

    @property
    def sheets(self) -> tuple[Path | None, ...]:
        """The files that are read beside the table."""
        return self.covariates, self.traits, *self.gene_sets

    @property
    def extras(self) -> list[str]:
        """The files that are written only when asked for."""
        traits = bool(self.traits or self.use_traits or self.categorical)
        return ["traits.tsv"] * traits + ["enrichment.tsv"] * bool(self.gene_sets)


def job_of(given: Flags, rule: Flags | None = None) -> Job:
    """Makes the checks that need no file. `rule` has other defaults for the modules."""
    model, steps = given.get("model"), options.preprocessing_options.pick(given)
    asked, cutting = (
        options.cluster_options.pick(given),
        (rule or {}) | options.cut_options.pick(given),
    )
    if outright := model in ("covariance", "graph", "hypergraph"):
        own = ("power", "shrinkage") if model == "covariance" else ()
        for name in (*steps, "power", "shrinkage", "bins", "strategy"):
            if given.get(name) is not None and name not in own:
                raise InputError(f"{named(name)} does not apply to --model {model}. Leave it out.")
    covariates, batches = steps.pop("covariates", None), steps.pop("batch", ())
    used = steps.pop("use_covariates", ())
    bins, scheduler = _bins(asked.pop("bins", "auto")), cutting.pop("scheduler", None)
    return Job(
        model,
        ReadOptions(**options.read_options.pick(given), categories=bins is None),
        PreprocessingOptions(**steps),
        covariates,
        used,
        batches,
        ClusterOptions(None if outright else model, bins=bins, **asked),
        ModuleOptions(**cutting),
        scheduler,
        given.get("exports", ()),
        **options.annotation_options.pick(given),
    )


def analysis_of(given: Flags) -> tuple[Job, Wishes]:
    """The same for `analyze`, whose steps are wishes until it has seen the table."""
    wishes = options.auto_preprocessing_options.pick(given)
    sheet = {
        name: wishes.pop(name)
        for name in ("covariates", "use_covariates", "batch")
        if name in wishes
    }
    rest = {name: value for name, value in given.items() if name not in wishes} | sheet
    return job_of(rest | {"method": given.get("method") or "local"}), Wishes(**wishes)


def _bins(text: str) -> Bins:
    return (
        None
        if text.lower() == "none"
        else checked_bins(int(text) if text.isdecimal() else text.lower())
    )

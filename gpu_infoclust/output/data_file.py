"""data.npz: the numbers behind a saved tree, with which `cut` redoes modules and the report.

Every version that was ever released must stay readable: tests/samples keeps one file of each.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..clustering.hierarchy import Hierarchy, get_hierarchy_data
from ..clustering.settings import model_as_dict
from ..communities.adjacency import edges_of, from_pairs
from ..communities.consensus import Presence
from ..data.table import SufficientStatistics, Table, locate_samples
from ..module_detection.options import ModuleOptions
from ..module_detection.result import Modules
from ..module_detection.submodules import Submodules
from ..readers.subjects import Subjects
from ..readers.traits import Traits
from ..stats.annotation import MatchedAnnotations, scored_samples
from ..stats.enrichment import GeneSets
from ..utils.arrays import AnyArray, Json
from ..utils.errors import InputError
from .heatmap import Heatmap
from .run_result import CommunityFacts, FilterLog, RunResult

VERSION = 5
_OF_TABLE = ("design", "unadjusted", "depths", "sample_positions", "studies")
_MOMENTS = ("profiles", "shuffled", "kurtoses")
_OF_MODULES = (
    "labels", "core", "clusters", "levels", "segregation", "eigengenes", "membership", "support",
)  # fmt: skip
_OF_GRAPH = ("sources", "targets", "weights")
_OF_SUBMODULES = ("labels", "membership", "eigengenes", "correlations", "fdrs")


class SavedData(NamedTuple):
    """The parts of a `RunResult` that tree.json lacks."""

    table: Table | None
    picture: Heatmap | None
    title: str
    filter_log: FilterLog | None = None
    matched: MatchedAnnotations = MatchedAnnotations()
    modules: Modules | None = None
    """None in a file from before they were saved."""
    options: ModuleOptions | None = None
    """The same."""
    submodules: Submodules | None = None
    edited: str = ""
    """For the checker: what in the tree differs from the run's record of it."""
    has_model: bool = False
    communities: CommunityFacts | None = None


def dumps(run: RunResult) -> bytes:
    """The table or the report's matrix, the modules, and a digest that ties it to its tree."""
    about: Json = {"version": VERSION, "tree": _digest(run.tree), "title": run.title}
    about["model"] = _model(run.tree)
    found, (traits, sets, subjects) = run.modules, run.annotation.matched
    about["modules"] = {
        key: getattr(found, key) for key in ("exact", "hubs", "noise_floor", "rule")
    }
    arrays = {f"module_{name}": getattr(found, name) for name in _OF_MODULES}
    if run.options:
        about["module_options"] = run.options.saved()
    if run.dataset and run.table:
        about["samples"], arrays["values"] = run.table.samples, run.table.values
        arrays |= {name: getattr(run.table, name) for name in _OF_TABLE}
        about["aliases"] = {
            heading: [column.get(name, "") for name in run.table.names]
            for heading, column in run.table.aliases.items()
        }
        if moments := run.table.moments:
            about["counts"] = moments.samples, moments.shuffled_samples
            arrays |= {name: getattr(moments, name) for name in (*_MOMENTS, "information")}
        if run.submodules:
            about["submodules"] = run.submodules.paths
            arrays |= {f"submodule_{key}": getattr(run.submodules, key) for key in _OF_SUBMODULES}
        for key in arrays.keys() & {"module_eigengenes", "submodule_eigengenes"}:
            if arrays[key] is not None:  # Only the tables have the scores of all the cells.
                scored = scored_samples(run.dataset, arrays[key])
                arrays[key] = arrays[key][locate_samples(run.table, scored)]
        if run.filter_log:
            about["read"] = run.filter_log._asdict()
    if run.picture:
        arrays["picture"], about["kind"], arrays["picture_rows"] = run.picture
    if run.communities:
        arrays["internal_shares"], graph, about["presences"] = run.communities
        arrays |= dict(zip(_OF_GRAPH, edges_of(graph), strict=True))
    if traits:
        about["traits"] = traits._asdict()
        arrays["trait_values"] = about["traits"].pop("values")
    if subjects:
        about["subject"], arrays["subjects"] = subjects
    if sets:
        about["gene_sets"] = sets._asdict()
        arrays |= {f"set_{key}": about["gene_sets"].pop(key) for key in ("members", "bounds")}
    stream, arrays = io.BytesIO(), {key: each for key, each in arrays.items() if each is not None}
    (np.savez if run.table else np.savez_compressed)(stream, about=json.dumps(about), **arrays)
    return stream.getvalue()


def read(path: Path, tree: Hierarchy, *, for_checker: bool = False) -> SavedData:
    """What was saved with this tree. For the checker, a tree that differs is no error yet."""
    remedy = "Run the clustering again, or delete the file to cut the tree alone."
    try:
        with path.open("rb") as stream, np.load(stream) as arrays:
            about = json.loads(str(arrays["about"]))
            if about["version"] not in range(1, VERSION + 1):
                raise InputError(f"{path} is of a later format version. Upgrade gpu-infoclust.")
            table = _table(about, arrays, tree) if "values" in arrays else None
            fits = not table or table.values.shape == (len(table.samples), len(tree.names))
            edited = "names or levels" * (about["tree"] != _digest(tree))
            edited = "model" if about.get("model", _model(tree)) != _model(tree) else edited
            if not fits or (edited and not for_checker):
                raise InputError(f"{path} belongs to another tree. {remedy}")
            return SavedData(
                table,
                _picture(about, arrays) if "kind" in about else None,
                about["title"],
                FilterLog(**_frozen(about["read"])) if "read" in about else None,
                _annotations(about, arrays),
                _modules(about, arrays, tree) if "modules" in about else None,
                ModuleOptions(**about["module_options"]) if "module_options" in about else None,
                _submodules(about, arrays) if "submodules" in about else None,
                edited,
                "model" in about,
                _communities(about, arrays, tree) if "presences" in about else None,
            )
    except InputError:
        raise
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
        raise InputError(f"{path} is damaged. {remedy}") from None


def _table(about: Json, arrays: Mapping[str, AnyArray], tree: Hierarchy) -> Table:
    samples, steps = tuple(about["samples"]), get_hierarchy_data(tree).settings.model.preparation
    more: Json = {name: arrays.get(name) for name in _OF_TABLE}
    more["aliases"] = {
        heading: dict(zip(tree.names, column, strict=False))
        for heading, column in about.get("aliases", {}).items()
    }
    table = Table(arrays["values"], tree.names, samples, (), steps, **more)
    if "counts" not in about:
        return table
    own = (arrays[name] for name in _MOMENTS)
    return replace(
        table,
        moments=SufficientStatistics._make((*own, *about["counts"], arrays.get("information"))),
    )


def _picture(about: Json, arrays: Mapping[str, AnyArray]) -> Heatmap:
    return Heatmap(arrays["picture"], about["kind"], arrays.get("picture_rows"))


def _communities(about: Json, arrays: Mapping[str, AnyArray], tree: Hierarchy) -> CommunityFacts:
    half = from_pairs(len(tree.names), *(arrays[name] for name in _OF_GRAPH))
    presences = tuple(map(Presence._make, about["presences"]))
    return CommunityFacts(arrays.get("internal_shares"), half + half.T, presences)


def _annotations(about: Json, arrays: Mapping[str, AnyArray]) -> MatchedAnnotations:
    traits = sets = None
    if "traits" in about:
        traits = Traits(values=arrays["trait_values"], **_frozen(about["traits"]))
    if "gene_sets" in about:
        lists: Json = {key: arrays[f"set_{key}"] for key in ("members", "bounds")}
        sets = GeneSets(**lists, **_frozen(about["gene_sets"]))
    subjects = Subjects(about["subject"], arrays["subjects"]) if "subject" in about else None
    return MatchedAnnotations(traits, sets, subjects)


def _modules(about: Json, arrays: Mapping[str, AnyArray], tree: Hierarchy) -> Modules:
    own: Json = {name: arrays.get(f"module_{name}") for name in _OF_MODULES}
    return Modules(names=tree.names, **own, **_frozen(about["modules"]))


def _submodules(about: Json, arrays: Mapping[str, AnyArray]) -> Submodules:
    own = {name: arrays[f"submodule_{name}"] for name in _OF_SUBMODULES}
    return Submodules(paths=tuple(about["submodules"]), **own)


def _frozen(value: Any) -> Any:
    """With tuples for JSON's lists."""
    if isinstance(value, dict):
        return {key: _frozen(each) for key, each in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _model(tree: Hierarchy) -> object:
    """As it comes back from JSON."""
    return json.loads(json.dumps(model_as_dict(get_hierarchy_data(tree).settings.model)))


def _digest(tree: Hierarchy) -> str:
    """Of the contents rather than the file, so that it outlasts changes of format."""
    return hashlib.sha256(json.dumps([tree.names, tree.critical_values]).encode()).hexdigest()

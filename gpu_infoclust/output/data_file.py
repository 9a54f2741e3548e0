"""data.npz: the numbers behind a saved tree, with which `cut` redoes modules and the report.

Every version that was ever released must stay readable: tests/samples keeps one file of each.
"""

import hashlib
import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base.errors import InputError
from ..clustering.hierarchy import Hierarchy, record_of
from ..data.table import Moments, Table
from .findings import Findings, Roster
from .heatmap import Heatmap, heatmap_of

VERSION = 3
_MOMENTS = ("profiles", "shuffled", "kurtoses")


class Data(NamedTuple):
    """The last fields of a `Findings`."""

    table: Table | None
    picture: Heatmap | None
    title: str
    roster: Roster | None = None


def dumps(run: Findings) -> bytes:
    """The table, or else the report's matrix, and a digest that ties it to its tree."""
    about: dict[str, Any] = {"version": VERSION, "tree": _digest(run.tree), "title": run.title}
    arrays: dict[str, Any] = {}
    if run.table:
        about["samples"], arrays["values"] = run.table.samples, run.table.values
        more = {
            "design": run.table.design,
            "unadjusted": run.table.unadjusted,
            "depths": run.table.depths,
        }
        arrays |= {name: array for name, array in more.items() if array is not None}
        if moments := run.table.moments:
            about["counts"] = moments.samples, moments.shuffled_samples
            arrays |= dict(zip(_MOMENTS, moments[:3], strict=True))
            if moments.information is not None:
                arrays["information"] = moments.information
        if run.roster:
            about["read"] = run.roster._asdict()
    elif run.picture:
        arrays["picture"], about["kind"] = run.picture
    stream = io.BytesIO()
    (np.savez if run.table else np.savez_compressed)(stream, about=json.dumps(about), **arrays)
    return stream.getvalue()


def read(path: Path, tree: Hierarchy, *, for_checker: bool = False) -> Data:
    """What was saved with this tree. The checker judges that by itself, and draws nothing."""
    remedy = "Run the clustering again, or delete the file to cut the tree alone."
    try:
        with path.open("rb") as stream, np.load(stream) as arrays:
            about = json.loads(str(arrays["about"]))
            if about["version"] not in (1, 2, VERSION):
                raise InputError(f"{path} is of a later format version. Upgrade gpu-infoclust.")
            if about["tree"] != _digest(tree) and not for_checker:
                raise InputError(f"{path} belongs to another tree. {remedy}")
            if "values" not in arrays:
                picture = Heatmap(arrays["picture"], about["kind"]) if "kind" in about else None
                return Data(None, picture, about["title"])
            samples, steps = tuple(about["samples"]), record_of(tree).settings.model.preparation
            more = map(arrays.get, ("design", "unadjusted", "depths"))
            table = Table(arrays["values"], tree.names, samples, (), steps, *more)
            if "counts" in about:
                own = (arrays[name] for name in _MOMENTS)
                moments = Moments._make((*own, *about["counts"], arrays.get("information")))
                table = replace(table, moments=moments)
            roster = None
            if "read" in about:
                roster = Roster(*(tuple(about["read"][key]) for key in Roster._fields))
            if table.values.shape != (len(samples), len(tree.names)):
                raise InputError(f"{path} belongs to another tree. {remedy}")
            picture = None if for_checker else heatmap_of(tree, table)
            return Data(table, picture, about["title"], roster)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged ({error}). {remedy}") from None


def _digest(tree: Hierarchy) -> str:
    """Of the contents rather than the file, so that it outlasts changes of format."""
    return hashlib.sha256(json.dumps([tree.names, tree.critical_values]).encode()).hexdigest()

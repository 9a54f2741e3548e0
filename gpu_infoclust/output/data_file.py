"""data.npz: the numbers behind a saved tree, with which `cut` redoes modules and the report.

Every version that was ever released must stay readable: tests/samples keeps one file of each.
"""

import hashlib
import io
import json
import zipfile
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..hierarchy import Hierarchy
from ..table import Table

VERSION = 1


def dumps(tree: Hierarchy, table: Table) -> bytes:
    """The table, and a digest that ties it to its tree."""
    about = {"version": VERSION, "tree": _digest(tree), "samples": table.samples}
    design = np.empty((len(table.samples), 0)) if table.design is None else table.design
    stream = io.BytesIO()
    np.savez(stream, about=json.dumps(about), values=table.values, design=design)
    return stream.getvalue()


def read(path: Path, tree: Hierarchy) -> Table:
    """The table that was saved with this tree."""
    remedy = "Run the clustering again, or delete the file to cut the tree alone."
    try:
        with path.open("rb") as stream, np.load(stream) as arrays:
            about = json.loads(str(arrays["about"]))
            if about["version"] != VERSION:
                raise InputError(f"{path} is of a later format version. Upgrade gpu-infoclust.")
            if about["tree"] != _digest(tree):
                raise InputError(f"{path} belongs to another tree. {remedy}")
            values, design, samples = arrays["values"], arrays["design"], tuple(about["samples"])
    except InputError:
        raise
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged ({error}). {remedy}") from None
    steps = tree.settings.get("preparation", {})
    return Table(values, tree.names, samples, (), steps, design if design.size else None)


def _digest(tree: Hierarchy) -> str:
    """Of the contents rather than the file, so that it outlasts changes of format."""
    return hashlib.sha256(json.dumps([tree.names, tree.critical_values]).encode()).hexdigest()

"""tree.json, the saved form of a hierarchy. docs/formats.md describes it.

Every version that was ever released must stay readable: tests/samples keeps one file of each.
"""

import json
import math
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..solver.layering import RELATIVE_TOLERANCE
from ..utils.arrays import Ints, Json
from ..utils.errors import InputError
from .certificate_file import beside
from .settings import Settings, as_dict, from_dict
from .tree import Tree

FORMAT = "gpu-infoclust hierarchy"
VERSION = 2


@dataclass(frozen=True)
class HierarchyData:
    """All that a hierarchy knows."""

    names: tuple[str, ...]
    tree: Tree
    exact: bool
    settings: Settings
    notices: tuple[str, ...]
    spanning_tree: tuple[tuple[int, int, float], ...] | None
    certificate: bytes | None = None
    """As in its own file."""
    stated: dict[str, float] | None = None
    """The `tolerance` of the file that this was read from."""

    @property
    def tolerance(self) -> dict[str, float]:
        """A relative and an absolute part that together cover every cluster's own."""
        finite = np.isfinite(self.tree.levels)
        rounding = self.tree.tolerances[finite] - RELATIVE_TOLERANCE * self.tree.levels[finite]
        found = {"relative": RELATIVE_TOLERANCE, "absolute": float(rounding.max(initial=0.0))}
        return dict(self.stated or found)


def dumps(record: HierarchyData) -> str:
    """Strict JSON, flat however deep the tree is, with one cluster a line."""
    tree, n, edges = record.tree, len(record.names), record.spanning_tree
    children, ends = tree.siblings.tolist(), tree.widths.cumsum()
    clusters = [
        {
            "level": _level_out(level),
            "tolerance": tolerance,
            "variables": [child for child in children[start:stop] if child < n],
            "clusters": [child - n for child in children[start:stop] if child >= n],
        }
        for level, tolerance, (start, stop) in zip(
            tree.levels.tolist(),
            tree.tolerances.tolist(),
            pairwise([0, *ends.tolist()]),
            strict=True,
        )
    ]
    fields = {
        "format": FORMAT,
        "version": VERSION,
        "exact": record.exact,
        "settings": as_dict(record.settings, exact=record.exact),
        "tolerance": record.tolerance,
        "notices": record.notices,
        "names": record.names,
        "spanning_tree": edges and [(u, v, _level_out(level)) for u, v, level in edges],
    }
    lines = [f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in fields.items()]
    lines.append('"clusters": [\n' + json.dumps(clusters)[1:-1].replace("}, ", "},\n") + "\n]")
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read(path: Path, *, for_checker: bool = False) -> HierarchyData:
    """Read a file, and any certificate beside it. The checker judges the levels by itself."""
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not valid JSON. Run the clustering again.") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a saved hierarchy. Give the tree.json of a run.")
    if document.get("version") not in (1, VERSION):
        raise InputError(
            f"{path} has format version {document.get('version')!r}, and this release reads up "
            f"to version {VERSION}. Upgrade gpu-infoclust."
        )
    try:
        record = _record(document)
        if not for_checker:
            _check_levels(record.tree)
    except (TypeError, OverflowError, AttributeError):
        raise InputError(
            f"{path} is damaged (a field is of the wrong type). Run the clustering again."
        ) from None
    except (KeyError, ValueError) as error:
        cause = f"no field {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is damaged ({cause}). Run the clustering again.") from None
    try:
        return replace(record, certificate=beside(path).read_bytes())
    except OSError:  # The tree is whole without it.
        return record


def _record(document: Json) -> HierarchyData:
    names, clusters = tuple(_list_of(str, document["names"])), _list_of(dict, document["clusters"])
    stated = {key: float(document["tolerance"][key]) for key in ("relative", "absolute")}
    levels = np.array([float(cluster["level"]) for cluster in clusters])
    # Version 1 has one tolerance for all.
    overall = stated["relative"] * np.where(np.isfinite(levels), levels, 0.0) + stated["absolute"]
    own = [
        float(each.get("tolerance", other)) for each, other in zip(clusters, overall, strict=True)
    ]
    return HierarchyData(
        names,
        Tree(_parents(len(names), clusters), levels, np.array(own)),
        document["exact"] is True,
        from_dict(dict(document["settings"])),
        tuple(_list_of(str, document["notices"])),
        _edges(len(names), document["spanning_tree"]),
        stated=stated,
    )


def _check_levels(tree: Tree) -> None:
    levels, above = tree.levels, tree.node_levels[tree.parents[tree.leaves :]]
    wrong = ~(levels >= 0)
    wrong[1:] |= levels[1:] > levels[:-1]
    if wrong.any():
        raise ValueError(
            f"the levels must fall, and none be negative: see cluster {wrong.argmax()}"
        )
    if (tied := levels[:-1] <= above[:-1]).any():
        raise ValueError(f"cluster {tied.argmax()} is not above its parent")


def _edges(n: int, edges: Any) -> tuple[tuple[int, int, float], ...] | None:
    if edges is None:
        return None
    if len(edges) != n - 1 or not all(0 <= v < n for e in edges for v in _list_of(int, e[:2])):
        raise ValueError("the spanning tree does not fit the variables")
    return tuple((u, v, float(level)) for u, v, level in edges)


def _parents(n: int, clusters: list[Json]) -> Ints:
    parents = np.full(n + len(clusters), -1)
    for k, cluster in enumerate(clusters):
        variables, inner = _list_of(int, cluster["variables"]), _list_of(int, cluster["clusters"])
        if not all(0 <= v < n for v in variables):
            raise ValueError(f"cluster {k} lists a variable that does not exist")
        if not all(0 <= c < k for c in inner):
            raise ValueError(
                f"cluster {k} lists a cluster that is not above it: the levels must fall"
            )
        children = variables + [n + c for c in inner]
        if len(set(children)) < max(2, len(children)) or (parents[children] >= 0).any():
            raise ValueError(f"cluster {k} needs two or more children of its own")
        parents[children] = n + k
    if not n or (parents[:-1] < 0).any():
        raise ValueError("the clusters do not form one tree")
    return parents


def _list_of(kind: type, value: object) -> list[Any]:
    if not isinstance(value, list) or not all(type(item) is kind for item in value):
        raise TypeError(f"expected a list of {kind.__name__}")
    return value


def _level_out(level: float) -> float | str:
    return "inf" if math.isinf(level) else level  # JSON has no number for it.

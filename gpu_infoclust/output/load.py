"""Opening a saved folder."""

import csv
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..clustering.hierarchy import Hierarchy, get_hierarchy_data, get_tree
from ..module_detection.api import ModuleOptions, find_modules
from ..module_detection.labelling import Labelling
from ..module_detection.result import Modules
from ..module_detection.summary import summarise_modules
from ..utils.arrays import groups_of
from ..utils.errors import InputError
from . import data_file
from .data_file import Data
from .folder import DATA, TREE
from .manifest import is_ours
from .run_result import RunResult


class SavedRun:
    """A folder, or its tree.json, with whatever else is there."""

    def __init__(self, place: Path) -> None:
        path = place if place.is_file() else place / TREE
        self.tree, self.folder = Hierarchy.load(path), path.parent
        data, self._data = self.folder / DATA, Data(None, None, path.name)
        if data.exists():
            self._data = data_file.read(data, self.tree)
        workflow = get_hierarchy_data(self.tree).settings.workflow
        self.rule: dict[str, Any] = workflow.modules if workflow and self._data.table else {}
        """The options with which `analyze` found its modules."""

    def recut(self, asked: ModuleOptions, *, show: bool) -> RunResult:
        """With new modules."""
        return self._with(find_modules(self.tree, self._data.table, asked, show=show))

    def as_it_is(self) -> RunResult:
        """With the modules that were saved."""
        found, table = self._data.modules or self._listed(), self._data.table
        if found is None:
            return self.recut(ModuleOptions(**self.rule), show=False)
        if (
            table
            and table.moments
            and self._data.modules
            and is_ours(self.folder, "eigengenes.tsv")
        ):
            import pandas as pd

            path = self.folder / "eigengenes.tsv"
            scores = pd.read_csv(path, sep="\t", dtype={"sample": str}, na_filter=False)
            if len(scores) == table.moments.samples:
                cells = tuple(scores.pop("sample").str.replace(r"^'(?=\s*[=+@-])", "", regex=True))
                return self._with(replace(found, eigengenes=scores.to_numpy(np.float32)), cells)
        return self._with(found)

    def _with(self, found: Modules, cells: tuple[str, ...] | None = None) -> RunResult:
        table, picture, title, roster, known, _ = self._data
        if table and known.traits and known.traits.values.shape[1] > len(cells or table.samples):
            assert table.sample_positions is not None
            known = known._replace(traits=known.traits.of(table.sample_positions))
        return RunResult(self.tree, found, table, picture, title, roster, cells).knowing(known)

    def _listed(self) -> Modules | None:
        """From modules.tsv, which was the only record before data.npz had the modules."""
        path, shape = self.folder / "modules.tsv", get_tree(self.tree)
        if not path.exists():
            return None
        try:
            with path.open(encoding="utf-8", newline="") as stream:
                rows = [row for row in csv.DictReader(stream, delimiter="\t") if row["index"]]
            if [int(row["index"]) for row in rows] != list(range(shape.leaves)):
                raise ValueError("its rows are not the tree's variables")
            labels = np.array([int(row["module"]) for row in rows])
            core = np.array([row["role"] == "core" for row in rows])
            clusters = np.array([int(row.get("cluster") or -1) for row in rows])
            if set(labels[core]) != set(range(labels.max() + 1)):
                raise ValueError("a module has no core")
        except (OSError, ValueError, KeyError, TypeError, csv.Error) as error:
            raise InputError(f"{path} is damaged ({error}). Delete it, and cut again.") from None
        nodes = np.where(clusters < 0, -1, clusters + shape.leaves)
        for group in groups_of(labels[core]) if "cluster" not in rows[0] else ():
            node = (members := np.flatnonzero(core)[group])[0]
            while shape.sizes[node] < len(members):
                node = shape.parents[node]
            nodes[members] = node
        found = Labelling(labels, core, nodes)
        if not self._data.table and any(
            len(set(nodes[core][g])) > 1 for g in groups_of(labels[core])
        ):
            return None  # The levels of merged cores need the table.
        return summarise_modules(self.tree, self._data.table, found, "as they were saved")

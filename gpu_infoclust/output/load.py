"""Opening a saved folder."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..clustering.hierarchy import Hierarchy, get_hierarchy_data
from ..data.table import locate_samples, only_samples
from ..datasets.dataset import Dataset, StreamedDataset, as_dataset
from ..module_detection.api import ModuleFinder
from ..module_detection.options import ModuleOptions
from ..module_detection.result import Modules
from ..utils.arrays import AnyArray, Json
from ..utils.errors import InputError
from . import data_file, legacy
from .folder import DATA, TREE
from .manifest import is_ours
from .run_result import RunResult


class SavedRun:
    """A folder, or its tree.json, with whatever else is there."""

    def __init__(self, place: Path) -> None:
        path = place if place.is_file() else place / TREE
        self.tree, self.folder = Hierarchy.load(path), path.parent
        self._data = data_file.SavedData(None, None, path.name)
        if (self.folder / DATA).exists():
            self._data = data_file.read(self.folder / DATA, self.tree)
        settings, table = get_hierarchy_data(self.tree).settings, self._data.table
        self._dataset = as_dataset(table, ranks=settings.model.uses_ranks) if table else None
        self.defaults: Json = settings.workflow.modules if settings.workflow and table else {}
        """The options with which `analyze` found its modules."""

    def recut(self, options: ModuleOptions, *, show: bool) -> RunResult:
        """With new modules."""
        finder = ModuleFinder(self.tree, self._dataset, options, show=show)
        return self._result(finder.with_support(finder.find(), options), options)

    def as_it_is(self) -> RunResult:
        """With the modules that were saved."""
        found = self._data.modules or legacy.read_modules(self.folder, self.tree, self._dataset)
        if found is None:
            return self.recut(ModuleOptions(**self.defaults), show=False)
        return self._result(found, self._data.options)

    def with_support(self, replicates: ModuleOptions, *, show: bool) -> RunResult:
        """The saved modules, with their support if `replicates` asks for stability."""
        run = self.as_it_is()
        if not replicates.stability:
            return run
        options = run.options or legacy.guess_options(run.modules.rule, self.defaults)
        options = replace(options, backend=replicates.backend)
        finder = ModuleFinder(self.tree, self._dataset, options, show=show)
        if not np.array_equal(finder.labelling.labels, run.modules.labels):
            raise InputError(
                f"{self.folder} does not record the options that gave its modules, so they cannot "
                "be repeated on subsamples. Give those options again."
            )
        return run._replace(modules=finder.with_support(run.modules, replicates), options=options)

    def _result(self, found: Modules, options: ModuleOptions | None) -> RunResult:
        _, picture, title, log, matched, saved, _ = self._data
        dataset = self._dataset
        if dataset and dataset.is_single_cell:
            kept = np.flatnonzero([not why for why in log.dropped]) if log and log.samples else None
            cells = only_samples(("",) * dataset.n_samples, kept)
            unchanged = saved and np.array_equal(saved.labels, found.labels)
            if unchanged and (scored := self._cell_scores(dataset)):
                dataset = StreamedDataset(dataset.table, cells=replace(cells, samples=scored[0]))
                found = replace(found, eigengenes=scored[1])
            elif matched.traits and matched.traits.values.shape[1] == dataset.n_samples:
                traits = matched.traits.of(locate_samples(dataset.table, cells))
                matched = matched._replace(traits=traits)
        run = RunResult(self.tree, found, dataset, picture, title, options, log)
        return run.with_annotations(matched)

    def _cell_scores(self, dataset: Dataset) -> tuple[tuple[str, ...], AnyArray] | None:
        """The names and scores of all the cells, which only eigengenes.tsv has."""
        import pandas as pd

        if not is_ours(self.folder, "eigengenes.tsv"):
            return None
        path = self.folder / "eigengenes.tsv"
        scores = pd.read_csv(path, sep="\t", dtype={"sample": str}, na_filter=False)
        cells = tuple(scores.pop("sample").str.replace(r"^'(?=\s*[=+@-])", "", regex=True))
        return (cells, scores.to_numpy(np.float32)) if len(cells) == dataset.n_samples else None

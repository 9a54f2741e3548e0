"""Opening a saved folder."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..clustering.hierarchy import Hierarchy, get_hierarchy_data
from ..data.table import locate_samples, only_samples
from ..datasets.dataset import Dataset, StreamedDataset
from ..datasets.selection import as_dataset
from ..module_detection.api import ModuleFinder
from ..module_detection.options import ModuleOptions
from ..module_detection.result import Modules
from ..module_detection.submodules import Submodules
from ..utils.arrays import AnyArray, Json
from ..utils.errors import InputError
from ..utils.folders import recover
from ..utils.option_names import named
from . import data_file, legacy, submodule_tables
from .folder import DATA, TREE
from .manifest import is_ours
from .run_result import CommunityFacts, RunResult


class SavedRun:
    """A folder, or its tree.json, with whatever else is there."""

    def __init__(self, place: Path) -> None:
        recover(place.parent if place.is_file() else place)
        path = place if place.is_file() else place / TREE
        self.tree, self.folder = Hierarchy.load(path), path.parent
        self._data = data_file.SavedData(None, None, path.name)
        if (self.folder / DATA).exists():
            self._data = data_file.read(self.folder / DATA, self.tree)
        settings, table = get_hierarchy_data(self.tree).settings, self._data.table
        self._dataset = as_dataset(table, ranks=settings.model.uses_ranks) if table else None
        self.defaults: Json = {}
        """The options with which `analyze` found its modules."""
        self._is_of_communities = settings.is_of_communities
        if table and (workflow := settings.workflow) and not settings.is_of_communities:
            self.defaults = workflow.modules | {"submodules": workflow.submodules}

    def recut(self, options: ModuleOptions, *, show: bool) -> RunResult:
        """With new modules. A network's communities come only from `analyze`, so they stay."""
        if self._is_of_communities and self._data.modules and not options.is_cut:
            was_cut = self._data.options and self._data.options.is_cut
            if was_cut or options != ModuleOptions(seed=options.seed, backend=options.backend):
                raise _not_for_networks()
            return self.as_it_is()
        finder = ModuleFinder(self.tree, self._dataset, options, show=show)
        found = finder.with_support(finder.find(), options)
        return self._result(found, options, finder.submodules(found))

    def as_it_is(self) -> RunResult:
        """With the modules that were saved."""
        found = self._data.modules or legacy.read_modules(self.folder, self.tree, self._dataset)
        if found is None:
            return self.recut(ModuleOptions(**self.defaults), show=False)
        return self._result(found, self._data.options, self._data.submodules)

    def add_to(self, more: ModuleOptions, submodules: bool | None, *, show: bool) -> RunResult:
        """The saved modules, with any support that `more` asks for, and with or without submodules.

        For None, the submodules stay as they are.
        """
        run = self.as_it_is()
        found, nested = run.modules, None if submodules is False else run.submodules
        if more.stability or (submodules and not nested):
            if self._is_of_communities:
                raise _not_for_networks()
            options = run.options or legacy.guess_options(found.rule, self.defaults)
            options = replace(options, backend=more.backend, submodules=bool(submodules))
            finder = ModuleFinder(self.tree, self._dataset, options, show=show)
            if more.stability and not np.array_equal(finder.labelling.labels, found.labels):
                raise InputError(
                    f"{self.folder} does not record the options that gave its modules, so they "
                    "cannot be repeated on subsamples. Give those options again."
                )
            found, nested = finder.with_support(found, more), nested or finder.submodules(found)
        run = run._replace(modules=found, submodules=nested)
        return run.with_annotations(run.annotation.matched)

    def _result(
        self, found: Modules, options: ModuleOptions | None, nested: Submodules | None
    ) -> RunResult:
        _, picture, title, log, matched, saved, _, saved_nested, *_ = self._data
        dataset = self._dataset
        if dataset and dataset.is_single_cell:
            kept = np.flatnonzero([not why for why in log.dropped]) if log and log.samples else None
            cells = only_samples(("",) * dataset.n_samples, kept)
            unchanged = saved and np.array_equal(saved.labels, found.labels)
            if unchanged and (scored := self._cell_scores("eigengenes.tsv", dataset)):
                dataset = StreamedDataset(dataset.table, cells=replace(cells, samples=scored[0]))
                found = replace(found, eigengenes=scored[1])
                same = (
                    nested and saved_nested and np.array_equal(nested.labels, saved_nested.labels)
                )
                if (
                    nested
                    and same
                    and (scored := self._cell_scores(submodule_tables.SCORES, dataset))
                ):
                    nested = replace(nested, eigengenes=scored[1])
            elif matched.samples == dataset.n_samples:
                matched = matched.of(locate_samples(dataset.table, cells))
        run = RunResult(self.tree, found, dataset, picture, title, options, log, nested)
        if facts := self._data.communities:
            recut = CommunityFacts(None, facts.reweighted)
            run = run._replace(communities=facts if found is saved else recut)
        return run.with_annotations(matched)

    def _cell_scores(self, name: str, dataset: Dataset) -> tuple[tuple[str, ...], AnyArray] | None:
        """The names and scores of all the cells, which only this table has."""
        import pandas as pd

        if not is_ours(self.folder, name):
            return None
        path = self.folder / name
        scores = pd.read_csv(path, sep="\t", dtype={"sample": str}, na_filter=False)
        cells = tuple(scores.pop("sample").str.replace(r"^'(?=\s*[=+@-])", "", regex=True))
        return (cells, scores.to_numpy(np.float32)) if len(cells) == dataset.n_samples else None


def _not_for_networks() -> InputError:
    return InputError(
        "Only analyze finds a network's communities, and they have no submodules or replicates. "
        f"Run it again, or cut the hierarchy with {named('threshold')} or {named('n_modules')}."
    )

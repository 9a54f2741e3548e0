"""The output folder of the command line."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from ..clustering import certificate_file, tree_file
from ..clustering.hierarchy import get_hierarchy_data
from ..stats.enrichment import Enrichment
from ..stats.trait_association import Association
from ..utils.atomic import encoded
from ..utils.errors import InputError
from ..utils.folders import replace_files
from . import data_file, study_tables, submodule_tables, tables
from .exports import FORMATS
from .manifest import MANIFEST, digest, is_ours, manifest_text, read_manifest, require_ours
from .report import report_html
from .run_result import RunResult

TREE, DATA = "tree.json", "data.npz"
REWEIGHTED = "reweighted_graph.tsv"

_WRITERS: dict[str, Callable[[RunResult], str | bytes | None]] = {
    TREE: lambda run: tree_file.dumps(get_hierarchy_data(run.tree)),
    "report.html": report_html,
    "modules.tsv": tables.modules_table,
    "module_summary.tsv": tables.module_summary_table,
    "eigengenes.tsv": tables.eigengenes_table,
    "clusters.tsv": lambda run: tables.clusters_table(run.tree),
    "spanning_tree.tsv": lambda run: tables.spanning_tree_table(run.tree),
    DATA: data_file.dumps,
    certificate_file.NAME: lambda run: get_hierarchy_data(run.tree).certificate,
}

# Users have files of these names too, which only a run that writes them minds.
_ASKED_FOR: tuple[str, ...] = ("traits.tsv", "enrichment.tsv", "preservation.tsv", "comparison.txt")
_ASKED_FOR += (*submodule_tables.FILES, *study_tables.FILES, REWEIGHTED)


class Output(NamedTuple):
    """Files ready to be written. None stands for one that this run does not have."""

    folder: Path
    files: dict[str, str | bytes | None]

    def write(self) -> list[str]:
        """Into a `reserved` folder: all or nothing. Old files that no longer apply are removed."""
        require_ours(self.folder, self.files)
        present = {name: encoded(text) for name, text in self.files.items() if text is not None}
        digests = read_manifest(self.folder) or {}
        digests = {name: each for name, each in digests.items() if name not in self.files}
        digests |= {name: digest(content) for name, content in present.items()}
        files = dict.fromkeys(self.files) | present | {MANIFEST: encoded(manifest_text(digests))}
        replace_files(self.folder, files)
        return list(present)


def render(run: RunResult, folder: Path, exports: Iterable[str] = ()) -> Output:
    """Every file of a run. Exports that an earlier run left in the folder are made anew."""
    files = outdated(folder) | {name: writer(run) for name, writer in _WRITERS.items()}
    if run.annotation.associations is not None:
        files["traits.tsv"] = tables.records_table(Association, run.annotation.associations)
    if run.annotation.enrichments is not None:
        files["enrichment.tsv"] = tables.records_table(Enrichment, run.annotation.enrichments)
    if run.communities:
        files[REWEIGHTED] = tables.reweighted_graph_table(run.tree, run.communities.reweighted)
    files |= submodule_tables.submodule_files(run) | study_tables.study_files(run)
    for name in _formats(folder, exports):
        paths, writer = FORMATS[name]
        possible = run.table is not None or name != "treeview"
        contents = writer(run.tree, run.modules, run.table) if possible else [None] * len(paths)
        files |= zip(paths, contents, strict=True)
    return Output(folder, files)


def outdated(folder: Path) -> dict[str, str | bytes | None]:
    """What an earlier run was asked for, to be removed unless this one writes it again."""
    return {name: None for name in _ASKED_FOR if is_ours(folder, name)}


def _formats(folder: Path, asked: Iterable[str]) -> list[str]:
    return [
        name
        for name, (paths, _) in FORMATS.items()
        if name in asked or "all" in asked or all(is_ours(folder, path) for path in paths)
    ]


def check_output(
    folder: Path, exports: Iterable[str], *inputs: Path | None, more: Iterable[str] = ()
) -> None:
    """Fail before the work starts if the files could not be written, or are the user's."""
    exported = [path for name in _formats(folder, exports) for path in FORMATS[name][0]]
    check_files(folder, [*_WRITERS, *more, *exported], *inputs)


def check_files(folder: Path, names: list[str], *inputs: Path | None) -> None:
    """The same for just these files."""
    targets = {(folder / name).resolve() for name in names}
    for path in inputs:
        if path is not None and path.resolve() in targets:
            raise InputError(f"The output would replace the input {path}. Pick another folder.")
    require_ours(folder, names)

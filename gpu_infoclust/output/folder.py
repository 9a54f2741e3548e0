"""The output folder of the command line."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from ..base.atomic import check_folder, write_files
from ..base.errors import InputError
from ..clustering import certificate_file, tree_file
from ..clustering.hierarchy import record_of
from . import data_file, tables
from .exports import FORMATS
from .findings import Findings
from .report import report_html

TREE, DATA = "tree.json", "data.npz"

_WRITERS: dict[str, Callable[[Findings], str | bytes | None]] = {
    TREE: lambda run: tree_file.dumps(record_of(run.tree)),
    "report.html": report_html,
    "modules.tsv": tables.modules_table,
    "module_summary.tsv": tables.module_summary_table,
    "eigengenes.tsv": tables.eigengenes_table,
    "clusters.tsv": lambda run: tables.clusters_table(run.tree),
    "spanning_tree.tsv": lambda run: tables.spanning_tree_table(run.tree),
    DATA: data_file.dumps,
    certificate_file.NAME: lambda run: record_of(run.tree).certificate,
}


class Output(NamedTuple):
    """Files ready to be written. None stands for one that this run does not have."""

    folder: Path
    files: dict[str, str | bytes | None]

    def write(self) -> list[str]:
        """Write all or nothing, and remove what an earlier run left that no longer applies."""
        had_run = (self.folder / TREE).exists()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make {self.folder}: {error.strerror}. Pick another."
            ) from None
        present = {name: content for name, content in self.files.items() if content is not None}
        write_files({self.folder / name: content for name, content in present.items()})
        for name in self.files.keys() - present.keys() if had_run else ():
            (self.folder / name).unlink(missing_ok=True)
        return list(present)


def render(run: Findings, folder: Path, exports: Iterable[str] = ()) -> Output:
    """Every file of a run. Exports that an earlier run left in the folder are made anew."""
    files = {name: writer(run) for name, writer in _WRITERS.items()}
    for name, (paths, writer) in FORMATS.items():
        left = (folder / TREE).exists() and (folder / paths[0]).exists()
        if left or name in exports or "all" in exports:
            possible = run.table is not None or name != "treeview"
            contents = writer(run.tree, run.modules, run.table) if possible else [None] * len(paths)
            files |= zip(paths, contents, strict=True)
    return Output(folder, files)


def check_output(folder: Path, *inputs: Path | None) -> None:
    """Fail before the work starts if the files could not be written, or would replace an input."""
    check_folder(folder)
    names = [*_WRITERS, *(name for paths, _ in FORMATS.values() for name in paths)]
    targets = {(folder / name).resolve() for name in names}
    for path in inputs:
        if path is not None and path.resolve() in targets:
            raise InputError(f"The output would replace the input {path}. Pick another folder.")

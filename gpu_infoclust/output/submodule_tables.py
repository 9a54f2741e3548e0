"""The tables of a run's submodules. docs/formats.md lists their columns."""

from collections.abc import Sequence
from typing import NamedTuple

from ..stats.annotation import scored_samples
from ..stats.enrichment import Enrichment
from ..stats.trait_association import Association
from . import tables
from .run_result import RunResult

SUMMARY, SCORES = "submodule_summary.tsv", "submodule_eigengenes.tsv"
TRAITS, ENRICHMENT = "submodule_traits.tsv", "submodule_enrichment.tsv"
PRESERVATION = "submodule_preservation.tsv"
FILES = (SUMMARY, SCORES, TRAITS, ENRICHMENT, PRESERVATION)
_HUBS = 5


class SubmoduleRow(NamedTuple):
    """One row of submodule_summary.tsv."""

    submodule: str
    module: int
    size: int
    correlation: float
    fdr: float
    hubs: tuple[str, ...]
    title: str
    flag: str


def summary_rows(run: RunResult) -> list[SubmoduleRow]:
    """Each submodule, followed by its own."""
    if (found := run.submodules) is None:
        return []
    names, notes, rows = tables.unique(run.tree.names), run.submodule_annotation, []
    for k, (path, members) in enumerate(zip(found.paths, found.members, strict=True)):
        module, hubs = int(run.modules.labels[members[0]]), tuple(names[v] for v in members[:_HUBS])
        measures = len(members), float(found.correlations[k]), float(found.fdrs[k])
        rows.append(SubmoduleRow(path, module, *measures, hubs, notes.title(k), notes.flag(k)))
    return rows


def by_path(kind: type[NamedTuple], rows: Sequence[Sequence[object]], paths: Sequence[str]) -> str:
    """Rows of tests, with each submodule's path in place of its number."""
    places: dict[object, str] = dict(enumerate(paths))
    return tables.tsv([("submodule", *kind._fields[1:]), *((places[r[0]], *r[1:]) for r in rows)])


def submodule_files(run: RunResult) -> dict[str, str]:
    """Those that this run has."""
    if (found := run.submodules) is None or run.dataset is None:
        return {}
    samples, notes = scored_samples(run.dataset, found.eigengenes).samples, run.submodule_annotation
    files = {
        SUMMARY: tables.records_table(SubmoduleRow, summary_rows(run)),
        SCORES: tables.scores_table(samples, found.eigengenes, found.paths),
    }
    if notes.associations is not None:
        files[TRAITS] = by_path(Association, notes.associations, found.paths)
    if notes.enrichments is not None:
        files[ENRICHMENT] = by_path(Enrichment, notes.enrichments, found.paths)
    return files

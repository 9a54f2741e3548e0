"""The tables of a consensus: its modules in each study. docs/consensus.md lists their columns."""

from typing import NamedTuple

import numpy as np

from ..clustering.hierarchy import get_hierarchy_data
from ..data.table import select_variables
from ..module_detection.consensus import coherence
from ..module_detection.eigengenes import membership_signs
from ..module_detection.summary import lower_bound
from ..stats.trait_association import Association, Dependence, find_associations
from ..utils.arrays import members_of
from . import tables
from .run_result import RunResult

SUMMARY, SCORES, TRAITS = FILES = ("study_summary.tsv", "study_eigengenes.tsv", "study_traits.tsv")


class StudyRow(NamedTuple):
    """One row of study_summary.tsv."""

    module: int
    study: str
    level: float
    """A lower bound on the MMI of the module's core in that study."""
    correlation: float
    p: float


def study_rows(run: RunResult) -> list[StudyRow]:
    """By module and then by study. Empty unless the run is a consensus."""
    if run.communities:
        each = run.communities.presences
        return [StudyRow(row.module, row.subject, np.nan, row.within, row.p) for row in each]
    if run.dataset is None or not run.dataset.studies:
        return []
    dataset, found, rows = run.dataset, run.modules, []
    studies = (dataset.as_time_series() if run.time_series else dataset).studies
    signs = membership_signs(dataset.profiles, found.labels)[:, None]
    settings = get_hierarchy_data(run.tree).settings
    for module, members in enumerate(members_of(found.labels)):
        for name, _, own, samples in studies:
            core = select_variables(own.table, members[found.core[members]])
            level = lower_bound(core, settings) if len(core.names) > 1 else np.nan
            test = coherence(own.profiles[members] * signs[members], samples)
            rows.append(StudyRow(module, name, level, *test))
    return rows


def study_associations(run: RunResult) -> dict[str, list[Association]]:
    """The trait tests within each study, with FDRs of its own."""
    found, scores = {}, run.modules.eigengenes
    for name, rows, own, _ in run.dataset.studies if run.dataset else ():
        traits, _, subjects = run.annotation.matched.of(rows)
        if traits and scores is not None:
            table, dependence = own.table, Dependence(subjects, run.time_series)
            tests = find_associations(scores[rows], table.samples, traits, table.design, dependence)
            found[name] = tests[0]
    return found


def study_files(run: RunResult) -> dict[str, str]:
    """Those that this run has."""
    table, scores = run.table, run.modules.eigengenes
    if table is None or table.studies is None or scores is None:
        subjects = study_rows(run)
        return {SUMMARY: tables.records_table(StudyRow, subjects)} if subjects else {}
    header = "study", "sample", *(f"module_{k}" for k in range(scores.shape[1]))
    lines = zip(table.studies.tolist(), table.samples, *scores.T.tolist(), strict=True)
    files = {SUMMARY: tables.records_table(StudyRow, study_rows(run))}
    files[SCORES] = tables.tsv([header, *lines])
    if tests := study_associations(run):
        rows = [(name, *row) for name, each in tests.items() for row in each]
        files[TRAITS] = tables.tsv([("study", *Association._fields), *rows])
    return files

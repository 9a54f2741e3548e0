"""`compare`: a run's modules in another table."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..clustering.hierarchy import get_hierarchy_data
from ..data.table import Table, are_labels
from ..module_detection.eigengenes import membership_signs, module_membership
from ..module_detection.options import ModuleOptions
from ..output import tables
from ..output.folder import TREE, Output, check_files, outdated
from ..output.run_result import RunResult
from ..output.summary import annotation_facts
from ..preprocessing.options import PreprocessingOptions
from ..readers.matrix_formats import AnnotatedMatrix
from ..readers.sample_sheet import SampleSheet
from ..stats.annotation import (
    AnnotationInputs,
    AnnotationResults,
    annotate_modules,
    match_annotations,
    with_samples,
)
from ..stats.gene_ids import matcher
from ..stats.preservation import Preservation, measure_preservation
from ..stats.thresholds import MIN_FOUND, PERMUTATIONS
from ..stats.trait_association import Association
from ..utils.arrays import AnyArray, Ints, members_of
from ..utils.errors import InputError, counted, listing
from ..utils.progress import progress_bar
from .inputs import names_in, preprocess
from .thresholds import MAX_COMPARED_GENES

if TYPE_CHECKING:
    from pandas import DataFrame

_FILES = ("preservation.tsv", "eigengenes.tsv", "comparison.txt")


class ComparisonResult(NamedTuple):
    """All that a comparison has found."""

    rows: list[Preservation]
    samples: tuple[str, ...]
    scores: AnyArray
    annotation: AnnotationResults
    facts: list[tuple[str, str]]
    notices: tuple[str, ...]

    @property
    def summary(self) -> str:
        """What was done to the second table, and what came out."""
        lines = [*self.facts, *(("Notice", notice) for notice in self.notices)]
        return "\n".join(f"{label + ':':<13}{text}" for label, text in lines)

    def rendered(self, folder: Path) -> Output:
        """Its files."""
        scores = tables.scores_table(self.samples, self.scores)
        texts = tables.records_table(Preservation, self.rows), scores, self.summary + "\n"
        files = outdated(folder) | dict(zip(_FILES, texts, strict=True))
        if self.annotation.associations is not None:
            files["traits.tsv"] = tables.records_table(Association, self.annotation.associations)
        return Output(folder, files)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """Modules in a second table. Get one from `Analysis.compare`.

    Attributes
    ----------
    preservation : DataFrame
        A row for each module, as in preservation.tsv.
    scores : DataFrame
        The second table's samples on the first one's eigengenes, at unit variance.
    traits : DataFrame, or None unless given
        Those scores against the second table's traits, as in traits.tsv.
    summary : str
        What was done to the second table, and how many genes it lacks.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(80, 30))
    >>> X[:, :4] += 3 * X[:, :1]
    >>> ic.analyze(X[:40]).compare(X[40:]).scores.shape
    (40, 1)
    """

    preservation: "DataFrame"
    scores: "DataFrame"
    traits: "DataFrame | None"
    summary: str

    def __repr__(self) -> str:
        return self.summary


def check_comparison(folder: Path, more: Iterable[str], *inputs: Path | None) -> None:
    """Fail before the work starts if its files could not be written."""
    if (folder / TREE).exists():
        raise InputError(
            f"{folder} holds a clustering, whose eigengenes would be lost. Pick another folder."
        )
    check_files(folder, [*_FILES, *more], *inputs)


def run_comparison(
    run: RunResult, data: Table | AnnotatedMatrix, steps: PreprocessingOptions,
    sheet: SampleSheet | None, options: ModuleOptions, *, show: bool,
) -> ComparisonResult:  # fmt: skip
    """Preprocess the second table, match its genes, score its samples and test the modules."""
    first, found = with_samples(run.dataset).detached(), run.modules
    names, workflow = names_in(data), get_hierarchy_data(run.tree).settings.workflow
    partners, ignored = _partners(run, names)
    # Modules that were found with the hidden factors left in may be those factors.
    kept = not workflow or workflow.keeps_hidden_factors
    unadjusted = kept and steps.adjust is None and "adjust" not in first.table.steps
    steps = replace(steps, adjust=False) if unadjusted else steps
    ranks = get_hierarchy_data(run.tree).settings.model.uses_ranks
    among = partners >= 0, MAX_COMPARED_GENES
    ready = preprocess(data, steps, "gaussian", options, show=show, among=among)
    second, places = replace(ready.dataset, ranks=ranks), ready.dataset.table.positions
    own = partners if places is None else partners[places]
    usable = np.flatnonzero((own >= 0) & second.profiles.any(axis=1))
    own, signs = own[usable], membership_signs(first.profiles, found.labels)
    profiles, labels = second.profiles[usable], found.labels[own]
    with progress_bar("Permutations", show=show) as report:
        rows = measure_preservation(profiles, labels, signs[own], found.sizes, options.seed, report)

    loadings = module_membership(first.unadjusted().profiles, found.labels)
    measured, place, weights = second.unadjusted(), np.full(len(loadings), -1), []
    place[own] = usable
    for members in members_of(found.labels):
        shared = members[place[members] >= 0]
        length = np.linalg.norm(loadings[shared] @ measured.profiles[place[shared]])
        weights.append((place[shared], loadings[shared] / (length or 1.0)))
    scores = measured.scores(weights)
    matched = match_annotations(AnnotationInputs(sheet), (), second, ready.whole)
    annotation = annotate_modules(replace(found, eigengenes=scores), second, matched)
    scores[:, [row.found == 0 for row in rows]] = np.nan
    facts = [(step, f"{outcome}. Why: {reason}") for step, outcome, reason in ready.decisions]
    if unadjusted:
        same = "none. Why: the first table had none"
        facts = [(step, same if step == "Adjustment" else text) for step, text in facts]
    facts += [*_outcome(run, partners, own, rows), *annotation_facts(annotation)]
    notices = tuple(filter(None, (*second.table.notices, ignored, *annotation.notices)))
    return ComparisonResult(rows, second.scored.samples, scores, annotation, facts, notices)


def _partners(run: RunResult, names: tuple[str, ...]) -> tuple[Ints, str]:
    """Each gene's place in the first table, or -1. Repeats of a name are matched in order."""
    own, read = run.tree.names, run.filter_log.names if run.filter_log else run.tree.names
    if not (are_labels(read) or are_labels(names)) and len(read) != len(names):
        raise InputError(
            f"Neither table names its genes, and one has {len(read):,} and the other "
            f"{len(names):,}. Give both with names."
        )
    key, ignored = matcher(read, names)
    keys = list(_numbered(map(key, read)))
    if run.filter_log:
        keys = [each for each, why in zip(keys, run.filter_log.left_out, strict=True) if not why]
    place = {each: i for i, each in enumerate(keys)}
    partners = np.array([place.get(each, -1) for each in _numbered(map(key, names))])
    if (count := np.count_nonzero(partners >= 0)) < min(MIN_FOUND, len(own)):
        raise InputError(
            f"The tables have {counted(int(count), 'gene')} in common. The first has names such as "
            f"{listing(own[:4])}, and the second {listing(names[:4])}. Use one kind of name, and "
            "check that the second is the right way round."
        )
    return partners, ignored


def _numbered(keys: Iterable[str]) -> Iterator[tuple[str, int]]:
    seen = Counter[str]()
    for key in keys:
        seen[key] += 1
        yield key, seen[key]


def _outcome(
    run: RunResult, partners: Ints, used: Ints, rows: list[Preservation]
) -> Iterator[tuple[str, str]]:
    names, labels = run.tree.names, run.modules.labels
    missing = np.setdiff1d(np.arange(len(names)), partners)
    text = f"{len(used):,} of the {len(names):,} that were clustered are used. Missing: "
    text += f"{len(missing):,}, of which {np.count_nonzero(labels[missing] >= 0):,} in modules"
    if len(missing):
        text += f", such as {listing(names[i] for i in missing[:4])}"
    if unfit := len(names) - len(missing) - len(used):
        text += f". Left out in preparing the table: {unfit:,}"
    yield "Genes", text
    verdicts = Counter(row.verdict for row in rows)
    text = f"{verdicts['holds']:,} of {counted(len(rows), 'module')} hold"
    text += f", against {PERMUTATIONS} permutations of the genes"
    if untested := verdicts["too few genes"]:
        text += f"; {untested:,} had too few genes to test"
    yield "Preserved", text

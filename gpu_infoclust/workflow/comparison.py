"""`compare`: a run's modules in another table."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..clustering.hierarchy import get_hierarchy_data
from ..clustering.plan import ClusterOptions
from ..clustering.settings import Decision
from ..data.table import Table, are_labels
from ..module_detection.api import ModuleOptions
from ..module_detection.assignment import compute_eigengenes, eigengene_weights, membership_signs
from ..module_detection.fisher_z import profiles_of
from ..module_detection.summary import plain_profiles
from ..output import tables
from ..output.folder import TREE, Output, check_files, outdated
from ..output.run_result import RunResult
from ..output.summary import annotation_facts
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
from ..stats.preservation import MIN_FOUND, PERMUTATIONS, Preservation, measure_preservation
from ..stats.trait_association import Association
from ..utils.arrays import AnyArray, Ints
from ..utils.errors import InputError, counted, listing
from ..utils.progress import progress_bar
from .bulk import Wishes
from .inputs import names_in, preprocess
from .single_cell import SingleCellPreprocessor

if TYPE_CHECKING:
    from pandas import DataFrame

_FILES = ("preservation.tsv", "eigengenes.tsv", "comparison.txt")
_MAX_GENES_OF_CELLS = 4000


class ComparisonResult(NamedTuple):
    """All that a comparison has found."""

    rows: list[Preservation]
    samples: tuple[str, ...]
    scores: AnyArray
    meaning: AnnotationResults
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
        if self.meaning.associations is not None:
            files["traits.tsv"] = tables.records_table(Association, self.meaning.associations)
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
    >>> import gpu_infoclust as ic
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
    run: RunResult, data: Table | AnnotatedMatrix, wishes: Wishes, sheet: SampleSheet | None,
    asked: ModuleOptions, show: bool,
) -> ComparisonResult:  # fmt: skip
    """Prepare the second table, match its genes, score its samples and test the modules."""
    first, settings, found = (
        with_samples(run.table),
        get_hierarchy_data(run.tree).settings,
        run.modules,
    )
    names, model = names_in(data), settings.model
    partners, ignored = _partners(run, names)
    # Modules that were found with the broad factors left in may be those factors.
    plain = not settings.workflow or settings.workflow.modules["floor"] == "plain"
    keeps_broad = plain and wishes.adjust is None and "adjust" not in first.steps
    wishes = replace(wishes, adjust=False) if keeps_broad else wishes
    ready = preprocess(
        data, wishes, ClusterOptions(), asked, show, (partners >= 0, _MAX_GENES_OF_CELLS)
    )
    second = ready.table
    own = partners[np.arange(len(names)) if second.positions is None else second.positions]
    profiles = profiles_of(second, model)
    usable = np.flatnonzero((own >= 0) & profiles.any(axis=1))
    own, reference = own[usable], profiles_of(first, model)
    signs = membership_signs(reference, found.labels, compute_eigengenes(reference, found.labels))
    with progress_bar("Permutations", show=show) as report:
        labels, seed = found.labels[own], int(asked.seed)
        rows = measure_preservation(profiles[usable], labels, signs[own], found.sizes, seed, report)

    weights, measured = np.zeros((len(profiles), len(rows))), plain_profiles(second, model)
    weights[usable] = eigengene_weights(plain_profiles(first, model), found.labels)[own]
    scores = weights.T @ measured
    lengths = np.linalg.norm(scores, axis=1)
    lengths[[row.found == 0 for row in rows]] = np.inf
    if isinstance(ready, SingleCellPreprocessor):
        table, cells, scores = ready.whole, ready.cells, ready.scores(weights / lengths)
    else:
        table, cells, scores = second, None, scores.T / lengths * (len(second.samples) - 1) ** 0.5
    known = match_annotations(AnnotationInputs(sheet), (), table, ready.whole)
    meaning = annotate_modules(replace(found, eigengenes=scores), second, cells, known)
    scores[:, np.isinf(lengths)] = np.nan
    facts = [
        (step, f"{outcome}. Why: {reason}")
        for step, outcome, reason in _decisions(ready.decisions, keeps_broad)
    ]
    facts += [*_outcome(run, partners, own, rows), *annotation_facts(meaning)]
    notices = tuple(filter(None, (*second.notices, ignored, *meaning.notices)))
    return ComparisonResult(rows, table.samples, scores, meaning, facts, notices)


def _partners(run: RunResult, names: tuple[str, ...]) -> tuple[Ints, str]:
    """Each gene's place in the first table, or -1. Repeats of a name are matched in order."""
    own, read = run.tree.names, run.roster.names if run.roster else run.tree.names
    if not (are_labels(read) or are_labels(names)) and len(read) != len(names):
        raise InputError(
            f"Neither table names its genes, and one has {len(read):,} and the other "
            f"{len(names):,}. Give both with names."
        )
    key, ignored = matcher(read, names)
    keys = list(_numbered(map(key, read)))
    if run.roster:
        keys = [each for each, why in zip(keys, run.roster.left_out, strict=True) if not why]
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


def _decisions(decisions: list[Decision], keeps_broad: bool) -> Iterator[Decision]:
    for each in decisions:
        if keeps_broad and each.step == "Adjustment":
            each = Decision(each.step, "none", "the first table had none")
        yield each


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

"""`compare`: a run's modules in another table."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..clustering.hierarchy import get_hierarchy_data
from ..data.table import Table
from ..datasets.dataset import Dataset, Weights
from ..module_detection.eigengenes import fit_eigengenes, membership_signs
from ..module_detection.options import ModuleOptions
from ..module_detection.submodules import fit_submodule_eigengenes, given_eigengene
from ..output import submodule_tables, tables
from ..output.folder import TREE, Output, check_files, outdated
from ..output.run_result import RunResult
from ..output.summary import annotation_facts
from ..preprocessing.options import PreprocessingOptions
from ..readers.matrix_formats import AnnotatedMatrix
from ..readers.name_matching import match_genes
from ..stats.annotation import (
    AnnotationInputs,
    AnnotationResults,
    Groups,
    MatchedAnnotations,
    annotate_groups,
    match_annotations,
    with_samples,
)
from ..stats.matched_genes import gene_features
from ..stats.preservation import Genes, Preservation, measure_preservation
from ..stats.thresholds import MIN_FOUND, PERMUTATIONS
from ..stats.trait_association import Association
from ..utils.arrays import AnyArray, Floats, Ints, members_of, renumber
from ..utils.errors import InputError, counted, listing
from ..utils.progress import Progress, progress_bar
from .inputs import names_in, preprocess
from .thresholds import MAX_COMPARED_GENES

if TYPE_CHECKING:
    from pandas import DataFrame

_FILES = ("preservation.tsv", "eigengenes.tsv", "comparison.txt")


class Compared(NamedTuple):
    """The modules, or the submodules, in the second table."""

    rows: list[Preservation]
    scores: AnyArray
    annotation: AnnotationResults


class ComparisonResult(NamedTuple):
    """All that a comparison has found."""

    samples: tuple[str, ...]
    modules: Compared
    submodules: Compared | None
    paths: tuple[str, ...]
    facts: list[tuple[str, str]]
    notices: tuple[str, ...]

    @property
    def summary(self) -> str:
        """What was done to the second table, and what came out."""
        lines = [*self.facts, *(("Notice", notice) for notice in self.notices)]
        return "\n".join(f"{label + ':':<13}{text}" for label, text in lines)

    def rendered(self, folder: Path) -> Output:
        """Its files."""
        rows, scores, annotation = self.modules
        texts = tables.records_table(Preservation, rows), tables.scores_table(self.samples, scores)
        files = outdated(folder) | dict(zip(_FILES, (*texts, self.summary + "\n"), strict=True))
        if annotation.associations is not None:
            files["traits.tsv"] = tables.records_table(Association, annotation.associations)
        if self.submodules:
            (rows, scores, annotation), by_path = self.submodules, submodule_tables.by_path
            files[submodule_tables.PRESERVATION] = by_path(Preservation, rows, self.paths)
            files[submodule_tables.SCORES] = tables.scores_table(self.samples, scores, self.paths)
            if (tests := annotation.associations) is not None:
                files[submodule_tables.TRAITS] = by_path(Association, tests, self.paths)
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
    submodule_tables : dict of DataFrames
        The submodules' "preservation" and "scores", and their "traits" if given.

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
    submodule_tables: "dict[str, DataFrame]" = field(default_factory=dict)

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
    known: AnnotationInputs, options: ModuleOptions, *, show: bool,
) -> ComparisonResult:  # fmt: skip
    """Preprocess the second table, match its genes, score its samples and test the modules."""
    if run.communities:
        raise InputError(
            "compare tests the modules of a table. For the communities that subjects share, use "
            "consensus."
        )
    first, found = with_samples(run.dataset).detached(), run.modules
    names, workflow = names_in(data), get_hierarchy_data(run.tree).settings.workflow
    partners, ignored = _partners(run, names)
    # Modules that were found with the hidden factors left in may be those factors.
    kept = not workflow or workflow.keeps_hidden_factors
    unadjusted = kept and steps.adjust is None and "adjust" not in first.table.steps
    steps = replace(steps, adjust=False) if unadjusted else steps
    if steps.collapse is None and len(set(names)) == len(names):  # The first has chosen the probes.
        steps = replace(steps, collapse=False)
    ranks = get_hierarchy_data(run.tree).settings.model.uses_ranks
    among = partners >= 0, MAX_COMPARED_GENES
    ready = preprocess(data, steps, "gaussian", options, show=show, among=among)
    second, places = replace(ready.dataset, ranks=ranks), ready.dataset.table.positions
    second = second.as_time_series() if ready.time_series else second
    own = partners if places is None else partners[places]
    usable = np.flatnonzero((own >= 0) & second.profiles.any(axis=1))
    own, signs = own[usable], membership_signs(first.profiles, found.labels)
    # Modules that were made from an experiment's strong factors are meant to be those factors.
    features = gene_features(second, factors=not (run.options and run.options.groups_by_factors))
    genes = first.profiles[own], second.profiles[usable], found.labels[own], signs[own]
    with progress_bar("Permutations", show=show) as report:
        rows = measure_preservation(
            Genes(*genes, features[usable]), found.sizes, options.seed, report
        )

    matched = match_annotations(known, (), second, ready.whole)
    place = np.full(len(found.labels), -1)
    place[own] = usable
    weights = fit_eigengenes(first, found.labels, found.core)[1]
    whole, nested = Compared(rows, *_score(weights, place, second, matched)), None
    if run.submodules:
        weights = fit_submodule_eigengenes(first, run.submodules.labels)[1]
        with progress_bar("Submodules", show=show) as report:
            splits = _test_splits(run, place, signs, first, second, options.seed, report)
        nested = Compared(splits, *_score(weights, place, second, matched))
    facts = [(step, f"{outcome}. Why: {reason}") for step, outcome, reason in ready.decisions]
    if unadjusted:
        same = "none. Why: the first table had none"
        facts = [(step, same if step == "Adjustment" else text) for step, text in facts]
    facts += [
        *_outcome(run, partners, own, rows),
        *annotation_facts(whole.annotation, run.words, cells=second.is_single_cell),
    ]
    if nested and nested.rows:
        holding = sum(row.verdict == "holds" for row in nested.rows)
        facts.append(
            ("Submodules", f"{holding:,} of {len(nested.rows):,} hold within their parent")
        )
    notices = tuple(filter(None, (*second.table.notices, ignored, *whole.annotation.notices)))
    paths = run.submodules.paths if run.submodules else ()
    return ComparisonResult(second.scored.samples, whole, nested, paths, facts, notices)


def _score(
    weights: Weights, place: Ints, second: Dataset, matched: MatchedAnnotations
) -> tuple[AnyArray, AnnotationResults]:
    """The second table's scores at unit variance, and their tests. `place` finds a gene there."""
    measured, moved = second.unadjusted(), []
    for members, own in weights:
        genes, own = place[members][place[members] >= 0], own[place[members] >= 0]
        moved.append((genes, own / (np.linalg.norm(own @ measured.profiles[genes]) or 1.0)))
    groups, scores = [genes for genes, _ in moved], measured.scores(moved)
    scored = Groups(second.table.names, groups, [], scores)
    annotation = annotate_groups(scored, second, matched, time_series=second.time_series)
    scores[:, [not len(genes) for genes in groups]] = np.nan
    return scores, annotation


def _test_splits(
    run: RunResult, place: Ints, signs: Floats, first: Dataset, second: Dataset, seed: int,
    progress: Progress,
) -> list[Preservation]:  # fmt: skip
    """Whether each submodule's genes still correlate, given their parent's eigengene."""
    assert run.submodules

    def residuals(dataset: Dataset, where: Ints, groups: list[Ints]) -> Floats:
        found, missing = [np.empty((0, dataset.profile_length))], dataset.missing_mask
        for members in groups:
            profiles = dataset.profiles[where[members]]
            found.append(given_eigengene(profiles, missing[where[members]], signs[members])[0])
        return np.vstack(found)

    nested, rows = run.submodules.labels, []
    for parents, own in zip((run.modules.labels, *nested), nested, strict=False):
        groups = members_of(np.where(place >= 0, parents, -1))
        genes, places = np.concatenate([np.empty(0, np.int64), *groups]), np.unique(own[own >= 0])
        labels, sizes = renumber(own)[genes], np.bincount(renumber(own) + 1)[1:]
        if len(sizes):
            both = residuals(first, np.arange(len(place)), groups), residuals(second, place, groups)
            matched = Genes(*both, labels, np.ones(len(genes)), np.empty((len(genes), 0)))
            found = measure_preservation(matched, sizes, seed, progress)
            rows += [row._replace(module=int(places[row.module])) for row in found]
    return sorted(rows)


def _partners(run: RunResult, names: tuple[str, ...]) -> tuple[Ints, str]:
    """Each gene's place among those that the first run clustered, or -1."""
    own, log = run.tree.names, run.filter_log
    partners, ignored = match_genes(log.names if log else own, names)
    if log:
        kept = np.array([not why for why in log.left_out])
        partners = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[partners]
    if (count := np.count_nonzero(partners >= 0)) < min(MIN_FOUND, len(own)):
        raise InputError(
            f"The tables have {counted(int(count), 'gene')} in common. The first has names such as "
            f"{listing(own[:4])}, and the second {listing(names[:4])}. Use one kind of name, and "
            "check that the second is the right way round."
        )
    return partners, ignored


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
    text += f", against {PERMUTATIONS} draws of matched genes"
    if weakened := verdicts["weakened"]:
        text += f"; {weakened:,} more are significant, but much weaker"
    if untested := verdicts["too few genes"]:
        text += f"; {untested:,} had too few genes to test"
    yield "Preserved", text

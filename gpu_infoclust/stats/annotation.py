"""Annotating modules: their traits, their gene sets, and whether they look like artefacts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.table import Aliases, Table, locate_samples
from ..datasets.dataset import Dataset
from ..module_detection.result import Modules
from ..module_detection.submodules import Submodules
from ..module_detection.thresholds import ONE_SAMPLE
from ..readers.sample_sheet import SampleSheet
from ..readers.subjects import Subjects, match_subjects
from ..readers.traits import Traits, match_traits
from ..utils.arrays import AnyArray, Floats, Ints, members_of
from ..utils.errors import InputError, counted, listing
from ..utils.option_names import named, option
from .enrichment import (
    Collection,
    Enrichment,
    GeneSets,
    choose_titles,
    find_enrichments,
    match_gene_sets,
)
from .trait_association import Association, Dependence, find_associations

_ONE_SAMPLE, _LOW_COUNTS = "driven by one sample", "very low counts"


class AnnotationInputs(NamedTuple):
    """A sheet of traits and gene sets, as they were read."""

    sheet: SampleSheet | None = None
    collections: Sequence[Collection] = ()
    subjects: SampleSheet | None = None


class MatchedAnnotations(NamedTuple):
    """The same, matched to a run. It is saved, so that it outlasts a new cut."""

    traits: Traits | None = None
    sets: GeneSets | None = None
    subjects: Subjects | None = None

    @property
    def samples(self) -> int:
        """How many it is matched to; 0 if it has only gene sets."""
        if self.traits:
            return int(self.traits.values.shape[1])
        return len(self.subjects.codes) if self.subjects else 0

    def of(self, samples: Ints) -> "MatchedAnnotations":
        """Of some of the samples."""
        traits, sets, subjects = self
        return MatchedAnnotations(
            traits and traits.of(samples), sets, subjects and subjects.of(samples)
        )


class AnnotationResults(NamedTuple):
    """Of the modules, or of the submodules. None stands for what was not asked."""

    matched: MatchedAnnotations = MatchedAnnotations()
    associations: list[Association] | None = None
    enrichments: list[Enrichment] | None = None
    titles: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()

    def title(self, module: int) -> str:
        """Empty if no gene set names it, or if it is flagged."""
        return self.titles[module] if self.titles else ""

    def flag(self, module: int) -> str:
        """Why it may be an artefact, or an empty text."""
        return self.flags[module] if self.flags else ""


class Groups(NamedTuple):
    """Modules or submodules, as the tests need them."""

    names: tuple[str, ...]
    """Of all the variables."""
    members: list[Ints]
    membership: list[Floats]
    eigengenes: AnyArray | None

    @classmethod
    def of_modules(cls, found: Modules) -> "Groups":
        """Without samples, every membership counts as positive."""
        members = members_of(found.labels)
        membership = np.ones(len(found.labels)) if found.membership is None else found.membership
        return cls(found.names, members, [membership[each] for each in members], found.eigengenes)

    @classmethod
    def of_submodules(cls, names: tuple[str, ...], found: Submodules) -> "Groups":
        """In the order of their paths."""
        rows = zip(found.depths, found.members, strict=True)
        membership = [found.membership[depth, members] for depth, members in rows]
        return cls(names, found.members, membership, found.eigengenes)


def match_annotations(
    inputs: AnnotationInputs, names: tuple[str, ...], dataset: Dataset | None, whole: Table | None,
    before: MatchedAnnotations | None = None, noun: str = "gene", aliases: Aliases | None = None,
) -> MatchedAnnotations:  # fmt: skip
    """`whole` is the table before any sample was left out. What is not given stays as it was."""
    traits, sets, subjects = before or MatchedAnnotations()
    if inputs.sheet:
        scored = with_samples(dataset).scored
        traits = match_traits(inputs.sheet, scored, whole or scored)
    if inputs.subjects:
        scored = with_samples(dataset).scored
        subjects = match_subjects(inputs.subjects, scored, whole or scored)
    if inputs.collections:
        sets = match_gene_sets(inputs.collections, names, noun, aliases)
    return MatchedAnnotations(traits, sets, subjects)


def annotate_groups(
    groups: Groups, dataset: Dataset | None, matched: MatchedAnnotations,
    low_counts: Sequence[int] = (), *, time_series: bool = False,
) -> AnnotationResults:  # fmt: skip
    """Flag the groups, and test them against whichever of the traits and gene sets there are."""
    results, sets = AnnotationResults(matched), matched.sets
    if dataset and groups.eigengenes is not None:
        rows = scored_samples(dataset, groups.eigengenes)
        results = results._replace(flags=_flags(groups, rows.samples, low_counts))
        own = (
            matched if rows is dataset.scored else matched.of(locate_samples(rows, dataset.scored))
        )
        if traits := own.traits:
            dependence = Dependence(own.subjects, time_series, dataset.is_single_cell)
            tests, more = find_associations(
                groups.eigengenes, rows.samples, traits, rows.design, dependence
            )
            notices = *traits.notices, *more, *_subject_notices(traits, dependence)
            results = results._replace(associations=tests, notices=notices)
    if sets:
        shared = find_enrichments(groups.names, groups.members, groups.membership, sets)
        sound = [row for row in shared if not results.flag(row.module)]
        titles, notices = choose_titles(sound, len(groups.members)), results.notices + sets.notices
        results = results._replace(enrichments=shared, titles=titles, notices=notices)
    return results


def _subject_notices(traits: Traits, dependence: Dependence) -> list[str]:
    if subjects := dependence.subjects:
        absent = counted(int((subjects.codes < 0).sum()), "cell" if dependence.cells else "sample")
        text = f"The trait tests leave out {absent} with no {subjects.column!r}."
        return [text] * bool((subjects.codes < 0).any())
    if dependence.cells:
        remedy = option("subject", traits.subject_like) if traits.subject_like else named("subject")
        return [
            "Each cell counts as an independent sample, so p is far too small for a trait of "
            f"donors or batches. To test the donors' mean scores, name their column with {remedy}."
        ]
    if traits.subject_like:
        return [
            f"The column {traits.subject_like!r} seems to name subjects that have several samples "
            "each. The trait tests take all samples as independent, so p may be far too small. If "
            f"so, give {option('subject', traits.subject_like)}."
        ]
    return []


def scored_samples(dataset: Dataset, scores: AnyArray) -> Table:
    """Whose scores these are: groups that are found in a saved folder have only its saved cells."""
    return dataset.scored if len(scores) == len(dataset.scored.samples) else dataset.table


def _flags(groups: Groups, samples: tuple[str, ...], low_counts: Sequence[int]) -> tuple[str, ...]:
    assert groups.eigengenes is not None
    is_low, flags = np.zeros(len(groups.names), np.bool_), []
    is_low[list(low_counts)] = True
    for members, scores in zip(groups.members, groups.eigengenes.T, strict=True):
        top = int(np.abs(scores).argmax())
        # Among three samples, one always holds half of the variance.
        driven = len(samples) > 3 and scores[top] ** 2 > ONE_SAMPLE * (scores @ scores)
        faults = [f"{_ONE_SAMPLE} ({samples[top]})"] * bool(driven)
        flags.append("; ".join(faults + [_LOW_COUNTS] * bool(is_low[members].mean() > 0.5)))
    return tuple(flags)


def flag_notices(flags: tuple[str, ...]) -> tuple[str, ...]:
    """What the user should know about flagged modules."""
    causes = {
        _ONE_SAMPLE: "are each driven by one sample, which may be a rare condition or a fault",
        _LOW_COUNTS: "are mostly genes with very low counts, which contamination can cause",
    }
    flagged = {cause: [k for k, flag in enumerate(flags) if cause in flag] for cause in causes}
    return tuple(
        f"Some modules ({listing(modules)}) {causes[cause]}. They are flagged, and get no title."
        for cause, modules in flagged.items()
        if modules
    )


def with_samples(dataset: Dataset | None) -> Dataset:
    """Networks and matrices have no eigengenes."""
    if dataset is None:
        raise InputError(
            "That needs the samples, and this result has none. Cluster a table, and keep its "
            "data.npz."
        )
    return dataset

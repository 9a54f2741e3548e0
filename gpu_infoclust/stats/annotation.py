"""Annotating modules: their association with sample traits, and their enrichment in gene sets."""

from collections.abc import Sequence
from typing import NamedTuple

from ..data.table import Table
from ..datasets.dataset import Dataset
from ..module_detection.result import Modules
from ..readers.sample_sheet import SampleSheet
from ..readers.traits import Traits, match_traits
from ..utils.errors import InputError
from .enrichment import (
    Collection,
    Enrichment,
    GeneSets,
    choose_titles,
    find_enrichments,
    match_gene_sets,
)
from .trait_association import Association, find_associations

_OF_CELLS = (
    "Each cell counts as an independent sample, so p is far too small for a trait of donors or "
    "batches. For those, test each donor's mean score."
)


class AnnotationInputs(NamedTuple):
    """A sheet of traits and gene sets, as they were read."""

    sheet: SampleSheet | None = None
    collections: Sequence[Collection] = ()


class MatchedAnnotations(NamedTuple):
    """The same, matched to a run. It is saved, so that it outlasts a new cut."""

    traits: Traits | None = None
    sets: GeneSets | None = None


class AnnotationResults(NamedTuple):
    """None stands for what was not asked."""

    matched: MatchedAnnotations = MatchedAnnotations()
    associations: list[Association] | None = None
    enrichments: list[Enrichment] | None = None
    titles: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()

    def title(self, module: int) -> str:
        """Empty if no gene set names it."""
        return self.titles[module] if self.titles else ""


def match_annotations(
    inputs: AnnotationInputs, names: tuple[str, ...], dataset: Dataset | None, whole: Table | None,
    before: MatchedAnnotations | None = None,
) -> MatchedAnnotations:  # fmt: skip
    """`whole` is the table before any sample was left out. What is not given stays as it was."""
    traits, sets = before or MatchedAnnotations()
    if inputs.sheet:
        scored = with_samples(dataset).scored
        traits = match_traits(inputs.sheet, scored, whole or scored)
    if inputs.collections:
        sets = match_gene_sets(inputs.collections, names)
    return MatchedAnnotations(traits, sets)


def annotate_modules(
    found: Modules, dataset: Dataset | None, matched: MatchedAnnotations
) -> AnnotationResults:
    """Test the modules against whichever of the traits and the gene sets there are."""
    results, (traits, sets) = AnnotationResults(matched), matched
    if traits:
        dataset = with_samples(dataset)
        assert found.eigengenes is not None
        samples, design = dataset.scored.samples, dataset.table.design
        rows, more = find_associations(found.eigengenes, samples, traits, design)
        notices = *traits.notices, *more, *[_OF_CELLS] * dataset.is_single_cell
        results = results._replace(associations=rows, notices=notices)
    if sets:
        shared, notices = find_enrichments(found, sets), (*results.notices, *sets.notices)
        titles = choose_titles(shared, len(found.levels))
        results = results._replace(enrichments=shared, titles=titles, notices=notices)
    return results


def with_samples(dataset: Dataset | None) -> Dataset:
    """Networks and matrices have no eigengenes."""
    if dataset is None:
        raise InputError(
            "That needs the samples, and this result has none. Cluster a table, and keep its "
            "data.npz."
        )
    return dataset

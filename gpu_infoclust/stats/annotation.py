"""What is known of a run's samples and genes, and what that says of its modules."""

from collections.abc import Sequence
from typing import NamedTuple

from ..data.table import Table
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

    known: MatchedAnnotations = MatchedAnnotations()
    associations: list[Association] | None = None
    enrichments: list[Enrichment] | None = None
    titles: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()

    def title(self, module: int) -> str:
        """Empty if no gene set names it."""
        return self.titles[module] if self.titles else ""


def match_annotations(
    given: AnnotationInputs, names: tuple[str, ...], table: Table | None, whole: Table | None,
    before: MatchedAnnotations | None = None,
) -> MatchedAnnotations:  # fmt: skip
    """`whole` is the table before any sample was left out. What is not given stays as it was."""
    traits, sets = before or MatchedAnnotations()
    if given.sheet:
        traits = match_traits(given.sheet, with_samples(table), whole or with_samples(table))
    return MatchedAnnotations(
        traits, match_gene_sets(given.collections, names) if given.collections else sets
    )


def annotate_modules(
    found: Modules, table: Table | None, cells: tuple[str, ...] | None, known: MatchedAnnotations
) -> AnnotationResults:
    """`cells` name the eigengenes' rows, where the table has only a sample of them."""
    meaning, (traits, sets) = AnnotationResults(known), known
    if traits:
        table = with_samples(table)
        assert found.eigengenes is not None
        rows, more = find_associations(
            found.eigengenes, cells or table.samples, traits, table.design
        )
        notices = *traits.notices, *more, *[_OF_CELLS] * bool(table.moments)
        meaning = meaning._replace(associations=rows, notices=notices)
    if sets:
        shared = find_enrichments(found, sets)
        titles, notices = (
            choose_titles(shared, len(found.levels)),
            (*meaning.notices, *sets.notices),
        )
        meaning = meaning._replace(enrichments=shared, titles=titles, notices=notices)
    return meaning


def with_samples(table: Table | None) -> Table:
    """Networks and matrices have no eigengenes."""
    if table is None:
        raise InputError(
            "That needs the samples, and this result has none. Cluster a table, and keep its "
            "data.npz."
        )
    return table

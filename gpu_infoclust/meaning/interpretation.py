"""What is known of a run's samples and genes, and what that says of its modules."""

from collections.abc import Sequence
from typing import NamedTuple

from ..base.errors import InputError
from ..data.sheets import Sheet
from ..data.table import Table
from ..data.traits import Traits, traits_of
from ..flat.result import Modules
from .association import Association, associate
from .enrichment import Collection, Enrichment, GeneSets, enrich, gene_sets_of, titles_of

_OF_CELLS = (
    "Each cell counts as an independent sample, so p is far too small for a trait of donors or "
    "batches. For those, test each donor's mean score."
)


class Given(NamedTuple):
    """A sheet of traits and gene sets, as they were read."""

    sheet: Sheet | None = None
    collections: Sequence[Collection] = ()


class Knowledge(NamedTuple):
    """The same, matched to a run. It is saved, so that it outlasts a new cut."""

    traits: Traits | None = None
    sets: GeneSets | None = None


class Meaning(NamedTuple):
    """None stands for what was not asked."""

    known: Knowledge = Knowledge()
    associations: list[Association] | None = None
    enrichments: list[Enrichment] | None = None
    titles: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()

    def title(self, module: int) -> str:
        """Empty if no gene set names it."""
        return self.titles[module] if self.titles else ""


def knowledge_of(
    given: Given, names: tuple[str, ...], table: Table | None, whole: Table | None,
    before: Knowledge | None = None,
) -> Knowledge:  # fmt: skip
    """`whole` is the table before any sample was left out. What is not given stays as it was."""
    traits, sets = before or Knowledge()
    if given.sheet:
        traits = traits_of(given.sheet, with_samples(table), whole or with_samples(table))
    return Knowledge(traits, gene_sets_of(given.collections, names) if given.collections else sets)


def interpreted(
    found: Modules, table: Table | None, cells: tuple[str, ...] | None, known: Knowledge
) -> Meaning:
    """`cells` name the eigengenes' rows, where the table has only a sample of them."""
    meaning, (traits, sets) = Meaning(known), known
    if traits:
        table = with_samples(table)
        assert found.eigengenes is not None
        rows, more = associate(found.eigengenes, cells or table.samples, traits, table.design)
        notices = *traits.notices, *more, *[_OF_CELLS] * bool(table.moments)
        meaning = meaning._replace(associations=rows, notices=notices)
    if sets:
        shared = enrich(found, sets)
        titles, notices = titles_of(shared, len(found.levels)), (*meaning.notices, *sets.notices)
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

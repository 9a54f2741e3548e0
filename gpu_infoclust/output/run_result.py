"""Everything that one run has found."""

from typing import NamedTuple

import numpy as np

from ..clustering.hierarchy import Hierarchy
from ..data.table import Table
from ..module_detection.result import Modules
from ..stats.annotation import (
    AnnotationInputs,
    AnnotationResults,
    MatchedAnnotations,
    annotate_modules,
    match_annotations,
)
from .heatmap import Heatmap


class FilterLog(NamedTuple):
    """Every variable and sample that `analyze` read."""

    names: tuple[str, ...]
    left_out: tuple[str, ...]
    """Why each was not clustered; empty for those that were, which are in the tree's order."""
    samples: tuple[str, ...] = ()
    """None are listed for single cells."""
    dropped: tuple[str, ...] = ()
    """As `left_out`, for the samples."""


class RunResult(NamedTuple):
    """A hierarchy, its modules and, where there is one, the table behind them."""

    tree: Hierarchy
    modules: Modules
    table: Table | None
    picture: Heatmap | None
    """Of a network or a matrix."""
    title: str
    """What was clustered, such as the name of a file."""
    roster: FilterLog | None = None
    cells: tuple[str, ...] | None = None
    """The rows of the eigengenes and the traits, where the table has only a sample of them."""
    meaning: AnnotationResults = AnnotationResults()

    @property
    def notices(self) -> tuple[str, ...]:
        """All that the user should know."""
        return *self.tree.notices, *self.meaning.notices

    def knowing(self, known: MatchedAnnotations) -> "RunResult":
        """With the modules tested against these traits and gene sets."""
        return self._replace(meaning=annotate_modules(self.modules, self.table, self.cells, known))

    def given(self, more: AnnotationInputs) -> "RunResult":
        """With other traits or gene sets."""
        table = whole = self.table
        if self.cells:
            table = whole = only_samples(self.cells)
        elif self.roster and self.roster.samples:
            whole = only_samples(self.roster.samples)
        return self.knowing(
            match_annotations(more, self.tree.names, table, whole, self.meaning.known)
        )


def only_samples(samples: tuple[str, ...]) -> Table:
    """For joining a sheet."""
    return Table(np.empty((len(samples), 0)), (), samples)

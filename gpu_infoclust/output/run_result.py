"""Everything that one run has found."""

from typing import NamedTuple

from ..clustering.hierarchy import Hierarchy
from ..data.table import Table, only_samples
from ..datasets.dataset import Dataset
from ..module_detection.options import ModuleOptions
from ..module_detection.result import Modules
from ..stats import annotation as stats
from ..stats.annotation import AnnotationInputs, AnnotationResults, MatchedAnnotations
from .heatmap import Heatmap


class FilterLog(NamedTuple):
    """Every gene and sample that `analyze` read."""

    names: tuple[str, ...]
    left_out: tuple[str, ...]
    """Why each was not clustered; empty for those that were, which are in the tree's order."""
    samples: tuple[str, ...] = ()
    """Single cells are listed only if some were left out."""
    dropped: tuple[str, ...] = ()
    """Why each sample was left out; empty for the others."""


class RunResult(NamedTuple):
    """A hierarchy, its modules and, where there is one, the dataset behind them."""

    tree: Hierarchy
    modules: Modules
    dataset: Dataset | None = None
    picture: Heatmap | None = None
    """Of a network or a matrix."""
    title: str = ""
    """What was clustered, such as the name of a file."""
    options: ModuleOptions | None = None
    """Those that gave the modules, if they are known."""
    filter_log: FilterLog | None = None
    annotation: AnnotationResults = AnnotationResults()

    @property
    def table(self) -> Table | None:
        """The table that figures show."""
        return self.dataset.table if self.dataset else None

    @property
    def notices(self) -> tuple[str, ...]:
        """All that the user should know."""
        return *self.tree.notices, *self.annotation.notices

    def with_annotations(self, matched: MatchedAnnotations) -> "RunResult":
        """With the modules tested against these traits and gene sets."""
        return self._replace(annotation=stats.annotate_modules(self.modules, self.dataset, matched))

    def annotate(self, inputs: AnnotationInputs) -> "RunResult":
        """With new traits or gene sets. Those that are not replaced stay."""
        log, before = self.filter_log, self.annotation.matched
        whole = only_samples(log.samples) if log and log.samples else None
        matched = stats.match_annotations(inputs, self.tree.names, self.dataset, whole, before)
        return self.with_annotations(matched)

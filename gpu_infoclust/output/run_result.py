"""Everything that one run has found."""

from functools import partial
from typing import NamedTuple

from ..clustering.hierarchy import Hierarchy, get_hierarchy_data
from ..communities.adjacency import Adjacency
from ..communities.consensus import Presence
from ..data.table import Table, only_samples
from ..datasets.dataset import Dataset
from ..module_detection.options import ModuleOptions
from ..module_detection.result import Modules
from ..module_detection.submodules import Submodules
from ..stats import annotation as stats
from ..stats.annotation import AnnotationInputs, AnnotationResults, Groups, MatchedAnnotations
from ..utils.arrays import Floats
from .heatmap import Heatmap


class Words(NamedTuple):
    """The terms of the summary and the report."""

    variable: str = "variable"
    member: str = "gene"
    module: str = "module"
    modules: str = "modules"
    eigengene: str = "eigengene"
    sets: str = "gene sets"
    level: str = "level"


NETWORK_WORDS = Words(
    "node", "node", "community", "communities", "time course", "known labels", "integration"
)


class FilterLog(NamedTuple):
    """Every gene and sample that `analyze` read."""

    names: tuple[str, ...]
    left_out: tuple[str, ...]
    """Why each was not clustered; empty for those that were, which are in the tree's order."""
    samples: tuple[str, ...] = ()
    """Single cells are listed only if some were left out."""
    dropped: tuple[str, ...] = ()
    """Why each sample was left out; empty for the others."""
    low_counts: tuple[int, ...] = ()
    """The places in the tree of the genes that have very low counts."""


class CommunityFacts(NamedTuple):
    """What `analyze` knows of a network beyond its modules."""

    shares: Floats | None
    """Of each community's weight, that which stays within it. None after a cut."""
    reweighted: Adjacency
    """The graph that the hierarchy is of."""
    presences: tuple[Presence, ...] = ()
    """After a consensus."""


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
    submodules: Submodules | None = None
    """None if they were not sought."""
    annotation: AnnotationResults = AnnotationResults()
    submodule_annotation: AnnotationResults = AnnotationResults()
    communities: CommunityFacts | None = None

    @property
    def words(self) -> Words:
        """What its variables and modules are called."""
        return (
            NETWORK_WORDS if get_hierarchy_data(self.tree).settings.is_of_communities else Words()
        )

    @property
    def table(self) -> Table | None:
        """The table that figures show."""
        return self.dataset.table if self.dataset else None

    @property
    def notices(self) -> tuple[str, ...]:
        """All that the user should know."""
        return *self.tree.notices, *self.annotation.notices

    @property
    def time_series(self) -> bool:
        """Whether the tests allow for autocorrelation."""
        settings = get_hierarchy_data(self.tree).settings
        return bool((self.options or ModuleOptions()).is_time_series(settings))

    def with_annotations(self, matched: MatchedAnnotations) -> "RunResult":
        """With the modules and submodules flagged, and tested against these traits and sets."""
        low = self.filter_log.low_counts if self.filter_log else ()
        annotate = partial(stats.annotate_groups, time_series=self.time_series)
        found = annotate(Groups.of_modules(self.modules), self.dataset, matched, low)
        found = found._replace(notices=found.notices + stats.flag_notices(found.flags))
        if self.submodules is None:
            return self._replace(annotation=found)
        groups = Groups.of_submodules(self.tree.names, self.submodules)
        nested = annotate(groups, self.dataset, matched, low)
        return self._replace(annotation=found, submodule_annotation=nested)

    def annotate(self, inputs: AnnotationInputs) -> "RunResult":
        """With new traits or gene sets. Those that are not replaced stay."""
        log, before = self.filter_log, self.annotation.matched
        whole = only_samples(log.samples) if log and log.samples else None
        aliases = self.table.aliases if self.table else None
        matched = stats.match_annotations(
            inputs, self.tree.names, self.dataset, whole, before, self.words.member, aliases
        )
        return self.with_annotations(matched)

"""Everything that one run has found."""

from typing import NamedTuple

from ..clustering.hierarchy import Hierarchy
from ..data.table import Table
from ..flat.result import Modules
from .heatmap import Heatmap


class Roster(NamedTuple):
    """Every variable that `analyze` read."""

    names: tuple[str, ...]
    left_out: tuple[str, ...]
    """Why each was not clustered; empty for those that were, which are in the tree's order."""


class Findings(NamedTuple):
    """A hierarchy, its modules and, where there is one, the table behind them."""

    tree: Hierarchy
    modules: Modules
    table: Table | None
    picture: Heatmap | None
    title: str
    """What was clustered, such as the name of a file."""
    roster: Roster | None = None
    cells: tuple[str, ...] | None = None
    """The rows of the eigengenes, where the table has only a sample of them."""

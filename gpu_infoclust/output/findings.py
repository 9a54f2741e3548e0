"""Everything that one run has found."""

from typing import NamedTuple

from ..clustering.hierarchy import Hierarchy
from ..data.table import Table
from ..flat.result import Modules
from .heatmap import Heatmap


class Findings(NamedTuple):
    """A hierarchy, its modules and, where there is one, the table behind them."""

    tree: Hierarchy
    modules: Modules
    table: Table | None
    picture: Heatmap | None
    title: str
    """What was clustered, such as the name of a file."""

"""Everything that one run has found."""

from typing import NamedTuple

from ..flat.result import Modules
from ..hierarchy import Hierarchy
from ..table import Table
from .heatmap import Heatmap


class Run(NamedTuple):
    """A hierarchy, its modules and, where there is one, the table behind them."""

    tree: Hierarchy
    modules: Modules
    table: Table | None
    picture: Heatmap | None
    title: str
    """What was clustered, such as the name of a file."""

"""Everything that one run has found."""

from typing import NamedTuple

from ..flat.result import Modules
from ..hierarchy import Hierarchy
from ..table import Table


class Run(NamedTuple):
    """A hierarchy, its modules and, where there is one, the table behind them."""

    tree: Hierarchy
    modules: Modules
    table: Table | None

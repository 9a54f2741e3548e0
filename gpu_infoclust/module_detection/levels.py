"""Each module's level: that of its core, or a proven lower bound where that is no one cluster."""

from dataclasses import replace

import numpy as np

from ..backends.interface import Backend
from ..clustering.plan import repeat_plan, run_plan
from ..clustering.settings import Method, Settings
from ..clustering.tree import Tree
from ..data.table import Table, select_variables
from ..utils.arrays import Bools, Floats, groups_of
from .labelling import Labelling


def levels_of(
    tree: Tree, found: Labelling, table: Table | None, settings: Settings, backend: Backend
) -> tuple[Floats, Bools]:
    """The levels, and which of them are those of a cluster of the tree.

    For merged cores, or one side of a core, the local method is run on those variables alone. The
    level at which it joins them all is a lower bound on their MMI.
    """
    inside, levels, whole = np.flatnonzero(found.core), [], []
    if settings.method.name == "exact":
        settings = replace(settings, method=Method("local", 4))
    for group in groups_of(found.labels[inside]):
        nodes = found.nodes[inside[group]]
        whole.append(
            nodes[0] >= 0 and (nodes == nodes[0]).sum() == len(nodes) == tree.sizes[nodes[0]]
        )
        if whole[-1]:
            levels.append(tree.node_levels[nodes[0]])
            continue
        assert table
        # A neighbourhood of them all would be the exact method, with its compilation.
        size = min(settings.method.neighborhood, max(2, len(group) - 1))
        own = replace(settings, method=settings.method._replace(neighborhood=size))
        plan = repeat_plan(select_variables(table, inside[group]), own)
        levels.append(run_plan(plan, backend)[1].tree.levels[-1])
    return np.array(levels, np.float64), np.array(whole, np.bool_)

"""From labels to `Modules`: their levels, eigengenes and hubs."""

from dataclasses import replace

import numpy as np

from ..backends.cpu import CpuBackend
from ..clustering.hierarchy import Hierarchy, get_hierarchy_data, get_tree
from ..clustering.plan import repeat_plan, run_plan
from ..clustering.settings import Method, Settings
from ..clustering.thresholds import NEIGHBORHOOD
from ..clustering.tree import Tree
from ..data.table import Table, select_variables
from ..datasets.dataset import Dataset
from ..utils.arrays import Floats, Ints, groups_of, members_of
from .eigengenes import fit_eigengenes
from .labelling import Labelling
from .result import Modules

_HUBS = 5


def summarise_modules(
    tree: Hierarchy, dataset: Dataset | None, found: Labelling, rule: str
) -> Modules:
    """Describe the modules of a labelling. `rule` says in words how they were chosen."""
    settings, shape, labels = get_hierarchy_data(tree).settings, get_tree(tree), found.labels
    cores = members_of(np.where(found.core, labels, -1))
    levels, exact = np.empty(len(cores)), tree.exact
    for module, members in enumerate(cores):
        node = found.nodes[members[0]]
        if node >= 0 and (found.nodes[members] == node).sum() == len(members) == shape.sizes[node]:
            levels[module] = shape.node_levels[node]
        else:
            assert dataset
            levels[module] = lower_bound(select_variables(dataset.table, members), settings)
            exact = False
    eigengenes = membership = None
    if dataset:
        membership, weights = fit_eigengenes(dataset, labels, found.core)
        eigengenes = dataset.unadjusted().scores(weights)
    return Modules(
        names=tree.names,
        labels=labels,
        core=found.core,
        clusters=np.maximum(found.nodes - shape.leaves, -1),
        levels=levels,
        segregation=segregations(shape, levels),
        exact=exact,
        hubs=find_hubs(labels, shape.own_levels if membership is None else abs(membership)),
        eigengenes=eigengenes,
        membership=membership,
        rule=rule,
    )


def lower_bound(table: Table, settings: Settings) -> float:
    """On the MMI of a core that is no cluster of the tree: where the local method joins it all."""
    method = Method("local", NEIGHBORHOOD) if settings.method.name == "exact" else settings.method
    # A neighbourhood of all the variables would be the exact method, which takes long to compile.
    size = min(method.neighborhood, max(2, len(table.names) - 1))
    plan = repeat_plan(table, replace(settings, method=method._replace(neighborhood=size)))
    return float(run_plan(plan, CpuBackend())[1].tree.levels[-1])


def segregations(tree: Tree, levels: Floats) -> Floats:
    """Those of sets at these levels."""
    root = tree.node_levels[-1]
    return np.asarray(1 - np.divide(root, levels, out=np.ones(len(levels)), where=levels > root))


def find_hubs(labels: Ints, centrality: Floats) -> tuple[tuple[int, ...], ...]:
    """Each module's most central variables."""
    inside = np.flatnonzero(labels >= 0)
    inside = inside[np.argsort(-centrality[inside], kind="stable")]
    return tuple(tuple(inside[group[:_HUBS]].tolist()) for group in groups_of(labels[inside]))

"""From labels to `Modules`: their levels, eigengenes and hubs."""

import numpy as np

from ..backends.cpu import CpuBackend
from ..clustering.hierarchy import Hierarchy, get_hierarchy_data, get_tree
from ..clustering.tree import Tree
from ..data.table import Table, unadjusted_values, with_numbers
from ..sources.model import Model
from ..utils.arrays import Floats, Ints, groups_of
from .assignment import compute_eigengenes, eigengene_weights, module_membership
from .fisher_z import profiles_of
from .labelling import Labelling
from .levels import levels_of
from .result import Modules

_HUBS = 5


def summarise_modules(
    tree: Hierarchy, table: Table | None, found: Labelling, rule: str,
    profiles: Floats | None = None,
) -> Modules:  # fmt: skip
    """`profiles` are the table's, if they are at hand."""
    settings, shape, labels = get_hierarchy_data(tree).settings, get_tree(tree), found.labels
    levels, whole = levels_of(shape, found, table, settings, CpuBackend())
    leaders, membership, root = None, None, shape.node_levels[-1]
    if table:
        if profiles is None or "adjust" in table.steps:
            profiles = plain_profiles(table, settings.model)
        leaders, membership = _summarise(profiles, labels)
        if table.moments:
            leaders = table.values @ eigengene_weights(profiles, labels)
    return Modules(
        names=tree.names,
        labels=labels,
        core=found.core,
        clusters=np.maximum(found.nodes - shape.leaves, -1),
        levels=levels,
        segregation=1 - np.divide(root, levels, out=np.ones(len(levels)), where=levels > root),
        exact=tree.exact and bool(whole.all()),
        hubs=_hubs(shape, labels, membership),
        eigengenes=leaders,
        membership=membership,
        support=None,
        noise_floor=None,
        rule=rule,
    )


def unadjusted(table: Table) -> Table:
    """The table that eigengenes are taken from: the trait of interest is often a broad factor."""
    return with_numbers(table, unadjusted_values(table)) if "adjust" in table.steps else table


def plain_profiles(table: Table, model: Model) -> Floats:
    """Those of the unadjusted table."""
    return profiles_of(unadjusted(table), model)


def _summarise(profiles: Floats, labels: Ints) -> tuple[Floats, Floats]:
    leaders = compute_eigengenes(profiles, labels)
    membership = module_membership(profiles, labels, leaders)
    return leaders.T * (profiles.shape[1] - 1) ** 0.5, np.clip(membership, -1, 1)


def _hubs(tree: Tree, labels: Ints, membership: Floats | None) -> tuple[tuple[int, ...], ...]:
    centrality = tree.own_levels if membership is None else abs(membership)
    inside = np.flatnonzero(labels >= 0)
    inside = inside[np.argsort(-centrality[inside], kind="stable")]
    return tuple(tuple(inside[group[:_HUBS]].tolist()) for group in groups_of(labels[inside]))

"""From the labels of communities to `Modules`: their cores, levels and hubs."""

import numpy as np

from ..backends.cpu import CpuBackend
from ..clustering.hierarchy import get_hierarchy_data, get_tree
from ..clustering.methods.run import run_method
from ..module_detection.result import Modules
from ..module_detection.summary import find_hubs, segregations
from ..utils.arrays import Floats, Ints, members_of
from .adjacency import Adjacency, edges_of, rows_of, subgraph
from .detection import Division, entropy_function


def summarise_communities(found: Division, labels: Ints, rule: str) -> Modules:
    """Numbered by falling size. A hub has the most weight within its community."""
    shape, groups = get_tree(found.tree), members_of(labels)
    cores = [_core(found, members) for members in groups]
    inside = _weights_within(found.graph, labels)

    def rank(k: int) -> tuple[object, ...]:
        first = min(found.tree.names[node] for node in groups[k])
        return -len(groups[k]), -float(f"{cores[k][1]:.6g}"), first

    order = sorted(range(len(groups)), key=rank)
    labels, core = np.append(np.argsort(order), -1)[labels], np.zeros(len(labels), np.bool_)
    for members, _ in cores:
        core[members] = True
    levels = np.array([cores[k][1] for k in order], np.float64)
    return Modules(
        names=found.tree.names,
        labels=labels,
        core=core,
        clusters=np.where(core & (found.cores >= 0), found.cores - shape.leaves, -1),
        levels=levels,
        segregation=segregations(shape, levels),
        exact=found.tree.exact,
        hubs=find_hubs(labels, inside.round(9)),
        eigengenes=None,
        membership=None,
        rule=rule,
    )


def internal_shares(graph: Adjacency, labels: Ints) -> Floats:
    """For each community, the share of its nodes' weight that stays within it: 1 - conductance."""
    within, total = (
        np.bincount(labels + 1, each)[1:]
        for each in (_weights_within(graph, labels), graph.sum(axis=1))
    )
    return np.asarray(within / np.maximum(total, 1e-300))


def modularity(graph: Adjacency, labels: Ints) -> float:
    """Newman's, with each unassigned node as a group of its own."""
    first, second, weights = edges_of(graph)
    groups = np.where(labels < 0, labels.max() + 1 + np.arange(len(labels)), labels)
    volumes = np.bincount(groups, graph.sum(axis=1)) / (2 * weights.sum())
    return float(weights[groups[first] == groups[second]].sum() / weights.sum() - volumes @ volumes)


def _weights_within(graph: Adjacency, labels: Ints) -> Floats:
    rows = rows_of(graph)
    same = labels[rows] == labels[graph.indices]
    return np.asarray(np.bincount(rows, graph.data * same, len(labels)), np.float64)


def _core(found: Division, members: Ints) -> tuple[Ints, float]:
    """A community's largest part of a core of the hierarchy, and the MMI of that part."""
    shape, nodes = get_tree(found.tree), found.cores[members]
    distinct, counts = np.unique(nodes[nodes >= 0], return_counts=True)
    if len(distinct):  # Clusters are numbered by falling level, so a tie goes to the tightest.
        node = distinct[counts.argmax()]
        if counts.max() == shape.sizes[node]:
            return members[nodes == node], float(shape.node_levels[node])
        members = members[nodes == node] if counts.max() > 1 else members
    # The refinement has moved some of the core away. What is left need not be connected.
    function = entropy_function(subgraph(found.reweighted, members), ("",) * len(members))
    method = get_hierarchy_data(found.tree).settings.method
    part = run_method(function, method, CpuBackend()).tree
    connected = part.leaves + np.flatnonzero(part.levels > 0)
    node = connected[part.sizes[connected].argmax()] if len(connected) else len(part.parents) - 1
    return members[part.members(node)], float(part.node_levels[node])

"""Modules of the genes that respond to a table's strong factors, such as a treatment.

The permutation test of small clusters misses these: with few samples it has no power, and the
adjustment for hidden factors removes them.
"""

import numpy as np

from ..backends.selection import BackendSelector
from ..data.standardise import unit_rows
from ..datasets.dataset import Dataset
from ..preprocessing.strong_factors import find_strong_factors, responding_genes
from ..preprocessing.thresholds import RIDGE
from ..utils.arrays import Bools, Floats, Ints, drop_small, renumber
from .eigengenes import module_membership
from .merging import factor_correlations, merge_modules
from .neighbour_graph import centres, graph_cores, nearest_neighbours, shared_neighbour_graph
from .options import ModuleOptions
from .thresholds import MIN_FACTOR_MODULE


def add_factor_modules(
    dataset: Dataset,
    labels: Ints,
    options: ModuleOptions,
    selector: BackendSelector | None,
    *,
    exact: bool,
) -> tuple[Ints, Bools]:
    """The labels with modules of the unassigned genes added, and which genes are their cores."""
    assert options.factor_membership is not None
    plain, core = dataset.unadjusted(), np.zeros(len(labels), np.bool_)
    factors = find_strong_factors(plain.profiles, dataset.table.design, options.seed)
    if not factors.significant:
        return labels, core
    scores = plain.profiles @ factors.directions
    explained = np.linalg.norm(scores[:, : factors.significant], axis=1)
    responds = responding_genes(dataset.table, plain.profiles, factors)
    free = np.flatnonzero(responds & (labels < 0) & (explained > options.factor_membership))
    if len(free) < (min_size := max(options.min_size, MIN_FACTOR_MODULE)):
        return labels, core

    # Whitening keeps the first factor from deciding all neighbours. The groups that noise tells
    # apart are then merged again, by the significant factors alone.
    whitened = unit_rows(scores / np.sqrt(factors.variances + RIDGE * factors.variances.mean()))
    graph = shared_neighbour_graph(nearest_neighbours(whitened[free], selector))
    groups = cores = graph_cores(len(free), *graph, max(options.min_size, 2), exact=exact)
    if cores.max() < 0:
        return labels, core
    for _ in range(2):
        groups = renumber((whitened[free] @ centres(whitened[free], groups).T).argmax(axis=1))
    # The modules of an adjusted table already hold the finer patterns.
    signal = unit_rows((whitened if plain is dataset else scores)[:, : factors.significant])
    merge = 1.0 if options.merge is None else options.merge
    groups = merge_modules(signal[free], groups, merge, signed=options.signed)
    membership = np.abs(module_membership(plain.profiles[free], groups))
    groups = drop_small(np.where(membership > options.factor_membership, groups, -1), min_size)

    joined, first = labels.copy(), int(labels.max()) + 1
    joined[free], core[free] = (
        np.where(groups < 0, -1, groups + first),
        (cores >= 0) & (groups >= 0),
    )
    if first and groups.max() >= 0:
        joined = _join_earlier(joined, first, dataset.profiles, signal, merge, options.signed)
    return joined, core


def _join_earlier(
    labels: Ints, first: int, profiles: Floats, signal: Floats, merge: float, signed: bool
) -> Ints:
    """Merge each module from `first` on into an earlier one that it resembles in both spaces."""
    similarity = np.minimum(*(factor_correlations(each, labels) for each in (profiles, signal)))
    if signed:
        means = centres(signal, labels)
        similarity *= means @ means.T > 0
    hosts = np.arange(len(similarity))
    best = similarity[first:, :first]
    hosts[first:] = np.where(best.max(axis=1) > merge, best.argmax(axis=1), hosts[first:])
    return renumber(np.append(hosts, -1)[labels])

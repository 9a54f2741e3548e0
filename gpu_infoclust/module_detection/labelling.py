"""The whole rule that turns a tree into labels, in a form that replicates can repeat."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..backends.selection import BackendSelector
from ..clustering.tree import Tree
from ..datasets.dataset import Dataset
from ..utils.arrays import Bools, Floats, Ints, members_of, renumber
from .assignment import assign_by_level, assign_by_membership
from .consensus import keep_consensus
from .cores import branch_test, cut, cut_into, find_cores, supported_seeds
from .eigengenes import compute_eigengenes, module_membership
from .factor_modules import add_factor_modules
from .fisher_z import LevelScale
from .merging import merge_modules, split_by_sign
from .options import ModuleOptions
from .permutation_test import NoiseFloor
from .thresholds import EVENT_LENGTH, EVIDENCE_RANKS, NOISY_SAMPLE_GENES, ONE_SAMPLE


class Sampled(NamedTuple):
    """What the rule needs of a table."""

    profiles: Floats
    missing: Bools
    """Variables x samples."""
    scale: LevelScale
    dataset: Dataset
    selector: BackendSelector | None = None


class Labelling(NamedTuple):
    """Modules numbered by falling size."""

    labels: Ints
    core: Bools
    nodes: Ints
    """For each variable in a core of the tree, that node; else -1."""


class ModuleRule(NamedTuple):
    """The options, and the noise floor that was found for them."""

    options: ModuleOptions
    floor: NoiseFloor | None = None
    exact_graphs: bool = True
    """False under the tree method, which takes the spanning tree of a neighbour graph too."""

    def describe(self) -> str:
        """The rule in words."""
        options, size = self.options, f"{self.options.min_size} or more"
        if options.threshold is not None:
            return f"blocks of {size} at a threshold of {options.threshold:g} bits"
        if options.n_modules is not None:
            return f"blocks of {size} at the lowest threshold that gives {options.n_modules}"
        if self.floor is None:
            return f"cores of {size}, with no noise floor or assignment as there are no samples"
        text = f"cores of {size} above the noise floor"
        if options.adopt is None:
            text += ", and the variables that share as much with them"
        elif options.adopt < 1:
            text += f", and the variables that correlate with them at |r| over {options.adopt:g}"
        if options.groups_by_factors:
            text += "; groups of the genes that respond to the strong factors, at |r| over "
            text += f"{options.factor_membership:g}"
        if options.merge is not None and options.merge < 1:
            text += f"; merged where their factors correlate over {options.merge:g}"
        return text + "; negatively correlated variables kept apart" * options.signed

    def apply(self, tree: Tree, data: Sampled | None) -> Labelling:
        """Without samples there are only cores."""
        cores = self._cores(tree, data)
        labels = np.full(tree.leaves, -1)
        for label, node in enumerate(cores):
            labels[tree.members(node)] = label
        core, nodes = labels >= 0, np.append(cores, -1)[labels]
        if data is not None and not self.options.is_cut:
            labels = self._grown(tree, labels, tree.node_levels[cores], data)
            nodes[labels < 0] = -1
            core = nodes >= 0
            if self.options.groups_by_factors:
                labels, more = add_factor_modules(
                    data.dataset, labels, self.options, data.selector, exact=self.exact_graphs
                )
                core |= more
            labels = keep_consensus(
                data.profiles, labels, data.dataset.studies, self.options.min_size
            )
            nodes[labels < 0] = -1
            core = _fill_cores(core & (labels >= 0), labels, data.profiles, self.options.min_size)
        inside = np.flatnonzero(labels >= 0)
        # Clusters come by falling level, so among modules of one size the tightest is first.
        firsts = np.full(labels.max() + 1, len(tree.parents))
        np.minimum.at(firsts, labels[nodes >= 0], nodes[nodes >= 0])
        order = np.lexsort((firsts, -np.bincount(labels[inside], minlength=len(firsts))))
        return Labelling(np.append(np.argsort(order), -1)[labels], core, nodes)

    def _cores(self, tree: Tree, data: Sampled | None) -> Ints:
        options, min_size = self.options, self.options.min_size
        if options.threshold is not None:
            return cut(tree, tree.surviving(options.threshold), min_size)
        if options.n_modules is not None:
            return cut_into(tree, options.n_modules, min_size)
        if data is None or self.floor is None:
            return find_cores(tree, min_size)
        profiles, _, scale, *_ = data
        cores = find_cores(tree, min_size, self.floor, branch_test(tree, profiles, scale))
        return np.append(cores, supported_seeds(tree, cores, min_size, self.floor, profiles, scale))

    def _grown(self, tree: Tree, labels: Ints, levels: Floats, data: Sampled) -> Ints:
        (profiles, missing, scale, *_), options = data, self.options
        assert self.floor is not None
        above_floor = np.append(levels > self.floor.levels[0], False)[labels]
        if options.adopt is None:
            labels = assign_by_level(profiles, missing, labels, levels, tree.own_levels, scale)
        else:
            labels = assign_by_membership(profiles, missing, labels, options.adopt, scale)
        if options.merge is not None:
            labels = merge_modules(profiles, labels, options.merge)
        if options.adopt is not None:  # The eigengenes are more accurate with more members.
            labels = assign_by_membership(profiles, missing, labels, options.adopt, scale)
        labels = split_by_sign(profiles, labels, options.min_size) if options.signed else labels
        if options.floor != "strict":
            return labels
        return _strictly(profiles, labels, above_floor, time_series=data.dataset.time_series)


def _strictly(profiles: Floats, labels: Ints, above_floor: Bools, *, time_series: bool) -> Ints:
    """Without the kinds of small module that chance makes from few samples."""
    sizes, variances = np.bincount(labels + 1)[1:], compute_eigengenes(profiles, labels) ** 2
    # Permuting hides that one sample is noisier, so its most extreme genes pass the floor.
    driven = (variances.max(axis=1) > ONE_SAMPLE) & (sizes < NOISY_SAMPLE_GENES * len(labels))
    if time_series:
        # A few series spike together once by chance more often than the floor's tail predicts.
        width = math.ceil(EVENT_LENGTH * profiles.shape[1])
        in_one_event = sliding_window_view(variances, width, axis=1).sum(axis=2).max(axis=1)
        driven |= (in_one_event > ONE_SAMPLE) & (sizes < EVIDENCE_RANKS)
    # A core under the floor passed for the genes that correlate with it, which have not joined it.
    unsupported = (np.bincount(labels + 1, above_floor)[1:] == 0) & (sizes < EVIDENCE_RANKS)
    return renumber(np.where(np.isin(labels, np.flatnonzero(driven | unsupported)), -1, labels))


def _fill_cores(core: Bools, labels: Ints, profiles: Floats, min_size: int) -> Bools:
    """Splitting by sign may leave a module too little of a core. Its best members make that up."""
    least = max(min_size, 2)
    for members in members_of(labels):
        if core[members].sum() < least:
            membership = module_membership(profiles[members], np.zeros(len(members), np.int64))
            core[members[np.argsort(-np.abs(membership) - core[members])[:least]]] = True
    return core

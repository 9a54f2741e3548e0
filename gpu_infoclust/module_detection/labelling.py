"""The whole rule that turns a tree into labels, in a form that replicates can repeat."""

from typing import NamedTuple

import numpy as np

from ..clustering.tree import Tree
from ..data.table import Table, unadjusted_values
from ..sources.model import Model
from ..utils.arrays import Bools, Floats, Ints, groups_of
from .assignment import assign_by_level, assign_by_membership, compute_eigengenes
from .cores import branch_test, cut, cut_into, find_cores, supported_seeds
from .fisher_z import LevelScale, profiles_of
from .merging import merge_modules, split_by_sign
from .permutation_test import NoiseFloor


class Sampled(NamedTuple):
    """What the rule needs of a table."""

    profiles: Floats
    gaps: Bools
    """Variables x samples."""
    scale: LevelScale


class Labelling(NamedTuple):
    """Modules numbered by falling size."""

    labels: Ints
    core: Bools
    nodes: Ints
    """For each variable in a core of the tree, that node; else -1."""


class ModuleRule(NamedTuple):
    """A cut at a threshold, a cut into so many modules or, with neither, cores and adoption."""

    min_size: int
    threshold: float | None = None
    number: int | None = None
    merge: float | None = None
    adopt: float | None = None
    signed: bool = False
    floor: NoiseFloor | None = None

    @property
    def is_cut(self) -> bool:
        """Whether the user has said where to cut."""
        return self.threshold is not None or self.number is not None

    def describe(self) -> str:
        """The rule in words."""
        size = f"{self.min_size} or more"
        if self.threshold is not None:
            return f"blocks of {size} at a threshold of {self.threshold:g} bits"
        if self.number is not None:
            return f"blocks of {size} at the lowest threshold that gives {self.number}"
        if self.floor is None:
            return f"cores of {size}, with no noise floor or adoption as there are no samples"
        text = f"cores of {size} above the noise floor"
        if self.adopt is None:
            text += ", and the variables that they adopt"
        elif self.adopt < 1:
            text += f", and the variables that follow them at |r| over {self.adopt:g}"
        if self.merge is not None and self.merge < 1:
            text += f"; merged where their factors correlate over {self.merge:g}"
        return text + "; opposite variables kept apart" * self.signed

    def apply(self, tree: Tree, data: Sampled | None) -> Labelling:
        """Without samples there are only cores."""
        cores = self._cores(tree, data)
        labels = np.full(tree.leaves, -1)
        for label, node in enumerate(cores):
            labels[tree.members(node)] = label
        core, nodes = labels >= 0, np.append(cores, -1)[labels]
        if data is not None and not self.is_cut:
            labels = self._grown(tree, labels, tree.node_levels[cores], data)
            nodes[labels < 0] = -1
            core = _with_stand_ins(nodes >= 0, labels, data.profiles, self.min_size)
        inside = np.flatnonzero(labels >= 0)
        # Clusters come by falling level, so among modules of one size the tightest is first.
        firsts = np.full(labels.max() + 1, len(tree.parents))
        np.minimum.at(firsts, labels[nodes >= 0], nodes[nodes >= 0])
        order = np.lexsort((firsts, -np.bincount(labels[inside], minlength=len(firsts))))
        return Labelling(np.append(np.argsort(order), -1)[labels], core, nodes)

    def _cores(self, tree: Tree, data: Sampled | None) -> Ints:
        if self.threshold is not None:
            return cut(tree, tree.surviving(self.threshold), self.min_size)
        if self.number is not None:
            return cut_into(tree, self.number, self.min_size)
        if data is None or self.floor is None:
            return find_cores(tree, self.min_size)
        profiles, _, scale = data
        cores = find_cores(tree, self.min_size, self.floor, branch_test(tree, profiles, scale))
        more = supported_seeds(tree, cores, self.min_size, self.floor, profiles, scale)
        return np.concatenate((cores, more))

    def _grown(self, tree: Tree, labels: Ints, levels: Floats, data: Sampled) -> Ints:
        profiles, gaps, scale = data
        if self.adopt is None:
            labels = assign_by_level(profiles, gaps, labels, levels, tree.own_levels, scale)
        else:
            labels = assign_by_membership(profiles, gaps, labels, self.adopt, scale)
        if self.merge is not None:
            labels = merge_modules(profiles, labels, self.merge)
        if self.adopt is not None:  # The eigengenes are surer now that they have more members.
            labels = assign_by_membership(profiles, gaps, labels, self.adopt, scale)
        return split_by_sign(profiles, labels, self.min_size) if self.signed else labels


def _with_stand_ins(core: Bools, labels: Ints, profiles: Floats, min_size: int) -> Bools:
    """One side of a signed module may have too little of the core. Its best members stand in."""
    inside, least = np.flatnonzero(labels >= 0), max(min_size, 2)
    for group in groups_of(labels[inside]):
        if core[members := inside[group]].sum() < least:
            leader = compute_eigengenes(profiles[members], np.zeros(len(members), np.int64))[0]
            core[
                members[np.argsort(-np.abs(profiles[members] @ leader) - core[members])[:least]]
            ] = True
    return core


def sampled(table: Table, model: Model, samples: float, profiles: Floats | None = None) -> Sampled:
    """For a table that is worth so many samples. Its `profiles` may be at hand."""
    profiles, moments = profiles_of(table, model) if profiles is None else profiles, table.moments
    gaps = np.zeros(profiles.shape, np.bool_) if moments else np.isnan(unadjusted_values(table)).T
    scale = LevelScale(model.power, moments.shuffled_samples if moments else samples)
    return Sampled(profiles, gaps, scale)

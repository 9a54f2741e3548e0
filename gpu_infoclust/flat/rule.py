"""The whole rule that turns a tree into labels, in a form that replicates can repeat."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..clustering.tree import Tree
from ..data.standardise import standardise
from ..data.table import Table
from ..sources.model import Model
from .adoption import adopt
from .cores import branch_test, cut, cut_into, find_cores
from .floor import NoiseFloor
from .scale import LevelScale


class Labelling(NamedTuple):
    """Modules numbered by falling size."""

    labels: Ints
    core: Bools
    nodes: Ints
    """The node of the tree that is each module's core."""


class ModuleRule(NamedTuple):
    """A cut at a threshold, a cut into so many modules or, with neither, cores and adoption."""

    min_size: int
    threshold: float | None = None
    number: int | None = None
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
        return f"cores of {size} above the noise floor, and the variables that they adopt"

    def apply(self, tree: Tree, profiles: Floats | None, scale: LevelScale) -> Labelling:
        """Without profiles there is no adoption."""
        if self.threshold is not None:
            nodes = cut(tree, tree.surviving(self.threshold), self.min_size)
        elif self.number is not None:
            nodes = cut_into(tree, self.number, self.min_size)
        elif profiles is None:
            nodes = find_cores(tree, self.min_size)
        else:
            nodes = find_cores(tree, self.min_size, self.floor, branch_test(tree, profiles, scale))
        labels = np.full(tree.leaves, -1)
        for label, node in enumerate(nodes):
            labels[tree.members(node)] = label
        core = labels >= 0
        if profiles is not None and not self.is_cut:
            labels = adopt(profiles, labels, tree.node_levels[nodes], tree.own_levels, scale)
        sizes = np.bincount(labels[labels >= 0], minlength=len(nodes))
        order = np.lexsort((nodes, -tree.node_levels[nodes], -sizes))
        return Labelling(np.append(np.argsort(order), -1)[labels], core, nodes[order])


def profiles_of(table: Table, model: Model) -> Floats:
    """Standardised values; or normal scores, under the models that ignore the size of values."""
    return standardise(table.values, copula=model.name != "gaussian")

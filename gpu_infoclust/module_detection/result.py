"""Flat modules, as users get them."""

from dataclasses import dataclass

import numpy as np

from ..utils.arrays import Bools, Floats, Ints
from ..utils.errors import counted


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Modules:
    """Modules numbered from 0 by falling size. Get them from `modules`.

    Attributes
    ----------
    names : tuple of str
        The variables' names.
    labels : array of shape (variables,)
        Each variable's module, or -1 for none.
    core : array of shape (variables,)
        True for a member of a module's core, False for any other variable.
    clusters : array of shape (variables,)
        For a member of a core, its place in `Hierarchy.clusters`; else -1. A merged module has
        several cores.
    sizes, levels : arrays of shape (modules,)
        Each module's number of variables, and its core's level in bits. For merged cores, or one
        side of a signed core, that is a lower bound on the MMI of just those variables.
    segregation : array of shape (modules,)
        That of each module's core; see `Cluster.segregation`.
    exact : bool
        False if any level is a lower bound.
    hubs : tuple of tuples
        Each module's five most central variables, as positions: by membership where there is a
        table, and otherwise by the level of the tightest cluster that they are in. For the
        communities of `analyze`, by their weight within the community.
    eigengenes : array of shape (samples, modules), or None without a table
        First principal components, of unit variance, signed as the module's mean.
    membership : array of shape (variables,), or None without a table
        The correlation with the module's eigengene; NaN outside the modules.
    support : array of shape (modules,), or None unless asked for
        From 0 to 1: how well the module comes back under resampling.
    noise_floor : float, or None if none was applied
        The level, in bits, that permuted data does not reach. Variables with outliers are held to
        a higher one.
    rule : str
        How the modules were chosen, in words.

    Examples
    --------
    >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
    >>> tree = ic.cluster(graph)
    >>> found = ic.modules(tree, threshold=2, min_size=2)
    >>> found.labels.tolist(), found.levels.tolist()
    ([0, 0, -1], [3.0])
    """

    names: tuple[str, ...]
    labels: Ints
    core: Bools
    clusters: Ints
    levels: Floats
    segregation: Floats
    exact: bool
    hubs: tuple[tuple[int, ...], ...]
    eigengenes: Floats | None
    membership: Floats | None
    support: Floats | None = None
    noise_floor: float | None = None
    rule: str

    @property
    def sizes(self) -> Ints:
        """Each module's number of variables."""
        return np.bincount(self.labels[self.labels >= 0], minlength=len(self.levels))

    def measures(self) -> dict[str, dict[str, float]]:
        """The spread of the modules' integration and segregation.

        Returns
        -------
        dict
            The "min", "mean" and "max" of "integration" and "segregation", or NaN.

        References
        ----------
        Chan et al. (2016), section VI.

        Examples
        --------
        >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
        >>> tree = ic.cluster(graph)
        >>> found = ic.modules(tree, threshold=2, min_size=2)
        >>> found.measures()["integration"]["max"]
        3.0
        """
        found = {"integration": self.levels, "segregation": self.segregation}
        return {
            measure: {
                name: float(getattr(values, name)()) if len(values) else np.nan
                for name in ("min", "mean", "max")
            }
            for measure, values in found.items()
        }

    def __repr__(self) -> str:
        held = f"{self.sizes.sum():,} of {counted(len(self.names), 'variable')}"
        return f"<{counted(len(self.levels), 'module')} holding {held}>"


def clusters_in(found: Modules) -> list[list[int]]:
    """For each module, the clusters of the tree that are its cores."""
    clusters: list[list[int]] = [[] for _ in found.levels]
    pairs = np.column_stack((found.labels, found.clusters))[found.clusters >= 0]
    for label, cluster in np.unique(pairs, axis=0).tolist():
        clusters[label].append(cluster)
    return clusters

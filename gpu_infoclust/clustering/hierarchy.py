"""The result of a clustering."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path

import numpy as np

from ..utils.arrays import Floats, Json
from ..utils.atomic import write_files
from ..utils.errors import InputError, check_threshold, counted
from . import tree_file
from .certificate_file import beside
from .settings import as_dict
from .tree import Tree
from .tree_file import HierarchyData


class Cluster:
    """One node of a `Hierarchy`. Get them from `Hierarchy.clusters`.

    References
    ----------
    Chan et al. (2016), section II-A, and VI for integration and segregation.

    Examples
    --------
    >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
    >>> tree = ic.cluster(graph)
    >>> tree.clusters[0]
    <Cluster of 2 at 3 bits>
    """

    __slots__ = ("_index", "_tree")

    def __init__(self, tree: Tree, index: int) -> None:
        self._tree, self._index = tree, index

    @property
    def members(self) -> tuple[int, ...]:
        """Positions in the input, ascending. Made on demand: a deep tree has n^2 of them."""
        return tuple(self._tree.members(self._tree.leaves + self._index).tolist())

    @property
    def size(self) -> int:
        """The number of members."""
        return int(self._tree.sizes[self._tree.leaves + self._index])

    @property
    def level(self) -> float:
        """The MMI in bits; a lower bound on it unless the hierarchy is `exact`."""
        return float(self._tree.levels[self._index])

    @property
    def tolerance(self) -> float:
        """In bits. Levels closer than this to its own may have been taken as tied with it."""
        return float(self._tree.tolerances[self._index])

    @property
    def integration(self) -> float:
        """The paper's name for a cluster's MMI: its `level`."""
        return self.level

    @property
    def segregation(self) -> float:
        """``1 - I(V) / I(C)``, where V is all the variables: from 0 for V itself, up to 1.

        Any other cluster has 1 if I(V) is 0 or if its own level is infinite. Unless the hierarchy
        is `exact`, this is a ratio of lower bounds, and is itself no bound.
        """
        return float(self._tree.segregations[self._tree.leaves + self._index])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Cluster):
            return NotImplemented
        return self.level == other.level and self.members == other.members

    def __hash__(self) -> int:
        return hash((self.level, self.size))

    def __repr__(self) -> str:
        return f"<Cluster of {self.size:,} at {self.level:.6g} bits>"


class Hierarchy:
    """An immutable multiway tree of clusters. Get one from `cluster` or `Hierarchy.load`.

    References
    ----------
    Chan et al. (2016), section II-B.

    Examples
    --------
    >>> tree = ic.cluster(ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)]))
    >>> [(cluster.members, cluster.level) for cluster in tree.clusters]
    [((0, 1), 3.0), ((0, 1, 2), 1.0)]
    >>> tree.partition(1.0)
    [(0, 1), (2,)]
    """

    __slots__ = ("_clusters", "_record", "_tree")

    def __init__(self, record: HierarchyData) -> None:
        self._record, self._tree = record, record.tree
        self._clusters: tuple[Cluster, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """The variables' names, in input order."""
        return self._record.names

    @property
    def clusters(self) -> tuple[Cluster, ...]:
        """Each cluster once, by falling level. The last holds all the variables."""
        self._clusters = self._clusters or tuple(
            Cluster(self._tree, k) for k in range(len(self._tree.levels))
        )
        return self._clusters

    @property
    def critical_values(self) -> tuple[float, ...]:
        """The distinct levels, ascending."""
        return tuple(np.unique(self._tree.levels).tolist())

    @property
    def exact(self) -> bool:
        """Whether this is the certified hierarchy of the model that `settings` describes."""
        return self._record.exact

    @property
    def settings(self) -> Json:
        """The model, the method and their options, with the ``reasons`` for each choice."""
        return as_dict(self._record.settings, exact=self.exact)

    @property
    def tolerance(self) -> dict[str, float]:
        """No cluster's own `tolerance` is over ``relative * level + absolute`` bits."""
        return self._record.tolerance

    @property
    def notices(self) -> tuple[str, ...]:
        """What the user should know about the data or the result."""
        return self._record.notices

    @property
    def spanning_tree(self) -> tuple[tuple[int, int, float], ...] | None:
        """The Chow-Liu tree's edges as (position, position, bits). None under the exact method."""
        return self._record.spanning_tree

    def partition(self, gamma: float) -> list[tuple[int, ...]]:
        """The blocks at a threshold, lone variables included.

        Parameters
        ----------
        gamma : float
            In bits. A cluster survives if its level is strictly greater.

        Returns
        -------
        list of tuple of int
            Ordered by their first members.

        Raises
        ------
        InputError
            If `gamma` is not a number.

        Examples
        --------
        >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
        >>> tree = ic.cluster(graph)
        >>> tree.partition(2)
        [(0, 1), (2,)]
        """
        nodes = self._tree.blocks(self._tree.surviving(check_threshold("gamma", gamma)))
        return sorted(tuple(self._tree.members(node).tolist()) for node in nodes)

    def to_linkage(self) -> Floats:
        """SciPy's linkage matrix. A merge of k children becomes k - 1 rows of one height.

        The height is ``1.05 * top - level``, with `top` the largest finite level, so that
        height 0 is left for infinite levels.

        Returns
        -------
        array of shape (variables - 1, 4)

        Examples
        --------
        >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
        >>> tree = ic.cluster(graph)
        >>> tree.to_linkage().round(2).tolist()
        [[0.0, 1.0, 0.15, 2.0], [2.0, 3.0, 2.15, 3.0]]
        """
        return np.array(list(self._linkage_rows()), np.float64).reshape(-1, 4)

    def _linkage_rows(self) -> Iterator[tuple[int, int, float, int]]:
        tree = self._tree
        numbers, sizes, made = list(range(tree.leaves)), tree.sizes.tolist(), tree.leaves
        for height, children in zip(tree.heights[tree.leaves :], tree.children, strict=True):
            joined, size = numbers[children[0]], sizes[children[0]]
            for child in children[1:].tolist():
                size += sizes[child]
                low, high = sorted((joined, numbers[child]))
                yield low, high, height, size
                joined, made = made, made + 1
            numbers.append(joined)

    def save(self, path: str | PathLike[str]) -> None:
        """Write versioned JSON. The file is replaced whole or not at all.

        A certificate goes beside it: certificate.npz for tree.json, else NAME.certificate.npz.

        Parameters
        ----------
        path : str or path

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
        >>> tree = ic.cluster(graph)
        >>> import pathlib, tempfile
        >>> folder = pathlib.Path(tempfile.mkdtemp())
        >>> tree.save(folder / "tree.json")
        >>> ic.Hierarchy.load(folder / "tree.json") == tree
        True
        """
        files: dict[Path, str | bytes] = {Path(path): tree_file.dumps(self._record)}
        if self._record.certificate:
            files[beside(Path(path))] = self._record.certificate
        write_files(files)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Hierarchy":
        """Read what `save` wrote, with any certificate, in this release or an earlier one.

        Parameters
        ----------
        path : str or path

        Returns
        -------
        Hierarchy

        Raises
        ------
        InputError
            If the file is missing, damaged, or of a later release.

        Examples
        --------
        >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
        >>> tree = ic.cluster(graph)
        >>> import pathlib, tempfile
        >>> folder = pathlib.Path(tempfile.mkdtemp())
        >>> tree.save(folder / "tree.json")
        >>> ic.Hierarchy.load(folder / "tree.json") == tree
        True
        """
        return cls(tree_file.read(Path(path)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Hierarchy):
            return NotImplemented
        return tree_file.dumps(self._record) == tree_file.dumps(other._record)

    def __hash__(self) -> int:
        return hash((self.names, self.critical_values))

    def __repr__(self) -> str:
        variables = counted(len(self.names), "variable")
        return f"<Hierarchy of {variables} in {counted(len(self.clusters), 'cluster')}>"


def get_hierarchy_data(hierarchy: object) -> HierarchyData:
    """What is behind a hierarchy. Anything else is rejected."""
    if not isinstance(hierarchy, Hierarchy):
        raise InputError(f"Expected the result of cluster() first, not {type(hierarchy).__name__}.")
    return hierarchy._record


def get_tree(hierarchy: Hierarchy) -> Tree:
    """Its nodes, as arrays."""
    return get_hierarchy_data(hierarchy).tree

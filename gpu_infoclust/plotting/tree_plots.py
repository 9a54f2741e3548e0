"""Matplotlib plots. Each takes axes, or makes its own, and returns them."""

import numpy as np

from ..clustering.hierarchy import Hierarchy, get_hierarchy_data, get_tree
from ..clustering.validation import as_data
from ..data.containers import TableLike
from ..module_detection.result import Modules
from ..output import dendrogram
from ..output.heatmap import build_heatmap
from ..sources.source import Source
from ..utils.plot_style import Axes, colour_of, get_axes

_MAX_NAMES = 60


def plot_dendrogram(
    tree: Hierarchy, modules: Modules | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the multiway tree, however deep, with variables down the side and levels in bits.

    Its rows line up with those of `plot_heatmap`. Branches within a module take its colour.

    Parameters
    ----------
    tree : Hierarchy
    modules : Modules, optional
    ax : Matplotlib axes, optional
        By default those of a new figure.

    Returns
    -------
    Matplotlib axes

    Raises
    ------
    InputError
        If Matplotlib is not installed.

    Examples
    --------
    >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
    >>> tree = ic.cluster(graph)
    >>> ic.plot_dendrogram(tree).get_xlabel()
    'MMI (bits)'
    """
    ax, shape = get_axes(ax), get_tree(tree)
    from matplotlib.collections import LineCollection

    lines, nodes = dendrogram.segments(shape)
    labels = np.full(shape.leaves, -1) if modules is None else modules.labels
    colours = [
        colour_of(label) if label >= 0 else "0.35"
        for label in dendrogram.node_labels(shape, labels)[nodes].tolist()
    ]
    width = 1.2 if shape.leaves <= _MAX_NAMES else 0.5
    ax.add_collection(LineCollection(list(lines[..., ::-1]), colors=colours, linewidths=width))
    end = dendrogram.heights(shape)[1]
    ax.set(
        xlim=(-0.01 * end, end), xlabel="MMI (bits)" if tree.exact else "MMI, lower bound (bits)"
    )
    _name_rows(ax, tree)
    return ax


def plot_heatmap(tree: Hierarchy, data: TableLike | Source, *, ax: Axes | None = None) -> Axes:
    """Draw the table's z-scores, or a graph's or covariance's matrix, in tree order.

    Parameters
    ----------
    tree : Hierarchy
    data : the clustered table, or the graph, hypergraph or covariance source
    ax : Matplotlib axes, optional
        By default those of a new figure.

    Returns
    -------
    Matplotlib axes

    Raises
    ------
    InputError
        If Matplotlib is not installed, or the data has other variables than the tree.

    Examples
    --------
    >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
    >>> tree = ic.cluster(graph)
    >>> ic.plot_heatmap(tree, graph).images[0].get_array().shape
    (3, 3)
    """
    ax, picture, n = get_axes(ax), build_heatmap(tree, as_data(data)), len(tree.names)
    (values, kind, _), limit = picture, picture.limit
    width = get_hierarchy_data(tree).settings.model.samples or n if kind == "samples" else n
    look = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit} if limit else {"cmap": "Blues"}
    shown = values if limit else np.sqrt(values)
    ax.imshow(shown, aspect="auto", extent=(-0.5, width - 0.5, n - 0.5, -0.5), **look)
    ax.set_xlabel("samples" if kind == "samples" else "variables, in the same order")
    _name_rows(ax, tree)
    return ax


def _name_rows(ax: Axes, tree: Hierarchy) -> None:
    n = len(tree.names)
    ax.set_ylim(n - 0.5, -0.5)
    ax.yaxis.tick_right()
    names = [tree.names[v] for v in get_tree(tree).order] if n <= _MAX_NAMES else []
    ax.set_yticks(range(len(names)), names, fontsize="small", parse_math=False)

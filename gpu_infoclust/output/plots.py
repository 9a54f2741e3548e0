"""Matplotlib plots. Each takes axes, or makes its own, and returns them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import needs_extra
from ..flat.result import Modules
from ..hierarchy import Hierarchy
from . import dendrogram
from .heatmap import heatmap_of

_MOST_NAMES = 60


def plot_dendrogram(tree: Hierarchy, modules: Modules | None = None, *, ax: Any = None) -> Any:
    """Draw the multiway tree, however deep, with variables down the side and levels in bits.

    Its rows line up with those of `plot_heatmap`. Branches within a module take its colour.
    """
    ax, shape = _axes(ax), tree._tree
    from matplotlib.collections import LineCollection

    lines, nodes = dendrogram.segments(shape)
    labels = np.full(shape.leaves, -1) if modules is None else modules.labels
    palette = dendrogram.PALETTE
    colours = [
        palette[label % len(palette)] if label >= 0 else "0.35"
        for label in dendrogram.node_labels(shape, labels)[nodes].tolist()
    ]
    width = 1.2 if shape.leaves <= _MOST_NAMES else 0.5
    ax.add_collection(LineCollection(list(lines[..., ::-1]), colors=colours, linewidths=width))
    end = dendrogram.heights(shape)[1]
    ax.set(
        xlim=(-0.01 * end, end), xlabel="MMI (bits)" if tree.exact else "MMI, lower bound (bits)"
    )
    _name_rows(ax, tree)
    return ax


def plot_heatmap(tree: Hierarchy, data: Any, *, ax: Any = None) -> Any:
    """Draw the table's standard scores, or a graph's or covariance's matrix, in tree order."""
    ax, picture, n = _axes(ax), heatmap_of(tree, data), len(tree.names)
    (values, kind), limit = picture, picture.limit
    width = tree.settings["samples"] if kind == "samples" else n
    look = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit} if limit else {"cmap": "Blues"}
    shown = values if limit else np.sqrt(values)
    ax.imshow(shown, aspect="auto", extent=(-0.5, width - 0.5, n - 0.5, -0.5), **look)
    ax.set_xlabel("samples" if kind == "samples" else "variables, in the same order")
    _name_rows(ax, tree)
    return ax


def plot_truncation(
    truncation: Callable[[float], float], corners: tuple[tuple[float, float], ...], ax: Any
) -> Any:
    """The curve of `PrincipalSequence.plot`."""
    ax, gammas = _axes(ax), [gamma for gamma, _ in corners] or [0.0]
    margin = 0.15 * (gammas[-1] - gammas[0]) or 0.15 * gammas[0] or 1.0
    ends = [(gamma, truncation(gamma)) for gamma in (gammas[0] - margin, gammas[-1] + margin)]
    curve = np.array([ends[0], *corners, ends[1]])
    ax.plot(*curve.T, color=dendrogram.PALETTE[0])
    ax.plot(*curve[1:-1].T, "o", color=dendrogram.PALETTE[3], label="turning points")
    ax.set(xlabel="threshold (bits)", ylabel="Dilworth truncation (bits)")
    return ax


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    with needs_extra("plot", "Plotting"):
        from matplotlib import pyplot
    return pyplot.subplots(layout="constrained")[1]


def _name_rows(ax: Any, tree: Hierarchy) -> None:
    n = len(tree.names)
    ax.set_ylim(n - 0.5, -0.5)
    ax.yaxis.tick_right()
    names = [tree.names[v] for v in tree._tree.order] if n <= _MOST_NAMES else []
    ax.set_yticks(range(len(names)), names, fontsize="small", parse_math=False)

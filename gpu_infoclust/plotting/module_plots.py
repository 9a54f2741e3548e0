"""The report's figures in Matplotlib. Each takes axes, or makes its own, and returns them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..clustering.hierarchy import Hierarchy, get_hierarchy_data, get_tree
from ..module_detection.result import Modules
from ..output.condensed import condense_tree, width_of
from ..output.figure_layout import FEATURED, FigureLayout, featured_modules, lay_out, module_label
from ..output.heatmap import colour_limit, pooled_columns, z_scores
from ..output.run_result import RunResult
from ..output.summary import as_correlations
from ..stats.annotation import with_samples
from ..stats.thresholds import SIGNIFICANT
from ..utils.arrays import Floats, Ints, Json, bounds_of
from ..utils.errors import InputError, counted
from ..utils.plot_style import Axes, colour_of, get_axes
from ..workflow.result import Analysis, get_run

_MAX_NAMES, _MAX_ROWS, _LONGEST = 100, 30, 32
_ROOTS = (lambda y: np.sqrt(np.maximum(y, 0)), np.square)
# Users' text must not be taken for mathematics.
_TEXT: Json = {"fontsize": "small", "parse_math": False}


def plot_modules(
    result: Analysis, *, modules: Iterable[int] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the report's heatmap: a block for each module, under the samples' traits.

    Parameters
    ----------
    result : Analysis
    modules : iterable of int, optional
        Those to draw, in this order. By default the report's.
    ax : Matplotlib axes, optional
        By default those of a new figure.

    Returns
    -------
    Matplotlib axes

    Raises
    ------
    InputError
        If Matplotlib is not installed, or there is no such module.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(40, 9))
    >>> X[:, :4] += 3 * X[:, :1]
    >>> ic.plot_modules(ic.analyze(X)).images[0].get_array().shape
    (4, 40)
    """
    run, table, dataset = get_run(result), result.table, with_samples(get_run(result).dataset)
    shown, ax = _chosen(run, layout := lay_out(run), modules), get_axes(ax, (9, 6.5))
    values, limit = z_scores(run.tree, dataset.unadjusted().table), colour_limit(dataset)
    phrase, order = next(iter(layout.orders.items()))
    heights = 4 + np.sqrt(run.modules.sizes[shown])
    tops = np.append(0, np.cumsum(heights + (gap := 0.003 * heights.sum())))
    for module, top, height in zip(shown, tops, heights, strict=False):
        rows = pooled_columns(values[np.ix_(layout.members[module], order)])
        if len(rows) > _MAX_ROWS:
            starts = np.arange(_MAX_ROWS + 1) * len(rows) // _MAX_ROWS
            rows = np.add.reduceat(rows, starts[:-1]) / np.diff(starts)[:, None]
        place = 0, len(order), top + height, top
        image = _image(ax, rows, place, cmap="RdBu_r", vmin=-limit, vmax=limit)
        ax.fill_between(np.array([-0.02, -0.005]) * len(order), top, top + height, **_fill(module))
    step = 0.028 * tops[-1]
    tracks = _tracks(ax, layout, layout.tracks, order, -gap - step * len(layout.tracks), step)
    labels = [f"{_short(module_label(run, module))}  {module}" for module in shown]
    ax.set_yticks([*tracks.values(), *(tops[:-1] + heights / 2)], [*tracks, *labels], **_TEXT)
    ax.set(xlim=(-0.02 * len(order), len(order)), ylim=(tops[-1], -gap - step * len(tracks)))
    _name_samples(ax, table.samples, order, phrase)
    ax.tick_params(length=0)
    ax.set_frame_on(False)
    ax.figure.colorbar(image, ax=ax, label="z-score", shrink=0.3, aspect=12, pad=0.02)
    return ax


def plot_eigengene(result: Analysis, module: int, *, ax: Axes | None = None) -> Axes:
    """Draw a module's eigengene above the traits, with the samples ordered as in `plot_modules`.

    Parameters
    ----------
    result : Analysis
    module : int
    ax : Matplotlib axes, optional
        By default those of a new figure.

    Returns
    -------
    Matplotlib axes

    Raises
    ------
    InputError
        If Matplotlib is not installed, or there is no such module.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(40, 9))
    >>> X[:, :4] += 3 * X[:, :1]
    >>> ic.plot_eigengene(ic.analyze(X), 0).get_ylabel()
    'eigengene (standard deviations)'
    """
    run, samples = get_run(result), result.table.samples
    (module,), ax = _chosen(run, layout := lay_out(run), [module]), get_axes(ax, (8, 3.5))
    phrase, order = next(iter(layout.orders.items()))
    values = layout.eigengenes[order, module]
    ax.stairs(values, fill=True, **_fill(module))
    step = 0.08 * np.ptp(values)
    bottom = values.min() - (0.3 + len(layout.tracks)) * step
    tracks = _tracks(ax, layout, layout.tracks[::-1], order, bottom, step)
    for name, middle in tracks.items():
        ax.text(1.01 * len(order), middle, _short(name), va="center", **_TEXT)
    ax.set(xlim=(0, len(order)), ylabel="eigengene (standard deviations)")
    ax.set_ylim(bottom, values.max() + 0.3 * step)
    ax.set_title(f"Module {module}: {module_label(run, module)}", parse_math=False)
    _name_samples(ax, samples, order, phrase)
    return ax


def plot_traits(
    result: Analysis, *, modules: Iterable[int] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the modules against the traits, with the effects that are significant written in.

    Parameters
    ----------
    result : Analysis
    modules : iterable of int, optional
        Those to draw, in this order. By default those of `plot_modules`.
    ax : Matplotlib axes, optional
        By default those of a new figure.

    Returns
    -------
    Matplotlib axes

    Raises
    ------
    InputError
        If Matplotlib is not installed, or there are no traits or no such module.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(40, 9))
    >>> X[:, :4] += 3 * X[:, :1]
    >>> ic.plot_traits(ic.analyze(X, traits={"dose": X[:, 0]})).texts[0].get_text()
    '.99'
    """
    run = get_run(result)
    if not (traits := run.annotation.matched.traits):
        raise InputError("The result has no traits. Give them to analyze, or to its interpret.")
    shown, names = _chosen(run, lay_out(run), modules), traits.names
    ax = get_axes(ax, (4.5 + 0.35 * len(names), 1.8 + 0.24 * len(shown)))
    effects = np.full((len(shown), len(names)), np.nan)
    for test in run.annotation.associations or ():
        if test.module in shown:
            row, column = shown.index(test.module), names.index(test.trait)
            effects[row, column] = test.effect
            if test.fdr < SIGNIFICANT:
                text = f"{test.effect:.2f}".replace("0.", ".") + "?" * bool(test.rests_on)
                ink = "white" if abs(test.effect) > 0.6 else "black"
                ax.text(column, row, text, ha="center", va="center", fontsize="x-small", color=ink)
    image = _image(ax, effects, None, cmap="RdBu_r", vmin=-1, vmax=1)
    headings = [
        name + (" (\u03b7)" if len(levels) > 2 else f": {levels[1]}" if levels else "")
        for name, levels in zip(names, traits.levels, strict=True)
    ]
    ax.set_xticks(range(len(names)), headings, rotation=45, ha="right", rotation_mode="anchor")
    ax.set_xticklabels(headings, **_TEXT)
    ax.set_yticks(
        range(len(shown)), [f"{_short(module_label(run, k))}  {k}" for k in shown], **_TEXT
    )
    ax.figure.colorbar(image, ax=ax, label="r, or \u03b7", shrink=0.6, pad=0.02)
    return ax


def plot_condensed_tree(
    tree: Analysis | Hierarchy, modules: Modules | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the main branches, with height for bits and width for the root of their size.

    Parameters
    ----------
    tree : Analysis or Hierarchy
    modules : Modules, optional
        For a hierarchy. Their cores are coloured.
    ax : Matplotlib axes, optional
        By default those of a new figure.

    Returns
    -------
    Matplotlib axes

    Raises
    ------
    InputError
        If Matplotlib is not installed, or the modules are not the tree's.

    Examples
    --------
    >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
    >>> ic.plot_condensed_tree(ic.cluster(graph)).get_ylabel()
    'MMI (bits)'
    """
    run = None
    if isinstance(tree, Analysis):
        run, tree = get_run(tree), tree.tree
    if modules is not None:
        if modules.names != tree.names:
            raise InputError("The modules are not those of this tree. Pass modules(tree, ...).")
        run = RunResult(tree, modules)
    ax, n = get_axes(ax, (9, 5.5)), len(tree.names)
    found, featured = (run.modules, featured_modules(run)) if run else (None, np.arange(FEATURED))
    branches = condense_tree(get_tree(tree), found, featured)
    for x, parent_x, levels, sizes, module, core in branches:
        ax.plot([x, parent_x], levels[[0, 0]], color="0.6", linewidth=0.7, zorder=0)
        for part, colour in (slice(core), "#b4bcc8"), (slice(core, None), colour_of(module)):
            half, heights = np.repeat(width_of(sizes[part], n) / 2, 2), levels.repeat(2)[1:-1]
            heights = heights.reshape(-1, 2)[part].ravel()
            ax.fill_betweenx(heights, x - half, x + half, color=colour, linewidth=0.6)
        if run and module >= 0:
            text = f" {module}  {_short(module_label(run, module), 22)}"
            ax.text(x, levels[-1], text, rotation=90, ha="center", va="bottom", **_TEXT)
    low = branches[0].levels[0] if branches else 0.0
    high = max((branch.levels[-1] for branch in branches), default=0.0) or 1.0
    ax.set_yscale("function", functions=_ROOTS)
    ax.set_ylim(low, (high**0.5 + (0.45 if run else 0.03) * (high**0.5 - low**0.5)) ** 2)
    ax.set(xticks=[], ylabel="MMI (bits)" if tree.exact else "MMI, lower bound (bits)")
    ticks = np.unique([float(f"{y:.2g}") for y in np.linspace(low**0.5, high**0.5, 8)[1:] ** 2])
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    if found and found.noise_floor and low < found.noise_floor < high:
        ax.axhline(found.noise_floor, color="#b2182b", ls="--", lw=0.8, label="noise floor")
        ax.legend(loc="lower right", frameon=False, fontsize="small")
    if (like := as_correlations(ticks, get_hierarchy_data(tree).settings.model)) is not None:
        side = ax.twinx()
        side.set_yscale("function", functions=_ROOTS)
        side.set(ylim=ax.get_ylim(), ylabel="correlation of a pair that shares as much")
        side.spines[["top", "left", "bottom"]].set_visible(False)
        side.set_yticks(ticks, [f"{r:.2f}" for r in like])
    ax.spines[["top", "right", "bottom"]].set_visible(False)
    return ax


def _chosen(run: RunResult, layout: FigureLayout, modules: Iterable[int] | None) -> list[int]:
    shown = list(layout.featured.tolist() if modules is None else modules)
    count = len(layout.members)
    if not shown or any(module not in range(count) for module in shown):
        raise InputError(
            f"There {'is' if count == 1 else 'are'} {counted(count, 'module')}, numbered from 0. "
            "Pick one or more of them."
        )
    return list(map(int, shown))


def _tracks(
    ax: Axes, layout: FigureLayout, tracks: list[int], order: Ints, start: float, step: float
) -> dict[str, float]:
    """Draws a strip for each trait, and gives their middles by name."""
    from matplotlib.colors import ListedColormap

    middles = {}
    for place, k in enumerate(tracks):
        assert layout.traits
        values, levels = layout.traits.values[k, order], layout.traits.levels[k]
        low, high = (-0.5, len(levels) - 0.5) if levels else np.nanquantile(values, [0.02, 0.98])
        colours = layout.colours(k)
        edge, scale = start + place * step, ListedColormap(colours) if levels else "Purples"
        extent = 0, len(order), edge + 0.92 * step, edge
        _image(ax, values[None], extent, cmap=scale, vmin=low, vmax=high)
        middles[layout.traits.names[k]] = middle = edge + 0.46 * step
        runs = np.split(values, np.flatnonzero(np.diff(values) != 0) + 1) if levels else []
        for first, own in zip(bounds_of([len(each) for each in runs]), runs, strict=False):
            if not np.isnan(own[0]) and (room := int(80 * len(own) / len(order))) > 3:
                text, look = _short(levels[int(own[0])], room), _TEXT | {"fontsize": "x-small"}
                red, green = (int(colours[int(own[0])][at : at + 2], 16) for at in (1, 3))
                ink = "black" if red + 2 * green > 400 else "white"
                ax.text(first + len(own) / 2, middle, text, ha="center", va="center", c=ink, **look)
    return middles


def _image(ax: Axes, values: Floats, extent: tuple[float, ...] | None, **look: Any) -> Any:
    return ax.imshow(values, aspect="auto", extent=extent, interpolation="nearest", **look)


def _fill(module: int) -> Json:
    return {"color": colour_of(module), "linewidth": 0}


def _name_samples(ax: Axes, samples: tuple[str, ...], order: Ints, phrase: str) -> None:
    names = [_short(samples[i], 16) for i in order] if len(order) <= _MAX_NAMES else []
    ax.set_xticks(np.arange(len(names)) + 0.5, names, rotation=90, **_TEXT | {"fontsize": 5})
    ax.set_xlabel(f"samples, {phrase}", parse_math=False)


def _short(text: str, most: int = _LONGEST) -> str:
    return text if len(text) <= most else text[: most - 1] + "\u2026"

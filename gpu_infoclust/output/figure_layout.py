"""Which modules and traits a picture shows, and in what order: for the report and Matplotlib."""

from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ..clustering.hierarchy import get_tree
from ..data.table import locate_samples
from ..module_detection.result import Modules
from ..readers.traits import Traits
from ..stats.thresholds import SIGNIFICANT
from ..utils.arrays import Floats, Ints, groups_of
from ..utils.plot_style import colour_of
from .run_result import RunResult

FEATURED = 22
_MAX_RELATED, _MAX_TRACKS, _MAX_LEVELS, _MAX_LINKED = 300, 6, 12, 2000


class FigureLayout(NamedTuple):
    """Samples are those of the table."""

    modules: Ints
    """All of them, with related ones together."""
    featured: Ints
    """The same for those that fit a page."""
    members: list[Ints]
    """Each module's, by falling module membership."""
    eigengenes: Floats
    """Samples x modules."""
    traits: Traits | None
    tracks: list[int]
    """The traits that annotate the samples, the most telling first."""
    orders: dict[str, Ints]
    """Of the samples, by a phrase for each. The first is the default."""

    def colours(self, trait: int) -> list[str]:
        """Of a trait's categories. Two are light and dark, which everyone can tell apart."""
        assert self.traits
        count = len(self.traits.levels[trait])
        return ["#cfd5dd", "#3d4856"] if count == 2 else [colour_of(i) for i in range(count)]


def lay_out(run: RunResult) -> FigureLayout:
    """The arrangement of a run."""
    found, traits, count = run.modules, run.annotation.matched.traits, len(run.modules.levels)
    featured, members = featured_modules(run), _members(found, get_tree(run.tree).order)
    if run.dataset is None or found.eigengenes is None:
        return FigureLayout(np.arange(count), featured, members, np.empty((0, count)), None, [], {})
    shown = locate_samples(run.dataset.table, run.dataset.scored)
    eigengenes, traits = found.eigengenes[shown].astype(np.float64), traits and traits.of(shown)
    every = np.append(_alike(eigengenes.T[:_MAX_RELATED]), np.arange(_MAX_RELATED, count))
    featured = featured[_alike(eigengenes.T[featured])]
    tracks = _tracks(run, traits, featured) if traits else []
    points = np.clip(eigengenes[:, featured], -3, 3) * found.sizes[featured] ** 0.25
    orders = _orders(points, traits, tracks)
    return FigureLayout(every, featured, members, eigengenes, traits, tracks, orders)


def featured_modules(run: RunResult) -> Ints:
    """The largest modules, of which up to half make way for those with titles or traits."""
    best = {row.module: row.p for row in (run.annotation.enrichments or [])[::-1]}
    titled = sorted(filter(run.annotation.title, best), key=best.__getitem__)
    tests = [r for r in run.annotation.associations or () if r.fdr < SIGNIFICANT and not r.rests_on]
    associated = list(dict.fromkeys(row.module for row in sorted(tests, key=lambda row: row.p)))
    by_size = range(len(run.modules.levels))
    turns = [k for pair in zip_longest(titled, associated) for k in pair if k is not None]
    picked = dict.fromkeys([*by_size[: FEATURED // 2], *turns, *by_size])
    return np.sort(np.array(list(picked)[:FEATURED], np.int64))


def module_label(run: RunResult, module: int) -> str:
    """Its title, or else its hubs."""
    hubs = run.modules.hubs[module][:3]
    mark = "(flagged) " * bool(run.annotation.flag(module))
    return run.annotation.title(module) or mark + ", ".join(run.tree.names[hub] for hub in hubs)


def _members(found: Modules, order: Ints) -> list[Ints]:
    if found.membership is not None:
        # The surest of either sign are outermost.
        order = np.argsort(-found.membership, kind="stable")
    inside = order[found.labels[order] >= 0]
    return [inside[group] for group in groups_of(found.labels[inside])]


def _alike(points: Floats) -> Ints:
    """An order with like rows side by side."""
    if len(points) < 3 or not points.shape[1]:
        return np.arange(len(points))
    if len(points) > _MAX_LINKED:
        return np.lexsort((points.max(axis=1), points.argmax(axis=1)))
    from scipy.cluster.hierarchy import leaves_list, linkage

    merges = linkage(points, "ward", optimal_ordering=len(points) <= _MAX_RELATED)
    return np.asarray(leaves_list(merges), np.int64)


def _tracks(run: RunResult, traits: Traits, featured: Ints) -> list[int]:
    """By how many of the picture's genes are associated with each, and how strongly."""
    told, sizes, shown = dict.fromkeys(traits.names, 0.0), run.modules.sizes, set(featured.tolist())
    for row in run.annotation.associations or ():
        if row.module in shown and row.fdr < SIGNIFICANT and not row.rests_on:
            told[row.trait] += row.effect**2 * row.samples * sizes[row.module] ** 0.5
    drawn = [k for k, levels in enumerate(traits.levels) if len(levels) <= _MAX_LEVELS]
    return sorted(drawn, key=lambda k: -told[traits.names[k]])[:_MAX_TRACKS]


def _orders(points: Floats, traits: Traits | None, tracks: list[int]) -> dict[str, Ints]:
    given, alike = np.arange(len(points)), _alike(points)

    mixed = np.random.default_rng(0).permutation(given)

    def roughness(order: Ints) -> float:
        return float((np.diff(points[order], axis=0) ** 2).sum())

    def shows(order: Ints, best: Ints, worst: Ints) -> bool:
        """A meaningful order is preferred if it is nearer the best than a random one."""
        return 2 * roughness(order) <= roughness(best) + roughness(worst)

    def by(values: Floats, within: Ints) -> Ints:
        return within[np.argsort(values[within], kind="stable")]

    orders = {"as in the table": given, "by likeness": alike}
    if not shows(given, alike, mixed):
        orders = dict(reversed(orders.items()))
    if not traits:
        return orders
    found = {}
    for k in tracks:
        name, values = f"by {traits.names[k]}", traits.values[k]
        trends = [j for j in tracks if j != k and not traits.levels[j]] * bool(traits.levels[k])
        choices = {f"{name} and {traits.names[j]}": by(traits.values[j], alike) for j in trends}
        choices = {phrase: by(values, order) for phrase, order in choices.items()}
        plain = by(values, alike)
        phrase = min(choices, key=lambda each: roughness(choices[each]), default="")
        if phrase and shows(choices[phrase], plain, by(values, mixed)):
            name, plain = phrase, choices[phrase]
        found[name] = plain
    return found | orders

"""What the report's scripts draw, as plain data."""

import base64
import math

import numpy as np

from ..clustering.hierarchy import get_hierarchy_data, get_tree
from ..data.table import locate_samples
from ..datasets.dataset import Dataset
from ..module_detection.result import clusters_in
from ..stats.annotation import AnnotationResults, scored_samples
from ..stats.thresholds import SIGNIFICANT
from ..stats.trait_association import Association
from ..utils.arrays import Floats, Ints, Json
from ..utils.plot_style import PALETTE
from . import dendrogram
from .condensed import condense_tree, width_of
from .figure_layout import FEATURED, FigureLayout, lay_out
from .heatmap import Heatmap, colour_limit, pooled_columns, pools, z_scores
from .run_result import RunResult
from .study_tables import study_rows
from .summary import pair_model

_LISTED_SETS, _MAX_TESTS = 8, 50_000


def page_data(run: RunResult) -> Json:
    """For JSON."""
    shape, found, layout = get_tree(run.tree), run.modules, lay_out(run)
    drawn, end = dendrogram.heights(shape)
    pairs = pair_model(get_hierarchy_data(run.tree).settings.model)
    branches = condense_tree(shape, found, layout.featured)
    shares = run.communities.shares if run.communities else None
    return {
        "names": run.tree.names,
        "words": run.words._asdict(),
        "ofCommunities": run.communities is not None,
        "exact": run.tree.exact,
        "pairs": pairs and pairs._asdict(),
        "palette": PALETTE,
        "parents": shape.parents.tolist(),
        "starts": shape.starts.tolist(),
        "sizes": shape.sizes.tolist(),
        "levels": _finite(shape.levels),
        "drawn": [float(f"{level:.5g}") for level in drawn.tolist()],
        "places": dendrogram.places(shape).round(2).tolist(),
        "end": end,
        "floor": _finite([found.noise_floor or 0.0])[0],
        "core": found.core.astype(int).tolist(),
        "memberships": None if found.membership is None else _finite(found.membership.round(2)),
        "modules": {
            "members": [each.tolist() for each in layout.members],
            "related": layout.modules.tolist(),
            "featured": layout.featured.tolist(),
            "levels": _finite(found.levels),
            "exact": found.exact,
            "cores": [len(each) for each in clusters_in(found)],
            "hubs": found.hubs,
            "titles": run.annotation.titles,
            "flags": run.annotation.flags,
            "studies": [
                (row.module, row.study, _finite([row.level])[0], row.correlation)
                for row in study_rows(run)
            ],
            "shares": None if shares is None else shares.round(3).tolist(),
            "support": None if found.support is None else found.support.tolist(),
        },
        "branches": [
            each._asdict() | {"levels": each.levels.tolist(), "sizes": each.sizes.tolist()}
            for each in branches
        ],
        "fits": FEATURED,
        "rootWidth": float(width_of(1, 1)),
        "heatmap": run.picture and _heatmap(run.picture),
        **_samples(run, layout),
        **_tests(run, layout),
    }


def _samples(run: RunResult, layout: FigureLayout) -> Json:
    """Too many samples are pooled in the default order, which is then the only one."""
    if (dataset := run.dataset) is None or run.picture:
        return {}
    table = dataset.unadjusted().table
    count = len(table.samples)
    orders = layout.orders or {"as in the table": np.arange(count)}
    (phrase, order), *_ = orders.items()
    firsts = np.flatnonzero(np.diff(pools(count), prepend=-1))
    if len(firsts) == count:
        order = np.arange(count)
    else:
        orders = {phrase: np.arange(len(firsts))}
    values = z_scores(run.tree, table)[np.ix_(get_tree(run.tree).order, order)]
    traits, eigengenes = layout.traits, layout.eigengenes
    return {
        "submodules": _submodules(run, dataset, order),
        "samples": [table.samples[i] for i in order[firsts]],
        "pooled": len(firsts) < count,
        "cells": dataset.n_samples if dataset.is_single_cell else None,
        "adjusted": "adjust" in dataset.table.steps,
        "orders": [(phrase, each.tolist()) for phrase, each in orders.items()],
        "profiles": pooled_columns(eigengenes[order].T).round(2).tolist()
        if eigengenes.size
        else [],
        "tracks": [
            {
                "name": traits.names[k],
                "levels": traits.levels[k],
                "colours": layout.colours(k),
                "values": _finite(traits.values[k, order[firsts]]),
            }
            for k in layout.tracks
            if traits
        ],
        "heatmap": _heatmap(Heatmap(pooled_columns(values), "samples"), colour_limit(dataset)),
    }


def _submodules(run: RunResult, dataset: Dataset, order: Ints) -> list[Json]:
    """With their significant tests alone, and their scores in this order of the samples."""
    if (found := run.submodules) is None or not found.paths:
        return []
    shown = locate_samples(dataset.table, scored_samples(dataset, found.eigengenes))
    profiles = pooled_columns(found.eigengenes[shown[order]].T.astype(np.float64)).round(2)
    notes, tests = run.submodule_annotation, [list[tuple[object, ...]]() for _ in found.paths]
    for row in notes.associations or ():
        tests[row.module] += [_association(row)] * (row.fdr < SIGNIFICANT)
    sets = _gene_sets(notes, len(tests))
    return [
        {
            "path": path,
            "members": members.tolist(),
            "memberships": found.membership[depth, members].round(2).tolist(),
            "correlation": round(float(found.correlations[k]), 2),
            "title": notes.title(k),
            "flag": notes.flag(k),
            "profile": profiles[k].tolist(),
            "tests": tests[k],
            "sets": sets and sets[k],
        }
        for k, (path, depth, members) in enumerate(
            zip(found.paths, found.depths, found.members, strict=True)
        )
    ]


def _association(row: Association) -> tuple[object, ...]:
    return row.module, row.trait, round(row.effect, 3), float(f"{row.fdr:.3g}"), *row[5:]


def _gene_sets(notes: AnnotationResults, groups: int) -> list[list[tuple[object, ...]]] | None:
    sets = [list[tuple[object, ...]]() for _ in range(groups)]
    for each in notes.enrichments or ():
        if each.genes and len(sets[each.module]) < _LISTED_SETS:
            sets[each.module].append((each.title, each.overlap, each.set_size, each.fdr))
    return None if notes.enrichments is None else sets


def _tests(run: RunResult, layout: FigureLayout) -> Json:
    """Of very many associations, the page has those of its pictures and the significant ones."""
    rows, shown = run.annotation.associations or [], set(layout.featured.tolist())
    if len(rows) > _MAX_TESTS:
        rows = [row for row in rows if row.module in shown or row.fdr < SIGNIFICANT]
    traits = run.annotation.matched.traits
    return {
        "significant": SIGNIFICANT,
        "traits": traits and list(zip(traits.names, traits.levels, strict=True)),
        "associations": list(map(_association, rows)),
        "sets": _gene_sets(run.annotation, len(run.modules.levels)),
    }


def _finite(levels: list[float] | Floats) -> list[float | None]:
    return [level if math.isfinite(level) else None for level in np.asarray(levels).tolist()]


def _heatmap(picture: Heatmap, limit: float | None = None) -> Json:
    """One signed byte for each value."""
    (values, kind, rows), limit = picture, limit or picture.limit
    if limit is None:  # Weights span magnitudes, so a few would leave the others invisible.
        limit = float(np.quantile(values[values > 0], 0.99)) if values.any() else 1.0
        values = np.sqrt(values * limit)
    cells = np.rint(np.clip(values * (127 / limit), -127, 127)).astype(np.int8)
    encoded = base64.b64encode(cells.tobytes()).decode()
    places = None if rows is None else rows.tolist()
    return {"kind": kind, "limit": limit, "shape": cells.shape, "cells": encoded, "rows": places}

"""report.html: one page that works offline. Its layout, style and script are in page/."""

import base64
import html
import json
from collections.abc import Iterable
from importlib import resources
from os import PathLike
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from .. import __version__
from ..base.atomic import write_files
from ..base.drawing import PALETTE
from ..base.errors import InputError
from ..clustering.hierarchy import Hierarchy, tree_of
from ..clustering.matching import as_data, table_of
from ..data.containers import TableLike
from ..flat.result import Modules, clusters_in
from ..sources.source import Source
from . import dendrogram
from .findings import Findings
from .heatmap import Heatmap, heatmap_of, pooled_columns, pools
from .summary import facts


def write_report(
    path: str | PathLike[str],
    tree: Hierarchy,
    modules: Modules,
    data: TableLike | Source | None = None,
) -> None:
    """Write the page that the command line writes.

    Parameters
    ----------
    path : str or path
    tree : Hierarchy
    modules : Modules
    data : the clustered table, or the graph, hypergraph or covariance source, optional
        For the heatmap.

    Raises
    ------
    InputError
        If the modules or the data are not the tree's, or the file cannot be written.

    Examples
    --------
    >>> import gpu_infoclust as ic
    >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
    >>> tree = ic.cluster(graph)
    >>> import pathlib, tempfile
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> ic.write_report(folder / "report.html", tree, ic.modules(tree), graph)
    """
    if modules.names != tree.names:
        raise InputError("The modules are not those of this tree. Pass modules(tree, ...).")
    table = table_of(tree, data)
    picture = None if data is None else heatmap_of(tree, table or as_data(data))
    run = Findings(tree, modules, table, picture, Path(path).stem)
    write_files({Path(path): report_html(run)})


def report_html(run: Findings) -> str:
    """The whole page. Users' text enters it only escaped, or as JSON that is drawn as text."""
    page = resources.files(__package__) / "page"
    scripts = [(page / f"{name}.js").read_text("utf-8") for name in ("model", "figure", "page")]
    data = json.dumps(_data(run), allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return Template((page / "report.html").read_text("utf-8")).substitute(
        title=html.escape(run.title),
        version=__version__,
        style=(page / "report.css").read_text("utf-8"),
        facts="".join(
            f"<dt>{html.escape(label)}</dt><dd>{html.escape(text)}</dd>"
            for label, text in facts(run)
        ),
        notices="".join(f"<li>{html.escape(notice)}</li>" for notice in run.tree.notices),
        data=data,
        script="\n".join(scripts),
    )


def _data(run: Findings) -> dict[str, Any]:
    shape, found = tree_of(run.tree), run.modules
    drawn, end = dendrogram.heights(shape)
    leaders = found.eigengenes
    if run.cells and run.table and leaders is not None:
        leaders = leaders[run.table.sample_positions].astype(np.float64)
    profiles = None if leaders is None else pooled_columns(leaders.T).round(2)
    samples = run.table.samples if run.table else ()
    firsts = np.flatnonzero(np.diff(pools(len(samples)), prepend=-1))
    return {
        "names": run.tree.names,
        "samples": [samples[i] for i in firsts],
        "pooled": len(firsts) < len(samples),
        "exact": run.tree.exact,
        "palette": PALETTE,
        "parents": shape.parents.tolist(),
        "starts": shape.starts.tolist(),
        "sizes": shape.sizes.tolist(),
        "levels": _finite(shape.levels),
        "drawn": [float(f"{level:.5g}") for level in drawn],
        "places": dendrogram.places(shape).round(2).tolist(),
        "end": end,
        "floor": _finite([found.noise_floor or 0.0])[0],
        "labels": found.labels.tolist(),
        "core": found.core.astype(int).tolist(),
        "modules": {
            "levels": _finite(found.levels),
            "exact": found.exact,
            "cores": [len(each) for each in clusters_in(found)],
            "hubs": found.hubs,
            "support": None if found.support is None else found.support.tolist(),
            "profiles": None if profiles is None else profiles.tolist(),
        },
        "heatmap": run.picture and _heatmap(run.picture),
    }


def _finite(levels: Iterable[float]) -> list[float | None]:
    return [float(level) if np.isfinite(level) else None for level in levels]


def _heatmap(picture: Heatmap) -> dict[str, Any]:
    """One signed byte a cell."""
    (values, kind), limit = picture, picture.limit
    if limit is None:  # Weights span magnitudes, so a few would leave the others invisible.
        limit = float(np.quantile(values[values > 0], 0.99)) if values.any() else 1.0
        values = np.sqrt(values * limit)
    cells = np.rint(np.clip(values / limit, -1, 1) * 127).astype(np.int8)
    encoded = base64.b64encode(cells.tobytes()).decode()
    return {"kind": kind, "limit": limit, "shape": cells.shape, "cells": encoded}

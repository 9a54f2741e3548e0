"""A hierarchy and its modules in other tools' formats. docs/formats.md describes each."""

import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from ..clustering.hierarchy import Hierarchy, get_tree
from ..clustering.validation import dataset_of
from ..data.containers import TableLike
from ..data.table import Table
from ..module_detection.result import Modules
from ..utils.arrays import groups_of
from ..utils.atomic import write_files
from ..utils.errors import InputError, check_choice
from .tables import inert, tsv, unique

Format: TypeAlias = Literal["newick", "linkage", "gmt", "treeview", "cytoscape"]
Files = list[str]


def export(
    tree: Hierarchy,
    path: str | PathLike[str],
    format: Format,
    *,
    modules: Modules | None = None,
    X: TableLike | None = None,
) -> None:
    """Write a file for another tool, whole or not at all.

    Parameters
    ----------
    tree : Hierarchy
    path : str or path
    format : "newick", "linkage", "gmt", "treeview" or "cytoscape"
        "treeview" writes a .cdt and a .gtr file under the path's stem.
    modules : Modules, optional
        For "gmt".
    X : the clustered table, optional
        For "treeview".

    Raises
    ------
    InputError
        If the format lacks what it needs, or the file cannot be written.

    Examples
    --------
    >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
    >>> tree = ic.cluster(graph)
    >>> import pathlib, tempfile
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> ic.export(tree, folder / "tree.nwk", "newick")
    >>> (folder / "tree.nwk").read_text()[:5]
    "(('a'"
    """
    check_choice("format", format, FORMATS)
    names, writer = FORMATS[format]
    paths = (
        [Path(path).with_suffix(Path(name).suffix) for name in names] if names[1:] else [Path(path)]
    )
    table = dataset.table if (dataset := dataset_of(tree, X)) else None
    write_files(dict(zip(paths, writer(tree, modules, table), strict=True)))


def _plain(names: tuple[str, ...]) -> list[str]:
    """For formats with no way to quote a tab or a line break."""
    return unique([re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]", " ", name) for name in names])


def _newick(tree: Hierarchy, modules: Modules | None, table: Table | None) -> Files:
    shape, names, parts = get_tree(tree), _plain(tree.names), []
    pending: list[int | str] = [len(shape.parents) - 1]
    while pending:
        if isinstance(node := pending.pop(), str):
            parts.append(node)
            continue
        parent = shape.parents[node]
        length = f":{shape.heights[parent] - shape.heights[node]:.17g}" if parent >= 0 else ""
        if node < shape.leaves:
            parts.append("'" + names[node].replace("'", "''") + "'" + length)
            continue
        parts.append("(")
        pending.append(f"){length}[&&NHX:bits={shape.node_levels[node]:.17g}]")
        for child in shape.children[node - shape.leaves][::-1].tolist():
            pending += [child, ","]
        pending.pop()
    return ["".join(parts) + ";\n"]


def _linkage(tree: Hierarchy, modules: Modules | None, table: Table | None) -> Files:
    rows = (
        f"{a:.0f}\t{b:.0f}\t{height!r}\t{n:.0f}\n" for a, b, height, n in tree.to_linkage().tolist()
    )
    return ["".join(rows)]


def _gmt(tree: Hierarchy, modules: Modules | None, table: Table | None) -> Files:
    if modules is None:
        raise InputError("GMT lists modules. Pass modules=.")
    names, inside, lines = _plain(tree.names), np.flatnonzero(modules.labels >= 0), []
    for k, group in enumerate(groups_of(modules.labels[inside])):
        about = f"{'' if modules.exact else 'at least '}{modules.levels[k]:.4g} bits"
        lines.append("\t".join([f"module_{k}", about, *(_bare(names[v]) for v in inside[group])]))
    return ["".join(line + "\n" for line in lines)]


def _bare(name: str) -> str:
    """These formats have no quotes, but a spreadsheet would strip them and find a formula."""
    return "'" + name if name.lstrip().startswith('"') else inert(name)


def _treeview(tree: Hierarchy, modules: Modules | None, table: Table | None) -> Files:
    if table is None:
        raise InputError("TreeView's files hold the samples, so they need the clustered table.")
    names, n, linkage = _plain(tree.names), len(tree.names), tree.to_linkage()
    rows = [["GID", "NAME", "GWEIGHT", *map(_bare, _plain(table.samples))]]
    rows.append(["EWEIGHT", "", "", *["1"] * len(table.samples)])
    for v in get_tree(tree).order.tolist():
        cells = ["" if value != value else f"{value:.8g}" for value in table.values[:, v].tolist()]
        rows.append([f"GENE{v}X", _bare(names[v]), "1", *cells])

    def label(node: float) -> str:
        return f"GENE{node:.0f}X" if node < n else f"NODE{node - n + 1:.0f}X"

    top = linkage[:, 2].max(initial=0.0) or 1.0
    joins = [
        [label(n + i), label(a), label(b), f"{1 - height / top:.8f}"]
        for i, (a, b, height, _) in enumerate(linkage.tolist())
    ]
    return ["".join("\t".join(row) + "\n" for row in each) for each in (rows, joins)]


def _cytoscape(tree: Hierarchy, modules: Modules | None, table: Table | None) -> Files:
    shape = get_tree(tree)
    names = unique([*tree.names, *(f"cluster {k}" for k in range(len(shape.levels)))])
    edges = [
        (names[parent], names[node], "holds", shape.node_levels[parent], shape.sizes[node])
        for node, parent in enumerate(shape.parents[:-1].tolist())
    ]
    return [tsv([("source", "target", "interaction", "level", "target_size"), *edges])]


Writer = Callable[[Hierarchy, Modules | None, Table | None], Files]

# What the command line calls the files, and their writer.
FORMATS: dict[str, tuple[list[str], Writer]] = {
    "newick": (["tree.nwk"], _newick),
    "linkage": (["linkage.tsv"], _linkage),
    "gmt": (["modules.gmt"], _gmt),
    "treeview": (["treeview.cdt", "treeview.gtr"], _treeview),
    "cytoscape": (["cytoscape.tsv"], _cytoscape),
}

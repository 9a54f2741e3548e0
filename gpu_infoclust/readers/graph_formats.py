"""Graph files: GML and GraphML, through networkx, and Pajek."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from ..data.edge_list import EdgeList
from ..utils.errors import InputError, listing, needs_extra
from .matrix_formats import check_entries, reporting_damage
from .options import ReadOptions
from .text import File

if TYPE_CHECKING:
    from networkx import Graph as NetworkXGraph

_STARTS = {
    "GraphML": r"\s*(<[?!].*?>\s*)*<graphml",
    "GML": r"\s*((#|Creator\b|Version\b)[^\n]*\n\s*)*graph\s*\[",
    "Pajek": r"\s*((%|\*network)[^\n]*\n\s*)*\*vertices\s",
}
_WEIGHTS = ("weight", "value")  # The second is that of Newman's collection.
_FIELD = re.compile(r'"([^"]*)"|(\S+)')


def graph_format(file: File) -> str | None:
    """The name of its format, if it is a graph file."""
    start = file.head[:4096].replace(b"\0", b"").decode(errors="ignore").lstrip("\ufeff")
    start, flags = start.replace("\r", "\n"), re.IGNORECASE | re.DOTALL
    return next((name for name, form in _STARTS.items() if re.match(form, start, flags)), None)


def read_graph_file(file: File, name: str, options: ReadOptions) -> EdgeList:
    """Of a format that `graph_format` has named."""
    options.allow(file, f"a {name} file", *["encoding"] * (name != "GraphML"))
    if name == "Pajek":
        found = _pajek(file, options)
    else:
        with needs_extra("networks", f"Reading {name}"):
            import networkx
        with reporting_damage(file, f"{name} file"), warnings.catch_warnings(action="ignore"):
            if name == "GML":
                graph = networkx.parse_gml(_gml_text(file, options), label=None)
            else:
                with file.open() as stream:
                    graph = networkx.read_graphml(stream, force_multigraph=True)
        found = from_networkx(graph)
        for key in "label", "name":
            labels = [graph.nodes[node].get(key) for node in graph]
            if None not in labels and len(set(map(str, labels))) == len(labels):
                found = found._replace(names=tuple(map(str, labels)))
    return found._replace(notices=(*file.notices, *found.notices))


def from_networkx(graph: "NetworkXGraph") -> EdgeList:
    """The weights are the edges' attribute "weight", or else "value", in any letter case."""
    edges, place = list(graph.edges(data=True)), {node: i for i, node in enumerate(graph)}
    kinds = {key: value for *_, own in edges for key, value in own.items() if key != "id"}
    key = next((k for name in _WEIGHTS for k in kinds if str(k).lower() == name), None)
    unused = [k for k, value in kinds.items() if isinstance(value, Real) and key is None]
    default, weights = graph.graph.get("edge_default", {}).get(key, 1.0), np.empty(len(edges))
    for i, (u, v, own) in enumerate(edges):
        try:
            weights[i] = float(own.get(key, default))
        except (TypeError, ValueError):
            raise InputError(
                f"The {key} {own[key]!r} of the edge from {u!r} to {v!r} is not a number. Fix it."
            ) from None
    ends = np.array([(place[u], place[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    notice = f"Every edge has weight 1. To use {listing(unused)} instead, rename it to 'weight'."
    notices = (notice,) * bool(unused)
    return EdgeList(tuple(map(str, place)), ends, weights, graph.is_directed(), notices)


def _gml_text(file: File, options: ReadOptions) -> str:
    """networkx refuses repeated edges, which published files have, and reads 1e-05 as 1."""
    text = "\n".join(line for _, line in file.lines(options.encoding))
    text = re.sub(r'("[^"]*")|(?<=\s)([+-]?\d+)(?=[eE][+-]?\d)', lambda m: m[1] or m[2] + ".", text)
    return re.sub(r"(?m)^\s*graph\s*\[", "graph [ multigraph 1 ", text, count=1)


def _pajek(file: File, options: ReadOptions) -> EdgeList:
    """networkx misreads files with unlisted vertices, lists of neighbours, or several sections."""
    names, edges, section, directed, row = list[str](), [], "", False, 0
    for line, fields in _pajek_lines(file, options):
        try:
            if fields[0].startswith("*"):
                section, row = fields[0].lower(), 0
                if section == "*vertices" and names:  # A project file goes on with other objects.
                    break
                if section == "*vertices":
                    check_entries(file, int(fields[1]))
                    names = [str(i + 1) for i in range(int(fields[1]))]
                continue
            found = []
            if section == "*vertices":
                names[_vertex(fields[0], names)] = fields[:2][-1]
            elif section in ("*arcs", "*edges"):
                weight = fields[2] if fields[2:] and not fields[2][:1].isalpha() else 1
                found = [(fields[0], fields[1], float(weight))]
            elif section in ("*arcslist", "*edgeslist"):
                found = [(fields[0], other, 1.0) for other in fields[1:]]
            elif section == "*matrix":
                row, values = row + 1, np.array(fields, np.float64).reshape(len(names))
                found = [(str(row), str(j + 1), values[j]) for j in np.flatnonzero(values)]
            edges += [(_vertex(u, names), _vertex(v, names), w) for u, v, w in found]
            directed |= bool(found) and section.startswith("*arcs")
        except InputError:
            raise
        except (ValueError, IndexError):
            raise file.error(
                f"this is no line of Pajek's {section} for {len(names):,} vertices. Fix it.", line
            ) from None
    table, counts = np.array(edges).reshape(-1, 3), Counter(names)
    names = [f"{name} ({i + 1})" if counts[name] > 1 else name for i, name in enumerate(names)]
    found_edges = EdgeList(tuple(names), table[:, :2].astype(np.int64), table[:, 2], directed)
    return _each_once(found_edges) if section == "*matrix" else found_edges


def _pajek_lines(file: File, options: ReadOptions) -> Iterator[tuple[int, list[str]]]:
    for number, line in file.lines(options.encoding):
        if line.strip() and not line.lstrip().startswith("%"):
            yield number, [quoted or bare for quoted, bare in _FIELD.findall(line)]


def _vertex(field: str, names: list[str]) -> int:
    """Its place, or a ValueError."""
    return range(1, len(names) + 1).index(int(field))


def _each_once(edges: EdgeList) -> EdgeList:
    """A symmetric matrix lists each edge twice. Any other is directed."""
    weights = dict(zip(map(tuple, edges.ends.tolist()), edges.weights, strict=True))
    if any(weights.get(pair[::-1]) != weight for pair, weight in weights.items()):
        return edges._replace(directed=True)
    upper = edges.ends[:, 0] <= edges.ends[:, 1]
    return edges._replace(ends=edges.ends[upper], weights=edges.weights[upper])

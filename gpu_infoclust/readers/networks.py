"""Reading edge lists, adjacency matrices and lists of hyperedges."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path

from ..data.edge_list import EdgeList
from ..data.table import Table
from ..utils.errors import listing
from ..utils.option_names import either, named, option
from .delimited import read_delimited
from .dialect import Grid, Row, is_comment, trim
from .field_values import decimal_mark, is_missing, is_number, is_word, number
from .graph_formats import graph_format, read_graph_file
from .grid import read_grid
from .matrix_formats import AnnotatedMatrix
from .options import GRID, ReadOptions, matching
from .table_bounds import Body
from .tables import read_matrix_file
from .text import File

Edge = tuple[str, str, float]

_WIDEST_LIST = 60
_END = r"(node|vertex|gene|protein|neuron|name|id|cell)"
_SOURCE = re.compile(rf"#?\s*((source|src|from|pre|origin)\w*|u|i|{_END}[ _.]?[1a])", re.IGNORECASE)
_TARGET = re.compile(rf"(target|tgt|dst|dest|to|post)\w*|v|j|{_END}[ _.]?[2b]", re.IGNORECASE)
_WEIGHT = re.compile(
    r"w|(\w+[ _])?(weight|count|score|value|strength|synapse)s?|nbr", re.IGNORECASE
)


def load_graph(
    path: Path, options: ReadOptions, *, signed: bool = False
) -> Table | AnnotatedMatrix | EdgeList:
    """A graph file, a matrix, or a list of edges with or without header and weights.

    Unless `signed`, a negative or missing weight in a list is an error, which names its line.
    """
    file = File(path)
    if name := graph_format(file):
        return read_graph_file(file, name, options)
    if matrix := read_matrix_file(file, options):
        return matrix
    options.allow(file, "a graph", *GRID, "header", "row_names", "ignore_columns", "variables")
    grid = read_grid(file, options, ragged=".sif" in path.suffixes)
    if _is_sif(file, grid):
        edges = _sif_edges(file, grid, options)
    elif labels := _matrix_labels(file, body := Body(file, grid)):
        file.notices.clear()
        return read_delimited(file, grid, _as_matrix(options, *labels))
    else:
        options.allow(file, "a list of edges", *GRID, "header", "ignore_columns")
        edges = _edges(file, grid, body, options, signed)
    return EdgeList.of(edges, file.notices + _lookalikes(edge[:2] for edge in edges))


def _as_matrix(options: ReadOptions, header: bool, row_names: bool) -> ReadOptions:
    """A node may be called anything, and no row is a total. An infinite diagonal is Fisher's z."""
    layout = replace(options, header=header, row_names=row_names, variables="columns")
    return replace(layout, of_genes=False, na_values=(*options.na_values, "inf", "Inf"))


def names_both_ends(headings: Iterable[str]) -> bool:
    """Whether these are the headings of a list of edges."""
    listed = list(headings)
    return any(map(_SOURCE.fullmatch, listed)) and any(map(_TARGET.fullmatch, listed))


def load_hypergraph(path: Path, options: ReadOptions) -> tuple[list[list[str]], list[str]]:
    """One hyperedge a line; and notices."""
    file = File(path)
    options.allow(
        file, "a list of hyperedges", "delimiter", "encoding", "sheet", "skip_rows", "header"
    )
    grid = read_grid(file, options, ragged=True)
    rows = [row for row in chain(grid.head, grid.rest) if not is_comment(row.cells[0])]
    edges = [[_node(cell) for cell in row.cells if cell.strip()] for row in rows]
    start = int(bool(options.header))
    if options.header is None:
        # Among nodes that are numbers, words at the top can only be a title or a header.
        start = next((i for i, edge in enumerate(edges) if not any(map(is_word, edge))), 0)
        if start > 5 or any(is_word(node) for edge in edges[start:] for node in edge):
            start = 0
        if start:
            file.notices.append(f"Skipped a title or header, down to line {rows[start - 1].line}.")
    return edges[start:], file.notices + _lookalikes(edges[start:])


def _is_sif(file: File, grid: Grid) -> bool:
    """By its name; or by a second column of a few words that are no nodes, before one of nodes."""
    if ".sif" in file.path.suffixes:
        return True
    rows = [row.cells for row in grid.head if len(row.cells) > 2 and not is_comment(row.cells[0])]
    rows = rows[min(3, len(rows) // 4) :]  # Past any header.
    firsts, kinds, thirds = ({cells[j] for cells in rows} for j in range(3))
    few = len(kinds) < min(len(thirds), len(rows) / 2) and all(map(is_word, kinds))
    return (
        few
        and not kinds & (firsts | thirds)
        and bool(firsts & thirds)
        and all(map(is_word, thirds))
    )


def _sif_edges(file: File, grid: Grid, options: ReadOptions) -> list[Edge]:
    """Cytoscape's lines of a node, a kind of link and any number of nodes; or of a node alone."""
    options.allow(file, "SIF", "delimiter", "encoding", "skip_rows", "header")
    edges: list[Edge] = []
    rows = [row for row in chain(grid.head, grid.rest) if not is_comment(row.cells[0])]
    kinds = Counter(row.cells[1] for row in rows if len(row.cells) > 2)
    start = int(bool(options.header))
    if options.header is None and ".sif" not in file.path.suffixes:
        start = next(i for i, row in enumerate(rows) if row.cells[1:] and kinds[row.cells[1]] > 1)
    if start:
        file.notices.append(f"Skipped a title or header, down to line {rows[start - 1].line}.")
    for row in rows[start:]:
        source, *rest = (_node(cell) for cell in row.cells if cell.strip())
        if len(rest) == 1:
            raise file.error("SIF needs a node, a kind of link, and nodes. Fix the line.", row.line)
        edges += [(source, target, 1.0) for target in rest[1:]] or [(source, source, 0.0)]
    file.notices.append("Read as SIF: every link has weight 1, whatever its kind.")
    return edges


def _node(cell: str) -> str:
    """An accent can be encoded in two ways, and both must be one node."""
    return unicodedata.normalize("NFC", trim(cell))


def _lookalikes(edges: Iterable[Iterable[str]]) -> list[str]:
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(chain.from_iterable(edges)):
        key = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        spellings.setdefault(key, []).append(name)
    alike = [name for group in spellings.values() if len(group) > 1 for name in group]
    return [f"Spelled nearly alike, and kept as different nodes: {listing(alike)}."] * bool(alike)


def _matrix_labels(file: File, body: Body) -> tuple[bool, bool] | None:
    """Whether an adjacency matrix has a header, and names for its rows. None for an edge list."""
    first, rows = body.first.cells, body.sample
    if body.width < 3 or not rows or any(is_word(c) for row in rows[:3] for c in row.cells[1:]):
        return None
    names, labels = [row.cells[0] for row in rows], set(first[1:])
    if len(labels) == body.width - 1 and len(set(names)) == len(names) and labels >= set(names):
        square = len(rows) == len(labels) or len(rows) >= 200
        if square and (not is_number(first[0]) or body.short_header):
            return True, True
    if body.width > 3:  # Only a matrix would have so many columns of numbers, and as many rows.
        header, row_names = any(map(is_word, first[1:])), all(map(is_word, names))
        size = body.width - row_names
        if (header or row_names) and min(size, 200) <= len(rows) + (not header) <= size:
            return header, row_names
    matrix = [first, *(row.cells for row in rows)]
    if any(is_word(cell) for cell in first) or len(matrix) not in range(
        min(body.width, 200), body.width + 1
    ):
        return None
    # Three rows of three could be either, and only a matrix is likely to be symmetric.
    if body.width == 3 and matrix != [list(column) for column in zip(*matrix, strict=True)]:
        return None
    return False, False


def _edges(file: File, grid: Grid, body: Body, options: ReadOptions, signed: bool) -> list[Edge]:
    if body.width < 2:
        raise file.error(f"an edge needs two nodes on a line. Give the right {named('delimiter')}.")
    if body.width > _WIDEST_LIST:
        raise file.error(
            f"it has {body.width:,} columns, and is neither a square matrix nor a list of edges. "
            f"For time series, use analyze with {option('kind', 'signals')}."
        )
    rows = [Row(row.line, [trim(cell) for cell in row.cells]) for row in body.later()]
    header = _has_header(file, body.first, rows) if options.header is None else options.header
    headings = body.first.cells if header else [str(j + 1) for j in range(body.width)]
    rows = rows if header else [body.first, *rows]
    if not rows:
        raise file.error("it has a header but no edges. Check that it is whole.")
    source, target, weight = _columns(file, headings, rows, options)
    cells = [(row.line, "1" if weight is None else row.cells[weight]) for row in rows]
    decimal = options.decimal or decimal_mark(cells, grid.delimiter, file.error)
    edges = []
    for row, (line, cell) in zip(rows, cells, strict=True):
        u, v, value = _node(row.cells[source]), _node(row.cells[target]), number(cell, decimal)
        if header and row.cells == headings:
            continue
        if not u or not v:
            raise file.error("a node's name is empty. Fill it in, or drop the line.", line)
        if signed and is_missing(cell, options.na_values, among="measurements"):
            value = math.nan
        if value is None or not (signed or 0 <= value < math.inf):
            fault = "negative" if value is not None and value < 0 else "not a finite number"
            raise file.error(
                f"the weight {cell!r} of the edge from {u!r} to {v!r} is {fault}. Weights must be "
                "at least 0: fix it, or drop the line.",
                line,
            )
        edges.append((u, v, value))
    return edges


def _has_header(file: File, first: Row, rows: list[Row]) -> bool:
    cells, sample = first.cells, rows[:200]
    nodes = {cell for row in rows for cell in row.cells[:2]}
    if nodes & set(cells[:2]):
        return False
    for j, cell in enumerate(cells):
        if is_word(cell) and 2 * sum(is_number(row.cells[j]) for row in sample) > len(sample):
            return True
    if names_both_ends(cells):
        return True
    if rows and not any(map(is_number, cells)):
        file.notices.append(
            f"Line {first.line} ({listing(cells)}) was read as an edge. If it is a header, use "
            f"{option('header', True)}."
        )
    return False


def _columns(
    file: File, headings: list[str], rows: list[Row], options: ReadOptions
) -> tuple[int, int, int | None]:
    """The columns of the two ends and of the weight: by their headings, or else by position."""
    ignored = matching(file, headings, options.ignore_columns, "column")
    free = [j for j, name in enumerate(headings) if name and j not in ignored]
    if len(free) < 2:
        raise file.error(
            f"an edge needs two columns of nodes. Check the header and {named('ignore_columns')}."
        )
    ends = [next((j for j in free if p.fullmatch(headings[j])), None) for p in (_SOURCE, _TARGET)]
    source, target = free[:2] if ends[0] is None or ends[1] is None else (ends[0], ends[1])
    others = [j for j in free if j not in (source, target)]
    weights = [j for j in others if _WEIGHT.fullmatch(headings[j])] or [
        j for j in others if any(is_number(row.cells[j]) for row in rows[:200])
    ]
    if len(weights) > 1:
        raise file.error(
            f"any of the columns {listing(headings[j] for j in weights)} could be the weight. "
            f"Leave out the others with {named('ignore_columns')}."
            f"{either('', ' For hyperedges, use cluster with --model hypergraph.')}"
        )
    if unused := [headings[j] for j in others if j not in weights]:
        file.notices.append(f"Columns not used: {listing(unused)}.")
    return source, target, weights[0] if weights else None

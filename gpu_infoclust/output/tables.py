"""The tab-separated tables of a run. docs/formats.md lists their columns."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..clustering.hierarchy import Hierarchy, get_tree
from ..communities.adjacency import Adjacency, edges_of
from ..module_detection.result import clusters_in
from ..utils.arrays import AnyArray, Bools, Floats, Ints
from ..utils.threads import slices
from .run_result import FilterLog, RunResult

if TYPE_CHECKING:
    from pandas import DataFrame

_PLAIN = re.compile(r"\w[\w.:-]*")
_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula: an apostrophe goes in front."""
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if risky and not _NUMBER.fullmatch(text) else text


def unique(names: Sequence[str]) -> list[str]:
    """Names for formats that go by name alone: a repeat gets its index, as in 'ACT1#17'."""
    counts, taken, found = Counter(names), set(names), []
    if len(taken) == len(names):
        return list(names)
    for index, name in enumerate(names):
        if counts[name] > 1:
            while name in taken:
                name += f"#{index}"
            taken.add(name)
        found.append(name)
    return found


def tsv(rows: Iterable[Sequence[object]]) -> str:
    """Text is made inert, and None and NaN become empty fields."""
    stream = io.StringIO()
    # Written with both line ends, so that a name holding either gets quoted.
    writer = csv.writer(stream, delimiter="\t", lineterminator="\r\n")
    for row in rows:
        writer.writerow([_cell(value) for value in row])
        stream.seek(stream.tell() - 2)
        stream.write("\n")
    return stream.getvalue()[: stream.tell()]


def _cell(value: object) -> object:
    if isinstance(value, str):
        return inert(value)
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    if isinstance(value, tuple):
        return ", ".join(map(inert, value))
    return value


def columns_table(columns: Mapping[str, Iterable[str]]) -> str:
    """From columns of finished fields. For long tables, that is far faster than `tsv`."""
    return "\n".join(map("\t".join, [columns, *zip(*columns.values(), strict=True)])) + "\n"


def _texts(names: Iterable[str]) -> list[str]:
    return [name if _PLAIN.fullmatch(name) else tsv([[name, ""]])[:-2] for name in names]


def _numbers(values: AnyArray, absent: Bools | None = None) -> list[str]:
    fields = list(map("%.10g".__mod__ if values.dtype.kind == "f" else str, values.tolist()))
    for at in np.flatnonzero(np.isnan(values) if absent is None else absent).tolist():
        fields[at] = ""
    return fields


def records_table(kind: type[NamedTuple], rows: Iterable[Sequence[object]]) -> str:
    """Named tuples of one kind."""
    return tsv([kind._fields, *rows])


def records_frame(kind: type[NamedTuple], rows: Sequence[Sequence[object]]) -> "DataFrame":
    """The same as a DataFrame, whose columns have their types even if it is empty."""
    import pandas as pd

    numbers = {name: each for name, each in kind.__annotations__.items() if each in (int, float)}
    return pd.DataFrame(rows, columns=kind._fields).astype(numbers)


def _basis(tree: Hierarchy) -> str:
    return "exact" if tree.exact else "lower bound"


def modules_table(run: RunResult) -> str:
    """One row a variable, in input order. After `analyze`, that is each that was read."""
    found, count = run.modules, len(run.modules.names)
    log = run.filter_log or FilterLog(found.names, ("",) * count)
    is_hub = np.isin(np.arange(count), [hub for module in found.hubs for hub in module])
    roles = np.where(found.core, "core", np.where(found.labels < 0, "none", "adopted"))
    membership = np.full(count, np.nan) if found.membership is None else found.membership
    left_out = np.array(log.left_out, object)

    def spread(fields: Sequence[str], absent: str | AnyArray = "") -> list[str]:
        column = np.full(len(left_out), absent, object)
        column[left_out == ""] = fields
        return list(column)

    return columns_table(
        {
            "variable": _texts(log.names),
            "module": spread(_numbers(found.labels), "-1"),
            "index": spread(_numbers(np.arange(count))),
            "role": spread(roles.tolist(), left_out),
            "membership": spread(_numbers(membership)),
            "hub": spread(np.where(is_hub, "yes", "no").tolist(), "no"),
            "cluster": spread(_numbers(found.clusters, found.clusters < 0)),
            "submodule": spread(run.submodules.smallest() if run.submodules else [""] * count),
        }
    )


def module_summary_table(run: RunResult) -> str:
    """One row a module."""
    found, names = run.modules, unique(run.tree.names)
    cores = np.bincount(found.labels[found.core], minlength=len(found.levels))
    header = "module size core_size level segregation level_is support hubs clusters title flag"
    rows: list[Sequence[object]] = [header.split()]
    for k, (size, clusters) in enumerate(zip(found.sizes, clusters_in(found), strict=True)):
        support = None if found.support is None else found.support[k]
        hubs = ", ".join(inert(names[hub]) for hub in found.hubs[k])
        whole = (
            len(clusters) == 1 and get_tree(run.tree).sizes[len(names) + clusters[0]] == cores[k]
        )
        basis = _basis(run.tree) if whole or found.exact else "lower bound"
        measures = found.levels[k], found.segregation[k], basis
        parts, title = ", ".join(map(str, clusters)), run.annotation.title(k)
        rows.append(
            (k, size, cores[k], *measures, support, hubs, parts, title, run.annotation.flag(k))
        )
    return tsv(rows)


def eigengenes_table(run: RunResult) -> str | None:
    """One row a sample and one column a module."""
    if run.dataset is None or run.modules.eigengenes is None:
        return None
    return scores_table(run.dataset.scored.samples, run.modules.eigengenes)


def scores_table(samples: tuple[str, ...], scores: AnyArray, headings: Sequence[str] = ()) -> str:
    """Cells are scored in single precision, and written with fewer digits."""
    header = ["sample", *(headings or (f"module_{k}" for k in range(scores.shape[1])))]
    digits = "\t%.4g" if scores.dtype == np.float32 else "\t%.10g"
    form, parts = digits * scores.shape[1] + "\n", [tsv([header])]
    for part in slices(len(samples), 4096):  # A million rows of Python numbers would not fit.
        lines = zip(_texts(samples[part]), scores[part].tolist(), strict=True)
        parts.append("".join(name + form % tuple(values) for name, values in lines))
    return "".join(parts).replace("\tnan", "\t") if np.isnan(scores).any() else "".join(parts)


def clusters_table(tree: Hierarchy) -> str:
    """One row a cluster, numbered as in tree.json."""
    shape = get_tree(tree)
    n, count = shape.leaves, len(shape.levels)
    return columns_table(
        {
            "cluster": _numbers(np.arange(count)),
            "parent": _numbers(shape.parents[n:] - n, shape.parents[n:] < 0),
            "size": _numbers(shape.sizes[n:]),
            "integration": _numbers(shape.levels),
            "segregation": _numbers(shape.segregations[n:]),
            "integration_is": [_basis(tree)] * count,
        }
    )


def spanning_tree_table(tree: Hierarchy) -> str | None:
    """The Chow-Liu tree as an edge list."""
    if tree.spanning_tree is None:
        return None
    first, second, weights = np.array(tree.spanning_tree).reshape(-1, 3).T
    return _edges_table(tree, first.astype(int), second.astype(int), weights, "information")


def reweighted_graph_table(tree: Hierarchy, graph: Adjacency) -> str:
    """The graph that a network's hierarchy is of, as an edge list."""
    return _edges_table(tree, *edges_of(graph), "weight")


def _edges_table(tree: Hierarchy, first: Ints, second: Ints, values: Floats, heading: str) -> str:
    names = np.array(_texts(unique(tree.names)), object)
    ends = {"source": names[first].tolist(), "target": names[second].tolist()}
    return columns_table(ends | {heading: _numbers(values)})

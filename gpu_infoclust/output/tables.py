"""The tab-separated tables of a run. docs/formats.md lists their columns."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..clustering.hierarchy import Hierarchy, get_tree
from ..module_detection.result import clusters_in
from ..utils.arrays import AnyArray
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
    found, hubs = run.modules, {hub for module in run.modules.hubs for hub in module}
    rows: list[Sequence[object]] = [
        ("variable", "module", "index", "role", "membership", "hub", "cluster", "submodule")
    ]
    paths = run.submodules.smallest() if run.submodules else [""] * len(found.names)
    clustered = iter(range(len(found.names)))
    filter_log = run.filter_log or FilterLog(found.names, ("",) * len(found.names))
    for name, why in zip(filter_log.names, filter_log.left_out, strict=True):
        if why:
            rows.append((name, -1, None, why, None, "no", None, None))
            continue
        label, cluster = found.labels[index := next(clustered)], found.clusters[index]
        role = "core" if found.core[index] else "adopted" if label >= 0 else "none"
        membership = None if found.membership is None else found.membership[index]
        hub = "yes" if index in hubs else "no"
        core = cluster if cluster >= 0 else None
        rows.append((name, label, index, role, membership, hub, core, paths[index]))
    return tsv(rows)


def module_summary_table(run: RunResult) -> str:
    """One row a module."""
    found, names = run.modules, unique(run.tree.names)
    cores = np.bincount(found.labels[found.core], minlength=len(found.levels))
    header = "module size core_size level segregation level_is support hubs clusters title flag"
    rows: list[Sequence[object]] = [header.split()]
    for k, (size, clusters) in enumerate(zip(found.sizes, clusters_in(found), strict=True)):
        support = None if found.support is None else found.support[k]
        hubs = ", ".join(inert(names[hub]) for hub in found.hubs[k])
        whole = len(clusters) == 1 and run.tree.clusters[clusters[0]].size == cores[k]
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
        names = (name if _PLAIN.fullmatch(name) else tsv([[name]])[:-1] for name in samples[part])
        lines = zip(names, scores[part].tolist(), strict=True)
        parts.append("".join(name + form % tuple(values) for name, values in lines))
    return "".join(parts).replace("\tnan", "\t") if np.isnan(scores).any() else "".join(parts)


def clusters_table(tree: Hierarchy) -> str:
    """One row a cluster, numbered as in tree.json."""
    shape = get_tree(tree)
    rows: list[Sequence[object]] = [
        ("cluster", "parent", "size", "integration", "segregation", "integration_is")
    ]
    for k, cluster in enumerate(tree.clusters):
        parent = shape.parents[shape.leaves + k]
        measures = cluster.integration, cluster.segregation, _basis(tree)
        rows.append((k, parent - shape.leaves if parent >= 0 else None, cluster.size, *measures))
    return tsv(rows)


def spanning_tree_table(tree: Hierarchy) -> str | None:
    """The Chow-Liu tree as an edge list."""
    if tree.spanning_tree is None:
        return None
    names = unique(tree.names)
    edges = ((names[u], names[v], bits) for u, v, bits in tree.spanning_tree)
    return tsv([("source", "target", "information"), *edges])

"""A folder with a file for each sample: from salmon, kallisto, RSEM, STAR or htseq-count."""

import os
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..data.table import Table
from ..utils.arrays import Floats
from ..utils.errors import InputError, counted, listing
from ..utils.option_names import named
from . import header_patterns as words
from .extract_matrix import RawMatrix, extract_matrix
from .field_values import is_number
from .options import CHOOSING, ReadOptions, chosen_columns
from .text import File, Named

# Each tool, by the first heading of its file and that of its counts. Genes go before transcripts.
_TOOLS = {
    "RSEM": ("gene_id", "expected_count"),
    "RSEM, by transcript": ("transcript_id", "expected_count"),
    "salmon": ("Name", "NumReads"),
    "kallisto": ("target_id", "est_counts"),
    "the GDC's STAR": ("gene_id", "unstranded"),
    "featureCounts": ("Geneid", "Length"),
    "STAR": ("N_unmapped", ""),
    "htseq-count": ("", ""),
}
_STRANDS = ("2 (unstranded)", "3 (forward-stranded)", "4 (reverse-stranded)")
_STRANDED = 0.8  # A library is stranded if over this fraction of its reads are on one strand.
_TEXT = re.compile(
    r"[^.].*\.(sf|results|tab|tsv|txt|csv|counts?|htseq|out)(\.(gz|bz2|xz))?", re.IGNORECASE
)
_DEPTH = 4


class _Layout(NamedTuple):
    tool: str
    delimiter: str
    columns: tuple[int, ...]
    heading: str
    """That of the counts. Empty if the file has no header."""


def read_sample_folder(folder: Path, options: ReadOptions) -> Table:
    """Of the kind of file that it has the most of. The others, such as logs, are passed over."""
    place, found = Named(folder), _sample_files(folder)
    options.allow(place, "a folder of samples", "keep_rows", *CHOOSING)
    kinds = Counter(layout.tool for layout in found.values())
    tool = max(_TOOLS, key=lambda tool: kinds[tool] / (1 + (tool == "htseq-count") * 1e6))
    paths = [path for path, layout in found.items() if layout.tool == tool]
    paths = [path for path in paths if path.name.startswith("quant.genes.")] or paths
    if tool == "htseq-count" and paths:
        # A sample sheet can look like such a file, so keep only those of the commonest layout.
        usual = Counter(found[path] for path in paths).most_common(1)[0][0]
        paths = [path for path in paths if found[path] == usual]
    used = set(paths)
    unused = [str(path.relative_to(folder)) for path in found if path not in used]
    if len(paths) < 2:
        raise place.error(
            f"it is a directory with {counted(len(paths), 'file')} of one sample's counts, and no "
            "matrix.mtx. Give a table, a 10x folder, or a folder with a file for each sample from "
            "salmon, kallisto, RSEM, STAR or htseq-count."
        )
    samples = _sample_names([path.relative_to(folder) for path in paths])
    kept = chosen_columns(place, samples, options)
    paths, samples = [paths[j] for j in kept], [samples[j] for j in kept]
    names, first = _read_one(paths[0], found[paths[0]])
    values = [first, *(_in_order(path, found[path], names, paths[0]) for path in paths[1:])]
    counts, column = np.stack(values, axis=1), repr(found[paths[0]].heading)
    if tool in ("STAR", "the GDC's STAR"):
        genes = [not words.COUNTER_ROW.fullmatch(name) for name in names]
        totals = counts[genes].sum(axis=(0, 1))
        strand = next((k for k in (1, 2) if totals[k] > _STRANDED * totals[1:].sum()), 0)
        counts, column = counts[..., strand:], f"{_STRANDS[strand]} of the counts"
    elif tool in ("htseq-count", "featureCounts"):
        column = "of counts"
    file = File(paths[0])
    file.notices = [f"Read {counted(len(paths), 'file')} of {tool}, and used the column {column}."]
    if unused:
        file.notices.append(f"Passed over files of other kinds: {listing(unused, 3)}.")
    by_gene = paths[0].name.startswith("quant.genes.")
    if tool in ("salmon", "kallisto", "RSEM, by transcript") and not (by_gene or options.tx2gene):
        file.notices.append(
            f"Its rows are usually transcripts, and those of one gene would form a module. To sum "
            f"them by gene, give a table of transcripts and genes with {named('tx2gene')}."
        )
    return extract_matrix(file, RawMatrix(counts[..., 0], names, samples), options)


def _sample_files(folder: Path) -> dict[Path, _Layout]:
    found = {}
    for root, folders, files in os.walk(folder, followlinks=True):
        deep = len(Path(root).relative_to(folder).parts) >= _DEPTH
        folders[:] = [name for name in folders if not (deep or name.startswith((".", "__")))]
        for path in (Path(root, name) for name in files if _TEXT.fullmatch(name)):
            with suppress(InputError):
                found[path] = _layout(File(path, streamed=True))
    return {path: layout for path, layout in sorted(found.items()) if layout}


def _layout(file: File) -> _Layout | None:
    lines = file.head.decode("utf-8-sig", "ignore").splitlines()
    lines = [line for line in lines[:20] if line.strip() and not line.startswith("#")]
    if len(lines) < 3:
        return None
    mark = "\t" if "\t" in lines[0] else ","
    first, *rows = ([cell.strip('" ') for cell in line.split(mark)] for line in lines[:10])
    for tool, (corner, heading) in _TOOLS.items():
        if first[0] == corner and heading in first:
            at = first.index(heading) + (tool == "featureCounts")
            fits = tool != "featureCounts" or len(first) == at + 1
            columns = tuple(range(at, at + 3)) if "STAR" in tool else (at,)
            return _Layout(tool, mark, columns, heading) if fits else None
    if first[0] == "N_unmapped" and len(first) == 4:
        return _Layout("STAR", mark, (1, 2, 3), "")
    # htseq-count may put a gene's other attributes between its name and its count.
    is_counts = all(len(row) == len(first) and row[-1].isdigit() for row in rows[:-1])
    if is_counts and len(first) in (2, 3) and not any(map(is_number, rows[0][1:-1])):
        return _Layout("htseq-count", mark, (len(first) - 1,), "" if is_number(first[-1]) else "?")
    return None


def _read_one(path: Path, layout: _Layout) -> tuple[list[str], Floats]:
    file, names, values = File(path), [], []
    lines = ((n, line) for n, line in file.lines(None) if line.strip() and line[0] != "#")
    if layout.heading:
        next(lines)
    for number, line in lines:
        cells = line.split(layout.delimiter)
        try:
            values.append([float(cells[j].strip('"')) for j in layout.columns])
        except (ValueError, IndexError):
            raise file.error(
                f"this is no line of {layout.tool}. Check that the file is whole.", number
            ) from None
        names.append(cells[0].strip('" '))
    return names, np.array(values)


def _in_order(path: Path, layout: _Layout, names: list[str], first: Path) -> Floats:
    own, values = _read_one(path, layout)
    if own == names:
        return values
    if sorted(own) != sorted(names):
        odd = sorted(set(own) ^ set(names)) or ["repeated names"]
        raise Named(path).error(
            f"it has other genes than {first}: {len(own):,} against {len(names):,}, differing in "
            f"{listing(odd, 3)}. Count all samples against one annotation, or move this file away."
        )
    return values[np.argsort(own, kind="stable")][np.argsort(np.argsort(names, kind="stable"))]


def _sample_names(paths: list[Path]) -> list[str]:
    """The first part of the paths that tells them all apart, less the ending that they share."""
    names = ["/".join(path.parts) for path in paths]
    for depth in range(1, min(len(path.parts) for path in paths) + 1):
        if len({path.parts[-depth] for path in paths}) == len(paths):
            names = [path.parts[-depth] for path in paths]
            break
    if names[0].endswith(paths[0].name):
        names = [re.sub(r"\.(gz|bz2|xz)$", "", name) for name in names]
        shared = words.shared_ending(names)
        ending = re.search(r"[._/-]?ReadsPerGene.*|[._/].*", shared)
        names = [name.removesuffix(ending[0]) if ending else name for name in names]
    return names

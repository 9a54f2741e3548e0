"""GMT files: on each line a set's name, a description, and its genes."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from .text import File

_WEIGHT = re.compile(r"[,\[]-?\d*\.?\d+\]?$")  # As Enrichr and Gemma write them.


class GeneSet(NamedTuple):
    """As it was given."""

    name: str
    description: str
    genes: tuple[str, ...]


def read_gmt(path: Path) -> tuple[list[GeneSet], list[str]]:
    """The sets, and what was noticed in the file."""
    file = File(path)
    lines = [(number, line) for number, line in file.lines(None) if line.strip(" \t,;")]
    lines = [(number, line) for number, line in lines if not re.match(r'"?#|sep=.$', line)]
    # A spreadsheet may have saved it as CSV. Descriptions hold commas too, so a tab decides.
    delimiter = "\t"
    if not any("\t" in line for _, line in lines):
        delimiter = max(",;", key=lambda mark: sum(line.count(mark) for _, line in lines))
    found = []
    for number, line in lines:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, strict=True))
        except csv.Error:  # A quotation mark that is only text.
            cells = line.split(delimiter)
        if len(cells) < 2 or not cells[0].strip():
            raise file.error(
                "this is no gene set. In a GMT file, each line has a name, a description and the "
                "genes, with tabs between them.",
                number,
            )
        name, description, *genes = (cell.strip() for cell in cells)
        genes = [gene for gene in genes if gene]
        if all(map(_WEIGHT.search, genes)):
            genes = [_WEIGHT.sub("", gene) for gene in genes]
        found.append(GeneSet(name, description, tuple(genes)))
    if not any(len(each.genes) > 1 for each in found):
        raise file.error(
            "it has no set of two or more genes. In a GMT file, each line has a name, a "
            "description and the genes, with tabs between them."
        )
    return found, file.notices

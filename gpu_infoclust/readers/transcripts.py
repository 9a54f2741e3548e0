"""Summing transcripts by gene."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..data.table import Table, get_numbers
from ..utils.errors import counted, listing
from .dialect import trim
from .grid import read_grid
from .name_matching import gene_rules, match_names
from .options import ReadOptions
from .text import File


def sum_by_gene(table: Table, path: Path) -> Table:
    """The file's column that matches the table has the transcripts, and the next the genes."""
    file = File(path)
    grid = read_grid(file, ReadOptions())
    rows = [[trim(cell) for cell in row.cells] for row in (*grid.head, *grid.rest)]
    width = len(rows[-1])
    columns = list(zip(*(cells for cells in rows if len(cells) == width), strict=True))
    matches = [match_names(table.names, column, gene_rules()) for column in columns]
    # A name that joins a transcript and its gene matches both columns.
    key = max(range(width), key=lambda j: len({hit for own in matches[j].hits for hit in own}))
    others = [
        j for j in (*range(key + 1, width), *range(key)) if not "".join(columns[j][1:]).isdigit()
    ]
    others = others or [j for j in range(width) if j != key]
    if not others or not any(columns[others[0]][1:]) or 2 * matches[key].count < len(table.names):
        raise file.error(
            f"it needs a column with the table's transcripts, such as {listing(table.names[:3])}, "
            f"and one with their genes. It has {listing(rows[-1])}."
        )
    gene_of, places = dict(zip(columns[key], columns[others[0]], strict=True)), dict[str, int]()
    genes = [gene_of[own[0]] if own else "" for own in matches[key].hits]
    kept = np.flatnonzero([bool(gene) for gene in genes])
    targets = [places.setdefault(genes[j], len(places)) for j in kept]
    sums = np.zeros((len(places), len(table.samples)))
    np.add.at(sums, targets, get_numbers(table).T[kept])
    notice = f"Summed {counted(len(kept), 'transcript')} into {counted(len(places), 'gene')}"
    notice += f", and left out {len(genes) - len(kept):,} that {path.name} lacks" * (
        len(kept) < len(genes)
    )
    aliases = {
        f"{j + 1} of {path.name}": dict(zip(columns[others[0]], columns[j], strict=True))
        for j in others[1:]
    }
    notices = *table.notices, *filter(None, [matches[key].notice("Transcripts")]), f"{notice}."
    return replace(table, values=sums.T, names=tuple(places), notices=notices, aliases=aliases)

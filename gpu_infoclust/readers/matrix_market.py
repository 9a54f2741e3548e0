"""Matrix Market files, alone or with the files of names that 10x puts beside them."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from ..data.table import Aliases
from ..utils.errors import InputError, counted, listing
from .matrix_formats import AnnotatedMatrix, check_entries, choose, reporting_damage
from .options import CHOOSING, ReadOptions
from .text import File

_FEATURES = re.compile(r"(features|genes).*\.(tsv|txt|csv)", re.IGNORECASE)


class Names(NamedTuple):
    """Those of a 10x matrix."""

    genes: list[str]
    cells: list[str]
    types: list[str] | None
    aliases: Aliases


def matrices_in(folder: Path) -> list[Path]:
    """Those of a 10x folder, under any of the names that GEO gives them."""
    if any((folder / name).exists() for name in (".zgroup", ".zarray", "zarr.json")):
        raise InputError(
            f"{folder} is a Zarr store, which only analyze reads, and only with cells in rows. "
            "Save it as h5ad."
        )
    return sorted(path for path in folder.glob("*.mtx*") if path.is_file())


def read_several(paths: list[Path], options: ReadOptions) -> AnnotatedMatrix:
    """The cells of several samples, with each one's sample in `obs`."""
    import pandas as pd
    from scipy import sparse

    parts, names = [], [re.sub(r"[\W_]*(matrix)?\.mtx.*", "", path.name) for path in paths]
    for path in paths:
        parts.append(part := read_matrix_market(file := File(path), options))
        check_entries(file, sum(sparse.csr_array(each.X).nnz for each in parts))
        if not part.oriented or part.var_names != parts[0].var_names:
            raise file.error(
                f"it is one of {len(paths)} matrices in a directory, and they do not name the same "
                "genes. Give one of them, or give each to consensus."
            )
    owners = [name for name, part in zip(names, parts, strict=True) for _ in range(part.X.shape[0])]
    barcodes = (cell for part in parts for cell in part.obs_names or ())
    cells = [f"{name}_{cell}" for name, cell in zip(owners, barcodes, strict=True)]
    notice = (
        f"Joined the cells of {counted(len(paths), 'sample')}: {listing(names)}. The column "
        "'sample' has each cell's, for use as a covariate or a subject."
    )
    return parts[0]._replace(
        X=sparse.vstack([part.X for part in parts], "csr"),
        obs_names=cells,
        obs=pd.DataFrame({"sample": pd.Categorical(owners)}, cells),
        notices=(*parts[0].notices, notice),
    )


def read_matrix_market(file: File, options: ReadOptions) -> AnnotatedMatrix:
    """With the names in the files beside it, if it is one of 10x's three."""
    from scipy import io

    options.allow(file, "a Matrix Market file", "variables", "feature_type", *CHOOSING)
    sizes = next((line for _, line in file.lines(None) if not line.startswith("%")), "")
    with reporting_damage(file, "Matrix Market file"):
        numbers = [int(size) for size in sizes.split()]
        check_entries(file, max(numbers) if len(numbers) > 2 else math.prod(numbers))
        with file.open() as stream:
            matrix = io.mmread(stream, spmatrix=False).T
    if not (names := names_beside(file, matrix.shape)):
        notice = (
            "No files of names stand beside the matrix, so rows and columns are numbered from 1."
        )
        rows, columns = (range(1, n + 1) for n in matrix.shape[::-1])
        return choose(file, AnnotatedMatrix(matrix, rows, columns, notices=(notice,)), options)
    found = AnnotatedMatrix(matrix, *names[:2], None, tuple(file.notices), aliases=names.aliases)
    return choose(file, found, options, names.types)


def names_beside(file: File, shape: tuple[int, int]) -> Names | None:
    """On GEO, several samples may share one file of features, under the prefix of their series."""
    cells = _beside(file, shape[0], "barcodes", "cells")
    genes = _beside(file, shape[1], "features", "genes")
    if cells is None and genes is None:
        return None
    genes = genes or _shared_features(file, shape[1])
    if cells is None or genes is None:
        absent = "barcodes" if cells is None else "features"
        raise file.error(f"there is no file of {absent} beside it. Fetch the whole folder.")
    types = [row[2] for row in genes] if all(len(row) > 2 for row in genes) else None
    aliases = {"gene_ids": {row[:2][-1]: row[0] for row in genes}}
    return Names([row[:2][-1] for row in genes], [row[0] for row in cells], types, aliases)


def _shared_features(file: File, count: int) -> list[list[str]] | None:
    sides = sorted(file.path.parent.iterdir())
    found = {side.name: _rows(side) for side in sides if _FEATURES.search(side.name)}
    found = {name: rows for name, rows in found.items() if len(rows) == count}
    if any(rows != found[min(found)] for rows in found.values()):
        raise file.error(
            f"any of {listing(found)} could name its genes. Give the right one the matrix's prefix."
        )
    file.notices += [f"Took the genes' names from {name}." for name in list(found)[:1]]
    return next(iter(found.values()), None)


def _rows(path: Path) -> list[list[str]]:
    mark = "," if ".csv" in path.name else "\t"
    return [line.split(mark) for _, line in File(path).lines(None) if line]


def _beside(file: File, count: int, *kinds: str) -> list[list[str]] | None:
    """The rows of the file whose name is the matrix's, but for the word that says what it is."""

    def rest(name: str, word: str) -> str:
        return re.sub(
            rf"(\.(mtx|tsv|txt|csv|gz|bz2|xz))+$|{word}|[\W_]", "", name, flags=re.IGNORECASE
        )

    if not file.path.is_file():
        return None
    own = rest(file.path.name, "matrix|counts?")
    for kind in kinds:
        for side in sorted(file.path.parent.iterdir()):
            if (
                kind in side.name.lower()
                and ".mtx" not in side.name
                and rest(side.name, kind) == own
            ):
                rows = _rows(side)
                if len(rows) != count:
                    raise file.error(
                        f"it has {count:,} entries for the {len(rows):,} of {side.name}."
                    )
                return rows
    return None

"""The hypergeometric test of each module against each gene set."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..data.table import Aliases, as_texts
from ..readers.gene_sets import GeneSet, Rows, lay_out_sets, read_set_rows
from ..readers.name_matching import gene_rules, match_names, recogniser
from ..utils.arrays import Floats, Ints, flatten
from ..utils.errors import InputError, listing
from ..utils.fdr import adjust_p_values
from .thresholds import FEW_MATCHES, SIGNIFICANT

_GIVEN = "the sets"
_Single: TypeAlias = str | PathLike[str] | Mapping[Any, Iterable[object]]
GeneSetsLike: TypeAlias = _Single | Iterable[_Single]
"""A GMT file or a dict from names to genes, or several of these."""


class Collection(NamedTuple):
    """Gene sets as they were read from one source."""

    source: str
    sets: list[GeneSet]
    notices: list[str]
    rows: Rows | None = None
    """Those of a file, which stand for `sets` until their layout is known."""


class GeneSets(NamedTuple):
    """Those with two or more clustered genes. Variables of one name are one gene: the first."""

    names: tuple[str, ...]
    titles: tuple[str, ...]
    members: Ints
    bounds: Ints
    notices: tuple[str, ...] = ()
    counts: tuple[tuple[str, int, int, int], ...] = ()
    """For each source: its name, the variables that it has, and its genes found and in all."""


class Enrichment(NamedTuple):
    """One row of enrichment.tsv."""

    module: int
    gene_set: str
    overlap: int
    p: float
    fdr: float
    set_size: int
    fold: float
    title: str
    """The set's, with a mark if most of the shared genes have a negative module membership."""
    genes: tuple[str, ...]
    """Those that are shared, if that is significant."""


def load_gene_sets(given: GeneSetsLike | None) -> list[Collection]:
    """Reads the files."""
    if given is None:
        return []
    found = []
    for each in (
        [given] if isinstance(given, str | PathLike | Mapping) or _is_pandas(given) else given
    ):
        if _is_pandas(each):
            found.append(Collection(_GIVEN, [], [], _rows_of(each)))
            continue
        if isinstance(each, Mapping):
            sets = [GeneSet(str(name), "", as_texts(genes)) for name, genes in each.items()]
            found.append(Collection(_GIVEN, sets, []))
        elif isinstance(each, str | PathLike):
            rows, notices = read_set_rows(Path(each))
            found.append(Collection(Path(each).name, [], notices, rows))
        else:
            raise InputError(
                f"Gene sets are a GMT file or a dict from names to genes, not {each!r:.40}."
            )
    return found


def _is_pandas(given: object) -> bool:
    return hasattr(given, "iloc")


def _rows_of(table: Any) -> Rows:
    """A Series of each variable's label, or a DataFrame with a term and a gene on each row."""
    frame = table.reset_index() if table.ndim == 1 or table.index.dtype.kind not in "iu" else table
    cells = frame.astype(object).where(frame.notna(), "").astype(str)
    return [list(map(str, frame.columns)), *cells.to_numpy().tolist()]


def match_gene_sets(
    collections: Iterable[Collection],
    names: tuple[str, ...],
    noun: str = "gene",
    aliases: Aliases | None = None,
) -> GeneSets:
    """Matched to the variables that were clustered."""
    found, notices, firsts = dict[tuple[str, bytes], tuple[str, Ints]](), [], _firsts(names)
    rules, counts = gene_rules(aliases), []
    for source, sets, noticed, rows in collections:
        if rows:
            sets, layout = lay_out_sets(rows, recogniser(names, rules))
            noticed = [
                *noticed,
                *[f"Read {source} as sets with {layout}."] * bool(layout and source != _GIVEN),
            ]
        listed = list(dict.fromkeys(gene for each in sets for gene in each.genes))
        match, place = match_names(names, listed, rules), dict[str, set[int]]()
        for first, genes in zip(firsts.tolist(), match.hits, strict=True):
            for gene in genes:
                place.setdefault(gene, set()).add(first)
        notices += [*noticed, match.notice("Names")]
        counts.append((source, match.count, len(place), len(listed)))
        if len(place) < max(2, FEW_MATCHES * min(len(set(names)), len(listed))):
            notices.append(
                f"Only {len(place):,} of the {len(listed):,} {noun}s in {source} were clustered. "
                f"The sets have names such as {listing(listed[:4])}, and the table "
                f"{listing(names[:4])}. Use sets of the same "
                f"{'species and ' * (noun == 'gene')}kind of name."
            )
        uses = Counter(each.description for each in sets)
        for each in sets:
            members = np.array(sorted({v for g in each.genes for v in place.get(g, ())}), np.int64)
            if len(members) > 1:
                found[each.name, members.tobytes()] = _title(each, uses), members
    titles, lists = [title for title, _ in found.values()], [m for _, m in found.values()]
    told = tuple(dict.fromkeys(filter(None, notices)))
    return GeneSets(
        tuple(name for name, _ in found), tuple(titles), *flatten(lists), told, tuple(counts)
    )


def _title(each: GeneSet, uses: Counter[str]) -> str:
    """The name; or, where that is only an accession, the set's own description."""
    text = each.description
    tells = uses[text] == 1 and len(text) > 3 and not re.match(r"https?:|www\.", text)
    is_code = re.search(r"\d{4}", each.name) and not re.search(r"[ _][^\W\d]{4}", each.name)
    return text if tells and is_code else each.name.replace("_", " ")


def _firsts(names: tuple[str, ...]) -> Ints:
    first: dict[str, int] = {}
    return np.array([first.setdefault(name, i) for i, name in enumerate(names)], np.int64)


def find_enrichments(
    names: tuple[str, ...], groups: list[Ints], membership: list[Floats], sets: GeneSets
) -> list[Enrichment]:
    """The pairs that share a gene, by group and then by p. The others count as tests too."""
    from scipy import sparse
    from scipy.stats import hypergeom

    firsts, (inside, bounds), count = _firsts(names), flatten(groups), len(groups)
    genes, ones = len(np.unique(firsts)), np.ones(len(sets.members), np.int64)
    places = np.arange(count).repeat(np.diff(bounds)), firsts[inside]
    held = sparse.csr_array((np.ones(len(inside), np.bool_), places), (count, len(names)))
    listed = sparse.csr_array((ones, sets.members, sets.bounds), (len(sets.names), len(names)))
    shared = (held.astype(np.int64) @ listed.T).tocoo()
    cases = np.array([shared.data, np.diff(sets.bounds)[shared.col], held.sum(axis=1)[shared.row]])
    distinct, which = np.unique(cases, axis=1, return_inverse=True)
    p_values = np.clip(hypergeom.sf(distinct[0] - 1, genes, *distinct[1:]), 0, 1)[which.ravel()]
    fdrs = adjust_p_values(p_values, count * len(sets.names))
    folds = cases[0] * genes / cases[1:].prod(0)
    found = []
    for i in np.lexsort((shared.col, -folds, p_values, shared.row)).tolist():
        module, k, both, mark = int(shared.row[i]), shared.col[i], [], ""
        if fdrs[i] < SIGNIFICANT:
            own = sets.members[sets.bounds[k] : sets.bounds[k + 1]]
            in_set = np.isin(firsts[groups[module]], own)
            both = list(dict.fromkeys(names[v] for v in np.sort(groups[module][in_set])))
            if np.mean(membership[module][in_set] < 0) > 0.5:
                mark = " (opposed)"
        numbers = int(cases[0, i]), float(p_values[i]), float(fdrs[i]), int(cases[1, i])
        row = module, sets.names[k], *numbers, float(folds[i]), sets.titles[k] + mark, tuple(both)
        found.append(Enrichment(*row))
    return found


def choose_titles(rows: list[Enrichment], modules: int) -> tuple[str, ...]:
    """Each module's best significant set, if it has one. One shared gene names nothing."""
    best = {row.module: row.title for row in rows[::-1] if len(row.genes) > 1}
    return tuple(best.get(module, "") for module in range(modules))

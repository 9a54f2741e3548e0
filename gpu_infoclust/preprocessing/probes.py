"""Several probes of one gene, which correlate for that reason alone."""

import re
from collections import Counter

from ..data.table import Table
from ..readers.field_values import is_missing
from ..readers.header_patterns import GENE_COLUMN
from . import thresholds

# These name genes already, and different ones may share a symbol.
_GENE_ID = re.compile(r"ENS[A-Z]*G\d+|FBgn\d+|WBGene\d+|AT\dG\d{5}$")
_MADE_UNIQUE = re.compile(r"(.*[^\W\d].*)\.\d{1,2}")


def genes_of(table: Table) -> list[str]:
    """Each variable's gene: by a column of symbols, or else by its name. Empty if it has none."""
    names = set(table.names)
    genes = [
        made[1] if (made := _MADE_UNIQUE.fullmatch(name)) and made[1] in names else name
        for name in table.names
    ]  # R turns the repeats of TP53 into TP53.1 and so on.
    columns = [own for heading, own in table.aliases.items() if GENE_COLUMN.fullmatch(heading)]
    if columns and len(set(genes)) == len(genes) and not _GENE_ID.match(genes[0]):
        genes = [columns[0].get(name, "") for name in table.names]
    counts = Counter(genes)
    absent = {
        gene
        for gene, count in counts.items()
        if count > 1
        and (count > thresholds.MAX_PROBES or gene == "0" or is_missing(gene, among="measurements"))
    }
    return ["" if gene in absent else gene for gene in genes]

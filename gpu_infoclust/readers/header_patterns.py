"""What headings and row names suggest. In annotation_columns.py, the contents decide."""

import re
from itertools import takewhile

_PART = (
    r"(gene|probe|probeset|set|sample|feature|transcript|protein|entrez|ensembl|cell|row|variable"
    r"|node|neuron|subject|patient|hugo|hgnc|ncbi|refseq|uniprot|target|tracking|barcode|id|ref|uid"
    r"|gid|y?orf|name|symbol|index|identifier|accession|label|locus)s?"
)
NAME = re.compile(rf"#?\s*(({_PART}[ _.]?){{1,4}}|unnamed: 0|)", re.IGNORECASE)
GENE_COLUMN = re.compile(
    r"(.*[ _.])?(symbols?|gene([ _.]?(short[ _.])?(name|symbol|id)s?)?)|entrez[\w .]*|identifier",
    re.IGNORECASE,
)
SAMPLE = re.compile(
    r"#?\s*((sample|subject|patient|donor|individual|cell|mouse|library)s?[ _.]?(?P<id>id|name)?s?"
    r"|(?P<code>barcode|geo[ _.]accession|run))",
    re.IGNORECASE,
)
SAMPLE_NAME = re.compile(
    r"(s|sample|patient|subject|rep|gsm|[sed]rr|tcga)[ _.-]?(\d|..-)", re.IGNORECASE
)
POSITION = re.compile(
    r"#?(gene|tx|transcript|effective|exon|chrom)?[ _.]?"
    r"(start|end|stop|length|len|width|position|pos)"
    r"([ _.]?(position|\(bp\)))?|#?(chr|chrom|chromosome)|strand|g?weight|gorder|gc|gc[ _.]content"
    r"|entrez[ _.]?(gene)?[ _.]?(id)?|gene[ _.]?id|locuslinkid",
    re.IGNORECASE,
)
"""These have always been annotation, but GC, start and end are also names of samples."""
STATISTIC = re.compile(
    r"(.*[ _.(-])?(p[ _.-]?val(ue)?s?|p[ _.-]?adj\w*|adj[ _.-]?p\w*|fdr|q[ _.-]?val(ue)?s?"
    r"|basemean\w?|log2?[ _.]?(fc|fold[ _.]?change)|fold[ _.]?change|lfc[ _.]?se|aveexpr|entrez\w*"
    r"|mol\. weight)([ _.(:\[-].*)?"
    r"|reverse|(potential )?contaminant|only identified by site",
    re.IGNORECASE,
)
"""No sample is called so."""
SUSPECT = re.compile(
    r"(.*[ _.(-])?(row)?(totals?|sums?|means?|average|avg|median|max(imum)?|min(imum)?|sd|std(ev)?"
    r"|se|sem|var(iance)?|cv|score|stat(istic)?|rank|id|ids|index|number|no|length|start|end"
    r"|peptides|coverage|logcpm|dispersion|percent|mw|pi|taxid)([ _.(:\[-]\D*)?|[tbfpqnz]|lr|fc|x",
    re.IGNORECASE,
)
"""These are annotation or statistics unless their values are a sample's."""
COUNTER_ROW = re.compile(
    r"(__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)|__[a-z_]+"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)|Unassigned(_\w+)?|[Uu]nmapped|UNMAPPED"
)
LABEL_ROW = re.compile(
    r"([Ll]abel|[Cc]lass|[Gg]roup|[Cc]ondition|[Tt]reatment|[Bb]atch|[Ss]ex|[Gg]ender|[Aa]ge"
    r"|[Tt]ime([ _]?point)?|[Dd]ay|[Dd]ose|[Rr]ep(licate)?|[Ss]tatus|[Pp]henotype|[Gg]enotype"
    r"|[Tt]ype|[Ss]tage|[Pp]late|[Ll]ane|[Cc]luster|[Ll]ibrary[ _]size|LABEL|CLASS|GROUP|BATCH)s?"
    r"([ _.(]\D*)?"
)
TOTAL_ROW = ("total", "totals", "grand total", "sum", "mean", "average")

_MEASURES = (
    r"lfq|ibaq|intensity|abundances?|counts?|reads|numreads|[tc]pm|[fr]pkm|signal|normali[sz]ed|norm"
    r"|raw|scaled|estimate|expected|vst|rlog|log2?|ratio|peptides|unique|razor|coverage|stderr"
    r"|stdev|nbeads|narrays|detection|call|length|quantity|area|cov"
    r"|conf_lo|conf_hi|status|variance|uncertainty_var|dispersion_var"
)
_MEASURE = re.compile(rf"(?<![a-z])({_MEASURES})(?![a-z])", re.IGNORECASE)
_AUXILIARY = {
    "peptides", "coverage", "stderr", "stdev", "nbeads", "narrays", "detection", "call", "length",
    "conf_lo", "conf_hi", "status", "variance", "uncertainty_var", "dispersion_var",
}  # fmt: skip


def measure_of(heading: str) -> frozenset[str]:
    """The words in it that say what was measured, such as TPM."""
    return frozenset(word.lower() for word in _MEASURE.findall(heading))


def is_auxiliary(heading: str) -> bool:
    """Whether it names a measure of quality, and not of abundance."""
    return bool(measure_of(heading) & _AUXILIARY)


def sample_of(heading: str) -> str:
    """The rest of it."""
    return re.sub(r"[\W_]|avg|bead|ms/ms", "", _MEASURE.sub("", heading).lower())


def preferred(measures: list[frozenset[str]]) -> frozenset[str] | None:
    """Of several measures of the same samples, the one that is plainly meant."""
    main = [measure for measure in measures if not measure & _AUXILIARY]
    main = [measure for measure in main if "lfq" in measure] or main  # As MaxQuant advises.
    return main[0] if len(main) == 1 else None


def shape_of(name: str) -> str:
    """The same for S1 and S12."""
    return re.sub(r"\d+", "0", name)


def shared_start(texts: list[str]) -> str:
    """The longest text that they all start with."""
    return "".join(c[0] for c in takewhile(lambda c: len(set(c)) == 1, zip(*texts, strict=False)))


def shared_ending(texts: list[str]) -> str:
    """The longest text that they all end with."""
    return shared_start([text[::-1] for text in texts])[::-1]

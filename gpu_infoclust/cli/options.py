"""The command line's options, in the groups in which they are passed on."""

import copy
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..clustering.thresholds import NEIGHBORHOOD
from ..module_detection.thresholds import MIN_SIZE
from ..workflow.thresholds import ADOPT, MERGE
from .help_page import HeadedOption

Command = Callable[..., None]
Decorator = Callable[[Command], Command]


class Group:
    """A decorator that adds several options, and can pick their values out again."""

    def __init__(self, heading: str, *options: HeadedOption) -> None:
        self._options = [copy.copy(option) for option in options]
        for option in self._options:
            option.heading = heading

    def __call__(self, command: Any) -> Any:
        command.__click_params__ = [*getattr(command, "__click_params__", []), *self._options[::-1]]
        return command

    def pick(self, given: dict[str, Any]) -> dict[str, Any]:
        """The values that the user set. The library has the defaults."""
        values = {str(option.name): given.get(str(option.name)) for option in self._options}
        return {name: value for name, value in values.items() if value not in (None, ())}


def _option(names: str, text: str, kind: Any = None, **more: Any) -> HeadedOption:
    kind = click.Choice(kind) if isinstance(kind, list) else kind
    if "multiple" not in more:
        more["default"] = None
    return HeadedOption(names.split(), help=text, type=kind, **more)


def _flag(names: str, text: str) -> HeadedOption:
    return _option(names, text, is_flag=True)


def _names(names: str, text: str, metavar: str = "PATTERN") -> HeadedOption:
    return _option(names, f"{text}; may be repeated.", multiple=True, metavar=metavar)


def _sheet(names: str, text: str) -> HeadedOption:
    text += " the columns of this table, which has a named row for each sample."
    return _option(names, text, click.Path(path_type=Path), metavar="FILE")


def output(**more: Any) -> Decorator:
    """The -o option."""
    return click.option("-o", "--output", type=click.Path(path_type=Path), metavar="DIR", **more)


export_option = click.option(
    "--export",
    "exports",
    multiple=True,
    type=click.Choice(["newick", "linkage", "gmt", "treeview", "cytoscape", "all"]),
    help="Also write this format; may be repeated.",
)

model_option = Group(
    "The hierarchy",
    _option(
        "--model",
        "What the file holds, and how to model it.  [default: gaussian]",
        ["gaussian", "copula", "discrete", "covariance", "graph", "hypergraph"],
    ),
)

_certificate = _flag("--certificate", "Exact: keep a proof of the hierarchy, for verify.")

cluster_options = Group(
    "The hierarchy",
    _option(
        "--method",
        "auto is exact if the samples support it, and local otherwise.  [default: auto]",
        ["auto", "exact", "local", "tree"],
    ),
    _certificate,
    _option("--neighborhood", f"Size of the local method's sets.  [default: {NEIGHBORHOOD}]", int),
    _flag("--triples", "Discrete: search all triples for groups that no pair reveals."),
    _option("--power", "Raise correlations to this power.", int),
    _option("--shrinkage", "Shrink correlations by this fraction, from 0 to 1.", float),
    _option("--bins", "Discrete: a number, auto, or none for categories.  [default: auto]"),
    _option("--strategy", "Discrete: how to bin.  [default: quantile]", ["quantile", "uniform"]),
)

_selecting = (
    _names("--drop-sample drop_samples", "Leave out a sample", "NAME"),
    _option("--min-expression", "Drop variables that hardly ever reach this value.", float),
    _option("--pseudocount", "Add this before the logarithm, in place of 1.", float),
    _option("--max-missing", "Drop variables with a larger fraction of missing values.", float),
    _option("--top", "Keep the N variables of the largest variance.", int, metavar="N"),
    _sheet("--covariates", "Regress out"),
    _names("--use-covariate use_covariates", "Use only these columns of the file or of obs"),
    _names("--batch", "A covariate whose numbers are categories", "NAME"),
)
_STEPS = {
    "screen": "Leave out empty, duplicated and grossly outlying samples.",
    "zeros-missing": "Take zeros as missing values.",
    "collapse": "Where a gene has several probes, keep the one with the highest mean.",
    "normalise": "Normalise each sample for its library size.",
    "log": "Take log2(x + 1), as counts need.",
    "adjust": "Shrink hidden factors, such as unknown batches.",
}

preprocessing_options = Group(
    "Preprocessing",
    *(_flag(f"--{name}", text) for name, text in _STEPS.items()),
    _option("--undo-log", "Undo a log(x + 1) transform of this base.", float, metavar="BASE"),
    _flag("--residuals", "Take Pearson residuals: --normalise and --log for single cells."),
    _flag("--centre", "Take away each sample's offset: --normalise for a log scale."),
    _flag("--prewhiten", "Remove the autocorrelation that time series share, to gain power."),
    _flag("--decorrelate", "Lessen the weight of repeated and similar samples."),
    *_selecting,
)

auto_preprocessing_options = Group(
    "Preprocessing",
    _option(
        "--kind",
        "What the file holds. It is detected, except for signals (time series such as fMRI)."
        "  [default: auto]",
        ["auto", "counts", "intensities", "log", "cells", "network", "connectivity", "signals"],
    ),
    *(
        _option(f"--{name}/--no-{name}", f"{text}  [default: as needed]")
        for name, text in _STEPS.items()
    ),
    *_selecting,
)

_traits = (
    _sheet("--traits", "Test the modules against"),
    _names("--use-trait use_traits", "Use only these columns of the file or of obs"),
    _names("--categorical", "A trait whose numbers are categories", "NAME"),
    _option(
        "--subject",
        "The column of the traits or of obs that names each sample's subject, or each cell's "
        "donor. The trait tests then allow for repeated measures.",
        metavar="COLUMN",
    ),
    _option(
        "--match-samples",
        "How to join the sheets, if not by name: order, or a regular expression whose group is the "
        "part that the names have in common.",
        metavar="HOW",
    ),
    _names("--na na_values", "Another word for a missing value, in tables and sheets", "WORD"),
)

trait_options = Group("Traits", *_traits)

annotation_options = Group(
    "Traits and gene sets",
    *_traits,
    _option(
        "--gene-sets --sets gene_sets",
        "Name the modules by the sets or labels in this GMT, GMX or table; may be repeated.",
        click.Path(path_type=Path),
        multiple=True,
        metavar="FILE",
    ),
)

engine_options = Group(
    "The hierarchy",
    _option(
        "--model", "The entropy model.  [default: gaussian]", ["gaussian", "copula", "discrete"]
    ),
)

method_options = Group(
    "The hierarchy",
    _option(
        "--method",
        "How to build the tree.  [default: local; exact for networks]",
        ["local", "tree", "exact"],
    ),
    _certificate,
)

_finding = (
    _option("--min-size", f"Fewest variables in a module's core.  [default: {MIN_SIZE}]", int),
    _option(
        "--merge",
        f"Merge modules whose factors correlate over R.  [analyze: {MERGE}]",
        float,
        metavar="R",
    ),
    _option(
        "--adopt",
        f"Assign variables whose module membership (kME) is over R.  [analyze: {ADOPT}]",
        float,
        metavar="R",
    ),
    _option(
        "--signed/--no-signed",
        "Put negatively correlated variables in different modules.  [analyze: on]",
    ),
    _option(
        "--floor",
        "How the significance threshold is set. adaptive raises it for correlated samples, and "
        "accepts a small cluster if enough other genes correlate with it. strict also rejects "
        "small modules that one sample drives or that are under the floor.  [analyze: adaptive, "
        "or strict under 16 samples]",
        ["plain", "adaptive", "strict"],
    ),
    _option(
        "--factor-membership",
        "Also group the genes that respond to strong factors, such as a treatment, if their module "
        "membership is over R. 1 groups none.  [analyze: as needed]",
        float,
        metavar="R",
    ),
    _option("--submodules/--no-submodules", "Split the modules into submodules.  [analyze: on]"),
    _option("--stability", "Give each module's support over N resamplings.", int, metavar="N"),
    _option("--jobs n_jobs", "Processes for the resamplings; -1 for all cores.", int),
)
_running = (
    _option(
        "--time-series/--no-time-series",
        "Whether the samples are a time series, so that tests must allow for autocorrelation.  "
        "[analyze: detect]",
    ),
    _option("--seed", "For permutations and resampling.  [default: 0]", int),
    _option(
        "--scheduler",
        "Run resamplings, and passes over cells, on this Dask cluster.",
        metavar="ADDRESS",
    ),
    _option("--backend", "auto, cpu, cuda, or cuda:N for one of several GPUs.  [default: auto]"),
)

run_options = Group("Running", *_running)

module_options = Group("Modules", *_finding)

cut_options = Group(
    "Modules",
    _option("--threshold", "Cut at this level, instead of finding cores.", float, metavar="BITS"),
    _option("--n-modules", "Cut into N modules, instead of finding cores.", int, metavar="N"),
    *_finding,
)

read_options = Group(
    "Reading the file",
    _option(
        "--variables", "Where the file has its variables.  [default: rows]", ["rows", "columns"]
    ),
    _option("--delimiter", "A character, or tab, comma, semicolon or space.  [default: detect]"),
    _option("--decimal", "The decimal mark.  [default: detect]", [".", ","]),
    _option("--encoding", "Such as utf-8 or cp1250.  [default: detect]"),
    _option("--sheet", "The sheet of a workbook.  [default: the fullest]"),
    _option("--header/--no-header", "Whether the first row holds column names.  [default: detect]"),
    _option(
        "--row-names/--no-row-names", "Whether the first column holds row names.  [default: detect]"
    ),
    _names("--keep-column keep_columns", "Read just these columns, such as 'LFQ*'"),
    _names("--ignore-column ignore_columns", "Leave out these columns"),
    _option("--name-column", "The column that names the rows.  [default: detect]", metavar="NAME"),
    _option("--skip-rows", "Skip so many lines at the top.", int, metavar="N"),
    _names("--ignore-row ignore_rows", "Leave out these rows"),
    _names("--keep-row keep_rows", "Keep these rows, although they look like labels or totals"),
    _option(
        "--tx2gene",
        "Sum the transcripts by gene, with this transcript-to-gene table.",
        click.Path(path_type=Path),
        metavar="FILE",
    ),
    _option(
        "--feature-type",
        "Which features of 10x data to read, or all; or the modality of an h5mu file.  "
        "  [default: Gene Expression]",
        metavar="TYPE",
    ),
    _option(
        "--layer",
        "The layer of an h5ad or loom file, or raw or X; or the array of an npz, MATLAB, HDF5 or "
        "RData file.",
        metavar="NAME",
    ),
)

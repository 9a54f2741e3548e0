"""From a file and the command line's options to something that can be clustered."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..errors import InputError, counted, listing
from ..files.networks import read_graph, read_hypergraph
from ..files.options import ReadOptions
from ..files.tables import load_table
from ..preparation import prepare
from ..sources.base import Source
from ..sources.gaussian import Gaussian
from ..table import Table, is_gap
from . import options


def load(file: Path, given: dict[str, Any]) -> tuple[Table | Source, dict[str, Any]]:
    """The table or the source, and the arguments for `cluster`."""
    arguments, steps = options.clustering.pick(given), options.preparing.pick(given)
    if "bins" in arguments:
        arguments["bins"] = _bins(arguments["bins"])
    as_text = arguments.get("bins", "auto") is None
    reading = ReadOptions(**options.reading.pick(given), categories=as_text)
    model = arguments.get("model", "gaussian")
    if model not in ("covariance", "graph", "hypergraph"):
        table = load_table(file, reading)
        click.echo(f"Read {describe(table)}.", err=True)
        return _prepared(table, steps), arguments

    own = {"power", "shrinkage"} if model == "covariance" else set()
    foreign = [*steps, *arguments.keys() & {"power", "shrinkage", "bins", "strategy"} - own]
    if foreign:
        flag = "--" + foreign[0].replace("_", "-")
        raise InputError(f"{flag} does not apply to --model {model}. Leave it out.")
    source: Source
    if model == "covariance":
        changes = {name: arguments.pop(name) for name in own & arguments.keys()}
        source = Gaussian.from_covariance(_matrix(load_table(file, reading)), **changes)
    else:
        source = (read_graph if model == "graph" else read_hypergraph)(file, reading)
    noun = "variable" if model == "covariance" else "node"
    click.echo(f"Read a {model} of {_examples(source.names, noun)}.", err=True)
    return source, arguments


def describe(table: Table) -> str:
    """The shape and the orientation, with example names."""
    return f"{_examples(table.names, 'variable')} x {_examples(table.samples, 'sample')}"


def _examples(names: tuple[str, ...], noun: str) -> str:
    return f"{counted(len(names), noun)} ({listing(names[:3])}{', ...' * (len(names) > 3)})"


def _bins(text: str) -> int | str | None:
    if text.lower() not in ("auto", "none") and not text.isdecimal():
        raise InputError(f"--bins must be a whole number, auto or none, not {text!r}.")
    return int(text) if text.isdecimal() else "auto" if text.lower() == "auto" else None


def _matrix(table: Table) -> Table:
    """A matrix labelled along its top alone takes those labels."""
    numbered = table.names == tuple(str(i + 1) for i in range(len(table.samples)))
    return replace(table, names=table.samples) if numbered else table


def _prepared(table: Table, steps: dict[str, Any]) -> Table:
    batches = steps.pop("batch", ())
    if "covariates" in steps:
        steps["covariates"] = _covariates(steps["covariates"], batches)
    elif batches:
        raise InputError(
            "--batch names a column of the covariates. Give their file with --covariates."
        )
    return prepare(table, **steps)


def _covariates(path: Path, batches: tuple[str, ...]) -> Table:
    reading = ReadOptions("columns", header=True, row_names=True, categories=True)
    table = load_table(path, reading)
    if unknown := [name for name in batches if name not in table.names]:
        raise InputError(f"{path} has no column {listing(unknown)}. It has {listing(table.names)}.")
    values = table.values.copy()
    for j in np.flatnonzero(np.isin(table.names, batches)):
        values[:, j] = [None if is_gap(cell) else str(cell) for cell in values[:, j]]
    return replace(table, values=values)

"""From a file and the command line's options to something that can be clustered."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..errors import InputError, listing
from ..files.options import ReadOptions
from ..files.tables import load_table
from ..output.inspection import describe
from ..preparation import prepare
from ..reading import read_graph, read_hypergraph
from ..sources.base import Source
from ..sources.gaussian import Gaussian
from ..table import Table, as_table, is_gap
from . import options


def read(file: Path, given: dict[str, Any]) -> Any:
    """A table that may still be sparse, or the source that the file gives outright."""
    model, as_text = given["model"], (given.get("bins") or "").lower() == "none"
    reading = ReadOptions(**options.reading.pick(given), categories=as_text)
    if model not in ("covariance", "graph", "hypergraph"):
        return load_table(file, reading)
    own = ("power", "shrinkage") if model == "covariance" else ()
    for name in (*options.preparing.pick(given), "power", "shrinkage", "bins", "strategy"):
        if given.get(name) is not None and name not in own:
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} does not apply to --model {model}. Leave it out.")
    if model != "covariance":
        return (read_graph if model == "graph" else read_hypergraph)(file, reading)
    changes = {name: given[name] for name in own if given.get(name) is not None}
    return Gaussian.from_covariance(_matrix(as_table(load_table(file, reading))), **changes)


def load(file: Path, given: dict[str, Any]) -> tuple[Table | Source, dict[str, Any]]:
    """The prepared table or the source, and the arguments for `cluster`."""
    arguments = options.model.pick(given) | options.clustering.pick(given)
    if "bins" in arguments:
        arguments["bins"] = _bins(arguments["bins"])
    data = read(file, given)
    click.echo(f"Read {describe(data)}.", err=True)
    if isinstance(data, Source):
        return data, {k: v for k, v in arguments.items() if k not in ("power", "shrinkage")}
    return _prepared(data, options.preparing.pick(given)), arguments


def _bins(text: str) -> int | str | None:
    if text.lower() not in ("auto", "none") and not text.isdecimal():
        raise InputError(f"--bins must be a whole number, auto or none, not {text!r}.")
    return int(text) if text.isdecimal() else "auto" if text.lower() == "auto" else None


def _matrix(table: Table) -> Table:
    """A matrix labelled along its top alone takes those labels."""
    numbered = table.names == tuple(str(i + 1) for i in range(len(table.samples)))
    return replace(table, names=table.samples) if numbered else table


def _prepared(table: Any, steps: dict[str, Any]) -> Table:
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
    table = as_table(load_table(path, reading))
    if unknown := [name for name in batches if name not in table.names]:
        raise InputError(f"{path} has no column {listing(unknown)}. It has {listing(table.names)}.")
    values = table.values.copy()
    for j in np.flatnonzero(np.isin(table.names, batches)):
        values[:, j] = [None if is_gap(cell) else str(cell) for cell in values[:, j]]
    return replace(table, values=values)

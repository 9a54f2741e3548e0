"""From a file and the command line's options to something that can be clustered."""

from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import click

from ..clustering.plan import Request
from ..data.containers import as_table, obs_of
from ..data.preparation import prepared
from ..data.readers.matrix_formats import Labelled
from ..data.readers.networks import load_graph, load_hypergraph
from ..data.readers.options import ReadOptions
from ..data.readers.tables import load_table
from ..data.sheets import Sheet, sheet_of
from ..data.table import Table
from ..meaning.enrichment import collections_of
from ..meaning.interpretation import Given
from ..sources.function import EntropyFunction
from ..sources.graph import Graph
from ..sources.hypergraph import Hypergraph
from ..sources.log_determinant import LogDeterminant
from ..sources.source import function_of
from .inspection import describe
from .job import Job

Network = TypeVar("Network", Graph, Hypergraph)


def read(file: Path, job: Job) -> Table | Labelled | EntropyFunction:
    """A table that may still be sparse, or the function that the file gives outright."""
    if job.model == "graph":
        return function_of(read_graph(file, job.reading))
    if job.model == "hypergraph":
        return function_of(read_hypergraph(file, job.reading))
    reading, asked = job.reading, job.clustering
    if job.model == "covariance":  # A variable may be called anything, and no row is a total.
        reading = replace(reading, keep_columns=reading.keep_columns or ("*",), keep_rows=("*",))
    data = load_table(file, reading)
    if job.model != "covariance":
        return data
    return LogDeterminant.from_covariance(_matrix(as_table(data)), asked.attenuation)


def load(file: Path, job: Job) -> tuple[Table | EntropyFunction, Request, Given]:
    """The prepared table or the function, what is still to be asked of it, and what is known."""
    data = read(file, job)
    click.echo(f"Read {describe(data)}.", err=True)
    if isinstance(data, EntropyFunction):
        return data, replace(job.clustering, power=None, shrinkage=None), given(job)
    steps = replace(job.preparation, covariates=covariates(job, data))
    return prepared(data, steps), job.clustering, given(job, data)


def read_graph(path: Path, options: ReadOptions) -> Graph:
    """From an edge list or an adjacency matrix."""
    found, notices = load_graph(path, options)
    return _noted(Graph.from_edges(found) if isinstance(found, list) else Graph(found), notices)


def read_hypergraph(path: Path, options: ReadOptions) -> Hypergraph:
    """From one hyperedge a line, of weight 1."""
    edges, notices = load_hypergraph(path, options)
    return _noted(Hypergraph(edges), notices)


def _noted(network: Network, notices: list[str]) -> Network:
    behind: EntropyFunction = function_of(network)
    behind.notices = (*notices, *behind.notices)
    return network


def _matrix(table: Table) -> Table:
    """A matrix labelled along its top alone takes those labels."""
    numbered = table.names == tuple(str(i + 1) for i in range(len(table.samples)))
    return replace(table, names=table.samples) if numbered else table


def covariates(job: Job, data: Table | Labelled) -> Sheet | None:
    """From their file, or from the data's own sheet."""
    return sheet_of(job.covariates, getattr(data, "obs", None), job.use_covariates, job.batches)


def given(job: Job, data: object = None) -> Given:
    """The traits, from their file or from the data's own sheet, and the gene sets."""
    sheet = sheet_of(job.traits, obs_of(data), job.use_traits, job.categorical, "trait")
    return Given(sheet, collections_of(job.gene_sets))

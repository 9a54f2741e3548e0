"""From a file and the command line's options to something that can be clustered."""

from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import click

from ..clustering.plan import ClusterOptions
from ..data.containers import as_table, get_obs
from ..data.edge_list import EdgeList
from ..data.table import Table, is_numbered
from ..preprocessing.options import PreprocessingOptions
from ..preprocessing.pipeline import run_preprocessing
from ..readers.matrix_formats import AnnotatedMatrix
from ..readers.networks import load_graph, load_hypergraph
from ..readers.options import ReadOptions
from ..readers.sample_sheet import SampleSheet, load_sheet
from ..readers.subjects import load_subjects
from ..readers.tables import load_table
from ..sources.entropy_function import EntropyFunction
from ..sources.graph import Graph, graph_of
from ..sources.hypergraph import Hypergraph
from ..sources.log_determinant import LogDeterminant
from ..sources.source import get_entropy_function
from ..stats.annotation import AnnotationInputs
from ..stats.enrichment import load_gene_sets
from ..workflow.networks import Request
from .description import describe
from .job import Job

Network = TypeVar("Network", Graph, Hypergraph)


def read(file: Path, job: Job) -> Table | AnnotatedMatrix | EntropyFunction:
    """A table that may still be sparse, or the function that the file gives outright."""
    if job.model == "graph":
        return get_entropy_function(read_graph(file, job.reading))
    if job.model == "hypergraph":
        return get_entropy_function(read_hypergraph(file, job.reading))
    reading, asked = job.reading, job.clustering
    if job.model == "covariance":  # A variable may be called anything, and no row is a total.
        reading = replace(reading, keep_columns=reading.keep_columns or ("*",), keep_rows=("*",))
    data = load_table(file, reading)
    if job.model != "covariance":
        return data
    return LogDeterminant.from_covariance(_matrix(as_table(data)), asked.attenuation)


def load(file: Path, job: Job) -> tuple[Table | EntropyFunction, ClusterOptions, AnnotationInputs]:
    """The prepared table or the function, the options that still apply, and the annotations."""
    data = read(file, job)
    click.echo(f"Read {describe(data)}.", err=True)
    if isinstance(data, EntropyFunction):
        return data, replace(job.clustering, power=None, shrinkage=None), annotations(job)
    return run_preprocessing(data, preprocessing(job, data)), job.clustering, annotations(job, data)


def read_graph(path: Path, options: ReadOptions) -> Graph:
    """From a graph file, an edge list or an adjacency matrix."""
    found = load_graph(path, options)
    if isinstance(found, EdgeList):
        return _noted(graph_of(found), list(found.notices))
    if isinstance(found, AnnotatedMatrix) and hasattr(found.X, "tocsr"):
        return _noted(Graph(found.X, names=found.var_names), list(found.notices))
    return Graph(_matrix(as_table(found)))


def read_hypergraph(path: Path, options: ReadOptions) -> Hypergraph:
    """From one hyperedge a line, of weight 1."""
    edges, notices = load_hypergraph(path, options)
    return _noted(Hypergraph(edges), notices)


def _noted(network: Network, notices: list[str]) -> Network:
    behind: EntropyFunction = get_entropy_function(network)
    behind.notices = (*notices, *behind.notices)
    return network


def _matrix(table: Table) -> Table:
    """A matrix labelled along one side alone takes those labels."""
    numbered = is_numbered(table.names) and len(table.names) == len(table.samples)
    return (
        replace(table, names=table.samples)
        if numbered and not is_numbered(table.samples)
        else table
    )


def preprocessing(job: Job, data: object) -> PreprocessingOptions:
    """With the covariates, from their file or from the data's own sample sheet."""
    sheet = load_sheet(job.covariates, getattr(data, "obs", None), job.use_covariates, job.batch)
    return replace(job.preprocessing, covariates=_as_asked(sheet, job))


def annotations(job: Job, data: object = None) -> AnnotationInputs:
    """The traits, from their file or from the data's own sheet, and the gene sets."""
    sheet = load_sheet(job.traits, get_obs(data), job.use_traits, job.categorical, "trait")
    sheet = _as_asked(sheet, job)
    subjects = load_subjects(job.subject, sheet, get_obs(data))
    return AnnotationInputs(sheet, load_gene_sets(job.gene_sets), subjects)


def network_request(job: Job, steps: PreprocessingOptions, *, show: bool) -> Request:
    """The options of a network's analysis."""
    return Request(steps, job.clustering, job.modules, show, job.reading.variables)


def _as_asked(sheet: SampleSheet | None, job: Job) -> SampleSheet | None:
    return sheet and sheet._replace(na_values=job.reading.na_values, matching=job.match_samples)

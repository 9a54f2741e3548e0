"""What the commands do. Each returns the files to write, if any, and the text to print."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import click

from ..base.errors import InputError, needs_extra
from ..clustering import tree_file
from ..clustering.certification import verify_record
from ..clustering.entry import build_hierarchy
from ..clustering.hierarchy import Hierarchy, record_of, tree_of
from ..clustering.plan import Request
from ..data.quantise import numeric
from ..data.readers.matrix_formats import Labelled
from ..data.simulate import expression_table
from ..data.table import Table
from ..flat.cores import cut_into
from ..flat.find import find_modules
from ..flat.stability import best_jaccard
from ..genes.choices import Wishes
from ..genes.workflow import analysed, opened
from ..output import data_file, tables
from ..output.data_file import Data
from ..output.findings import Findings
from ..output.folder import DATA, TREE, Output, check_output, render
from ..output.heatmap import heatmap_of
from ..output.summary import summary_text
from ..sources.function import EntropyFunction
from . import inputs
from .diagnosis import examine
from .inspection import describe, inspection
from .job import Flags, Job, analysis_of, job_of
from .warming import compile_kernels

Result = tuple[Output | None, str]


def analyze(file: Path, folder: Path, given: Flags) -> Result:
    """Read, prepare, cluster and cut."""
    job, wishes = analysis_of(given)
    check_output(folder, job.exports, file, job.covariates)
    data = opened(file, job.reading)
    click.echo(f"Read {describe(data)}.", err=True)
    run = _analysed(data, file.name, replace(wishes, covariates=inputs.covariates(job, data)), job)
    return render(run, folder, job.exports), summary_text(run)


def cluster(file: Path, folder: Path, given: Flags) -> Result:
    """Read, cluster and cut."""
    job = job_of(given)
    check_output(folder, job.exports, file, job.covariates)
    run = _run(*inputs.load(file, job), file.name, job)
    return render(run, folder, job.exports), summary_text(run)


def cut(saved: Path, folder: Path | None, given: Flags) -> Result:
    """Cut a saved tree."""
    path = saved if saved.is_file() else saved / TREE
    tree, folder = Hierarchy.load(path), folder or path.parent
    check_output(folder, given.get("exports", ()))
    data = path.with_name(DATA)
    saved_data = data_file.read(data, tree) if data.exists() else Data(None, None, path.name)
    workflow = record_of(tree).settings.workflow
    cuts = given.get("threshold") is not None or given.get("n_modules") is not None
    job = job_of(given, workflow.modules if workflow and saved_data.table and not cuts else {})
    run = _cut(tree, saved_data, job)
    return render(run, folder, job.exports), summary_text(run)


def verify(saved: Path) -> Result:
    """Check a saved tree's certificate."""
    path = saved if saved.is_file() else saved / TREE
    record, data, table = tree_file.read(path, for_checker=True), path.with_name(DATA), None
    if record.settings.model.is_of_table and data.exists():
        table = data_file.read(data, Hierarchy(record), for_checker=True).table
    return None, verify_record(record, table)


def inspect(file: Path, given: Flags) -> Result:
    """Read, and say what was read."""
    job = job_of(given)
    return None, inspection(
        inputs.read(file, job), job.clustering, turned=bool(job.reading.variables)
    )


def demo(folder: Path) -> Result:
    """Analyse simulated counts, and score the modules against the truth."""
    check_output(folder, (), more=["expression.tsv"])
    table, truth = expression_table()
    click.echo(f"Simulated {describe(table)}.", err=True)
    job, wishes = analysis_of({})
    run = _analysed(table, "simulated expression data", wishes, job)
    output = render(run, folder)
    rows = zip(table.names, table.values.T.tolist(), strict=True)
    output.files["expression.tsv"] = tables.tsv(
        [("gene", *table.samples), *((name, *values) for name, values in rows)]
    )
    assert run.roster
    scores = best_jaccard(truth[[not why for why in run.roster.left_out]], run.modules.labels)
    verdict = f"The {len(scores)} planted modules came back with a mean Jaccard index of"
    return output, f"{summary_text(run)}\n\n{verdict} {scores.mean():.2f}."


def warm() -> Result:
    """Compile."""
    compile_kernels()
    return None, "The kernels are compiled."


def doctor(backend: str) -> Result:
    """Examine the machine."""
    report, healthy = examine(backend)
    if not healthy:
        click.echo(report)
        raise InputError("Some kernels disagree with their reference. Please report the above.")
    return None, report


def _analysed(table: Table | Labelled, title: str, wishes: Wishes, job: Job) -> Findings:
    with _dask(job.scheduler):
        run = analysed(table, title, wishes, job.clustering, job.cutting, show=True)[0]
    _tell(run.tree)
    return run


def _tell(tree: Hierarchy) -> None:
    for notice in tree.notices:
        click.echo(f"Notice: {notice}", err=True)


def _run(data: Table | EntropyFunction, asked: Request, title: str, job: Job) -> Findings:
    tree, _ = build_hierarchy(data, asked, job.cutting.backend, show=True)
    _tell(tree)
    table = numeric(data) if isinstance(data, Table) else None
    if job.cutting.n_modules is not None:
        try:
            cut_into(tree_of(tree), job.cutting.n_modules, job.cutting.min_size)
        except InputError as error:  # Only the tree can tell, and it must not be lost for that.
            click.echo(f"Warning: {error} Found cores instead; cut the saved tree again.", err=True)
            job = replace(job, cutting=replace(job.cutting, n_modules=None))
    return _cut(tree, Data(table, heatmap_of(tree, table or data), title), job)


def _cut(tree: Hierarchy, data: Data, job: Job) -> Findings:
    with _dask(job.scheduler):
        found = find_modules(tree, data.table, job.cutting, show=True)
    return Findings(tree, found, *data)


@contextmanager
def _dask(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    import joblib

    with needs_extra("dask", "--scheduler"):
        from distributed import Client
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check it."
        ) from None
    with client, joblib.parallel_config(backend="dask"):
        yield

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
from ..clustering.hierarchy import Hierarchy, tree_of
from ..clustering.plan import Request
from ..data.quantise import numeric
from ..data.readers.matrix_formats import Labelled
from ..data.sheets import sheet_of
from ..data.simulate import expression_table, simulated_sets, simulated_traits
from ..data.table import Table
from ..flat.cores import cut_into
from ..flat.find import find_modules
from ..flat.stability import best_jaccard
from ..genes.choices import Wishes
from ..genes.comparison import check_comparison, compared
from ..genes.opening import opened
from ..genes.workflow import analysed
from ..meaning.enrichment import collections_of
from ..meaning.interpretation import Given, knowledge_of
from ..output import data_file, tables
from ..output.findings import Findings
from ..output.folder import DATA, TREE, Output, check_output, render
from ..output.heatmap import heatmap_of
from ..output.saved import Saved
from ..output.summary import summary_text
from ..sources.function import EntropyFunction
from . import inputs, options
from .diagnosis import examine
from .inspection import describe, inspection
from .job import Flags, Job, analysis_of, job_of
from .warming import compile_kernels

Result = tuple[Output | None, str]


def analyze(file: Path, folder: Path, given: Flags) -> Result:
    """Read, prepare, cluster and cut."""
    job, wishes = analysis_of(given)
    check_output(folder, job.exports, file, *job.sheets, more=job.extras)
    data, wishes = _opened(file, job, wishes)
    return _finished(_analysed(data, file.name, wishes, job, inputs.given(job, data)), folder, job)


def cluster(file: Path, folder: Path, given: Flags) -> Result:
    """Read, cluster and cut."""
    job = job_of(given)
    check_output(folder, job.exports, file, *job.sheets, more=job.extras)
    return _finished(_run(*inputs.load(file, job), file.name, job), folder, job)


def cut(place: Path, folder: Path | None, given: Flags) -> Result:
    """Cut a saved tree."""
    saved = Saved(place)
    cuts = given.get("threshold") is not None or given.get("n_modules") is not None
    job, folder = job_of(given, {} if cuts else saved.rule), folder or saved.folder
    check_output(folder, job.exports, *job.sheets, more=job.extras)
    more, asked = inputs.given(job), options.cutting.pick(given).keys()
    if job.extras and asked <= {"backend", "scheduler", "n_jobs"}:
        return _finished(saved.as_it_is().given(more), folder, job)
    with _dask(job.scheduler):
        return _finished(saved.recut(job.cutting, show=True).given(more), folder, job)


def compare(place: Path, file: Path, folder: Path, given: Flags) -> Result:
    """Look for saved modules in another table."""
    job, wishes = analysis_of(given)
    check_comparison(folder, job.extras, file, *job.sheets)
    run = Saved(place).as_it_is()
    data, wishes = _opened(file, job, wishes)
    with _dask(job.scheduler):
        found = compared(run, data, wishes, inputs.given(job, data).sheet, job.cutting, show=True)
    return found.rendered(folder), found.summary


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
    written = ["expression.tsv", "samples.tsv", "gene_sets.gmt"]
    check_output(folder, (), more=[*written, "traits.tsv", "enrichment.tsv"])
    table, truth = expression_table()
    traits, sets = simulated_traits(), simulated_sets(table.names, truth)
    click.echo(f"Simulated {describe(table)}, with traits and gene sets.", err=True)
    job, wishes = analysis_of({})
    known = Given(sheet_of(traits, None, noun="trait"), collections_of(sets))
    run = _analysed(table, "simulated expression data", wishes, job, known)
    output = render(run, folder)
    contents = (
        [("gene", *table.samples), *zip(table.names, *table.values.tolist(), strict=True)],
        [("sample", *traits), *zip(table.samples, *traits.values(), strict=True)],
        [(name, "simulated", *genes) for name, genes in sets.items()],
    )
    output.files.update(zip(written, map(tables.tsv, contents), strict=True))
    assert run.roster
    scores = best_jaccard(truth[[not why for why in run.roster.left_out]], run.modules.labels)
    verdict = f"The {len(scores)} planted modules came back with a mean Jaccard index of"
    return output, f"{summary_text(run)}\n\n{verdict} {scores.mean():.2f}."


def warm() -> Result:
    """Compile."""
    compile_kernels()
    return None, "The kernels are compiled."


def doctor(backend: str, benchmark: bool) -> Result:
    """Examine the machine."""
    if not examine(backend, benchmark=benchmark, say=click.echo):
        raise InputError("Some checks failed. Please report the above, and use --backend cpu.")
    return None, "\nEvery check passed."


def _opened(file: Path, job: Job, wishes: Wishes) -> tuple[Table | Labelled, Wishes]:
    data = opened(file, job.reading)
    click.echo(f"Read {describe(data)}.", err=True)
    return data, replace(wishes, covariates=inputs.covariates(job, data))


def _analysed(
    table: Table | Labelled, title: str, wishes: Wishes, job: Job, given: Given
) -> Findings:
    with _dask(job.scheduler):
        run = analysed(table, title, wishes, job.clustering, job.cutting, given, show=True)[0]
    _tell(run.tree.notices)
    return run


def _finished(run: Findings, folder: Path, job: Job) -> Result:
    _tell(run.meaning.notices)
    return render(run, folder, job.exports), summary_text(run)


def _tell(notices: tuple[str, ...]) -> None:
    for notice in notices:
        click.echo(f"Notice: {notice}", err=True)


def _run(
    data: Table | EntropyFunction, asked: Request, given: Given, title: str, job: Job
) -> Findings:
    known = knowledge_of(given, data.names, data if isinstance(data, Table) else None, None)
    tree, _ = build_hierarchy(data, asked, job.cutting.backend, show=True)
    _tell(tree.notices)
    table = numeric(data) if isinstance(data, Table) else None
    if job.cutting.n_modules is not None:
        try:
            cut_into(tree_of(tree), job.cutting.n_modules, job.cutting.min_size)
        except InputError as error:  # Only the tree can tell, and it must not be lost for that.
            click.echo(f"Warning: {error} Found cores instead; cut the saved tree again.", err=True)
            job = replace(job, cutting=replace(job.cutting, n_modules=None))
    with _dask(job.scheduler):
        found = find_modules(tree, table, job.cutting, show=True)
    picture = None if table else heatmap_of(tree, data)
    return Findings(tree, found, table, picture, title).knowing(known)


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

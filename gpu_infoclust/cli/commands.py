"""What the commands do. Each returns the files to write, if any, and the text to print."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import click

from ..clustering import tree_file
from ..clustering.api import build_hierarchy
from ..clustering.certification import verify_record
from ..clustering.hierarchy import Hierarchy, get_tree
from ..clustering.plan import ClusterOptions
from ..data.quantise import to_numeric
from ..data.synthetic import expression_table, simulated_sets, simulated_traits
from ..data.table import Table
from ..module_detection.api import find_modules
from ..module_detection.cores import cut_into
from ..module_detection.stability import best_jaccard
from ..output import data_file, tables
from ..output.folder import DATA, TREE, Output, check_output, render
from ..output.heatmap import build_heatmap
from ..output.load import SavedRun
from ..output.run_result import RunResult
from ..output.summary import summary_text
from ..readers.matrix_formats import AnnotatedMatrix
from ..readers.sample_sheet import load_sheet
from ..sources.entropy_function import EntropyFunction
from ..stats.annotation import AnnotationInputs, match_annotations
from ..stats.enrichment import load_gene_sets
from ..utils.errors import InputError, needs_extra
from ..workflow.api import run_analysis
from ..workflow.bulk import Wishes
from ..workflow.comparison import check_comparison, run_comparison
from ..workflow.inputs import open_input
from . import inputs, options
from .doctor import examine
from .inspection import describe, inspection
from .job import Flags, Job, analysis_of, job_of
from .precompile import compile_kernels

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
    saved = SavedRun(place)
    cuts = given.get("threshold") is not None or given.get("n_modules") is not None
    job, folder = job_of(given, {} if cuts else saved.rule), folder or saved.folder
    check_output(folder, job.exports, *job.sheets, more=job.extras)
    more, asked = inputs.given(job), options.cut_options.pick(given).keys()
    if job.extras and asked <= {"backend", "scheduler", "n_jobs"}:
        return _finished(saved.as_it_is().given(more), folder, job)
    with _dask(job.scheduler):
        return _finished(saved.recut(job.cutting, show=True).given(more), folder, job)


def compare(place: Path, file: Path, folder: Path, given: Flags) -> Result:
    """Look for saved modules in another table."""
    job, wishes = analysis_of(given)
    check_comparison(folder, job.extras, file, *job.sheets)
    run = SavedRun(place).as_it_is()
    data, wishes = _opened(file, job, wishes)
    with _dask(job.scheduler):
        found = run_comparison(
            run, data, wishes, inputs.given(job, data).sheet, job.cutting, show=True
        )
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
    known = AnnotationInputs(load_sheet(traits, None, noun="trait"), load_gene_sets(sets))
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


def _opened(file: Path, job: Job, wishes: Wishes) -> tuple[Table | AnnotatedMatrix, Wishes]:
    data = open_input(file, job.reading)
    click.echo(f"Read {describe(data)}.", err=True)
    return data, replace(wishes, covariates=inputs.covariates(job, data))


def _analysed(
    table: Table | AnnotatedMatrix, title: str, wishes: Wishes, job: Job, given: AnnotationInputs
) -> RunResult:
    with _dask(job.scheduler):
        run = run_analysis(table, title, wishes, job.clustering, job.cutting, given, show=True)[0]
    _tell(run.tree.notices)
    return run


def _finished(run: RunResult, folder: Path, job: Job) -> Result:
    _tell(run.meaning.notices)
    return render(run, folder, job.exports), summary_text(run)


def _tell(notices: tuple[str, ...]) -> None:
    for notice in notices:
        click.echo(f"Notice: {notice}", err=True)


def _run(
    data: Table | EntropyFunction,
    asked: ClusterOptions,
    given: AnnotationInputs,
    title: str,
    job: Job,
) -> RunResult:
    known = match_annotations(given, data.names, data if isinstance(data, Table) else None, None)
    tree, _ = build_hierarchy(data, asked, job.cutting.backend, show=True)
    _tell(tree.notices)
    table = to_numeric(data) if isinstance(data, Table) else None
    if job.cutting.n_modules is not None:
        try:
            cut_into(get_tree(tree), job.cutting.n_modules, job.cutting.min_size)
        except InputError as error:  # Only the tree can tell, and it must not be lost for that.
            click.echo(f"Warning: {error} Found cores instead; cut the saved tree again.", err=True)
            job = replace(job, cutting=replace(job.cutting, n_modules=None))
    with _dask(job.scheduler):
        found = find_modules(tree, table, job.cutting, show=True)
    picture = None if table else build_heatmap(tree, data)
    return RunResult(tree, found, table, picture, title).knowing(known)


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

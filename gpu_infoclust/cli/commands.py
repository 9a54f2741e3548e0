"""What the commands do. Each returns the files to write, if any, and the text to print."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import click

from ..clustering.api import build_hierarchy
from ..clustering.hierarchy import get_hierarchy_data, get_tree
from ..clustering.plan import ClusterOptions
from ..data.quantise import to_numeric
from ..data.synthetic import expression_table, simulated_sets, simulated_traits
from ..data.table import Table
from ..datasets.selection import as_dataset
from ..module_detection.api import ModuleFinder
from ..module_detection.cores import cut_into
from ..module_detection.options import RUN_OPTIONS
from ..module_detection.stability import best_jaccard
from ..output import study_tables, tables
from ..output.folder import REWEIGHTED, Output, check_output, render
from ..output.heatmap import build_heatmap
from ..output.load import SavedRun
from ..output.run_result import RunResult
from ..output.summary import summary_text
from ..output.verification import verify_saved
from ..readers.matrix_formats import AnnotatedMatrix
from ..readers.sample_sheet import load_sheet
from ..sources.entropy_function import EntropyFunction
from ..stats.annotation import AnnotationInputs, match_annotations
from ..stats.enrichment import load_gene_sets
from ..utils import dask_client
from ..utils.arrays import Json
from ..utils.errors import InputError, needs_extra
from ..workflow.api import run_analysis
from ..workflow.comparison import check_comparison, run_comparison
from ..workflow.consensus import run_consensus, study_names
from ..workflow.inputs import open_any, open_input, preprocess, tabular
from ..workflow.network_consensus import run_network_consensus, subjects_kinds
from ..workflow.network_inputs import Input
from ..workflow.networks import network_kind, run_network
from ..workflow.pooling import StudyInput
from . import inputs, options
from .description import describe
from .doctor import examine
from .inspection import inspection
from .job import Job, build_analysis_job, build_job
from .precompile import compile_kernels

Result = tuple[Output | None, str]


def analyze(file: Path, folder: Path, flags: Json) -> Result:
    """Read, prepare, cluster and cut."""
    job = build_analysis_job(flags)
    check_output(folder, job.exports, file, *job.sheets, more=job.optional_files)
    data = open_any(file, job.reading, job.preprocessing.kind)
    known = inputs.annotations(job, data)
    if kind := network_kind(data, job.preprocessing.kind):
        check_output(folder, (), file, *job.sheets, more=[REWEIGHTED])
        request = inputs.network_request(job, inputs.preprocessing(job, data), show=True)
        with _dask(job):
            run = run_network(data, kind, request, known, file.name, from_file=True)
        _tell(run.tree.notices)
        return _finish(run, folder, job)
    click.echo(f"Read {describe(data)}.", err=True)
    return _finish(_analyse(tabular(data), file.name, job, known), folder, job)


def consensus(files: tuple[Path, ...], folder: Path, flags: Json) -> Result:
    """Read and prepare each table, and then cluster and cut them together."""
    job = build_analysis_job(flags)
    more = [*job.optional_files, *study_tables.FILES]
    check_output(folder, job.exports, *files, *job.sheets, more=more)
    asked, studies = job.preprocessing.kind, {}
    each = zip(study_names(files), files, strict=True)
    opened = {name: open_any(file, job.reading, asked) for name, file in each}
    if kinds := subjects_kinds(opened, asked):
        sheets, sets = (
            bool(job.traits or job.covariates or job.subject),
            load_gene_sets(job.gene_sets),
        )
        request = inputs.network_request(job, job.preprocessing, show=True)
        run = run_network_consensus(opened, kinds, request, sets, set(opened), has_sheets=sheets)
        _tell(run.tree.notices)
        return _finish(run, folder, job)
    for name, given in opened.items():
        click.echo(f"Read {describe(data := tabular(given))}.", err=True)
        studies[name] = StudyInput(
            data, inputs.preprocessing(job, data), inputs.annotations(job, data)
        )
    with _dask(job, getattr(data, "X", None)):
        run, _ = run_consensus(studies, job.clustering, job.modules, show=True)
    _tell(run.tree.notices)
    return _finish(run, folder, job)


def cluster(file: Path, folder: Path, flags: Json) -> Result:
    """Read, cluster and cut."""
    job = build_job(flags)
    check_output(folder, job.exports, file, *job.sheets, more=job.optional_files)
    with _dask(job):
        return _finish(_run(*inputs.load(file, job), file.name, job), folder, job)


def cut(place: Path, folder: Path | None, flags: Json) -> Result:
    """Cut a saved tree again; or keep its modules, if the flags only add to them."""
    saved = SavedRun(place)
    asked = (options.cut_options.pick(flags) | options.run_options.pick(flags)).keys()
    defaults = {} if asked & {"threshold", "n_modules"} else saved.defaults
    job, folder = build_job(flags, defaults), folder or saved.folder
    check_output(folder, job.exports, *job.sheets, more=job.optional_files)
    annotations = inputs.annotations(job)
    # With stability, the seed is that of the replicates.
    neutral = {*RUN_OPTIONS, "scheduler", *["seed"] * bool(job.modules.stability)}
    adds = job.extras or job.exports or job.modules.stability or "submodules" in asked
    with _dask(job):
        if adds and asked <= neutral:
            run = saved.add_to(job.modules, flags["submodules"], show=True)
        else:
            run = saved.recut(job.modules, show=True)
    return _finish(run.annotate(annotations), folder, job)


def compare(place: Path, file: Path, folder: Path, flags: Json) -> Result:
    """Look for saved modules in another table."""
    job = build_analysis_job(flags)
    run = SavedRun(place).as_it_is()
    nested = ["preservation.tsv", "eigengenes.tsv", *job.extras] if run.submodules else []
    files = [*job.extras, *(f"submodule_{name}" for name in nested)]
    check_comparison(folder, files, file, *job.sheets)
    data = _open(file, job)
    steps, known = inputs.preprocessing(job, data), inputs.annotations(job, data)
    with _dask(job, getattr(data, "X", None)):
        found = run_comparison(run, data, steps, known, job.modules, show=True)
    return found.rendered(folder), found.summary


def verify(saved: Path) -> Result:
    """Check a saved tree's certificate."""
    return None, verify_saved(saved)


def inspect(file: Path, flags: Json) -> Result:
    """Read, and say what was read."""
    if flags["model"] in ("covariance", "graph", "hypergraph"):
        job = build_job(flags)
        data: Input | EntropyFunction = inputs.read(file, job)
    else:
        job = build_analysis_job(flags)
        data = open_any(file, job.reading, job.preprocessing.kind)
    return None, inspection(data, job)


def demo(folder: Path) -> Result:
    """Analyse simulated counts, and score the modules against the truth."""
    written = ["expression.tsv", "samples.tsv", "gene_sets.gmt"]
    check_output(folder, (), more=[*written, "traits.tsv", "enrichment.tsv"])
    table, truth = expression_table()
    traits, sets = simulated_traits(), simulated_sets(table.names, truth)
    click.echo(f"Simulated {describe(table)}, with traits and gene sets.", err=True)
    known = AnnotationInputs(load_sheet(traits, None, noun="trait"), load_gene_sets(sets))
    run = _analyse(table, "simulated expression data", build_analysis_job({}), known)
    output = render(run, folder)
    contents = (
        [("gene", *table.samples), *zip(table.names, *table.values.tolist(), strict=True)],
        [("sample", *traits), *zip(table.samples, *traits.values(), strict=True)],
        [(name, "simulated", *genes) for name, genes in sets.items()],
    )
    output.files.update(zip(written, map(tables.tsv, contents), strict=True))
    assert run.filter_log
    scores = best_jaccard(truth[[not why for why in run.filter_log.left_out]], run.modules.labels)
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


def _open(file: Path, job: Job) -> Table | AnnotatedMatrix:
    data = open_input(file, job.reading, job.preprocessing.kind)
    click.echo(f"Read {describe(data)}.", err=True)
    return data


def _analyse(
    data: Table | AnnotatedMatrix, title: str, job: Job, known: AnnotationInputs
) -> RunResult:
    steps = inputs.preprocessing(job, data)
    with _dask(job, getattr(data, "X", None)):
        ready = preprocess(
            data, steps, job.model or "gaussian", job.modules, show=True, known=known
        )
        run, _ = run_analysis(ready, title, job.clustering, job.modules, known, show=True)
    _tell(run.tree.notices)
    return run


def _finish(run: RunResult, folder: Path, job: Job) -> Result:
    _tell(run.annotation.notices)
    return render(run, folder, job.exports), summary_text(run)


def _tell(notices: tuple[str, ...]) -> None:
    for notice in notices:
        click.echo(f"Notice: {notice}", err=True)


def _run(
    data: Table | EntropyFunction, clustering: ClusterOptions, known: AnnotationInputs, title: str,
    job: Job,
) -> RunResult:  # fmt: skip
    table, asked = data if isinstance(data, Table) else None, job.modules
    dataset, aliases = (as_dataset(table), table.aliases) if table else (None, None)
    matched = match_annotations(known, data.names, dataset, None, aliases=aliases)
    tree, _ = build_hierarchy(data, clustering, asked.backend, show=True)
    _tell(tree.notices)
    if asked.n_modules is not None:
        try:
            cut_into(get_tree(tree), asked.n_modules, asked.min_size)
        except InputError as error:  # Only the tree can tell, and it must not be lost for that.
            click.echo(f"Warning: {error} Found cores instead; cut the saved tree again.", err=True)
            asked = replace(asked, n_modules=None)
    ranks = get_hierarchy_data(tree).settings.model.uses_ranks
    dataset = as_dataset(to_numeric(table), ranks=ranks) if table else None
    finder = ModuleFinder(tree, dataset, asked, show=True)
    found = finder.with_support(finder.find(), asked)
    picture = None if table else build_heatmap(tree, data)
    run = RunResult(tree, found, dataset, picture, title, asked, None, finder.submodules(found))
    return run.with_annotations(matched)


@contextmanager
def _dask(job: Job, matrix: object = None) -> Iterator[None]:
    """Any --scheduler, once it has a worker. `matrix` is that of the cells, if there may be any."""
    if (address := job.scheduler) is None:
        yield
        return
    import joblib

    with needs_extra("dask", "--scheduler"):
        from distributed import Client
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError):
        raise InputError(f"Cannot reach a Dask scheduler at {address}. Check it.") from None
    with client, joblib.parallel_config(backend="dask"):
        if not client.nthreads():
            click.echo(f"Waiting up to {dask_client.PATIENCE} s for a Dask worker.", err=True)
        dask_client.require_workers(client)
        if not (job.modules.stability or getattr(matrix, "travels", False)):
            click.echo(
                "Notice: This job runs here, and not on Dask's workers. They take only --stability "
                "replicates, and single cells that an h5ad, Zarr or 10x h5 file stores by cell.",
                err=True,
            )
        yield

"""What the commands do. Each job returns the files to write, if any, and the text to print."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from .. import clustering
from ..doctor import examine
from ..errors import InputError, SampleSizeWarning, needs_extra
from ..flat.find import check_options, modules
from ..flat.rule import numeric
from ..flat.stability import best_jaccard
from ..hierarchy import Hierarchy
from ..output import data_file, tables
from ..output.data_file import Data
from ..output.folder import DATA, TREE, Output, check_output, render
from ..output.heatmap import heatmap_of
from ..output.inspection import describe, inspection
from ..output.run import Run
from ..output.summary import summary_text
from ..simulate import expression_table
from ..sources.base import Source
from ..table import Table
from . import inputs, options

Result = tuple[Output | None, str]


def cluster(file: Path, folder: Path, given: dict[str, Any]) -> Result:
    """Read, cluster and cut."""
    check_output(folder, file, given.get("covariates"))
    check_options(**options.cutting.pick(given))
    data, arguments = inputs.load(file, given)
    run = _run(data, file.name, arguments, options.cutting.pick(given))
    return render(run, folder, given["exports"]), summary_text(run)


def cut(saved: Path, folder: Path | None, given: dict[str, Any]) -> Result:
    """Cut a saved tree."""
    path = saved if saved.is_file() else saved / TREE
    tree, folder = Hierarchy.load(path), folder or path.parent
    check_output(folder)
    data = path.with_name(DATA)
    saved_data = data_file.read(data, tree) if data.exists() else Data(None, None, path.name)
    run = _cut(tree, saved_data, options.cutting.pick(given))
    return render(run, folder, given["exports"]), summary_text(run)


def inspect(file: Path, given: dict[str, Any]) -> Result:
    """Read, and say what was read."""
    return None, inspection(inputs.read(file, given), given["model"])


def demo(folder: Path) -> Result:
    """Cluster simulated data, and score the modules against the truth."""
    check_output(folder)
    table, truth = expression_table()
    click.echo(f"Simulated {describe(table)}.", err=True)
    run = _run(table, "simulated expression data", {}, {})
    output = render(run, folder)
    rows = zip(table.names, table.values.T.tolist(), strict=True)
    output.files["expression.tsv"] = tables.tsv(
        [("gene", *table.samples), *((name, *values) for name, values in rows)]
    )
    scores = best_jaccard(truth, run.modules.labels)
    verdict = f"The {len(scores)} planted modules came back with a mean Jaccard index of"
    return output, f"{summary_text(run)}\n\n{verdict} {scores.mean():.2f}."


def doctor(backend: str) -> Result:
    """Examine the machine."""
    report, healthy = examine(backend)
    if not healthy:
        click.echo(report)
        raise InputError("Some kernels disagree with their reference. Please report the above.")
    return None, report


def _run(
    data: Table | Source, title: str, arguments: dict[str, Any], cutting: dict[str, Any]
) -> Run:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SampleSizeWarning)  # It is among the notices.
        backend = cutting.get("backend", "auto")
        tree = clustering.cluster(data, backend=backend, progress=True, **arguments)
    for notice in tree.notices:
        click.echo(f"Notice: {notice}", err=True)
    table = numeric(data) if isinstance(data, Table) else None
    if "n_modules" in cutting:
        try:
            modules(tree, n_modules=cutting["n_modules"], min_size=cutting.get("min_size", 3))
        except InputError as error:  # Only the tree can tell, and it must not be lost for that.
            click.echo(f"Warning: {error} Found cores instead; cut the saved tree again.", err=True)
            del cutting["n_modules"]
    return _cut(tree, Data(table, heatmap_of(tree, table or data), title), cutting)


def _cut(tree: Hierarchy, data: Data, cutting: dict[str, Any]) -> Run:
    with _dask(cutting.pop("scheduler", None)):
        found = modules(tree, data.table, progress=True, **cutting)
    return Run(tree, found, *data)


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

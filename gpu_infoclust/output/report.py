"""report.html: one page that works offline. Its layout, style and script are in page/."""

import html
import json
from importlib import resources
from os import PathLike
from pathlib import Path
from string import Template

from .. import __version__
from ..clustering.hierarchy import Hierarchy
from ..clustering.validation import as_data, dataset_of
from ..data.containers import TableLike
from ..module_detection.result import Modules
from ..sources.source import Source
from ..utils.atomic import write_files
from ..utils.errors import InputError
from .heatmap import build_heatmap
from .page_data import page_data
from .run_result import FilterLog, RunResult
from .summary import facts

_SCRIPTS = ("model", "drawing", "overview", "condensed", "dendrogram", "panel", "tables", "page")


def write_report(
    path: str | PathLike[str],
    tree: Hierarchy,
    modules: Modules,
    data: TableLike | Source | None = None,
) -> None:
    """Write the page that the command line writes.

    Parameters
    ----------
    path : str or path
    tree : Hierarchy
    modules : Modules
    data : the clustered table, or the graph, hypergraph or covariance source, optional
        For the heatmap.

    Raises
    ------
    InputError
        If the modules or the data are not the tree's, or the file cannot be written.

    Examples
    --------
    >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
    >>> tree = ic.cluster(graph)
    >>> import pathlib, tempfile
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> ic.write_report(folder / "report.html", tree, ic.modules(tree), graph)
    """
    if modules.names != tree.names:
        raise InputError("The modules are not those of this tree. Pass modules(tree, ...).")
    dataset = dataset_of(tree, data)
    picture = None if dataset or data is None else build_heatmap(tree, as_data(data))
    run = RunResult(tree, modules, dataset, picture, Path(path).stem)
    write_files({Path(path): report_html(run)})


def report_html(run: RunResult) -> str:
    """The whole page. Users' text enters it only escaped, or as JSON that is drawn as text."""
    page = resources.files(__package__) / "page"
    data = json.dumps(page_data(run), allow_nan=False, separators=(",", ":"))
    log = run.filter_log or FilterLog((), ())
    dropped = [(name, why) for name, why in zip(log.samples, log.dropped, strict=True) if why]
    return Template((page / "report.html").read_text("utf-8")).substitute(
        title=html.escape(run.title),
        version=__version__,
        modules=run.words.modules,
        Modules=run.words.modules.capitalize(),
        style=(page / "report.css").read_text("utf-8"),
        facts="".join(
            f"<dt>{html.escape(label)}</dt><dd>{html.escape(text)}</dd>"
            for label, text in facts(run)
        ),
        dropped="".join(f"<li><b>{html.escape(n)}</b>: {html.escape(w)}</li>" for n, w in dropped),
        notices="".join(f"<li>{html.escape(notice)}</li>" for notice in run.notices),
        data=data.replace("<", "\\u003c"),
        script="\n".join((page / f"{name}.js").read_text("utf-8") for name in _SCRIPTS),
    )

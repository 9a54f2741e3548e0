"""The result of `analyze`."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..clustering.api import cluster
from ..clustering.hierarchy import Hierarchy
from ..data.containers import TableLike, get_obs
from ..data.table import Table, are_labels, as_texts
from ..module_detection.options import ModuleOptions
from ..module_detection.result import Modules
from ..output.exports import FORMATS, Format
from ..output.folder import check_output, render
from ..output.load import SavedRun
from ..output.run_result import RunResult
from ..output.study_tables import StudyRow, study_associations, study_rows
from ..output.submodule_tables import SubmoduleRow, summary_rows
from ..output.summary import summary_text
from ..output.tables import records_frame
from ..preprocessing.data_type import Kind
from ..preprocessing.options import AUTOMATIC
from ..preprocessing.pipeline import prepare
from ..readers.sample_sheet import SheetLike, load_sheet
from ..readers.subjects import load_subjects
from ..stats.annotation import AnnotationInputs, scored_samples, with_samples
from ..stats.enrichment import Enrichment, GeneSetsLike, load_gene_sets
from ..stats.preservation import Preservation
from ..stats.trait_association import Association
from ..utils.arrays import AnyArray
from ..utils.errors import DataWarning, InputError, check_choice, counted
from ..utils.folders import reserved
from ..utils.parameters import copy_parameters
from .comparison import Comparison, run_comparison
from .inputs import coerce_input

if TYPE_CHECKING:
    from anndata import AnnData
    from pandas import DataFrame, Index, Series


class Analysis:
    """Modules, and how they were found. Get one from `analyze`; printing it gives the summary.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(40, 9))
    >>> X[:, :4] += 3 * X[:, :1]
    >>> ic.analyze(X)
    <Analysis: 1 module holding 4 of 9 variables>
    """

    __slots__ = ("_index", "_run")

    def __init__(self, run: RunResult, index: "Index | None" = None) -> None:
        self._run, self._index = run, index

    @property
    def labels(self) -> "Series":
        """The module of every variable that was given, by name; -1 for none, or if left out."""
        return self._by_variable(self.modules.labels, -1, "module")

    @property
    def submodules(self) -> "Series":
        """The path of every variable's smallest submodule, such as "M3.2.1", or an empty text."""
        nested = self._run.submodules
        paths = nested.smallest() if nested else [""] * len(self.modules.names)
        return self._by_variable(np.array(paths, object), "", "submodule")

    def _by_variable(self, values: AnyArray, absent: object, name: str) -> "Series":
        import pandas as pd

        names, filled = self.modules.names, values
        if log := self._run.filter_log:
            names, filled = log.names, np.full(len(log.names), absent, values.dtype)
            filled[[not why for why in log.left_out]] = values
        index = list(names) if self._index is None and are_labels(names) else self._index
        return pd.Series(filled, index, name=name)

    @property
    def scores(self) -> "DataFrame":
        """Each sample's, or each cell's, value on each module's eigengene."""
        return _scores_frame(
            with_samples(self._run.dataset).scored.samples, self.modules.eigengenes
        )

    @property
    def traits(self) -> "DataFrame | None":
        """Each module against each trait, as in traits.tsv; None if no traits were given."""
        rows = self._run.annotation.associations
        return None if rows is None else records_frame(Association, rows)

    @property
    def enrichment(self) -> "DataFrame | None":
        """Each module against the gene sets, as in enrichment.tsv; None if none were given."""
        rows = self._run.annotation.enrichments
        return None if rows is None else records_frame(Enrichment, rows)

    @property
    def titles(self) -> tuple[str, ...]:
        """Each module's best significant gene set, or an empty text."""
        return tuple(map(self._run.annotation.title, range(len(self.modules.levels))))

    @property
    def flags(self) -> tuple[str, ...]:
        """Why each module may be an artefact, or an empty text. A flagged one has no title."""
        return tuple(map(self._run.annotation.flag, range(len(self.modules.levels))))

    @property
    def submodule_tables(self) -> "dict[str, DataFrame]":
        """The submodules' "summary" and "scores", and their "traits" and "enrichment" if tested."""
        if (found := self._run.submodules) is None:
            return {}
        samples = scored_samples(with_samples(self._run.dataset), found.eigengenes).samples
        notes = self._run.submodule_annotation
        tests = {"traits": notes.associations, "enrichment": notes.enrichments}
        summary = {"summary": records_frame(SubmoduleRow, summary_rows(self._run))}
        return summary | _submodule_frames(found.paths, samples, found.eigengenes, tests)

    @property
    def study_tables(self) -> "dict[str, DataFrame]":
        """After `consensus`: the modules' "summary", "scores" and any "traits" in each study."""
        import pandas as pd

        if (table := self._run.table) is None or table.studies is None:
            subjects = study_rows(self._run)
            return {"summary": records_frame(StudyRow, subjects)} if subjects else {}
        index = pd.MultiIndex.from_arrays((table.studies, table.samples), names=("study", "sample"))
        scores = self.scores.set_axis(index)
        frames = {"summary": records_frame(StudyRow, study_rows(self._run)), "scores": scores}
        if tests := study_associations(self._run):
            each = {name: records_frame(Association, rows) for name, rows in tests.items()}
            frames["traits"] = (
                pd.concat(each, names=["study"]).reset_index(0).reset_index(drop=True)
            )
        return frames

    def interpret(
        self,
        *,
        traits: SheetLike | None = None,
        use_traits: Iterable[str] = (),
        subject: str | None = None,
        gene_sets: GeneSetsLike | None = None,
    ) -> "Analysis":
        """The same modules, tested against these traits or gene sets. Others that it has stay.

        Parameters
        ----------
        traits : DataFrame, Series, dict, array or path, optional
            Sample traits to test the modules against: a row for each sample, joined by name. It may
            have missing values. With an AnnData, it may name columns of ``obs``.
        use_traits : iterable of str
            Use only these columns of the traits.
        subject : str, optional
            The column of the traits, or of ``obs``, that names each sample's subject or each cell's
            donor. The trait tests then allow for repeated measures.
        gene_sets : path, dict from names to genes, Series or DataFrame, or a list of them, optional
            Gene sets to test the modules for enrichment in. The best one gives a module its title.
            A file is GMT, GMX or a table of terms and genes. A Series has each variable's label.

        Returns
        -------
        Analysis

        Raises
        ------
        InputError
            For a bad file, or a sheet that does not fit the samples.

        Warns
        -----
        DataWarning
            If traits or samples were passed over, or few of the sets' genes were clustered.

        Examples
        --------
        >>> X = np.random.default_rng(0).normal(size=(40, 30))
        >>> X[:, :4] += 3 * X[:, :1]
        >>> known = ic.analyze(X).interpret(traits={"dose": X[:, 0]}, gene_sets={"first": range(4)})
        >>> known.titles, known.traits.effect.round(2).tolist()
        (('first',), [0.99])
        """
        sheet = load_sheet(traits, None, as_texts(use_traits), noun="trait")
        subjects = load_subjects(subject, sheet, None)
        run = self._run.annotate(AnnotationInputs(sheet, load_gene_sets(gene_sets), subjects))
        for notice in run.annotation.notices:
            if notice not in self._run.annotation.notices:
                warnings.warn(notice, DataWarning, stacklevel=2)
        return Analysis(run, self._index)

    @copy_parameters(prepare, cluster, interpret)
    def compare(
        self,
        X: TableLike | str | PathLike[str],
        *,
        layer: str | None = None,
        kind: Literal["auto", "cells", Kind] = "auto",
        covariates: SheetLike | None = None,
        use_covariates: Iterable[str] = (),
        adjust: bool | None = None,
        traits: SheetLike | None = None,
        use_traits: Iterable[str] = (),
        subject: str | None = None,
        time_series: bool | None = None,
        seed: int = 0,
        backend: str = "auto",
        progress: bool = False,
    ) -> Comparison:
        """Whether the modules hold in another table, which is prepared as it needs.

        Parameters
        ----------
        X : table of shape (samples, variables), or the path of a file
            Genes are matched by name. For other steps than `analyze` would take, `prepare` it.
        layer : str, optional
            The layer of an AnnData or its file to use, or "raw" or "X"; by default, one with
            counts. In an npz, MATLAB, HDF5 or RData file, the array.
        kind : "auto", "counts", "intensities", "log" or "cells"
            What the values are. Counts may be estimated ones; TPM and the like are intensities.
            Single cells are read in blocks, by Dask's workers if there is a client.
        {covariates, use_covariates, adjust, traits, use_traits, subject}
        time_series : bool, optional
            Whether its samples are a time series, for the trait tests. By default, it is detected.
        seed : int
            The random seed of the permutations.
        {backend, progress}

        Returns
        -------
        Comparison

        Raises
        ------
        InputError
            For a bad table, or one that has hardly any of the genes.

        Examples
        --------
        >>> X = np.random.default_rng(0).normal(size=(80, 30))
        >>> X[:, :4] += 3 * X[:, :1]
        >>> ic.analyze(X[:40]).compare(X[40:]).preservation.verdict.tolist()
        ['holds']
        """
        data = coerce_input(X, layer, kind)
        asked = ModuleOptions(seed=seed, backend=backend, time_series=time_series)
        sheet = load_sheet(covariates, get_obs(data), as_texts(use_covariates))
        steps = replace(AUTOMATIC, kind=kind, covariates=sheet, adjust=adjust)
        sheet = load_sheet(traits, get_obs(data), as_texts(use_traits), noun="trait")
        known = AnnotationInputs(sheet, (), load_subjects(subject, sheet, get_obs(data)))
        found = run_comparison(self._run, data, steps, known, asked, show=progress)
        whole, nested, tables = found.modules, found.submodules, {}
        if nested:
            tests = {"preservation": nested.rows, "traits": nested.annotation.associations}
            tables = _submodule_frames(found.paths, found.samples, nested.scores, tests)
        rows = whole.annotation.associations
        return Comparison(
            preservation=records_frame(Preservation, whole.rows),
            scores=_scores_frame(found.samples, whole.scores),
            traits=None if rows is None else records_frame(Association, rows),
            summary=found.summary,
            submodule_tables=tables,
        )

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> "Analysis":
        """Open what `save` or the command line wrote, with its modules as they were.

        Parameters
        ----------
        folder : str or path

        Returns
        -------
        Analysis

        Raises
        ------
        InputError
            If it has no tree.json, or a file is damaged.

        Examples
        --------
        >>> import tempfile
        >>> folder = tempfile.mkdtemp()
        >>> ic.analyze(np.random.default_rng(0).normal(size=(40, 9))).save(folder)
        >>> ic.Analysis.load(folder)
        <Analysis: 0 modules holding 0 of 9 variables>
        """
        return cls(SavedRun(Path(folder)).as_it_is())

    def annotate(self, adata: "AnnData", key: str = "module") -> None:
        """Write the labels to ``adata.var[key]``, and the scores to ``adata.obsm["X_" + key]``.

        A sample that was left out gets NaN.

        Parameters
        ----------
        adata : AnnData
        key : str

        Raises
        ------
        InputError
            If these are not the variables and the samples that were analysed.

        Examples
        --------
        >>> import anndata
        >>> X = np.random.default_rng(0).normal(size=(40, 5))
        >>> X[:, :4] += 3 * X[:, :1]
        >>> ic.analyze(adata := anndata.AnnData(X)).annotate(adata)
        >>> adata.var["module"].tolist(), adata.obsm["X_module"].shape
        ([0, 0, 0, 0, -1], (40, 1))
        """
        labels, scores = self.labels, self.scores
        places = with_samples(self._run.dataset).scored.sample_positions
        places = np.arange(len(scores)) if places is None else places
        if list(map(str, labels.index)) != list(adata.var_names):
            if not (labels.index.is_unique and adata.var_names.isin(labels.index).all()):
                raise InputError(
                    "These are not the variables that were analysed. Pass the same AnnData."
                )
            labels = labels[adata.var_names]  # Those of X, after an analysis of raw.
        if places[-1] >= adata.n_obs or list(adata.obs_names[places]) != list(scores.index):
            raise InputError("These are not the samples that were analysed. Pass the same AnnData.")
        filled = np.full((adata.n_obs, scores.shape[1]), np.nan, np.float32)
        filled[places] = scores
        adata.var[key], adata.obsm[f"X_{key}"] = labels.to_numpy(), filled

    @property
    def tree(self) -> Hierarchy:
        """The hierarchy of the variables that were kept."""
        return self._run.tree

    @property
    def modules(self) -> Modules:
        """The modules of the variables that were kept."""
        return self._run.modules

    @property
    def table(self) -> Table:
        """What was clustered, as `prepare` makes it from its ``steps``. Of cells, a subsample."""
        return with_samples(self._run.dataset).table

    @property
    def steps(self) -> list[dict[str, str]]:
        """What was done to the table: each "step", its "outcome" and its "reason"."""
        steps: list[dict[str, str]] = self.tree.settings.get("analysis", {}).get("steps", [])
        return steps

    def save(self, folder: str | PathLike[str], *, exports: Iterable[Format] = ()) -> None:
        """Write the folder that the command line writes, whole or not at all.

        Parameters
        ----------
        folder : str or path
        exports : iterable of formats
            Also write these: "newick", "linkage", "gmt", "treeview" or "cytoscape".

        Raises
        ------
        InputError
            If the folder cannot be written or is in use, or a file that no run wrote is in the way.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> folder = pathlib.Path(tempfile.mkdtemp())
        >>> ic.analyze(np.random.default_rng(0).normal(size=(40, 9))).save(folder)
        >>> (folder / "report.html").exists()
        True
        """
        formats = as_texts(exports)
        for name in formats:
            check_choice("exports", name, FORMATS)
        with reserved(Path(folder)):
            check_output(Path(folder), formats)
            render(self._run, Path(folder), formats).write()

    def __str__(self) -> str:
        return "\n".join([summary_text(self._run), *(f"Notice: {n}" for n in self._run.notices)])

    def __repr__(self) -> str:
        words = self._run.words
        held = f"{self.modules.sizes.sum():,} of {counted(len(self.labels), words.variable)}"
        return f"<Analysis: {counted(len(self.modules.levels), words.module)} holding {held}>"


def get_run(result: Analysis) -> RunResult:
    """What is behind a result."""
    if not isinstance(result, Analysis):
        raise InputError(
            f"Expected an Analysis, not {type(result).__name__}. Get one from analyze, or from "
            "Analysis.load."
        )
    return result._run


def _scores_frame(samples: tuple[str, ...], scores: AnyArray | None) -> "DataFrame":
    import pandas as pd

    assert scores is not None
    return pd.DataFrame(scores, samples, [f"module_{k}" for k in range(scores.shape[1])])


def _submodule_frames(
    paths: tuple[str, ...], samples: tuple[str, ...], scores: AnyArray,
    tests: Mapping[str, Sequence[Sequence[object]] | None],
) -> "dict[str, DataFrame]":  # fmt: skip
    kinds = {"traits": Association, "enrichment": Enrichment, "preservation": Preservation}
    frames = {"scores": _scores_frame(samples, scores).set_axis(list(paths), axis=1)}
    for name, rows in tests.items():
        if rows is not None:
            frame = records_frame(kinds[name], rows)
            frame.insert(0, "submodule", [paths[k] for k in frame.pop("module")])
            frames[name] = frame
    return frames

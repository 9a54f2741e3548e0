"""The result of `analyze`."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.errors import InputError, check_choice, counted
from ..clustering.hierarchy import Hierarchy
from ..data.table import Table, are_labels, as_texts
from ..flat.result import Modules
from ..output.exports import FORMATS, Format
from ..output.findings import Findings
from ..output.folder import check_output, render
from ..output.summary import summary_text

if TYPE_CHECKING:
    from pandas import DataFrame, Series


class Analysis:
    """Modules, and how they were found. Get one from `analyze`; printing it gives the summary.

    Examples
    --------
    >>> import gpu_infoclust as ic
    >>> X = np.random.default_rng(0).normal(size=(40, 9))
    >>> X[:, :4] += 3 * X[:, :1]
    >>> ic.analyze(X)
    <Analysis: 1 module holding 4 of 9 variables>
    """

    __slots__ = ("_index", "_run")

    def __init__(self, run: Findings, index: Any = None) -> None:
        self._run, self._index = run, index

    @property
    def labels(self) -> "Series":
        """The module of every variable that was given, by name; -1 for none, or if left out."""
        import pandas as pd

        assert self._run.roster
        names, left_out = self._run.roster
        labels = np.full(len(names), -1)
        labels[[not why for why in left_out]] = self.modules.labels
        index = list(names) if self._index is None and are_labels(names) else self._index
        return pd.Series(labels, index, name="module")

    @property
    def scores(self) -> "DataFrame":
        """Each sample's, or each cell's, value on each module's eigengene."""
        import pandas as pd

        columns = [f"module_{k}" for k in range(len(self.modules.levels))]
        return pd.DataFrame(self.modules.eigengenes, self._run.cells or self.table.samples, columns)

    def annotate(self, adata: Any, key: str = "module") -> None:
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
        >>> import anndata, gpu_infoclust as ic
        >>> X = np.random.default_rng(0).normal(size=(40, 5))
        >>> X[:, :4] += 3 * X[:, :1]
        >>> ic.analyze(adata := anndata.AnnData(X)).annotate(adata)
        >>> adata.var["module"].tolist(), adata.obsm["X_module"].shape
        ([0, 0, 0, 0, -1], (40, 1))
        """
        labels, scores = self.labels, self.scores
        places = None if self._run.cells else self.table.sample_positions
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
        """What was clustered, as `prepare` makes it from its ``steps``; of cells, a sample."""
        assert self._run.table
        return self._run.table

    @property
    def steps(self) -> list[dict[str, str]]:
        """What was done to the table: each "step", its "outcome" and its "reason"."""
        steps: list[dict[str, str]] = self.tree.settings["analysis"]["steps"]
        return steps

    def save(self, folder: str | PathLike[str], *, exports: Iterable[Format] = ()) -> None:
        """Write the folder that the command line writes, whole or not at all.

        Parameters
        ----------
        folder : str or path
        exports : iterable of formats
            As in `export`.

        Raises
        ------
        InputError
            If the folder cannot be written, or a file that no run wrote is in the way.

        Examples
        --------
        >>> import pathlib, tempfile, gpu_infoclust as ic
        >>> folder = pathlib.Path(tempfile.mkdtemp())
        >>> ic.analyze(np.random.default_rng(0).normal(size=(40, 9))).save(folder)
        >>> (folder / "report.html").exists()
        True
        """
        formats = as_texts(exports)
        for name in formats:
            check_choice("exports", name, FORMATS)
        check_output(Path(folder), formats)
        render(self._run, Path(folder), formats).write()

    def __str__(self) -> str:
        return "\n".join([summary_text(self._run), *(f"Notice: {n}" for n in self.tree.notices)])

    def __repr__(self) -> str:
        held = f"{self.modules.sizes.sum():,} of {counted(len(self.labels), 'variable')}"
        return f"<Analysis: {counted(len(self.modules.levels), 'module')} holding {held}>"

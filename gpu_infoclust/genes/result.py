"""The result of `analyze`."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.errors import check_choice, counted
from ..clustering.hierarchy import Hierarchy
from ..data.table import Table, are_labels, as_texts
from ..flat.result import Modules
from ..output.exports import FORMATS, Format
from ..output.findings import Findings
from ..output.folder import check_output, render
from ..output.summary import summary_text

if TYPE_CHECKING:
    from pandas import Series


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
    def tree(self) -> Hierarchy:
        """The hierarchy of the variables that were kept."""
        return self._run.tree

    @property
    def modules(self) -> Modules:
        """The modules of the variables that were kept."""
        return self._run.modules

    @property
    def table(self) -> Table:
        """What was clustered. Its ``steps`` are the options with which `prepare` makes it."""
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

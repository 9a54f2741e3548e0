"""Recordings of regions or neurons: which way the table lies, and its correlations."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..clustering.settings import Decision
from ..communities.correlations import correlations_of
from ..data.containers import as_table
from ..data.edge_list import EdgeList
from ..data.standardise import standardise
from ..data.table import Table, get_numbers, sample_columns, select_variables
from ..datasets.time_series import find_autocorrelation
from ..preprocessing.options import PreprocessingOptions
from ..preprocessing.pipeline import run_preprocessing
from ..preprocessing.prewhitening import prewhiten
from ..readers.options import Axis
from ..utils.arrays import Floats
from ..utils.errors import InputError, counted
from ..utils.option_names import either, option
from . import thresholds
from .network_inputs import Input, Network, require_matrices
from .preprocessor import ASKED

_TIME = r"(t|tp|tr|time|time.?point|time.?stamp|frame|vol|volume|bin|sec|second)s?"
_TIME_COLUMN = re.compile(rf"{_TIME}([ _.(\[].*)?", re.IGNORECASE)
_TIME_POINT = re.compile(
    rf"{_TIME}[ _.=-]?[\d.]+\w*|[\d.]+ ?m?s|\d+\.\d+|[\d-]*[ T]?\d+:\d\d[\d:.]*", re.IGNORECASE
)
_NUMBERED = re.compile(r"(V|X|Var|column_?)?\d+")


def orient_signals(data: Input, *, from_file: bool, axis: Axis | None) -> Network:
    """With its table as time points x signals. Only a file is transposed unasked."""
    if isinstance(data, EdgeList):
        raise InputError(f"A graph has no signals. Give {option('kind', 'network')}.")
    table = as_table(data)
    transposed = Table(table.values.T, table.samples, table.names, table.notices)
    right, why = (True, ASKED) if axis else _lies_right(table, transposed)
    in_rows, notices = not from_file or axis == "columns" or not right, []
    other = option("variables", "rows" if in_rows else "columns")
    remedy = either(f"pass read_table(path, {other})", f"give {other}")
    remedy = remedy if from_file else "pass its transpose"
    if not right and from_file:
        table = transposed
    elif not right:
        notices.append(f"The time points seem to be the columns, as {why}. If so, {remedy}.")
        why = "that is how a table lies in Python"
    if len(clocks := _clocks(table)):
        notices.append(f"Left out {table.names[clocks[0]]!r}, which is the time and no signal.")
        table = select_variables(table, np.setdiff1d(np.arange(len(table.names)), clocks))
    outcome = (
        f"{counted(len(table.names), 'node')} x {counted(len(table.samples), 'time point')}, "
        f"with the time points as {'rows' if in_rows else 'columns'}"
    )
    reason = why if axis else f"{why}. To transpose it, {remedy}"
    decisions, table = [Decision("Orientation", outcome, reason)], replace(table, positions=None)
    return Network(table.names, None, decisions, [*table.notices, *notices], table)


def _lies_right(table: Table, transposed: Table) -> tuple[bool, str]:
    """Whether the samples are the time points, by the first evidence that tells the two apart."""
    evidence: dict[str, Callable[[Table], bool]] = {
        "a column holds the time": lambda t: len(_clocks(t)) > 0,
        "they are labelled as times": lambda t: _mostly(_TIME_POINT, t.samples),
        "the values change smoothly that way": _is_smooth,
        "only the nodes have names": lambda t: _mostly(_NUMBERED, t.samples),
    }
    for why, shows in evidence.items():
        if (right := shows(table)) != shows(transposed):
            return right, why
    return True, "nothing shows which way it lies, and that is the default"


def _mostly(pattern: re.Pattern[str], names: tuple[str, ...]) -> bool:
    return 2 * sum(bool(pattern.fullmatch(name)) for name in names) > len(names)


def _clocks(table: Table) -> list[int]:
    named = [j for j, name in enumerate(table.names) if _TIME_COLUMN.fullmatch(name)]
    return [j for j in named if (np.diff(get_numbers(table)[:, j]) > 0).all()]


def _is_smooth(table: Table) -> bool:
    return bool(find_autocorrelation(standardise(sample_columns(get_numbers(table), 1000))))


def correlate_signals(
    network: Network, steps: PreprocessingOptions, *, ranks: bool, whiten: bool
) -> tuple[Network, Floats]:
    """With its correlations; and the profiles that those are of."""
    assert network.table
    if len(network.table.samples) < thresholds.MIN_TIME_POINTS:
        raise InputError(
            f"Signals need at least {thresholds.MIN_TIME_POINTS} time points, and the table has "
            f"{len(network.table.samples)}. Check that it is the right way round."
        )
    require_matrices(len(network.names))
    asked = PreprocessingOptions(drop_samples=steps.drop_samples, covariates=steps.covariates)
    table = run_preprocessing(replace(network.table, notices=()), asked)
    values, done = get_numbers(table), "each is standardised" + ", as ranks" * ranks
    profiles = standardise(values, copula=ranks)
    if missing := int(np.isnan(values).sum()):
        done += f", with its mean for {counted(missing, 'missing value')} in all"
    decisions = [*network.decisions, Decision("Signals", done, "")]
    if whiten:
        profiles = standardise(prewhiten(profiles).T)
        why = f"slow drifts correlate by chance. To skip it, give {option('adjust', False)}"
        decisions.append(Decision("Prewhitening", "one filter flattens their mean spectrum", why))
    notices, table = [*network.notices, *table.notices], replace(table, values=values, steps={})
    return Network(network.names, correlations_of(profiles), decisions, notices, table), profiles

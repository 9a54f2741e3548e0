"""Choosing how to prepare a table. Each step is one of `prepare`, taken for a stated reason."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from ..clustering.settings import Decision
from ..data.standardise import standardise
from ..data.table import Table, degrees_of_freedom, get_numbers, sample_columns
from ..preprocessing import hidden_factors, normalisation, steps
from ..preprocessing.data_type import DetectedType, Kind, detect_data_type, zeros_look_missing
from ..preprocessing.pipeline import PreprocessingOptions
from ..readers.sample_sheet import SampleSheet
from ..readers.sample_sheet_join import join_covariates
from ..utils.arrays import Floats
from ..utils.errors import InputError, check_choice, counted
from ..utils.option_names import option

# Under this many reads, a count is mostly sampling error.
_MIN_READS, _MANY_SAMPLES = 5, 40
# The adjustment costs a little power, so it waits for a factor this many times the strongest in
# noise, or for samples that are worth a fifth less than independent ones.
_BROAD, _DEPENDENT = 2.0, 1.25
_ASKED = "asked for"
_KINDS = {
    "counts": "counts",
    "intensities": "linear intensities",
    "log": "logarithms, or values to be taken as they are",
}


@dataclass(frozen=True)
class Wishes:
    """The options of `analyze` that prepare the table. None leaves a choice open."""

    kind: Literal["auto", "cells", Kind] = "auto"
    drop_samples: tuple[str, ...] = ()
    screen: bool = True
    zeros_missing: bool | None = None
    min_expression: float | None = None
    normalise: bool | None = None
    log: bool | None = None
    pseudocount: float | None = None
    max_missing: float = 0.5
    top: int | None = None
    covariates: SampleSheet | None = None
    adjust: bool | None = None

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, ("auto", "cells", *get_args(Kind)))
        checked = PreprocessingOptions(
            log=self.log is not False,
            max_missing=self.max_missing,
            top=self.top,
            min_expression=self.min_expression,
            pseudocount=self.pseudocount,
        )
        for name in ("max_missing", "top", "min_expression", "pseudocount"):
            object.__setattr__(self, name, getattr(checked, name))

    @property
    def for_bulk(self) -> list[str]:
        """The options that were set, and need the whole table in memory."""
        given = ["drop_samples", "zeros_missing", "min_expression", "log", "pseudocount", "adjust"]
        return [name for name in given if getattr(self, name)] + ["normalise"] * (
            self.normalise is False
        )


class BulkPreprocessor:
    """Takes a table through the steps, and keeps the reasons."""

    def __init__(self, whole: Table, wishes: Wishes) -> None:
        self.whole = self.table = replace(whole, positions=None, sample_positions=None)
        self._wishes, self.names = wishes, whole.names
        self.decisions: list[Decision] = []
        self.stays_broad = False
        self.left_out = np.full(len(whole.names), "", object)
        """For each variable that was given, why it is not in `table`."""
        self.dropped = np.full(len(whole.samples), "", object)
        """The same for the samples."""

    def run(self) -> None:
        """Every step, in the order of `prepare`."""
        wishes = self._wishes
        if len(self.table.samples) < 3:
            raise InputError(
                f"Modules need at least 3 samples, and the table has {len(self.table.samples)}. "
                "Add samples, or check that the table is the right way round."
            )
        if wishes.drop_samples:
            self._take(
                "Samples", _ASKED, steps.drop_named_samples, wishes.drop_samples, role=_ASKED
            )
        if wishes.screen:
            reason = "such a sample ties all variables together"
            self._take("Samples", reason, steps.drop_empty_samples, role="empty or constant")
        kind = self._kind()
        self._zeros(kind)
        self._filter(kind)
        self._transform(kind)
        self._screen()
        if np.isnan(self._values).any():
            reason = "the noise floor keeps the other gaps where they are"
            self._take(
                "Gaps",
                reason,
                steps.filter_by_missingness,
                wishes.max_missing,
                role="too many gaps",
            )
        if wishes.top is not None:
            self._take(
                "Variables", _ASKED, steps.keep_most_variable, wishes.top, role="low variance"
            )
        if wishes.covariates is not None:
            sheet = join_covariates(wishes.covariates, self.table, self.whole)
            self._take("Covariates", _ASKED, steps.regress_out_covariates, sheet)
        self._adjust()

    @property
    def _values(self) -> Floats:
        return get_numbers(self.table)

    def _take(
        self, step: str, reason: str, change: Callable[..., Table], *options: object, role: str = ""
    ) -> None:
        """A step's notice becomes its decision."""
        before, changed = self.table, change(self.table, *options)
        for notice in changed.notices[len(before.notices) :]:
            self._note(step, notice[0].lower() + notice[1:-1], reason)
        self.table = steps.without_notices(changed, len(before.notices))
        fates = (self.left_out, changed.positions), (self.dropped, changed.sample_positions)
        for reasons, kept in fates:
            if kept is not None:
                gone = reasons == ""
                gone[kept] = False
                reasons[gone] = role or step

    def _note(self, step: str, outcome: str, reason: str) -> None:
        self.decisions.append(Decision(step, outcome, reason))

    def _kind(self) -> Kind:
        asked = self._wishes.kind
        assert asked != "cells"
        kind, reason = (
            detect_data_type(self._values) if asked == "auto" else DetectedType(asked, _ASKED)
        )
        if asked == "auto" and "log" in self.table.steps:
            kind, reason = "log", "the logarithm has been taken"
        if kind == "counts" and (self._values < 0).any():
            raise InputError(
                f"Counts cannot be negative, and the table goes down to {np.nanmin(self._values):g}"
                f". Mend those cells, or set {option('kind', 'intensities')} or "
                f"{option('kind', 'log')}."
            )
        self._note("Kind", _KINDS[kind], reason)
        return kind

    def _zeros(self, kind: Kind) -> None:
        asked = self._wishes.zeros_missing
        evidence = _ASKED if asked else zeros_look_missing(self._values, kind)
        if evidence and asked is False:
            self._note("Zeros", "kept as values", f"{_ASKED}, although {evidence}")
        elif evidence:
            self._take(
                "Zeros",
                f'they mean "not measured", as {evidence}' if asked is None else _ASKED,
                steps.mark_zeros_missing,
            )

    def _filter(self, kind: Kind) -> None:
        level, values = self._wishes.min_expression, self._values
        reason = _ASKED if level is not None else "so little is mostly sampling error"
        if level is None and kind == "counts":
            level = _fewest_reads(values)
        elif level is None and (values == 0).any() and not (values < 0).any():
            level = _unit(values) if steps.is_expressed(values, _unit(values))[0].any() else None
        if level:
            self._take("Filter", reason, steps.filter_by_expression, level, role="unexpressed")
        else:
            why = _ASKED if level == 0 else "the table has no floor of zeros to go by"
            self._note("Filter", "none", why)

    def _transform(self, kind: Kind) -> None:
        wishes, linear = self._wishes, kind != "log"
        few = len(self.table.names) < normalisation.MIN_VARIABLES and not wishes.normalise
        added = 1.0 if kind == "counts" or not linear else _unit(self._values)
        if wishes.normalise is False or few:
            why = "among so few variables, a module would pass for depth"
            self._note("Depth", "not normalised", _ASKED if wishes.normalise is False else why)
        elif linear:
            totals = np.nansum(self._values, axis=1)
            reason = "unequal depth would make one module of everything"
            self._take("Depth", _ASKED if wishes.normalise else reason, steps.normalise)
            if kind == "counts" and (seen := totals > 0).any():
                # A smaller one would let low counts follow depth after all.
                added = max(1.0, np.ptp(np.nansum(self._values, axis=1)[seen] / totals[seen]))
        if wishes.log or (linear and wishes.log is None):
            negative = self._values[self._values < 0]
            if len(negative) and linear:
                added = max(added, -float(np.median(negative)))  # The size of the background.
            added = wishes.pseudocount or float(f"{added:.2g}")
            own = added != 1 or (len(negative) and linear)
            reason = "on a linear scale, a few large values decide every correlation"
            self._take(
                "Scale",
                reason if wishes.log is None else _ASKED,
                steps.log_transform,
                added if own else None,
            )
        else:
            self._note(
                "Scale", "as it is", _ASKED if wishes.log is False else "it needs no logarithm"
            )
        if not (linear or few or wishes.normalise is False):
            self._centre()

    def _centre(self) -> None:
        low, middle = normalisation.correlation_quartiles(self._values)
        if self._wishes.normalise:
            self._take("Depth", _ASKED, steps.centre_samples)
        elif low > 0.1 and normalisation.are_abundances(self._values):
            reason = f"nearly all variables rose and fell together (median r = {middle:.2f})"
            self._take("Depth", reason, steps.centre_samples)
        else:
            self._note("Depth", "not normalised", "the table shows no sign of unequal loading")

    def _screen(self) -> None:
        if not self._wishes.screen:
            self._note("Samples", "not screened", _ASKED)
            return
        before = len(self.table.samples)
        reason = "such samples make modules out of noise"
        self._take(
            "Samples", reason, steps.drop_duplicates_and_outliers, role="a duplicate or an outlier"
        )
        if len(self.table.samples) == before:
            self._note(
                "Samples", f"kept {before:,}", "none of them is a duplicate or a gross outlier"
            )

    def _adjust(self) -> None:
        asked, profiles = self._wishes.adjust, standardise(self._values)
        varying = int(np.count_nonzero(profiles.any(axis=1)))
        found, is_broad = None, False
        why = f"among {counted(varying, 'variable')}, a hidden factor looks like a module"
        if varying >= hidden_factors.MIN_VARIABLES:
            found, samples = (
                hidden_factors.principal_components(profiles),
                degrees_of_freedom(self.table),
            )
            strongest = found.broad()[0].max() / found.edge
            times = hidden_factors.variance_inflation(profiles, samples, found)
            is_broad = times > _DEPENDENT or strongest > _BROAD
            why = "no hidden factor runs through most variables"
            if is_broad:
                why = (
                    f"unrelated variables correlate as in {samples / times:.0f} samples, and the "
                    f"strongest broad factor is {strongest:.3g} times that in noise"
                )
        if asked or (is_broad and asked is None):
            self._take(
                "Adjustment", _ASKED if asked else why, steps.adjust_for_hidden_factors, found
            )
        elif is_broad:
            self.stays_broad = True
            self._note("Adjustment", "none, so modules may be batches", f"{_ASKED}, although {why}")
        else:
            self._note("Adjustment", "none", why)


def _fewest_reads(counts: Floats) -> int | None:
    """Many samples make up for shallow ones. In few, low counts repeat each other by chance."""
    passing = {n: int(steps.is_expressed(counts, n)[0].sum()) for n in range(_MIN_READS, 0, -1)}
    if len(counts) >= _MANY_SAMPLES and passing[_MIN_READS] < passing[1] / 4:
        return 1
    return next((level for level, genes in passing.items() if genes), None)


def _unit(values: Floats) -> float:
    """A value that is small for this table: 1 for TPM and the like, and less for proportions."""
    some = sample_columns(values, 2000)
    return float(f"{min(1.0, np.median(some[some > 0]) / 10):.1g}") if (some > 0).any() else 1.0

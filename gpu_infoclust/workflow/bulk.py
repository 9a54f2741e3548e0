"""Bulk data: deciding which steps of `prepare` a table needs, and recording why."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Literal, cast

import numpy as np

from ..data.standardise import standardise
from ..data.table import Table, degrees_of_freedom, get_numbers, sample_columns, unadjusted_values
from ..datasets.dataset import InMemoryDataset
from ..module_detection.options import ModuleOptions
from ..module_detection.result import Modules
from ..output.run_result import FilterLog
from ..preprocessing import hidden_factors, normalisation, steps
from ..preprocessing.covariates import column_means
from ..preprocessing.data_type import Kind, detect_data_type, zeros_look_missing
from ..preprocessing.diagnostics import count_independent_samples
from ..preprocessing.options import PreprocessingOptions
from ..preprocessing.original_counts import base_of_log_counts
from ..preprocessing.pipeline import STEPS, Step
from ..preprocessing.prewhitening import randomise_phases
from ..preprocessing.thresholds import COMMON_CORRELATION, MIN_TO_ADJUST, MIN_TO_NORMALISE
from ..stats.annotation import AnnotationInputs, match_annotations
from ..utils import memory
from ..utils.arrays import Floats, Ints
from ..utils.errors import DataWarning, InputError, SampleSizeWarning, counted
from ..utils.option_names import named, option
from . import thresholds
from .experiment import Effects, find_effects, follows_groups
from .preprocessor import ASKED, Preprocessor

_TABLES_HELD = 7  # At the least, by the time that the result is saved.
_IF_BATCH = ". If it is a batch, give {}"
_KINDS = {
    "counts": "counts",
    "intensities": "linear intensities",
    "log": "logarithms, or values to be taken as they are",
}


class BulkPreprocessor(Preprocessor):
    """Runs `STEPS`. A step with a rule here is decided from the data; the others only if asked."""

    def __init__(
        self, whole: Table, options: PreprocessingOptions, model: str, run: ModuleOptions,
        known: AnnotationInputs,
    ) -> None:  # fmt: skip
        self._modules, self._known = run, known._replace(collections=())
        self._effects: Effects | None = None
        self._doubts: list[str] = []
        self._low_counts = np.zeros(len(whole.names), np.bool_)
        self._table = replace(whole, positions=None, sample_positions=None)
        super().__init__(self._table, whole.names, options)
        if len(whole.samples) < 3:
            raise InputError(
                f"Modules need at least 3 samples, and the table has {len(whole.samples)}. "
                "Add samples, or check that the table is the right way round. For a list of edges, "
                f"give {option('kind', 'network')}."
            )
        job = f"Analysing {len(whole.names):,} variables of {len(whole.samples):,} samples"
        remedy = "Keep fewer variables in the table, or ask for more memory."
        memory.require(_TABLES_HELD * 8.0 * whole.values.size, job, remedy)
        self._pseudocount = 1.0
        self._components: hidden_factors.Components | None = None
        rules: dict[object, Callable[[Step], None]] = {
            steps.drop_empty_samples: self._empty_samples,
            steps.undo_log: self._undo_log,
            steps.collapse_probes: self._collapse,
            steps.mark_zeros_missing: self._zeros,
            steps.filter_by_expression: self._filter,
            steps.normalise: self._normalise,
            steps.log_transform: self._log,
            steps.centre_samples: self._centre,
            steps.drop_duplicates_and_outliers: self._outliers,
            steps.filter_by_missingness: self._missing_values,
            steps.prewhiten: self._time_series,
            steps.adjust_for_hidden_factors: self._adjust,
        }
        for step in STEPS:
            rules.get(step.function, self._if_asked)(step)
        ranks = model != "gaussian"
        self.dataset = InMemoryDataset(self._table, ranks, None if ranks else self._components)

    def filter_log(self) -> FilterLog:
        low = np.flatnonzero(self._low_counts[self.left_out == ""])
        return super().filter_log()._replace(low_counts=tuple(low.tolist()))

    def module_defaults(self) -> dict[str, object]:
        defaults = super().module_defaults()
        if self.keeps_hidden_factors and not self._effects:
            merge, adopt = thresholds.MERGE_UNADJUSTED, thresholds.ADOPT_UNADJUSTED
            return {"merge": merge, "adopt": adopt, "floor": "plain"}
        if self.time_series or (self._is_small and self._modules.factor_membership != 1):
            defaults["floor"] = "strict"
        return defaults | ({"factor_membership": self._effects.membership} if self._effects else {})

    def revise(self, options: ModuleOptions, labels: Ints) -> ModuleOptions:
        """After an adjustment, the experiment's effects are sought in the genes that are left."""
        chosen = self.options.adjust or options.factor_membership is not None
        if chosen or self.time_series or self.dataset.unadjusted() is self.dataset:
            return options
        self._effects = self._find_effects(self.dataset.unadjusted().profiles[labels < 0])
        if self._effects is None:
            remedy = (
                f"If one is your treatment, give {named('traits')} or {option('adjust', False)}"
            )
            self.note("Effects", "none kept", f"the strong factors are taken for batches. {remedy}")
            return options
        outcome = "the other genes that respond most to the strong factors form modules too"
        self.note("Effects", outcome, self._effects.evidence)
        return replace(options, factor_membership=self._effects.membership)

    def warnings(self, found: Modules) -> list[Warning]:
        return [*map(DataWarning, self._doubts), *self._sample_warnings(found)]

    def _sample_warnings(self, found: Modules) -> list[Warning]:
        if self._effects and len(found.levels):  # Replicates are then what is tested against.
            return []
        text = count_independent_samples(unadjusted_values(self._table))[1]
        if text and not self.time_series:
            return [DataWarning(text)]
        if (freedom := degrees_of_freedom(self._table)) >= thresholds.FEW_SAMPLES:
            return []
        outcome = "only the tightest modules" if len(found.levels) else "no module"
        text = (
            f"With an effective sample size of {freedom}, very high correlations arise by chance, "
            f"and {outcome} could be told from noise. More replicates would help: with 6 in each "
            f"group, far weaker effects show. If the samples are grouped, give {named('traits')}; "
            f"if a known batch hides them, give {named('covariates')}."
        )
        return [SampleSizeWarning(text)]

    @property
    def _values(self) -> Floats:
        return get_numbers(self._table)

    @property
    def _is_small(self) -> bool:
        return len(self._table.samples) < thresholds.SMALL_EXPERIMENT

    @cached_property
    def _kind(self) -> Kind:
        """Decided, and recorded, when it is first needed: after empty samples have gone."""
        kind, reason = cast(Literal["auto", Kind], self.options.kind), ASKED
        if kind == "auto" and "log" in self._table.steps:
            kind, reason = "log", "the logarithm has been taken"
        elif kind == "auto":
            kind, reason = detect_data_type(self._values)
        if kind == "counts" and (self._values < 0).any():
            raise InputError(
                f"Counts cannot be negative, and the table goes down to {np.nanmin(self._values):g}"
                f". Fix those values, or set {option('kind', 'intensities')} or "
                f"{option('kind', 'log')}."
            )
        self.note("Kind", _KINDS[kind], reason)
        return kind

    def _run(self, step: Step, reason: str, *arguments: object) -> None:
        """Run a step, by default with the options' arguments. Its notice becomes its decision."""
        before = len(self._table.notices)
        table = step.function(self._table, *arguments or step.arguments(self.options, self.whole))
        for notice in table.notices[before:]:
            self.note(step.heading, notice[0].lower() + notice[1:-1], reason)
        self._table = steps.without_notices(table, before)
        for why, kept in (self.left_out, table.positions), (self.dropped, table.sample_positions):
            if kept is not None:
                removed = why == ""
                removed[kept] = False
                why[removed] = step.role or step.heading

    def _if_asked(self, step: Step, reason: str = ASKED) -> None:
        if self.options.asks_for(step.option):
            self._run(step, reason)

    def _empty_samples(self, step: Step) -> None:
        self._if_asked(step, "such a sample makes all genes correlate")

    def _undo_log(self, step: Step) -> None:
        """Offsets cannot normalise logarithms whose low counts stop at zero."""
        options, values = self.options, self._values
        is_free = options.kind == "auto" and options.log is None and "log" not in self._table.steps
        if not (is_free and self._can_normalise()) or detect_data_type(values).kind != "log":
            return
        keep = f"To keep them, give {option('kind', 'log')}"
        if base := base_of_log_counts(values):
            self._run(step, f"the values are the logarithms of raw counts. {keep}", base)
            return
        some = sample_columns(values, 2000)
        floored = np.nanmin(some) == 0 and np.mean(some == 0) > thresholds.FLOORED
        if floored and not zeros_look_missing(values, "log") and self._common_correlation():
            why = "the logarithms stop at zero, and nearly all genes rise and fall together"
            self._run(step, f"{why}. {keep}", 2.0)

    def _common_correlation(self) -> float | None:
        """The median correlation, if it points to unequal library sizes."""
        low, middle = normalisation.correlation_quartiles(self._values)
        unequal = low > COMMON_CORRELATION and normalisation.are_abundances(self._values)
        return middle if unequal else None

    def _collapse(self, step: Step) -> None:
        why = f"probes of one gene are no module. To keep all, give {option('collapse', False)}"
        if self.options.collapse is not False:
            self._run(step, ASKED if self.options.collapse else why)

    def _zeros(self, step: Step) -> None:
        asked, kind = self.options.zeros_missing, self._kind
        evidence = ASKED if asked else zeros_look_missing(self._values, kind)
        if evidence and asked is False:
            self.note(step.heading, "kept as values", f"{ASKED}, although {evidence}")
        elif evidence:
            self._run(step, ASKED if asked else f'they mean "not measured", as {evidence}')

    def _filter(self, step: Step) -> None:
        least, values = self.options.min_expression, self._values
        means = column_means(values)
        reason = "very low values are dominated by sampling noise" if least is None else ASKED
        if least is None and self._kind == "counts":
            least = _min_reads(values)
        elif least is None and (values == 0).any() and not (values < 0).any():
            least = _unit(values) if steps.is_expressed(values, _unit(values))[0].any() else None
        if least:
            self._run(step, reason, least)
        else:
            reason = ASKED if least == 0 else "no zeros show where expression ends"
            self.note(step.heading, "none", reason)
        if self._kind == "counts":  # In a shallow study, low counts are the rule and no artefact.
            usual = float(np.median(means[self.left_out == ""]))
            self._low_counts = means < min(thresholds.MIN_READS, usual / 2)

    def _can_normalise(self) -> bool:
        asked = self.options.normalise
        return len(self._table.names) >= MIN_TO_NORMALISE if asked is None else asked

    def _normalise(self, step: Step) -> None:
        asked = self.options.normalise
        if self._kind == "intensities":
            self._pseudocount = _unit(self._values)
        if not self._can_normalise():
            reason = "among so few genes, a module would be taken for library size"
            self.note(step.heading, "not normalised", reason if asked is None else ASKED)
        elif self._kind != "log":
            totals = np.nansum(self._values, axis=1)
            self._run(step, ASKED if asked else "library size would make all genes one module")
            if not asked and len(self._table.names) <= thresholds.SELECTED_GENES:
                assert self._table.depths is not None
                logs = np.log2(self._values.clip(0) + _unit(self._values))
                self._check_offsets(np.log2(self._table.depths), logs)
            if self._kind == "counts" and (seen := totals > 0).any():
                # With a smaller pseudocount, low counts would still correlate with library size.
                spread = np.ptp(np.nansum(self._values, axis=1)[seen] / totals[seen])
                self._pseudocount = max(1.0, spread)

    def _check_offsets(self, offsets: Floats, logs: Floats) -> None:
        """Normalising assumes that most genes do not change, which a selection of genes belies."""
        if len(self._table.names) > thresholds.SELECTED_GENES:
            return
        known = match_annotations(self._known, (), InMemoryDataset(self._table), self.whole)
        if what := follows_groups(offsets, logs, known):
            self._doubts.append(
                f"What was taken for library size follows {what}. If the table has only "
                "differentially expressed genes, normalising has removed their effect: give "
                f"{option('normalise', False)}, on values that were normalised with all genes."
            )

    def _log(self, step: Step) -> None:
        asked, linear = self.options.log, self._kind != "log"
        if not (linear if asked is None else asked):
            self.note(step.heading, "as it is", "it needs no logarithm" if asked is None else ASKED)
            return
        added = self._pseudocount
        negative = self._values[self._values < 0] if linear else ()
        if len(negative):
            added = max(added, -float(np.median(negative)))  # The size of the background.
        added = self.options.pseudocount or float(f"{added:.2g}")
        reason = (
            ASKED if asked else "on a linear scale, a few large values decide every correlation"
        )
        self._run(step, reason, added if added != 1 or len(negative) else None)

    def _centre(self, step: Step) -> None:
        if self._kind != "log" or not self._can_normalise():
            return
        if self.options.normalise:
            self._run(step, ASKED)
        elif middle := self._common_correlation():
            before = self._values
            self._run(step, f"nearly all genes rose and fell together (median r = {middle:.2f})")
            self._check_offsets(np.nanmean(before - self._values, axis=1), self._values)
        else:
            self.note(step.heading, "not normalised", "the table shows no sign of unequal loading")

    def _outliers(self, step: Step) -> None:
        before = len(self._table.samples)
        self._if_asked(step, "such samples make modules out of noise")
        if not self.options.screen:
            self.note(step.heading, "not screened", ASKED)
        elif len(self._table.samples) == before:
            reason = "none of them is a duplicate or a gross outlier"
            self.note(step.heading, f"kept {before:,}", reason)

    def _missing_values(self, step: Step) -> None:
        if np.isnan(self._values).any():
            self._run(step, "the permutation test allows for the other missing values")

    def _adjust(self, step: Step) -> None:
        asked, profiles = self.options.adjust, standardise(self._values)
        varying = int(np.count_nonzero(profiles.any(axis=1)))
        components, needed = None, False
        why = f"among {counted(varying, 'gene')}, a hidden factor looks like a module"
        if varying >= MIN_TO_ADJUST:
            self._components = components = hidden_factors.principal_components(profiles)
            needed, evidence = self._needs_adjustment(profiles, components)
            why = evidence if needed else "no hidden factor affects most genes"
        will_adjust = asked or (needed and asked is None and not self._is_small)
        if not will_adjust and self._modules.factor_membership != 1:
            self._effects = self._find_effects(profiles)
        if self._effects:
            self.keeps_hidden_factors = bool(needed)
            why = f"{self._effects.evidence}, which is taken for the experiment's own effect"
            self.note(step.heading, "none", why + _IF_BATCH.format(named("covariates")))
        elif asked or (needed and asked is None):
            self._run(step, ASKED if asked else why, components)
        elif needed:
            self.keeps_hidden_factors = True
            self.note(step.heading, "none, so modules may be batches", f"{ASKED}, although {why}")
        else:
            self.note(step.heading, "none", why)

    def _needs_adjustment(
        self, profiles: Floats, components: hidden_factors.Components
    ) -> tuple[bool, str]:
        """With the evidence. That has to be clear, as the adjustment costs a little power."""
        samples = degrees_of_freedom(self._table)
        inflation = hidden_factors.variance_inflation(profiles, samples, components)
        if self.time_series:  # Autocorrelation inflates correlations too, so compare to surrogates.
            null = randomise_phases(profiles, np.random.default_rng(self._modules.seed))
            inflation /= hidden_factors.variance_inflation(null, samples)
            evidence = f"correlations vary {inflation:.3g} times as much as in independent series"
            return inflation > thresholds.MAX_INFLATION, evidence
        strongest = float(components.hidden()[0].max() / components.edge)
        return inflation > thresholds.MAX_INFLATION or strongest > thresholds.STRONG_FACTOR, (
            f"the effective sample size is {samples / inflation:.0f}, and the strongest "
            f"hidden factor is {strongest:.3g} times that in noise"
        )

    def _time_series(self, step: Step) -> None:
        asked = self._modules.time_series
        evidence = InMemoryDataset(self._table).autocorrelation()
        self.time_series = bool(evidence) if asked is None else asked
        if self.time_series:
            why = f"{evidence}. If the order means nothing, give {option('time_series', False)}"
            outcome = "yes, so the tests allow for autocorrelation"
            self.note("Time series", outcome, ASKED if asked else why)
            if self.options.adjust is not False:
                self._run(step, "autocorrelation lowers the effective sample size")
        elif evidence:
            self.note("Time series", "no, so modules may be false", f"{ASKED}, although {evidence}")

    def _find_effects(self, profiles: Floats) -> Effects | None:
        if self.time_series:  # Slow noise would pass for strong factors.
            return None
        table, wanted = self._table, self.options.adjust is False
        known = match_annotations(self._known, (), InMemoryDataset(table), self.whole)
        return find_effects(profiles, table.design, known, self._modules.seed, wanted=wanted)


def _min_reads(counts: Floats) -> int | None:
    """Many samples make up for shallow ones. In few samples, low counts coincide by chance."""
    reads = range(thresholds.MIN_READS, 0, -1)
    passing = [int(steps.is_expressed(counts, least)[0].sum()) for least in reads]
    shallow = passing[0] < passing[-1] * thresholds.SHALLOW_FRACTION
    if shallow and len(counts) >= thresholds.MANY_SAMPLES:
        return 1
    return next((least for least, genes in zip(reads, passing, strict=True) if genes), None)


def _unit(values: Floats) -> float:
    """A value that is small for this table: 1 for TPM and the like, and less for proportions."""
    some = sample_columns(values, 2000)
    return float(f"{min(1.0, np.median(some[some > 0]) / 10):.1g}") if (some > 0).any() else 1.0

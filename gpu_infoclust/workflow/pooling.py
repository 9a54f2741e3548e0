"""The preprocessing of a consensus: each table by itself, and then their common genes together."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.table import Table, are_labels, only_samples, select_variables
from ..datasets.pooled import PooledDataset, pool
from ..module_detection.options import ModuleOptions
from ..module_detection.result import Modules
from ..module_detection.thresholds import MIN_SIZE
from ..preprocessing.options import PreprocessingOptions
from ..readers.matrix_formats import AnnotatedMatrix
from ..readers.name_matching import match_genes
from ..stats.annotation import AnnotationInputs
from ..utils import memory
from ..utils.arrays import Ints
from ..utils.errors import InputError, SampleSizeWarning, counted, listing
from ..utils.option_names import named, option
from . import thresholds
from .inputs import names_in, preprocess, samples_in
from .pooled_sheets import own_part, pool_sheets, without_strangers
from .preprocessor import Preprocessor

ABSENT = "not in every table"
_TABLES_HELD = 8


class StudyInput(NamedTuple):
    """One table, with the options and the sheets that are its own."""

    data: Table | AnnotatedMatrix
    steps: PreprocessingOptions
    known: AnnotationInputs


class ConsensusPreprocessor(Preprocessor):
    """Its dataset has the samples of all the studies, and its `known` their sheets."""

    def __init__(
        self, inputs: Mapping[str, StudyInput], model: str, run: ModuleOptions, *, show: bool
    ) -> None:
        if len(inputs) < 2:
            raise InputError("A consensus needs two or more tables. For one, use analyze.")
        if model == "discrete":
            raise InputError(
                "A consensus averages correlations, which the discrete model has none of. Use "
                f"{option('model', 'copula')}."
            )
        inputs = _divided(inputs)
        names, places, notices = _all_genes({k: names_in(v.data) for k, v in inputs.items()})
        common = np.bincount(np.concatenate(list(places.values()))) == len(inputs)
        studies = {}
        for name, (data, steps, known) in inputs.items():
            among = common[places[name]], thresholds.TOP_GENES
            try:
                studies[name] = preprocess(
                    data, steps, model, run, show=show, known=known, among=among
                )
            except InputError as error:
                raise InputError(f"In {name}: {error}") from None
        wholes = [study.whole for study in studies.values()]
        samples = _sample_names(dict(zip(studies, wholes, strict=True)))
        super().__init__(only_samples(samples), names, next(iter(inputs.values())).steps)
        self.left_out[~common] = ABSENT
        self.dropped = np.concatenate([study.dropped for study in studies.values()])
        self.time_series = any(study.time_series for study in studies.values())
        self.keeps_hidden_factors = all(study.keeps_hidden_factors for study in studies.values())
        self._defaults = [study.module_defaults() for study in studies.values()]
        for name, study in studies.items():
            notices += [f"In {name}: {notice}" for notice in study.dataset.table.notices]
            for step, outcome, reason in study.decisions:
                self.note(step, f"in {name}, {outcome}", reason)
        self.dataset = self._pool(studies, places, notices, ranks=model == "copula")
        sheets, sets, subjects = zip(*(each.known for each in inputs.values()), strict=True)
        self.known = AnnotationInputs(
            pool_sheets(sheets, wholes, samples), sets[0], pool_sheets(subjects, wholes, samples)
        )

    def _pool(
        self, studies: Mapping[str, Preprocessor], places: Mapping[str, Ints], notices: list[str],
        *, ranks: bool,
    ) -> PooledDataset:  # fmt: skip
        columns = {}
        for name, study in studies.items():
            reasons, kept = study.left_out.copy(), np.flatnonzero(study.left_out == "")
            reasons[kept[~study.dataset.profiles.any(axis=1)]] = "low variance"
            earlier = self.left_out[places[name]]
            self.left_out[places[name]] = np.where(earlier == "", reasons, earlier)
            columns[name] = np.full(len(self.names), -1)
            columns[name][places[name][kept]] = np.arange(len(kept))
        genes, rows = np.flatnonzero(self.left_out == ""), np.flatnonzero(self.dropped == "")
        if len(genes) < MIN_SIZE:
            raise InputError(
                f"After their filters, the tables have {counted(len(genes), 'gene')} in common. "
                f"Keep more, with {named('top')} or {option('min_expression', 0)}."
            )
        job = f"A consensus of {len(genes):,} genes in {len(rows):,} samples"
        remedy = f"Keep fewer cells, or fewer genes with {named('top')}."
        memory.require(_TABLES_HELD * 8.0 * len(genes) * len(rows), job, remedy)
        tables = {
            name: select_variables(study.dataset.all_samples(), columns[name][genes])
            for name, study in studies.items()
        }
        sizes = ", ".join(
            f"{name} ({len(table.samples):,} samples)" for name, table in tables.items()
        )
        self.note(
            "Consensus",
            f"{sizes}, on the {len(genes):,} of {len(self.names):,} genes that all have kept. "
            f"Levels are those of the mean of their {'rank ' * ranks}correlations",
            "each study weighs the same, whatever its size",
        )
        table = pool(tables, tuple(self.whole.samples[i] for i in rows), ranks=ranks)
        names = tuple(self.names[j] for j in genes)
        table = replace(table, aliases=next(iter(studies.values())).dataset.table.aliases)
        return PooledDataset(
            replace(
                table, names=names, notices=tuple(notices), positions=genes, sample_positions=rows
            )
        )

    def module_defaults(self) -> dict[str, object]:
        """Those on which the studies agree, and otherwise the usual ones."""
        first, *others = self._defaults
        agreed = {k: v for k, v in first.items() if all(each.get(k) == v for each in others)}
        return super().module_defaults() | agreed

    def warnings(self, found: Modules) -> list[Warning]:
        small = [s.name for s in self.dataset.studies if s.samples < thresholds.FEW_SAMPLES]
        text = (
            f"With an effective sample size under {thresholds.FEW_SAMPLES} in {listing(small)}, "
            "weak modules cannot be confirmed there, and are left out."
        )
        return [SampleSizeWarning(text)] if small else []


def _divided(inputs: Mapping[str, StudyInput]) -> dict[str, StudyInput]:
    """With only each study's own part of the sheets, and of the samples to leave out."""
    samples, given = [samples_in(each.data) for each in inputs.values()], list(inputs.values())
    if unknown := set(given[0].steps.drop_samples).difference(*samples):
        raise InputError(
            f"No table has the samples {listing(sorted(map(str, unknown)))}. Check them."
        )
    traits = without_strangers([each.known.sheet for each in given], samples)
    subjects = without_strangers([each.known.subjects for each in given], samples)
    divided = {}
    for i, (name, (data, steps, known)) in enumerate(inputs.items()):
        dropped = [each for each in steps.drop_samples if each in samples[i]]
        steps = replace(
            steps, drop_samples=dropped, covariates=own_part(steps.covariates, samples, i)
        )
        own = own_part(traits[i], samples, i), known.collections, own_part(subjects[i], samples, i)
        divided[name] = StudyInput(data, steps, AnnotationInputs(*own))
    return divided


def _all_genes(
    tables: Mapping[str, tuple[str, ...]],
) -> tuple[tuple[str, ...], dict[str, Ints], list[str]]:
    """The genes of any table, in order of appearance; each table's places in those; and notices."""
    first = names = next(iter(tables.values()))
    places, notices, shared = {}, [], np.arange(len(first))
    for study, own in tables.items():
        place, ignored = match_genes(names, own)
        if len(shared := np.intersect1d(shared, place)) < MIN_SIZE:
            raise InputError(
                f"With {study}, the tables have {counted(len(shared), 'gene')} in common. It has "
                f"names such as {listing(own[:4])}, and the first {listing(first[:4])}. Use one "
                "kind of name, and check that each table is the right way round."
            )
        new = np.flatnonzero(place < 0)
        place[new] = len(names) + np.arange(len(new))
        names, places[study] = (*names, *(own[j] for j in new)), place
        notices += [ignored] * bool(ignored and ignored not in notices)
    return names, places, notices


def _sample_names(wholes: Mapping[str, Table]) -> tuple[str, ...]:
    """As they are if that tells them apart, and otherwise with their study's name in front."""
    plain = tuple(sample for whole in wholes.values() for sample in whole.samples)
    if len(set(plain)) == len(plain) and are_labels(plain):
        return plain
    return tuple(f"{name}/{sample}" for name, whole in wholes.items() for sample in whole.samples)

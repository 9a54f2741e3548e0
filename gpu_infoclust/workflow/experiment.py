"""Telling an experiment's own effects from unwanted variation, among a table's strong factors."""

from typing import NamedTuple

import numpy as np

from ..data.standardise import standardise
from ..preprocessing.strong_factors import acts_on_particular_genes, find_strong_factors
from ..stats.annotation import MatchedAnnotations
from ..stats.thresholds import SIGNIFICANT
from ..stats.trait_association import Dependence, find_associations
from ..utils.arrays import Floats
from ..utils.errors import counted
from . import thresholds


class Effects(NamedTuple):
    """Strong factors that are taken for the signal."""

    evidence: str
    membership: float
    """The least module membership of a gene that is grouped by them."""


def find_effects(
    profiles: Floats, design: Floats | None, known: MatchedAnnotations, seed: int, *, wanted: bool
) -> Effects | None:
    """None if there is no such factor. They are `wanted` if the user has refused the adjustment."""
    samples, (traits, _, subjects) = profiles.shape[1], known
    # The more samples there are, the more a strong factor is likely to be a batch, and the better
    # modules can be found beyond it. So fewer and fewer genes are grouped by it.
    ends = thresholds.SMALL_EXPERIMENT, thresholds.COMPENDIUM
    membership = round(float(np.interp(samples, ends, (thresholds.ADOPT, 1.0))), 2)
    if membership == 1 and (traits is None or samples > thresholds.MAX_DESIGNED):
        return None
    factors = find_strong_factors(profiles, design, seed)
    if not factors.significant:
        return None
    found = f"{counted(factors.significant, 'factor')} above the permuted spectrum"
    if traits:
        scores = factors.directions[:, : min(factors.significant, thresholds.TRAIT_FACTORS)]
        tests = find_associations(scores, ("",) * samples, traits, design, Dependence(subjects))[0]
        for test in tests:
            strong = test.effect**2 > thresholds.TRAIT_SHARE and test.fdr < SIGNIFICANT
            # Subjects differ in every gene, which is no effect of the experiment.
            if strong and test.trait != traits.subject_like:
                evidence = f"of {found}, {test.trait!r} explains number {test.module + 1}"
                return Effects(evidence, min(membership, thresholds.TRAIT_MEMBERSHIP))
    if membership < 1 and acts_on_particular_genes(profiles, factors):
        return Effects(f"some genes respond far more than others to {found}", membership)
    return Effects(f"the table has {found}", membership) if wanted and membership < 1 else None


def follows_groups(offsets: Floats, logs: Floats, known: MatchedAnnotations) -> str | None:
    """What explains the samples' log2 offsets, if it is a trait or a strong factor of the logs."""
    if np.ptp(offsets) < thresholds.LARGE_OFFSET or len(offsets) < thresholds.MIN_GROUPED:
        return None
    scores = standardise(offsets[:, None]).T
    if known.traits:
        unnamed = ("",) * len(offsets)
        for test in find_associations(scores, unnamed, known.traits, None, Dependence())[0]:
            if test.effect**2 > thresholds.TRAIT_SHARE and test.fdr < SIGNIFICANT:
                return f"the trait {test.trait!r}"
    correlations = (standardise(logs) @ scores[:, 0]) ** 2
    by_chance = max(thresholds.TRAIT_SHARE, thresholds.CHANCE_SQUARES / len(offsets))
    if np.mean(correlations > by_chance) > thresholds.OPPOSED_GENES:
        return "the strongest contrast between the samples"
    return None

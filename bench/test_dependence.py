"""False-positive rates on dependent samples, each beside the power on planted signal."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import pearsonr

import gpu_infoclust as ic
from tests import oracles, series, studies

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEEDS = range(2000, 2050)
REAL = {"fMRI": "resting_scan/series", "calcium": "worms/first"}


@pytest.mark.parametrize("kind", [*series.NULLS, *REAL])
def test_modules_in_time_series(note, request, monkeypatch, kind):
    if kind in REAL:
        X = ic.read_table(request.getfixturevalue("data") / f"networks/{REAL[kind]}.tsv.gz")
        monkeypatch.setitem(series.NULLS, kind, lambda rng: series.shifted(rng, X))

    def false_runs(seeds, **options):
        tables = (series.NULLS[kind](np.random.default_rng(seed)) for seed in seeds)
        count = sum(len(ic.analyze(X, submodules=False, **options).titles) > 0 for X in tables)
        return f"{count} of {len(seeds)}"

    planted = [series.with_modules(kind, np.random.default_rng(seed)) for seed in SEEDS[:10]]
    found = [(ic.analyze(X), truth) for X, truth in planted]
    f1 = np.mean([oracles.best_f1(each.labels.to_numpy(), truth) for each, truth in found])
    split = sum((each.submodules != "").any() for each, _ in found)
    note(
        f"{false_runs(SEEDS)} with a module; planted F1 {f1:.2f}, {split} split. "
        f"As independent samples: {false_runs(SEEDS[:10], time_series=False)}"
    )


def rates(note, draw, test, alpha=0.05, tables=200):
    """`draw` gives null eigengenes, a trait and its effect; `test` takes the first two."""
    rng, found = np.random.default_rng(1000), []
    for _ in range(tables):
        scores, trait, effect = draw(rng)
        for each in (scores, scores + effect[:, None]):
            seen = ~np.isnan(trait)
            found += [test(each, trait), pearsonr(each[seen], 1.0 * trait[seen, None]).pvalue]
    null, plain, power, _ = (np.array(found).reshape(tables, 4, -1) < alpha).mean(axis=(0, 2))
    note(
        f"{null:.2%} of null tests have p < {alpha}, power {power:.0%}. As independent: {plain:.2%}"
    )


@pytest.mark.parametrize("balanced", [True, False])
@pytest.mark.parametrize("share", [1.0, 0.6, 0.0], ids=["constant", "both", "within"])
def test_traits_of_subjects(note, share, balanced):
    subjects = np.arange(15).repeat(4 if balanced else [1, 2, 3, 5, 9] * 3)

    def draw(rng):
        trait = studies.repeated(rng, subjects, 1, share)[:, 0]
        trait[rng.random(len(trait)) < (0 if balanced else 0.1)] = np.nan
        return studies.repeated(rng, subjects, 20), trait, 0.5 * np.nan_to_num(trait)

    rates(note, draw, lambda scores, trait: studies.p_values(scores, trait, subjects))


@pytest.mark.parametrize("within", [False, True], ids=["of donors", "of cells"])
def test_traits_of_donors(note, within):
    donors = np.arange(8).repeat([50, 100, 200, 400] * 2)

    def draw(rng):
        trait = rng.integers(2, size=len(donors)) if within else donors // 4
        scores = studies.repeated(rng, donors, 20, 0.1)
        scores += 0.2 * rng.normal(size=(8, 20))[donors] * trait[:, None] * within
        return scores, trait, 0.5 * trait

    def test(scores, trait):
        return studies.p_values(scores, trait, donors, categories=True, cells=True)

    rates(note, draw, test)


@pytest.mark.parametrize("trait", ["series", "time"])
@pytest.mark.parametrize("kind", [k for k in series.NULLS if k != "a quarter slow"])
def test_traits_in_time_series(note, kind, trait):
    def draw(rng):
        X = series.NULLS[kind](rng)[:, :21]
        X[:, 0] = np.arange(len(X)) if trait == "time" else X[:, 0]
        X = (X - X.mean(axis=0)) / X.std(axis=0)
        return X[:, 1:], X[:, 0], X[:, 0]

    rates(note, draw, lambda *given: studies.p_values(*given, time_series=True), tables=60)


def test_skewed_traits(note):
    def draw(rng):
        trait = rng.lognormal(size=60)
        return rng.lognormal(size=(60, 200)), trait, 0.5 * trait

    rates(note, draw, studies.p_values, alpha=0.001, tables=300)


@pytest.mark.parametrize("adjust", [None, False])
@pytest.mark.parametrize("sexes", [("female", "male"), ("male", "female")], ids="-".join)
def test_preservation_in_livers(note, data, sexes, adjust):
    first, second = (ic.read_table(data / f"liver/{sex}.tsv.gz") for sex in sexes)
    result = ic.analyze(first, submodules=False)
    tables = [studies.one_broad_factor(np.random.default_rng(seed), second) for seed in SEEDS[:5]]
    null = pd.concat(result.compare(X, adjust=adjust).preservation.verdict for X in tables)
    real = result.compare(second, adjust=adjust).preservation.verdict
    note(f"{real.value_counts().to_dict()}; under one broad factor {null.value_counts().to_dict()}")


@pytest.mark.parametrize("kept", [8, 16, 32, 40])
def test_preservation_of_remnants(note, kept):
    rng, starts = np.random.default_rng(1000), range(0, 600, 40)
    first = studies.study(rng, 100, [range(at, at + 40) for at in starts], 2000)
    second = studies.study(rng, 100, [range(at, at + kept) for at in starts], 2000)
    rows = ic.analyze(first).compare(second).preservation
    note(f"{rows.verdict.value_counts().to_dict()}, retained {rows.retained.mean():.2f}")

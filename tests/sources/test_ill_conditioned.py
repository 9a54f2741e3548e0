"""Tables on which a correlation matrix loses most of its digits."""

import re
import warnings

import numpy as np
import pytest

import gpu_infoclust as ic

from .. import oracles
from ..hard_sources import near_copies, proportions


@pytest.mark.parametrize("as_matrix", [False, True])
@pytest.mark.parametrize("seed", range(62, 66))
def test_no_level_is_above_the_cost_of_cutting_off_a_pair_of_near_copies(seed, as_matrix):
    X = near_copies(np.random.default_rng(seed), 40, 20)
    source = ic.Gaussian.from_covariance(np.cov(X.T)) if as_matrix else ic.Gaussian(X)
    root = np.linalg.qr(X - X.mean(axis=0), "r")

    def h(members):
        return np.log2(np.abs(np.linalg.qr(root[:, sorted(members)], "r").diagonal())).sum()

    tree = ic.cluster(source, certificate=True)
    for cluster in tree.clusters:
        whole = set(cluster.members)
        for pair in ({i, 40 + i} for i in range(20)):
            if pair < whole:
                assert cluster.level <= h(pair) + h(whole - pair) - h(whole) + cluster.tolerance
        assert cluster.tolerance < (1e-4 if as_matrix else 1e-8)
    ic.verify(tree, source)


@pytest.mark.parametrize("as_matrix", [False, True])
def test_near_copies_do_not_blur_other_clusters(as_matrix):
    S = np.eye(5)
    S[0, 1], S[2, 3], S[3, 4] = 1 - 1e-11, 0.5, 0.5 + 1e-8
    S[2, 4] = S[2, 3] * S[3, 4]  # A Markov chain, whose clusters are those of its two links.
    S += np.triu(S, 1).T
    white = np.linalg.qr(np.c_[np.ones(200), np.random.default_rng(0).normal(size=(200, 5))])[0]
    X = white[:, 1:] @ np.linalg.cholesky(S).T
    tree = ic.cluster(ic.Gaussian.from_covariance(S) if as_matrix else X)
    assert [c.members for c in tree.clusters[:3]] == [(0, 1), (3, 4), (2, 3, 4)]
    assert tree.clusters[1].tolerance < 1e-10 < tree.clusters[0].tolerance


@pytest.mark.parametrize(("decimals", "scale"), [(6, 1), (3, 1), (4, 100)])
def test_proportions_come_with_a_warning_that_names_the_cause(decimals, scale):
    X = scale * proportions(np.random.default_rng(0), 30, decimals)
    with pytest.warns(ic.DataWarning, match="nearly singular.*as proportions do.*local"):
        assert "proportions" in ic.cluster(X).notices[-1]
    assert ic.modules(ic.cluster(X, method="local"), X).sizes.tolist() == [5] * 6
    with pytest.raises(ic.InputError, match=r"singular.*as proportions do"):
        ic.cluster(X / X.sum(axis=1, keepdims=True))


def test_a_rounded_total_is_named_and_sound_tables_get_no_warning():
    X = oracles.planted(30, 600)[0]
    with pytest.warns(ic.DataWarning, match="each of '3', '17', '30' is almost.*a total"):
        ic.cluster(np.c_[X, (X[:, 3] + X[:, 17]).round(5)])
    with warnings.catch_warnings(action="error", category=ic.DataWarning):
        for table in (X, near_copies(np.random.default_rng(0), 30, 10), X + 1e3 * X[:, :1]):
            assert not ic.cluster(table).notices


def few_samples(samples, genes):
    rng = np.random.default_rng(0)
    return rng.normal(size=(samples, 3)) @ rng.normal(size=(3, genes)) + 0.1 * rng.normal(
        size=(samples, genes)
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_singular_default_power_gives_way_to_one_from_the_data():
    tree = ic.cluster(X := few_samples(4, 120), method="exact", certificate=True)
    power, reasons = tree.settings["power"], tree.settings["reasons"]
    assert power > 8
    assert f"power {power};" in reasons["power"]
    assert "chosen from the data" in reasons["shrinkage"]
    assert f"power {power}, shrinkage 0.01" in ic.verify(tree, X)
    assert ic.cluster(X[:, :30], method="exact").settings["power"] == 8


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("power", [1, 8])
def test_a_power_that_was_set_stays_and_the_advice_works(power):
    with pytest.raises(ic.InputError, match="singular") as error:
        ic.cluster(X := few_samples(4, 120), method="exact", power=power)
    advice = re.search(r"Set power=(\d+) and shrinkage=([\d.]+\d)", str(error.value))
    assert ic.cluster(X, method="exact", power=int(advice[1]), shrinkage=float(advice[2])).exact


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_thousands_of_genes_of_twelve_samples_are_solved(shared):
    X = ic.read_table(shared / "data/modules/mammary/expression.tsv.gz")
    table = ic.prepare(X, normalise=True, log=True, top=3000)
    assert ic.cluster(table, method="exact").settings["power"] > 8

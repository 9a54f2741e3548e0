"""The forms that make large units cheap, against plain log-determinants and the checker."""

from collections import Counter

import numpy as np
import pytest

import gpu_infoclust as ic
from gpu_infoclust.backends import gaussian_minor
from gpu_infoclust.backends.cpu import CpuBackend
from gpu_infoclust.backends.cpu.series import SeriesMinor
from gpu_infoclust.solver import psp

from .. import oracles

pytestmark = pytest.mark.filterwarnings("ignore::gpu_infoclust.SampleSizeWarning")


def blocks(sizes, coupling):
    """Tight blocks, with random positive couplings between all their variables."""
    labels = np.repeat(np.arange(len(sizes)), sizes)
    across = np.random.default_rng(0).random((len(labels), len(labels))) * coupling
    matrix = np.where(labels[:, None] == labels, 0.1, across + across.T)
    np.fill_diagonal(matrix, 1.0)
    return matrix, np.cumsum([0, *sizes])


def compacted(matrix, bounds):
    """The units but the first, given it, and given nothing."""
    whole = CpuBackend().gaussian(matrix).minor(np.arange(len(matrix)))
    units, others = whole.regroup(np.arange(len(matrix)), bounds), np.arange(1, len(bounds) - 1)
    return units.condition(np.arange(1), others).compacted(units.select(others))


@pytest.mark.parametrize(
    ("sizes", "coupling", "atol"),
    [([9, 3, 120, 1, 5, 2, 4], 0.01, 1e-12), ([60, 80, 70, 1, 90, 85, 95], 6e-6, 2e-13)],
    ids=["canonical variates", "series"],
)
def test_compacted_minors_have_the_same_loads_however_they_are_regrouped(sizes, coupling, atol):
    matrix, bounds = blocks(sizes, coupling)
    entropy, rng = oracles.gaussian_entropy(matrix), np.random.default_rng(0)

    def h(units):
        return entropy([v for unit in units for v in range(*bounds[unit : unit + 2])])

    for minor, given in zip(compacted(matrix, bounds), ([0], []), strict=True):
        assert isinstance(minor, SeriesMinor) if coupling < 1e-3 else minor.work < 1e5
        for order in (rng.permutation(6) for _ in range(3)):
            a, b, c, d = np.split(order + 1, [1, 3, 4])
            merged = minor.regroup(order, np.array([0, 1, 3, 4, 6])).condition(
                np.array([0]), np.arange(1, 4)
            )
            known = [*given, *a]
            expected = [
                h(d) + h(known) - h([*known, *d]),
                h(b) + h([*known, *d]) - h([*known, *d, *b]),
            ]
            np.testing.assert_allclose(
                merged.loads(np.array([2, 0, 1]))[:2], expected, rtol=0, atol=atol
            )
            last = h(b) + h([*known, *c, *d]) - h([*known, *b, *c, *d])
            assert merged.shared()[0] == pytest.approx(last, rel=0, abs=atol)


def test_a_series_is_refused_where_its_remainder_would_show(monkeypatch):
    monkeypatch.setattr(gaussian_minor, "_WEAK", 1.0)
    assert not isinstance(compacted(*blocks([80] * 7, 1e-4))[0], SeriesMinor)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_separate_modules_take_the_short_cuts_and_are_proven(monkeypatch, seed):
    used, islands, whole = Counter(), psp.islands, SeriesMinor.whole
    monkeypatch.setattr(psp, "islands", lambda view: used.update(["islands"]) or islands(view))
    monkeypatch.setattr(SeriesMinor, "whole", lambda *a: used.update(["series"]) or whole(*a))
    source = ic.Gaussian(oracles.planted(1600, 200, seed)[0], power=8)
    ic.verify(ic.cluster(source, method="exact", certificate=True), source)
    assert used.keys() == {"islands", "series"}


def test_a_giant_that_grows_away_from_the_first_root_is_proven(shared):
    genes = ic.read_table(shared / "data/modules/leukaemia/expression.tsv.gz").iloc[:, :1500]
    ic.verify(ic.cluster(genes, method="exact", certificate=True), genes)

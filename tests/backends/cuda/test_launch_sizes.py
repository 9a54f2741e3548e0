"""Launches fill a large card, stay short on a small one, and hold little memory."""

import math

import numpy as np
import pytest

import gpu_infoclust as ic
from gpu_infoclust.backends.algebra import Submatrix
from gpu_infoclust.backends.cpu.lapack import LapackAlgebra
from gpu_infoclust.backends.cuda import batches, blocked, discrete
from gpu_infoclust.backends.cuda.algebra import CudaAlgebra
from gpu_infoclust.backends.interface import Profiles
from gpu_infoclust.backends.selection import BackendSelector
from gpu_infoclust.data.standardise import standardise
from gpu_infoclust.module_detection import neighbour_graph

from ... import oracles

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("n", [1000, 5000, 20_000])
@pytest.mark.parametrize("words", [27 * 4, 729 * 4])
def test_every_launch_of_the_triples_search_fills_an_a100(n, words):
    launches = [pairs for pairs, _ in discrete.triple_launches(n, words)]
    assert [each.start for each in launches] == [0, *(each.stop for each in launches[:-1])]
    assert launches[-1].stop == math.comb(n - 1, 2)
    assert min(map(len, launches)) > 8 * 108
    assert max(len(each) * (n - math.isqrt(2 * each.start)) for each in launches) * words < 2**36


def test_the_search_is_launched_in_those_shapes(machine, monkeypatch):
    monkeypatch.setattr(discrete, "_WORDS_A_LAUNCH", 1)
    X = np.random.default_rng(0).integers(2, size=(12, 70))  # With many ties.
    found, wanted = (
        ic.cluster(X, model="discrete", triples=True, backend=on) for on in ("cuda", "cpu")
    )
    oracles.assert_same_hierarchy(found, wanted)
    assert (machine.launches["best_pairs"], machine.blocks["best_pairs"]) == (2, 2346 - 1024)


def test_large_operations_go_tile_by_tile_and_agree_with_lapack(machine, monkeypatch):
    monkeypatch.setattr(batches, "MAX_WORK", 40_000)
    device, matrix = (
        BackendSelector("cuda").backend.device,
        np.corrcoef(oracles.planted(90, 300)[0].T),
    )
    ours, theirs, placed = CudaAlgebra(device), LapackAlgebra(), device.upload(matrix)
    rows, bounds = np.random.default_rng(0).permutation(90), np.array([0, 60, 61, 90])
    for name, arguments in ("inverse", (rows,)), ("schur", (rows[:40], rows[40:])):
        found, wanted = (
            getattr(ours, name)(placed, *arguments),
            getattr(theirs, name)(matrix, *arguments),
        )
        found, wanted = (found[0], wanted[0]) if name == "inverse" else (found, wanted)
        np.testing.assert_allclose(device.download(found), wanted, atol=1e-12)
    for name in "chains", "last_entropies":
        wanted = getattr(theirs, name)(Submatrix(matrix, rows, bounds))
        np.testing.assert_allclose(
            getattr(ours, name)(Submatrix(placed, rows, bounds)), wanted, atol=1e-12
        )
    order = [np.array([2, 0, 1])]
    wanted = theirs.conditionals([Submatrix(matrix, rows, bounds)], order)
    np.testing.assert_allclose(ours.conditionals([Submatrix(placed, rows, bounds)], order), wanted)
    assert max(machine.flops) <= 40_000
    assert not machine.launches["tiled_chains"]


def test_an_inverse_takes_little_work_and_memory(machine):
    device, n = BackendSelector("cuda").backend.device, 1024
    lower = np.linalg.cholesky(np.corrcoef(oracles.planted(n, 2000)[0].T))
    placed, machine.flops = device.upload(lower), []
    blocked.invert_triangle(device, placed)
    np.testing.assert_allclose(device.download(placed) @ lower, np.eye(n), atol=1e-12)
    assert sum(machine.flops) < 0.6 * n**3
    assert machine.peak < 1.5 * lower.nbytes


def test_shrinkage_of_few_samples_forms_no_matrix(machine):
    X, options = oracles.planted(1500, 8)[0], {"shrinkage": 0.5}
    profiles = Profiles(standardise(X), 1, 0.5)
    minor = BackendSelector("cuda").backend.gaussian(profiles).minor(np.arange(1500))
    matrix = oracles.model_matrix(X, 1, **options)
    wanted = -np.log2(np.linalg.cholesky(matrix).diagonal())
    for _ in range(4):  # The later ones work from both ends.
        np.testing.assert_allclose(minor.loads(np.arange(1500)), wanted, atol=1e-12)
    np.testing.assert_allclose(minor.shared(), np.log2(np.linalg.inv(matrix).diagonal()) / 2)
    assert machine.peak < matrix.nbytes / 10
    assert machine.launches["eliminate_segments"] == 5


def test_sample_space_keeps_its_launches_short(machine, monkeypatch):
    monkeypatch.setattr(batches, "MAX_WORK", 10_000)
    X = oracles.planted(130, 9)[0]
    profiles = Profiles(standardise(X), 1, 0.1)
    minor = BackendSelector("cuda").backend.gaussian(profiles).minor(np.arange(130))
    machine.flops.clear()
    found = minor.condition(np.arange(30), np.arange(30, 130)).loads(np.arange(100))
    wanted = -np.log2(np.linalg.cholesky(oracles.model_matrix(X, 1, 0.1)).diagonal())
    np.testing.assert_allclose(found, wanted[30:], atol=1e-12)
    assert max(machine.flops) <= 10_000
    assert min(machine.launches[name] for name in ("fill_segments", "eliminate_segments")) > 10


def test_neighbours_are_found_on_the_device(machine, monkeypatch):
    monkeypatch.setattr(neighbour_graph, "MIN_ON_BACKEND", 0)
    profiles = standardise(oracles.planted(100, 12)[0])
    found = neighbour_graph.nearest_neighbours(profiles, BackendSelector("cuda"))
    np.testing.assert_array_equal(found.variables, np.argsort(-profiles @ profiles.T)[:, 1:6])
    np.testing.assert_allclose(found.correlations, -np.sort(-profiles @ profiles.T)[:, 1:6])
    assert machine.launches["screen_partners"]

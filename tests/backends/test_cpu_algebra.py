"""The CPU's own factorisations against LAPACK's, at the edges of tiles, panels and blocks."""

import os
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import gpu_infoclust as ic
from gpu_infoclust.backends.algebra import Submatrix
from gpu_infoclust.backends.cpu import CpuBackend, gaussian, tiles
from gpu_infoclust.backends.cpu import algebra as tiled
from gpu_infoclust.backends.cpu.lapack import LapackAlgebra
from gpu_infoclust.backends.interface import Profiles
from gpu_infoclust.data.standardise import standardise
from gpu_infoclust.utils.progress import unreported

from .. import oracles

SIZES = [1, 2, 7, 22, 23, 24, 25, 49, 191, 192, 193, 385, 601]


def matrix_and_rows(n):
    rng = np.random.default_rng(n)
    matrix = np.corrcoef(rng.normal(size=(n + 5, 2 * n + 20)) + rng.normal(size=2 * n + 20))
    return matrix, rng.permutation(n + 5)[:n]


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize(
    "algebra", [tiled.TiledAlgebra(), LapackAlgebra()], ids=["tiles", "LAPACK"]
)
@pytest.mark.parametrize("n", SIZES)
def test_factors_inverses_and_minors(n, algebra):
    matrix, rows = matrix_and_rows(n)
    part = matrix[np.ix_(rows, rows)]
    lower, inverse = np.linalg.cholesky(part), np.linalg.inv(part)
    factor, diagonal = algebra.factorise(matrix, rows)
    close(diagonal, lower.diagonal())
    close(algebra.chains(Submatrix(matrix, rows, np.array([0, n]))), np.log2(lower.diagonal()))
    close(algebra.inverse(matrix, rows)[0], inverse)
    for low, high in {(0, n), (n // 3, n), (n // 2, n // 2 + 1), (n // 5, n - n // 4)}:
        block = lower[low:high, low:high]
        close(algebra.square(factor, low, high), block @ block.T)
        if low:
            close(algebra.schur(matrix, rows[low:high], rows[:low]), block @ block.T)
    bounds = np.unique([0, 1, n // 7, n // 2, n])
    units = map(slice, bounds[:-1], bounds[1:])
    expected = [-np.linalg.slogdet(inverse[unit, unit])[1] / np.log(4) for unit in units]
    close(algebra.last_entropies(Submatrix(matrix, rows, bounds)), expected)


@pytest.mark.parametrize(
    "algebra", [tiled.TiledAlgebra(), LapackAlgebra()], ids=["tiles", "LAPACK"]
)
@pytest.mark.parametrize("n", SIZES[2:])
def test_entropies_are_nan_from_the_first_failed_pivot(n, algebra):
    matrix, rows = matrix_and_rows(n)
    bad = 2 * n // 3
    matrix[rows[bad], rows[bad]] = -1.0
    for found in (
        algebra.chains(Submatrix(matrix, rows, np.array([0, n]))),
        algebra.factorise(matrix, rows)[1],
    ):
        assert np.isnan(found).tolist() == [i >= bad for i in range(n)]


@pytest.mark.parametrize("samples", [7, 25, 900], ids=["sample space", "two panels", "dense"])
def test_a_long_run_of_chains_and_the_pairs(samples):
    """From its third chain on, a minor works from both ends."""
    X, rng = oracles.planted(420, samples)[0], np.random.default_rng(0)
    entropy = oracles.gaussian_entropy(oracles.model_matrix(X, 1, 0.2))
    bounds = np.array([0, 1, 40, 41, 43, 100, 190, 250, 251, 330, 420])
    whole = CpuBackend().gaussian(Profiles(standardise(X), 1, 0.2)).minor(np.arange(420))
    minor = whole.regroup(np.arange(420), bounds)

    def joint(units):
        return entropy([v for unit in units for v in range(*bounds[unit : unit + 2])])

    for order in (rng.permutation(10) for _ in range(5)):
        given = np.diff([joint(order[:i]) for i in range(11)])
        close(minor.loads(order), [joint([unit]) for unit in order] - given)
    assert minor._inverse is not None
    pairs = minor.pairs()
    for u, v in combinations(range(10), 2):
        close(pairs[u, v], joint([u]) + joint([v]) - joint([u, v]))


def test_a_nearly_singular_minor_is_not_inverted():
    matrix = np.eye(300)
    matrix[0, 1] = matrix[1, 0] = 1 - 1e-9
    minor = CpuBackend().gaussian(matrix).minor(np.arange(300))
    for _ in range(5):
        minor.loads(np.arange(300))
    assert minor._inverse is None


@pytest.mark.slow
@pytest.mark.parametrize("features", ["", "+avx,+avx2,+fma"])
def test_the_tiles_of_narrower_processors(features, tmp_path):
    if features and tiles.WIDTH < 24:
        pytest.skip("this processor runs them in the other tests, or cannot")
    settings = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    script = (
        "from tests.backends.test_cpu_algebra import *\n"
        f"assert tiles.WIDTH == {12 if features else 4}\n"
        "for n in SIZES: test_factors_inverses_and_minors(n, tiled.TiledAlgebra())"
    )
    environment = os.environ | settings | {"NUMBA_CACHE_DIR": str(tmp_path)}
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-c", script], env=environment, cwd=root, check=True)


@pytest.mark.parametrize("fault", ["wrong", "raises"])
@pytest.mark.filterwarnings("ignore::gpu_infoclust.SampleSizeWarning")
def test_lapack_takes_over_where_the_tiles_fail(monkeypatch, fault):
    X = oracles.planted(120, 12)[0]
    sources = ic.Gaussian(X, power=8), ic.Gaussian(X, shrinkage=0.5)
    expected = [(ic.cluster(s, method="exact"), s.entropies([range(40), [], [3]])) for s in sources]
    assert tiled.tiles_work()

    def broken(panels, corners, diagonal, at, part):
        diagonal[:] = corners[:] = 1.0 if fault == "wrong" else 1 / 0

    monkeypatch.setattr(tiled.panels, "factorise", broken)
    monkeypatch.setattr(tiled.cholesky, "chains", None)
    tiled.tiles_work.cache_clear()
    try:
        assert not tiled.tiles_work()
        for source, (tree, entropies) in zip(sources, expected, strict=True):
            oracles.assert_same_hierarchy(ic.cluster(source, method="exact"), tree)
            close(source.entropies([range(40), [], [3]]), entropies)
    finally:
        tiled.tiles_work.cache_clear()


@pytest.mark.parametrize("kind", ["planted", "tied", "near ties"])
@pytest.mark.parametrize("queries", [np.arange(700), np.arange(3, 700, 7)], ids=["all", "some"])
def test_screening_in_single_precision_changes_no_partner(monkeypatch, kind, queries):
    rng, X = np.random.default_rng(0), oracles.planted(700, 30)[0]
    if kind == "tied":
        X = rng.poisson(0.3, (12, 700)) * 1.0
    elif kind == "near ties":  # Single precision cannot order these.
        X = X[:, :14].repeat(50, axis=1) + 1e-4 * rng.normal(size=X.shape)
    oracle = gaussian.ProfileOracle(Profiles(rows := standardise(X), 1, 0.0))
    groups = np.where(np.arange(700) % 7 == 0, -1, np.arange(700) // 3)
    arguments = queries[groups[queries] >= 0], 6, groups, rng.permutation(700), unreported
    plain = oracle.best_scores(*arguments)
    monkeypatch.setattr(gaussian, "MIN_SCREENED", 0)
    best, scores = oracle.best_scores(*arguments)
    allowed = (groups >= 0) & (groups != groups[arguments[0], None])
    expected = -np.sort(-np.abs(rows[arguments[0]] @ rows.T) * allowed)[:, :6]
    np.testing.assert_allclose(scores, expected, atol=1e-14)
    np.testing.assert_array_equal(best, plain[0])


@pytest.mark.parametrize("seconds", [(1.0, 2.0), (2.0, 1.0)])
def test_on_other_processors_the_tiles_must_beat_lapack(monkeypatch, seconds):
    times = iter(seconds)
    monkeypatch.setattr("platform.machine", lambda: "aarch64")
    monkeypatch.setattr("timeit.repeat", lambda work, **_: [next(times)] * bool(work()))
    monkeypatch.setattr(tiled, "tiles_pay", tiled.tiles_pay.__wrapped__)
    assert isinstance(tiled.cpu_algebra(), tiled.TiledAlgebra) == (seconds[0] < seconds[1])

"""The exact method, beside one Cholesky factorisation of the whole matrix, and beside dit."""

import time

import numpy as np
import pytest
from scipy import linalg, sparse

import gpu_infoclust as ic
from gpu_infoclust.backends.cpu import algebra
from gpu_infoclust.backends.cpu.lapack import LapackAlgebra
from gpu_infoclust.cli.inputs import read_graph
from gpu_infoclust.readers.options import ReadOptions
from gpu_infoclust.sources.source import get_entropy_function
from tests import oracles
from tests.solver.test_answers import dit_mmi

pytestmark = pytest.mark.filterwarnings(
    "ignore::gpu_infoclust.SampleSizeWarning", "ignore::gpu_infoclust.ReadWarning"
)


def exact(race, X, backend, rounds=1, **options):
    X = np.asarray(X)
    matrix = 1 + np.eye(X.shape[1])
    options |= {"method": "exact", "backend": backend}
    tree = race(
        lambda: ic.cluster(X, **options),
        "one Cholesky",
        lambda: linalg.lapack.dpotrf(matrix, lower=True),
        warm=lambda: ic.cluster(X[:, : min(500, X.shape[1] // 4)], **options),
        rounds=rounds,
    )
    assert tree.exact


def test_yeast_power_8(race, yeast, backend):
    exact(race, yeast, backend, rounds=3)


def test_yeast_shrinkage(race, yeast, backend):
    exact(race, yeast, backend, shrinkage=0.5)


def test_yeast_three_bins(race, yeast, backend):
    exact(race, yeast, backend, model="discrete", bins=3)


@pytest.mark.parametrize("variables", [500, 1000, 2000])
def test_planted_three_bins_of_80_samples(race, variables, backend):
    exact(race, oracles.planted(variables, 80)[0], backend, model="discrete", bins=3)


def test_planted_shrinkage(race, backend):
    exact(race, oracles.planted(1000, 80)[0], backend, shrinkage=0.5)


REAL = {
    "ecoli": "ecoli/log_tpm.csv.gz",
    "bsubtilis": "modules/bsubtilis/expression.tsv.gz",
    "leukaemia": "modules/leukaemia/expression.tsv.gz",
    "bladder": "modules/bladder/expression.tsv.gz",
    "female liver": "liver/female.tsv.gz",
    "male liver": "liver/male.tsv.gz",
}


@pytest.mark.parametrize("name", REAL)
def test_real_power_8(race, note, data, name, backend, proving):
    X = ic.read_table(data / REAL[name])
    exact(race, X, backend)
    if proving:
        prove(note, ic.Gaussian(X, power=8))


@pytest.mark.parametrize("name", ["arabidopsis", "mammary"])
def test_4000_genes_of_few_samples(race, data, name, backend):
    counts = ic.read_table(data / "modules" / name / "expression.tsv.gz")
    exact(race, ic.prepare(counts, normalise=True, log=True, top=4000).values, backend)


def test_the_correlations_alone_of_20000_samples(race):
    """What no solver can avoid."""
    X, matrix = oracles.planted(2000, 20_000)[0], 1 + np.eye(2000)
    race(lambda: np.corrcoef(X.T), "one Cholesky", lambda: linalg.lapack.dpotrf(matrix, lower=True))


def test_planted_4000_power_8(race, note, backend, proving):
    X = oracles.planted(4000, 200)[0]
    exact(race, X, backend)
    if proving:
        prove(note, ic.Gaussian(X, power=8))


def prove(note, source):
    start = time.perf_counter()
    tree = ic.cluster(source, method="exact", certificate=True)
    middle = time.perf_counter()
    ic.verify(tree, source)
    note(f"{middle - start:.3g} s certified, then verified in {time.perf_counter() - middle:.3g} s")


@pytest.mark.parametrize("variables", [500, 1000, 2000])
def test_planted(race, variables, backend):
    exact(race, oracles.planted(variables, 10 * variables)[0], backend)


@pytest.mark.parametrize(("model", "n"), [("gaussian", 40), ("discrete", 12)])
def test_against_dit(race, model, n):
    X = oracles.planted(4 * n, 2000)[0][:, ::4]
    if model == "gaussian":
        source, entropy = ic.Gaussian(X), oracles.gaussian_entropy(np.corrcoef(X.T))
    else:
        source = ic.Discrete(X > 0, bins=None)

        def entropy(members):
            shares = np.bincount((X[:, members] > 0) @ 2 ** np.arange(len(members))) / len(X)
            return -shares[shares > 0] @ np.log2(shares[shares > 0])

    theirs = []
    found = race(
        lambda: ic.mmi(source, backend="cpu"),
        "dit",
        lambda: theirs.append(dit_mmi(entropy, n)),
        rounds=10,
        baseline_rounds=1,
    )
    assert found == pytest.approx(theirs[0], rel=1e-6)


def test_toeplitz_covariance_of_300(race):
    S = linalg.toeplitz(0.8 * np.exp(-np.arange(300) / 5)) + 0.2 * np.eye(300)
    race(
        lambda: ic.cluster(ic.Gaussian.from_covariance(S), backend="cpu"),
        "one Cholesky",
        lambda: linalg.cholesky(S),
        warm=lambda: ic.cluster(ic.Gaussian.from_covariance(S[:50, :50]), backend="cpu"),
        rounds=1,
    )


def graph(race, source, rounds):
    ends = get_entropy_function(source).oracle(None)._matrix
    adjacency = (ends.multiply(get_entropy_function(source).weights) @ ends.T).tocsr()
    spanning = sparse.csgraph.minimum_spanning_tree
    race(
        lambda: ic.cluster(source),
        "SciPy's spanning tree",
        lambda: spanning(adjacency),
        rounds=rounds,
    )


@pytest.mark.parametrize("name", ["celegans/edges.tsv", "graphs/usairports_edges.tsv"])
def test_real_graph(race, data, name):
    graph(race, read_graph(data / name, ReadOptions()), 10)


@pytest.mark.parametrize("kind", ["random", "scale-free", "geometric"])
def test_graph_of_10000_nodes_and_100000_edges(race, kind):
    import networkx as nx

    make = {
        "random": lambda: nx.gnm_random_graph(10_000, 100_000, seed=0),
        "scale-free": lambda: nx.barabasi_albert_graph(10_000, 10, seed=0),
        "geometric": lambda: nx.random_geometric_graph(10_000, 0.0255, seed=0),
    }
    graph(race, ic.Graph(make[kind]()), 1)


def test_lattice_of_100_by_100(race):
    import networkx as nx

    graph(race, ic.Graph(nx.grid_2d_graph(100, 100)), 1)


def test_certifying_and_verifying_yeast(race, note, yeast, tmp_path):
    def proven():
        tree = ic.cluster(yeast, method="exact", backend="cpu", certificate=True)
        ic.verify(tree, yeast)
        return tree

    tree = race(proven, "the plain run", lambda: ic.cluster(yeast, method="exact", backend="cpu"))
    tree.save(tmp_path / "tree.json")
    note(f"certificate.npz has {(tmp_path / 'certificate.npz').stat().st_size / 1e3:.0f} kB")


@pytest.mark.parametrize("table", ["yeast", "ecoli"])
def test_the_tiles_against_lapack(race, request, monkeypatch, table):
    """Small trials stay compiled on both sides, which favours LAPACK."""
    X = request.getfixturevalue(table)

    class Lapack(LapackAlgebra):
        settler = algebra.TiledAlgebra.settler

    def solve():
        ic.cluster(X, method="exact", backend="cpu")

    def swapped():
        with monkeypatch.context() as patch:
            patch.setattr(algebra, "TiledAlgebra", Lapack)
            solve()

    race(solve, "with LAPACK", swapped, rounds=1, baseline_rounds=1)

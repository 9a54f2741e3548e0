"""Solve, then verify, at the sizes where the solver's short cuts run."""

import os

import numpy as np
import pytest

import gpu_infoclust as ic

from ..hard_sources import KINDS, hard_source
from ..tied_sources import is_right, tied_source

LONG = os.environ.get("HYPOTHESIS_PROFILE") == "long"
SEEDS = range(520 if LONG else 4)
# These stalled Wolfe's algorithm, or have ties at the edge of the tolerance.
ONCE_REFUSED = (23, 100, 191, 218, 246, 373, 499, 771, 11201, 11278)


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore::gpu_infoclust.SampleSizeWarning", "ignore::gpu_infoclust.DataWarning"
)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", SEEDS)
def test_the_result_is_proven(kind, seed):
    source = hard_source(kind, seed)
    assert ic.verify(ic.cluster(source, method="exact", certificate=True), source).startswith(
        "Proven"
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(10_000) if LONG else sorted({*range(42), *ONCE_REFUSED}))
def test_sources_with_many_ties(seed):
    assert is_right(*tied_source(seed))


@pytest.mark.slow
@pytest.mark.parametrize("n", [131, 150])
def test_an_autoregressive_chain_is_one_cluster(n):
    source = ic.Gaussian.from_covariance(0.5 ** np.abs(np.arange(n) - np.arange(n)[:, None]))
    assert is_right(source, {frozenset(range(n)): -np.log2(0.75) / 2})


def test_the_shared_markov_chain(shared, run, tmp_path):
    file = shared / "cases/markov-chain.tsv.gz"
    run("cluster", file, "--model", "covariance", "--certificate", "-o", tmp_path)
    assert run("verify", tmp_path).stdout.startswith("Proven")

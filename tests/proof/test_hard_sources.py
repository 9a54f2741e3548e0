"""Solve, then verify, at the sizes where the solver's short cuts run."""

import os

import pytest

import gpu_infoclust as ic

from ..hard_sources import KINDS, hard_source

SEEDS = range(520 if os.environ.get("HYPOTHESIS_PROFILE") == "long" else 4)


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

"""The passes over cells, on the device and on the CPU."""

import numpy as np
import pytest

import gpu_infoclust as ic

from ... import noise

X = noise.cells(2100, 70, 1)[0]


@pytest.mark.parametrize("kind", ["counts", "logs", "discrete"])
def test_the_same_seed_gives_the_same_modules(cuda, kind):
    options = {"top": 60, "covariates": np.arange(2100) % 2, "kind": "cells"}
    options["model"] = "discrete" if kind == "discrete" else "gaussian"
    data = X.log1p() if kind == "logs" else X
    found, wanted = (ic.analyze(data, backend=name, **options) for name in ("cuda", "cpu"))
    assert "cell_shuffle" in cuda.launched
    assert found.labels.tolist() == wanted.labels.tolist()
    assert found.labels.max() >= 0
    np.testing.assert_allclose(found.scores, wanted.scores, atol=1e-4)
    for own, other in zip(found.table.moments, wanted.table.moments, strict=True):
        if own is not None:
            np.testing.assert_allclose(own, other, rtol=1e-4, atol=1e-4)


def test_blocks_go_up_once(machine):
    ic.analyze(X, backend="cuda")
    assert machine.launches["cell_residuals"] >= 3 * 2
    assert machine.moved["up"] < 2 * (X.data.nbytes + X.indices.nbytes) + 3 * 8 * 70**2

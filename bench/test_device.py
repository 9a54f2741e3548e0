"""What the CUDA back end would ask of a GPU, counted on the test device. These are no timings."""

from collections import Counter

import numpy as np
import pytest

import gpu_infoclust as ic
from gpu_infoclust.backends.cpu import trials
from gpu_infoclust.backends.cpu.algebra import TiledAlgebra
from gpu_infoclust.backends.cuda.algebra import CudaAlgebra
from gpu_infoclust.solver.corral import Corral
from tests.backends.cuda.fake_cupy import Machine, installed

# The operations that the task needs, by the same formula on either side.
FLOPS = {
    "chains": lambda block: (np.diff(block.bounds) ** 3.0).sum() / 3,
    "conditionals": lambda blocks, orders: sum(
        np.diff(block.bounds)[order].sum() ** 3 / 3
        for block, order in zip(blocks, orders, strict=True)
    ),
    "last_entropies": lambda block: 2 * len(block.rows) ** 3 / 3,
    "factorise": lambda matrix, rows: len(rows) ** 3 / 3,
    "inverse": lambda matrix, rows: len(rows) ** 3,
    "square": lambda factor, low, high: (high - low) ** 3,
    "schur": lambda matrix, r, g: len(g) ** 3 / 3 + len(r) * len(g) * (len(r) + len(g)),
    "couplings": lambda block: len(block.rows) ** 3,
}


@pytest.mark.parametrize("method", ["exact", "local", "tree"])
def test_yeast(note, yeast, monkeypatch, method):
    flops, depth = Counter(), []

    def count(owner, name, side, formula):
        original = getattr(owner, name)

        def counted(self, *arguments):
            flops[side] += 0 if depth else formula(self, *arguments)
            depth.append(name)
            try:
                return original(self, *arguments)
            finally:
                depth.pop()

        monkeypatch.setattr(owner, name, counted)

    for name, formula in FLOPS.items():
        for owner in (TiledAlgebra, CudaAlgebra):
            side = "device" if owner is CudaAlgebra and name != "couplings" else "host"
            count(owner, name, side, lambda _, *arguments, formula=formula: formula(*arguments))
    count(Corral, "add", "host", lambda corral, vertex: 16 * corral._count * len(vertex))
    monkeypatch.setattr("gpu_infoclust.base.threads.thread_count", lambda: 1)
    monkeypatch.setattr(trials, "_MOST_ROWS", 0)  # Compiled trials cannot be counted.
    with installed(Machine()) as machine:
        ic.cluster(yeast, method=method, backend="cuda")
    moved = f"{machine.moved['up'] / 1e6:.1f} MB up, {machine.moved['down'] / 1e6:.1f} MB down"
    text = f"{machine.launches.total():,} launches of our kernels, {moved}"
    if method == "exact":
        share = flops["device"] / flops.total()
        text += f", {share:.1%} of {flops.total() / 1e9:.1f} GFlop on the device"
    note(text)

"""Reading a matrix in blocks."""

import numpy as np
from scipy import sparse

from gpu_infoclust.data.blocks import Blocks


def test_selected_rows_come_in_order_across_blocks():
    rng = np.random.default_rng(0)
    X, rows = rng.poisson(1, (5000, 4)), np.flatnonzero(rng.random(5000) < 0.9)
    blocks = Blocks(sparse.csr_array(X)).select(rows)
    (parts,) = blocks.each(lambda each: [block.read().toarray() for block in each], lambda _: None)
    assert len(parts) == 3
    np.testing.assert_array_equal(np.vstack(parts), X[rows])

"""The evidence that is given for a table's kind."""

import numpy as np

from gpu_infoclust.preprocessing.data_type import detect_data_type


def test_the_range_is_that_of_the_whole_table_though_a_sample_decides_the_kind():
    counts = np.random.default_rng(0).poisson(20, (6, 5000)).astype(float)
    counts[:3, 1] = 0, np.nan, 987
    assert "from 0 to 987," in detect_data_type(counts).reason

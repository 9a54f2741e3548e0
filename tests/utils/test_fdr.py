"""Benjamini and Hochberg's adjustment, against SciPy's."""

import numpy as np
import pytest
from scipy.stats import false_discovery_control

from gpu_infoclust.utils.fdr import adjust_p_values


@pytest.mark.parametrize("omitted", [0, 50])
def test_adjusted_p_values(omitted):
    p = np.random.default_rng(0).random(200).round(2) ** 4
    expected = false_discovery_control(np.append(p, np.ones(omitted)))[:200]
    np.testing.assert_allclose(adjust_p_values(p, 200 + omitted), expected)

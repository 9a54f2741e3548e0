"""The names that the docstrings' examples take for granted."""

import numpy as np
import pytest

import gpu_infoclust as ic


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace):
    doctest_namespace.update(ic=ic, np=np)

"""Whether each subject has the communities that were found in the mean of the subjects."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..utils.arrays import Floats, Ints, Matrix, members_of


class Presence(NamedTuple):
    """A community in one subject."""

    module: int
    subject: str
    within: float
    """The mean correlation or weight of the pairs within it."""
    p: float


def presences(subjects: Mapping[str, Matrix], labels: Ints) -> list[Presence]:
    """By community and then by subject. The matrices have zeros on their diagonals.

    The test is the one-sided paired t-test, over a community's nodes, of their mean weights within
    it against those to the other nodes.
    """
    rows = []
    for module, members in enumerate(members_of(labels)):
        inside, others = (labels == module).astype(float), max(len(labels) - len(members), 1)
        for name, matrix in subjects.items():
            own = matrix[members]
            within, between = own @ inside / (len(members) - 1), own @ (1 - inside) / others
            rows.append(Presence(module, name, float(within.mean()), _p_value(within - between)))
    return rows


def _p_value(differences: Floats) -> float:
    from scipy.special import stdtr

    # Each pair within the community counts for both of its nodes, which doubles the variance.
    error = np.sqrt(2 * differences.var(ddof=1) / len(differences))
    return float(stdtr(len(differences) - 1, -differences.mean() / max(error, 1e-150)))

"""Emulated sources: terminals that send independent inputs over a channel (section IV-C).

Terminal i's variable is its input and its output. Less a term for each terminal, which changes no
cluster, the entropy of a set C is the cut function I(X outside C; Y in C | X in C).
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..backends.interface import Oracle
from ..data.containers import TableLike, as_table
from ..data.table import align_square, as_names, get_numbers
from ..utils import memory
from ..utils.arrays import Floats, Ints
from ..utils.errors import InputError
from .checks import as_weights
from .discrete import Discrete
from .gaussian import Gaussian
from .grouped import GroupEntropy
from .model import Model
from .source import Source, get_entropy_function


class ChannelCut(GroupEntropy):
    """`joint` has the inputs, then the outputs. `own` is H(X_i) + H(Y_i | all inputs)."""

    def __init__(self, joint: Source, own: Floats, names: Iterable[object] | None) -> None:
        terminals = list(np.arange(2 * len(own)).reshape(2, -1).T)
        super().__init__(get_entropy_function(joint), as_names(names, len(own)), terminals)
        self._own, self.notices = own, ()
        self.model = Model("discrete channel" if isinstance(joint, Discrete) else "linear channel")

    def chains(self, oracle: Oracle, variables: Ints, bounds: Ints) -> Floats:
        return super().chains(oracle, variables, bounds) - self._own[variables]


class DiscreteChannel(Source):
    """A channel given as probability tables. A set's entropy is the information that flows into it.

    Parameters
    ----------
    outputs : sequence of n arrays
        ``outputs[i][x_1, ..., x_n, y]`` is the probability that terminal i receives y. An axis of
        length 1 stands for an input on which this output does not depend.
    inputs : sequence of n arrays, optional
        Each terminal's distribution of inputs; uniform by default.
    names : sequence of str, optional

    Raises
    ------
    InputError
        If the tables are no probabilities, disagree in shape, or would not fit in memory.

    References
    ----------
    Chan et al. (2016), section IV-C.

    Examples
    --------
    Terminal 0 sends a bit to terminal 1, which has nothing to send.

    >>> silent, copy = np.ones((1, 1, 1)), np.eye(2).reshape(2, 1, 2)
    >>> DiscreteChannel([silent, copy]).entropies([[0], [1]]).tolist()
    [0.0, 1.0]
    """

    def __init__(
        self,
        outputs: Sequence[ArrayLike],
        inputs: Sequence[ArrayLike] | None = None,
        *,
        names: Iterable[object] | None = None,
    ) -> None:
        n = len(outputs)
        tables = [_distribution(each, n + 1, f"outputs[{i}]") for i, each in enumerate(outputs)]
        priors = [_distribution(each, 1, f"inputs[{i}]") for i, each in enumerate(inputs or ())]
        if not n or (inputs is not None and len(priors) != n):
            raise InputError("Give one table of outputs, and of inputs if any, for each terminal.")
        shapes = [table.shape[:-1] for table in tables] + [tuple(map(len, priors))] * bool(priors)
        try:
            shape = np.broadcast_shapes(*shapes)
        except ValueError:
            raise InputError(f"The tables disagree on the numbers of inputs: {shapes}.") from None
        if priors and shape != shapes[-1]:
            raise InputError(
                f"The channel takes {shape} inputs, and inputs describes {shapes[-1]}."
            )
        priors = priors or [np.full(size, 1 / size) for size in shape]

        rows, mass, own = np.empty((1, 0), np.int64), np.ones(1), np.zeros(n)
        for i in range(2 * n):
            if i < n:
                given = np.broadcast_to(priors[i], (len(rows), shape[i]))
            else:
                full = np.broadcast_to(tables[i - n], (*shape, tables[i - n].shape[-1]))
                given = full[tuple(rows[:, :n].T)]
            memory.require(
                64.0 * n * given.size, "This channel's joint table", "Use fewer terminals."
            )
            row, value = np.nonzero(given)
            rows, mass = np.column_stack((rows[row], value)), mass[row] * given[row, value]
            own[i % n] -= mass @ np.log2(given[row, value])
        super().__init__(ChannelCut(Discrete(rows, bins=None, weights=mass), own, names))


class GaussianChannel(Source):
    """``Y = gain @ X + noise``. A set's entropy is the information that flows into it.

    Parameters
    ----------
    gain : array of shape (n, n)
        ``gain[i, j]`` is the gain from terminal j's input to terminal i's output.
    input_variance, noise_variance : float or array of shape (n,)
    names : sequence of str, optional

    Raises
    ------
    InputError
        If the gains are not square, or a variance is not positive.

    References
    ----------
    Chan et al. (2016), section IV-C.

    Examples
    --------
    >>> GaussianChannel([[0, 0], [1, 0]], input_variance=3).entropies([[1]]).round(9).tolist()
    [1.0]
    """

    def __init__(
        self,
        gain: TableLike,
        *,
        input_variance: ArrayLike = 1.0,
        noise_variance: ArrayLike = 1.0,
        names: Iterable[object] | None = None,
    ) -> None:
        table = align_square(as_table(gain, names))
        matrix, n = get_numbers(table), len(table.names)
        if len(matrix) != n or np.isnan(matrix).any():
            raise InputError(
                "gain must be a square matrix without missing values: outputs x inputs."
            )
        sent, noise = (_variances(each, n) for each in (input_variance, noise_variance))
        carried = matrix * sent
        covariance = np.block(
            [[np.diag(sent), carried.T], [carried, carried @ matrix.T + np.diag(noise)]]
        )
        labels = [f"{side} of {name}" for side in ("input", "output") for name in table.names]
        joint = Gaussian.from_covariance(covariance, names=labels)
        super().__init__(ChannelCut(joint, np.log(sent * noise) / math.log(4), table.names))


def _variances(given: ArrayLike, n: int) -> Floats:
    values = as_weights(np.full(n, given) if np.ndim(given) == 0 else given, n, "terminal")
    if not values.all():
        raise InputError("Variances must be positive. For a silent terminal, set its gains to 0.")
    return values


def _distribution(given: ArrayLike, dimensions: int, name: str) -> Floats:
    try:
        table = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of probabilities.") from None
    if table.ndim != dimensions:
        raise InputError(f"{name} has {table.ndim} axes, and needs {dimensions}.")
    if not (table >= 0).all() or not np.allclose(table.sum(axis=-1), 1, rtol=0, atol=1e-6):
        raise InputError(f"{name} must hold probabilities that add up to 1 along its last axis.")
    totals: Floats = table.sum(axis=-1, keepdims=True)
    return table / totals

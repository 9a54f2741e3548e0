"""Sources as users see them."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from ..backends.cost_model import chain_cost
from ..utils.arrays import Floats, Ints, list_sums
from ..utils.errors import InputError, counted
from .checks import as_lists
from .entropy_function import EntropyFunction


class Source:
    """An entropy function, in bits, on named variables: the base class of every source.

    Make one with `Gaussian`, `Discrete`, `Graph` or another subclass. For an entropy function of
    your own, use `SetFunction`.

    References
    ----------
    Chan et al. (2016), section III-A.

    Examples
    --------
    >>> isinstance(ic.Graph.from_edges([("a", "b")]), ic.Source)
    True
    """

    def __init__(self, function: EntropyFunction) -> None:
        self._function = function

    @property
    def names(self) -> tuple[str, ...]:
        """The variables' names. Everywhere else they go by their positions in it."""
        return self._function.names

    @names.setter
    def names(self, names: tuple[str, ...]) -> None:
        self._function.names = names

    def __repr__(self) -> str:
        return f"<{type(self).__name__} source of {counted(len(self.names), 'variable')}>"

    def chains(self, orders: Iterable[Iterable[int]], *, backend: str = "auto") -> list[Floats]:
        """For each order of some variables, each one's entropy given those before it.

        Parameters
        ----------
        orders : iterable of iterables of int
            Positions of variables.
        backend : "auto", "cpu", "cuda" or "cuda:N"
            Where to compute. "auto" takes a GPU where that should be faster.

        Returns
        -------
        list of arrays
            In bits, one for each order.

        Raises
        ------
        InputError
            If a position is repeated, or is not in the source.

        Examples
        --------
        >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
        >>> graph.chains([[2, 1]])[0].tolist()
        [1.0, 3.0]
        """
        terms, bounds = self._batch(orders, backend)
        return [terms[start:stop] for start, stop in pairwise(bounds)]

    def entropies(self, subsets: Iterable[Iterable[int]], *, backend: str = "auto") -> Floats:
        """The joint entropy of each subset of the variables.

        Parameters
        ----------
        subsets : iterable of iterables of int
            Positions of variables. An integer array with a subset in each row is the fastest.
        backend : "auto", "cpu", "cuda" or "cuda:N"
            Where to compute. "auto" takes a GPU where that should be faster.

        Returns
        -------
        array of shape (subsets,)
            In bits.

        Raises
        ------
        InputError
            If a position is repeated, or is not in the source.

        Examples
        --------
        >>> graph = ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)])
        >>> graph.entropies([[2], [0, 2]]).tolist()
        [1.0, 4.0]
        """
        return list_sums(*self._batch(subsets, backend))

    def _batch(self, lists: Iterable[Iterable[int]], backend: str) -> tuple[Floats, Ints]:
        function, (variables, bounds) = self._function, as_lists(lists, len(self.names))
        choice = function.choice(backend, chain_cost, np.diff(bounds), len(self.names))
        return choice.run(
            lambda on: function.chains(function.oracle(on), variables, bounds)
        ), bounds


def get_entropy_function(source: object) -> EntropyFunction:
    """What is behind a source. Anything else is rejected."""
    if not isinstance(source, Source):
        raise InputError(
            f"Expected a source, not {type(source).__name__}. Wrap a table in Gaussian or Discrete."
        )
    return source._function

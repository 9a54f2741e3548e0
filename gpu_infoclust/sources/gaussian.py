"""Jointly Gaussian variables, whose entropies are log-determinants."""

from collections.abc import Iterable
from functools import partial

from ..backends.selection import BackendSelector
from ..data.containers import TableLike, as_table
from ..data.table import get_device
from .log_determinant import LogDeterminant
from .model import checked_attenuation
from .source import Source


class Gaussian(Source):
    """A set's entropy is half the log-determinant of a correlation matrix on it.

    The matrix is ``(1 - shrinkage) * R**power + shrinkage * I``, with R the Pearson correlation.
    It is built only on the variables that a computation needs.

    Parameters
    ----------
    X : array, DataFrame, sparse matrix or AnnData of shape (samples, variables)
        A missing value takes its variable's mean. A CuPy array stays on its GPU.
    names : sequence of str, optional
        By default the table's own, or positions from 0.
    copula : bool
        Replace values by the normal scores of their ranks, ties averaged.
    shrinkage : float in [0, 1]
        Any positive value makes the matrix regular, and the level of copies finite.
    power : int
        An elementwise power. It suppresses weak correlations; 8 suits a wide table.

    Raises
    ------
    InputError
        For text, infinity, fewer than 3 samples, or a bad option.

    References
    ----------
    Chan et al. (2016), section IV-B.

    Examples
    --------
    >>> source = Gaussian([[1, 1], [2, 3], [3, 2], [4, 4]])  # r = 0.8
    >>> source.entropies([[0], [0, 1]]).round(3).tolist()
    [0.0, -0.737]
    """

    def __init__(
        self,
        X: TableLike,
        *,
        names: Iterable[object] | None = None,
        copula: bool = False,
        shrinkage: float = 0.0,
        power: int = 1,
    ) -> None:
        change = checked_attenuation(power, shrinkage)
        table = as_table(X, names, on_device=True)
        choice = BackendSelector(
            "cpu" if get_device(table) is None else "auto", device=get_device(table)
        )
        make = partial(LogDeterminant.on_backend, table, change, copula=copula)
        super().__init__(choice.run(make))

    @classmethod
    def from_covariance(
        cls,
        S: TableLike,
        *,
        names: Iterable[object] | None = None,
        shrinkage: float = 0.0,
        power: int = 1,
    ) -> "Gaussian":
        """A set's entropy is half the log-determinant of a covariance matrix on it.

        Parameters
        ----------
        S : array or DataFrame of shape (variables, variables)
        names : sequence of str, optional
        shrinkage, power
            They change the correlations as they do for samples.

        Returns
        -------
        Gaussian

        Raises
        ------
        InputError
            If the matrix has missing values, or is not square, symmetric and positive semidefinite.

        References
        ----------
        Chan et al. (2016), section IV-B.

        Examples
        --------
        >>> Gaussian.from_covariance([[4, 0], [0, 1]]).entropies([[0, 1]]).tolist()
        [1.0]
        """
        change, self = checked_attenuation(power, shrinkage), cls.__new__(cls)
        Source.__init__(self, LogDeterminant.from_covariance(as_table(S, names), change))
        return self

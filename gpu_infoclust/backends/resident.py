"""Tables and profiles that stay in a device's memory."""

from abc import ABC, abstractmethod

from numpy.typing import DTypeLike

from ..utils.arrays import AnyArray, Bools, Floats, Ints


class DeviceRows(ABC):
    """Profiles on a device. Indexing fetches some rows, and NumPy would fetch them all."""

    shape: tuple[int, int]
    device_index: int
    varies: Bools
    infinite: bool
    n_missing: int
    """In the variables that vary."""

    def __len__(self) -> int:
        return self.shape[0]

    @abstractmethod
    def __getitem__(self, variables: Ints) -> Floats: ...

    @abstractmethod
    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats: ...

    def __reduce__(self) -> str | tuple[object, ...]:
        return self.__array__().__reduce__()

    @abstractmethod
    def shadows(self, lines: Floats) -> Floats:
        """``lines @ rows.T``."""


class DeviceTable(ABC):
    """A table of samples x variables that has gone to the device once."""

    @abstractmethod
    def profiles(self, picks: AnyArray | None = None, design: Floats | None = None) -> DeviceRows:
        """`standardise`, of the samples that are picked for all variables, or for each in a row.

        With a design, which needs a table without missing values, they are those of the residuals.
        """

"""A user's table that is already on a GPU."""

import numpy as np
from numpy.typing import DTypeLike

from ..utils.arrays import Floats, Matrix


class DeviceValues:
    """Stands for a CuPy array's numbers. A slice of it is fetched; NumPy would fetch it whole."""

    dtype = np.dtype(np.float64)

    def __init__(self, array: Matrix) -> None:
        self.array, self.shape, self.device = array, array.shape, int(array.device.id)

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, part: object) -> Floats:
        return np.asarray(self.array[part].get(), np.float64)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        return self[:]


def is_on_device(data: object) -> bool:
    """Whether it is a table of real numbers in a CuPy array."""
    array: Matrix = data
    known = hasattr(type(data), "__cuda_array_interface__") and hasattr(data, "get")
    return known and len(array.shape) == 2 and 0 not in array.shape and array.dtype.kind in "biuf"

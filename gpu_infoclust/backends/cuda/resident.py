"""Standardising, permuting and resampling a table on the GPU."""

import numpy as np
from numpy.typing import DTypeLike

from ...data.device_array import DeviceValues
from ...utils.arrays import AnyArray, Floats, Ints
from ..resident import DeviceRows, DeviceTable
from .blocked import gather
from .device import BLOCK, WARP, Device, DeviceArray, blocks_for


class CudaRows(DeviceRows):
    """Standardises its array in place."""

    def __init__(self, device: Device, array: DeviceArray) -> None:
        self.device, self.array, self.shape = device, array, array.shape
        found, self.device_index = device.empty(len(self), np.int64), device.index
        device.launch("standardise", blocks_for(WARP * len(self)), BLOCK, array, *self.shape, found)
        facts = device.download(found)
        self.varies, self.infinite = facts >= 0, bool((facts == -2).any())
        self.n_missing = int(facts[self.varies].sum())

    def __getitem__(self, variables: Ints) -> Floats:
        return self.device.download(
            gather(self.device, self.array, variables, range(self.shape[1]))
        )

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        return self.device.download(self.array)

    def shadows(self, lines: Floats) -> Floats:
        return self.device.download(self.device.product(self.device.upload(lines), self.array))


class CudaTable(DeviceTable):
    """In whichever order it lay on the host, so that the host need not transpose it."""

    def __init__(self, device: Device, values: Floats | DeviceValues) -> None:
        self._device, (self._samples, self._variables) = device, values.shape
        given = values.array if isinstance(values, DeviceValues) else values
        transposed = given.flags.f_contiguous
        place = device.adopted if isinstance(values, DeviceValues) else device.upload
        self._values = place(given.T if transposed else given)
        self._strides = (1, self._samples) if transposed else (self._variables, 1)

    def profiles(self, picks: AnyArray | None = None, design: Floats | None = None) -> DeviceRows:
        device, picks = self._device, np.arange(self._samples) if picks is None else picks
        shape = (self._variables, picks.shape[-1])
        placed = device.upload(picks.astype(np.int32, copy=False))
        rows, stride = device.empty(shape, np.float64), shape[1] * (picks.ndim - 1)
        arguments = self._values, *self._strides, placed, stride, *shape, rows
        device.launch("pick_samples", blocks_for(shape[0] * shape[1]), BLOCK, *arguments)
        if design is not None:
            CudaRows(device, rows)  # A constant becomes zeros, and not a rounding error.
            terms = device.upload(design)
            device.subtract(rows, device.product(device.product(rows, terms.T), terms))
        return CudaRows(device, rows)

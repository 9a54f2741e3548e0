"""What the GPU's oracles share: picking partners from strips of scores that stay on the device."""

from abc import abstractmethod

import numpy as np

from ...utils.arrays import Floats, Ints
from ...utils.progress import Progress
from ..interface import Oracle
from .batches import fitting
from .device import BLOCK, Device, DeviceArray


class CudaOracle(Oracle):
    """An oracle that can score some variables against all."""

    device: Device

    @abstractmethod
    def scores(self, rows: Ints) -> DeviceArray:
        """A strip whose absolute values rise with the pairs' information."""

    def row_work(self) -> float:
        """The operations that one row of `scores` takes."""
        return 0.0

    def best_scores(
        self, queries: Ints, count: int, groups: Ints, ranks: Ints, progress: Progress
    ) -> tuple[Ints, Floats]:
        found = np.empty((len(queries), 2 * count), np.int64)
        placed, *tables = self.device.upload_lists(queries, groups, ranks)
        needs = np.full(len(queries), 16 * (len(groups) + count))
        for part in fitting(self.device, needs, self.row_work()):
            best = self.best_in(self.scores(queries[part]), placed[part], tables, count)
            found[part] = self.device.download(best)
            progress(part.stop / len(queries))
        return found[:, :count], found[:, count:].view(np.float64)

    def best_in(
        self, strip: DeviceArray, queries: DeviceArray, tables: list[DeviceArray], count: int
    ) -> DeviceArray:
        """For each row, its best columns and then the bits of their scores."""
        (height, n), found = strip.shape, self.device.empty((strip.shape[0], 2 * count), np.int64)
        name = "top_partners" if strip.dtype == np.float64 else "screen_partners"
        self.device.launch(
            name, height, BLOCK if n > 1024 else 64, strip, n, queries, *tables, count, found
        )
        return found

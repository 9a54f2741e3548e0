"""What the GPU's oracles share: picking partners from strips of scores that stay on the device."""

from abc import abstractmethod

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.progress import Progress
from ..interface import Oracle
from .batches import fitting
from .device import BLOCK, Device, DeviceArray


class CudaOracle(Oracle):
    """An oracle that can score some variables against all."""

    device: Device

    @abstractmethod
    def scores(self, rows: Ints) -> DeviceArray:
        """A strip whose absolute values rise with the pairs' information."""

    def best_scores(
        self, queries: Ints, count: int, groups: Ints, ranks: Ints, progress: Progress
    ) -> tuple[Ints, Floats]:
        device, n = self.device, len(groups)
        best, scores = np.empty((len(queries), count), np.int64), np.empty((len(queries), count))
        tables = device.upload(groups), device.upload(ranks)
        for part in fitting(device, np.full(len(queries), 16 * (n + count))):
            rows = queries[part]
            found = [device.empty((len(rows), count), kind) for kind in (np.int64, np.float64)]
            arguments = self.scores(rows), n, device.upload(groups[rows]), *tables, count, *found
            device.launch("top_partners", len(rows), BLOCK if n > 1024 else 64, *arguments)
            best[part], scores[part] = map(device.download, found)
            progress(part.stop / len(queries))
        return best, scores

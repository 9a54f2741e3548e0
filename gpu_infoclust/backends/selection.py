"""Which back end runs, and why."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from ..utils.errors import BackendError, CertificationError, InputError
from ..utils.option_names import named, option
from .cost_model import BEST_CARD, START_UP, CostEstimate
from .cpu import CpuBackend
from .interface import Backend

if TYPE_CHECKING:
    from .cuda import CudaBackend

Result = TypeVar("Result")

ASKED, FELL_BACK = "asked for", "fell back"
_UNCHECKED_BYTES = 2**24
_gpus: dict[int, "CudaBackend"] = {}


class BackendSelector:
    """The back end of a job of several stages. Under "auto", the CPU takes over a failure.

    Without its `work`, a job is taken to be worth any GPU. `device` is the GPU to use unless the
    name has one. `cpu_only` is a reason why no GPU can help.
    """

    backend: Backend

    def __init__(
        self, name: str, work: CostEstimate | None = None, *, device: int | None = None,
        cpu_only: str = "",
    ) -> None:  # fmt: skip
        asked = re.fullmatch(r"auto|cpu|cuda(?::(\d+))?", name) if isinstance(name, str) else None
        if not asked:
            raise InputError(
                f"{named('backend')} must be 'auto', 'cpu', 'cuda' or 'cuda:N', not {name!r}."
            )
        self.backend, self.reason, self._may_change = CpuBackend(), ASKED, name == "auto"
        self._gpu: CudaBackend | None = None
        if name != "cpu" and cpu_only:
            self.reason = cpu_only
        elif name != "cpu":
            try:
                self._try(device if asked[1] is None else int(asked[1]), work)
            except BackendError as error:
                if not self._may_change:
                    raise
                self.reason = f"no usable GPU. {cause_of(error)}"
                self._release()

    def _try(self, index: int | None, work: CostEstimate | None) -> None:
        if index is None and _gpus:
            index = next(iter(_gpus.values())).device.current()
        started = index is not None and index in _gpus and _gpus[index].device.probed
        needed = work.memory if work else 0.0
        start_up, work = 0.0 if started else START_UP, work if self._may_change else None
        if work and not work.pays(BEST_CARD, start_up):
            self.reason = "the job is too small to repay starting a GPU"
            return
        if index is None or index not in _gpus:
            from .cuda import CudaBackend

            made = CudaBackend(index)
            _gpus[index := made.device.index] = made
        device = _gpus[index].device
        if work and not work.pays(device.card, start_up):
            self.reason = (
                f"{device.name} would take about {work.on(device.card) + start_up:.2g} s for what "
                f"the CPU does in {work.on_cpu:.2g} s"
            )
            return
        self._gpu = _gpus[index]
        device.probe()
        if needed > _UNCHECKED_BYTES and needed > (free := device.free_bytes()):
            raise BackendError(
                f"The job needs about {needed / 1e9:.2g} GB on the GPU, which has {free / 1e9:.2g} "
                f"GB free. Free it, keep fewer variables, or use {option('backend', 'cpu')}."
            )
        self.backend, self.reason = self._gpu, f"{device.name} passed the probe"
        if work:
            self.reason += f", and the CPU would take about {work.on_cpu:.2g} s"
        elif not self._may_change:
            self.reason = f"{ASKED}; {self.reason}"

    @property
    def device(self) -> int | None:
        """The GPU in use."""
        return self._gpu.device.index if self._gpu and self.backend is self._gpu else None

    @property
    def fell_back(self) -> bool:
        """Whether the GPU has failed in a stage."""
        return self.reason.startswith(FELL_BACK)

    def run(self, stage: Callable[[Backend], Result]) -> Result:
        """A stage that fails on the GPU is begun again. Those before it stay done."""
        try:
            return stage(self.backend)
        # What a faulty GPU has computed fails to be certified, and the CPU's result need not.
        except (BackendError, CertificationError) as error:
            if not self._may_change or self.device is None:
                raise
            self.backend, self.reason = CpuBackend(), f"{FELL_BACK}. {cause_of(error)}"
        self._release()  # Only now has the traceback let go of the stage's arrays.
        result = stage(self.backend)
        self._release()  # And by now the job has let go of those that it kept between stages.
        return result

    def _release(self) -> None:
        if self._gpu:
            self._gpu.device.release()


def cause_of(error: object) -> str:
    """A `BackendError` without its details and its remedy."""
    return re.split(r" \(|\. ", str(error))[0]

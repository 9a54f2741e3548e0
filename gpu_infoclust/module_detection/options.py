"""The options of module detection."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from ..clustering.settings import Settings
from ..utils.errors import InputError, check_choice, check_count, check_share, check_threshold
from ..utils.option_names import named
from .thresholds import MIN_SIZE

Floor: TypeAlias = Literal["plain", "adaptive", "strict"]
RUN_OPTIONS = ("submodules", "stability", "n_jobs", "backend")
"""The options that do not change which modules are found."""
_CORRELATIONS = ("merge", "adopt", "factor_membership")


@dataclass(frozen=True, kw_only=True)
class ModuleOptions:
    """The options of `modules`, checked. `analyze` chooses those that are None."""

    min_size: int = MIN_SIZE
    threshold: float | None = None
    n_modules: int | None = None
    merge: float | None = None
    adopt: float | None = None
    signed: bool = False
    floor: Floor | None = None
    factor_membership: float | None = None
    time_series: bool | None = None
    submodules: bool = False
    seed: int = 0
    stability: int = 0
    n_jobs: int | None = None
    backend: str = "auto"

    def __post_init__(self) -> None:
        if self.threshold is not None and self.n_modules is not None:
            raise InputError(
                f"A cut is by {named('threshold')} or by {named('n_modules')}. Give only one."
            )
        if self.n_jobs == 0:
            raise InputError(
                f"{named('n_jobs')} cannot be 0. Give a positive number, or -1 for all cores."
            )
        if self.threshold is not None:
            object.__setattr__(self, "threshold", check_threshold("threshold", self.threshold))
        if self.n_modules is not None:
            object.__setattr__(self, "n_modules", check_count("n_modules", self.n_modules, 1))
        for name, least in {"min_size": 1, "stability": 0, "seed": 0}.items():
            object.__setattr__(self, name, check_count(name, getattr(self, name), least))
        for name in _CORRELATIONS:
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check_share(name, getattr(self, name)))
        check_choice("floor", "plain" if self.floor is None else self.floor, get_args(Floor))
        object.__setattr__(self, "signed", bool(self.signed))
        if self.time_series is not None:
            object.__setattr__(self, "time_series", bool(self.time_series))
        if self.is_cut and self.refinements:
            raise InputError(
                f"A cut is taken as asked, so {' and '.join(self.refinements)} cannot apply. "
                "Leave out one or the other."
            )

    @property
    def is_cut(self) -> bool:
        """Whether the user has said where to cut."""
        return self.threshold is not None or self.n_modules is not None

    @property
    def refinements(self) -> list[str]:
        """The options that were set and need samples, and cores rather than a cut."""
        given = [name for name in _CORRELATIONS if getattr(self, name) is not None]
        given += ["signed"] * self.signed + ["floor"] * self.is_adaptive
        return [named(name) for name in given]

    @property
    def is_adaptive(self) -> bool:
        """Whether the floor allows for correlated samples, and weighs a cluster's evidence."""
        return self.floor in ("adaptive", "strict")

    @property
    def groups_by_factors(self) -> bool:
        """Whether the genes that respond to the strong factors form modules too."""
        return self.factor_membership is not None and self.factor_membership < 1

    def is_time_series(self, settings: Settings) -> bool | None:
        """As these options say, or else as the hierarchy records. None if neither does."""
        return settings.time_series if self.time_series is None else self.time_series

    def saved(self) -> dict[str, object]:
        """Those that are set and decide the modules, as keyword arguments of `modules`."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return {name: given[name] for name in given if name not in RUN_OPTIONS}

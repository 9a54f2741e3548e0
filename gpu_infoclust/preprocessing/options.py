"""The options of preprocessing, for both `prepare` and `analyze`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

from ..data.table import as_texts
from ..readers.sample_sheet import SampleSheet
from ..utils.errors import InputError, check_amount, check_choice, check_count, check_share
from ..utils.option_names import named
from .data_type import Kind, NetworkKind
from .thresholds import MAX_MISSING

_CHECKS: dict[str, Callable[[str, object], float]] = {
    "top": partial(check_count, least=1),
    "max_missing": check_share,
    "min_expression": check_amount,
    "pseudocount": check_amount,
    "undo_log": check_amount,
}


@dataclass(frozen=True, kw_only=True)
class PreprocessingOptions:
    """Checked. `prepare` skips a step that is None, and `analyze` decides it from the data."""

    kind: Literal["auto", "cells", Kind, NetworkKind] = "auto"
    drop_samples: Iterable[object] = ()
    screen: bool = False
    undo_log: float | None = None
    zeros_missing: bool | None = False
    min_expression: float | None = None
    collapse: bool | None = False
    normalise: bool | None = False
    log: bool | None = False
    pseudocount: float | None = None
    residuals: bool = False
    centre: bool = False
    max_missing: float | None = None
    top: int | None = None
    covariates: SampleSheet | None = None
    prewhiten: bool = False
    adjust: bool | None = False
    decorrelate: bool = False

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, ("auto", "cells", *get_args(Kind), *get_args(NetworkKind)))
        object.__setattr__(self, "drop_samples", as_texts(self.drop_samples))
        for name, check in _CHECKS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check(name, value))
        if self.pseudocount == 0 or (self.pseudocount and self.log is False):
            raise InputError(f"{named('pseudocount')} must be above 0, and needs {named('log')}.")
        if self.undo_log is not None and self.undo_log <= 1:
            raise InputError(f"{named('undo_log')} is the base of a logarithm. Give one above 1.")
        if self.residuals and (self.log or self.normalise):
            raise InputError(
                f"{named('residuals')} takes the place of {named('normalise')} and "
                f"{named('log')}. Leave those out."
            )
        if self.adjust and self.decorrelate:
            raise InputError(
                f"{named('adjust')} and {named('decorrelate')} do the same job. Give only one."
            )

    def asks_for(self, name: str) -> bool:
        """Whether this option turns its step on."""
        return self.max_missing is not None if name == "max_missing" else bool(getattr(self, name))


AUTOMATIC = PreprocessingOptions(
    screen=True,
    zeros_missing=None,
    collapse=None,
    normalise=None,
    log=None,
    max_missing=MAX_MISSING,
    adjust=None,
)
"""The defaults of `analyze`."""

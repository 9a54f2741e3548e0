"""What the bulk and the single-cell preprocessing both give to the later stages."""

import numpy as np

from ..clustering.settings import Decision
from ..data.table import Table
from ..datasets.dataset import Dataset
from ..module_detection.options import ModuleOptions
from ..module_detection.result import Modules
from ..output.run_result import FilterLog
from ..preprocessing.options import PreprocessingOptions
from ..utils.arrays import Ints
from . import thresholds

ASKED = "asked for"


class Preprocessor:
    """Takes data through the steps, and records each decision with its reason."""

    dataset: Dataset
    keeps_hidden_factors = time_series = False

    def __init__(self, whole: Table, names: tuple[str, ...], options: PreprocessingOptions) -> None:
        self.whole, self.names, self.options = whole, names, options
        """`whole` has every sample that was given, and `names` every gene."""
        self.decisions: list[Decision] = []
        self.left_out = np.full(len(names), "", object)
        """For each gene that was given, why it is not in the dataset."""
        self.dropped = np.full(len(whole.samples), "", object)
        """The same for the samples."""

    def note(self, step: str, outcome: str, reason: str) -> None:
        """Record a decision."""
        self.decisions.append(Decision(step, outcome, reason))

    def filter_log(self) -> FilterLog:
        """What was read, and what was left out."""
        return FilterLog(self.names, tuple(self.left_out), self.whole.samples, tuple(self.dropped))

    def module_defaults(self) -> dict[str, object]:
        """The options for the modules that suit this data."""
        return {"merge": thresholds.MERGE, "adopt": thresholds.ADOPT, "floor": "adaptive"}

    def revise(self, options: ModuleOptions, labels: Ints) -> ModuleOptions:
        """The final options for the modules, given those that the hierarchy has yielded."""
        return options

    def drop_outlier_driven_modules(self, found: Modules) -> bool:
        """Remove the genes of spurious modules. If it returns True, cluster the dataset again."""
        return False

    def warnings(self, found: Modules) -> list[Warning]:
        """What makes these modules less reliable than they look."""
        return []

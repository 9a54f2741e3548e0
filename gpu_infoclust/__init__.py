"""Info-clustering: group variables by the multivariate mutual information that they share.

The names that docs/api.md lists are public. All else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .clustering import cluster as cluster
    from .clustering import fundamental_partition as fundamental_partition
    from .clustering import mmi as mmi
    from .errors import BackendError as BackendError
    from .errors import CertificationError as CertificationError
    from .errors import InputError as InputError
    from .errors import ReadWarning as ReadWarning
    from .errors import SampleSizeWarning as SampleSizeWarning
    from .estimator import InfoClustering as InfoClustering
    from .flat.find import modules as modules
    from .flat.result import Modules as Modules
    from .hierarchy import Hierarchy as Hierarchy
    from .measures import entropy as entropy
    from .measures import partition_information as partition_information
    from .measures import total_correlation as total_correlation
    from .output.exports import export as export
    from .output.plots import plot_dendrogram as plot_dendrogram
    from .output.plots import plot_heatmap as plot_heatmap
    from .output.report import write_report as write_report
    from .preparation import prepare as prepare
    from .reading import read_table as read_table
    from .sequence import PrincipalSequence as PrincipalSequence
    from .sources.channels import DiscreteChannel as DiscreteChannel
    from .sources.channels import GaussianChannel as GaussianChannel
    from .sources.discrete import Discrete as Discrete
    from .sources.gaussian import Gaussian as Gaussian
    from .sources.graph import Graph as Graph
    from .sources.grouped import Grouped as Grouped
    from .sources.hypergraph import Hypergraph as Hypergraph
    from .sources.set_function import SetFunction as SetFunction

# Imported on first use, so that the command line can answer --help without NumPy and Numba.
_HOMES = {
    "cluster": "clustering",
    "fundamental_partition": "clustering",
    "mmi": "clustering",
    "BackendError": "errors",
    "CertificationError": "errors",
    "InputError": "errors",
    "ReadWarning": "errors",
    "SampleSizeWarning": "errors",
    "modules": "flat.find",
    "Modules": "flat.result",
    "prepare": "preparation",
    "Hierarchy": "hierarchy",
    "Discrete": "sources.discrete",
    "Gaussian": "sources.gaussian",
    "Graph": "sources.graph",
    "Hypergraph": "sources.hypergraph",
    "SetFunction": "sources.set_function",
    "entropy": "measures",
    "partition_information": "measures",
    "total_correlation": "measures",
    "PrincipalSequence": "sequence",
    "Grouped": "sources.grouped",
    "DiscreteChannel": "sources.channels",
    "GaussianChannel": "sources.channels",
    "plot_dendrogram": "output.plots",
    "plot_heatmap": "output.plots",
    "read_table": "reading",
    "InfoClustering": "estimator",
    "export": "output.exports",
    "write_report": "output.report",
}
# Without the estimator, so that ``import *`` needs no scikit-learn.
__all__ = sorted(_HOMES.keys() - {"InfoClustering"})  # noqa: PLE0605


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

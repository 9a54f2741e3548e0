"""Info-clustering: group variables by the multivariate mutual information that they share.

The names in ``__all__`` are the public interface. Everything else may change between releases.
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
    from .errors import SampleSizeWarning as SampleSizeWarning
    from .flat.find import modules as modules
    from .flat.result import Modules as Modules
    from .hierarchy import Hierarchy as Hierarchy
    from .preparation import prepare as prepare
    from .sources.discrete import Discrete as Discrete
    from .sources.gaussian import Gaussian as Gaussian
    from .sources.graph import Graph as Graph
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
}
__all__ = sorted(_HOMES)  # noqa: PLE0605


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

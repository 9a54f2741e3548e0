"""Info-clustering: group variables by the multivariate mutual information that they share.

The names that docs/api.md lists are public. All else may change between releases.
"""

import lazy_loader

__version__ = "0.2.0"

# The names are in __init__.pyi. Each is imported on first use, so that --help needs no NumPy.
__getattr__, _, _names = lazy_loader.attach_stub(__name__, __file__)
# Without the estimator, so that ``import *`` and ``help`` need no scikit-learn.
__all__ = [name for name in _names if name != "InfoClustering"]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

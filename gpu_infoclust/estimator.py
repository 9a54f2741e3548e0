"""The scikit-learn estimator."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .clustering.api import cluster
from .clustering.settings import MethodChoice
from .data.containers import TableLike, as_table
from .data.quantise import Bins
from .data.table import get_numbers
from .datasets.dataset import dense_weights
from .datasets.selection import as_dataset
from .module_detection.api import modules
from .module_detection.eigengenes import fit_eigengenes
from .preprocessing.covariates import centre_columns, column_means
from .sources.model import TableModel
from .utils.arrays import AnyArray, Floats, Matrix
from .utils.errors import InputError, needs_extra
from .utils.parameters import copy_parameters

if TYPE_CHECKING:
    from anndata import AnnData
    from sklearn.utils import Tags

with needs_extra("sklearn", "InfoClustering"):
    from sklearn.base import BaseEstimator, TransformerMixin
    from sklearn.utils import validation


@copy_parameters(cluster, modules)
class InfoClustering(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Group features into modules, and transform samples into the modules' eigengenes.

    Like ``FeatureAgglomeration``, it clusters the columns. Eigengenes are linear in the
    standardised values under every model. If there is no module, the transform has no columns.

    Parameters
    ----------
    {model, method, neighborhood, backend, power, shrinkage, bins, min_size, threshold, n_modules}
    random_state : int, RandomState or None
        The random seed of the permutation test.

    Attributes
    ----------
    hierarchy_ : Hierarchy
    modules_ : Modules
    labels_ : array of shape (features,)
        Each feature's module, or -1 for none.

    Raises
    ------
    InputError
        On import, if scikit-learn is not installed. Options are checked by `fit`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(40, 8)) + 3 * rng.normal(size=(40, 2)).repeat(4, axis=1)
    >>> InfoClustering().fit_transform(X).shape
    (40, 2)
    """

    def __init__(
        self,
        *,
        model: TableModel = "gaussian",
        method: MethodChoice = "auto",
        neighborhood: int = 4,
        backend: str = "auto",
        power: int | None = None,
        shrinkage: float | None = None,
        bins: Bins = "auto",
        min_size: int = 3,
        threshold: float | None = None,
        n_modules: int | None = None,
        random_state: int = 0,
    ) -> None:
        self.model, self.method, self.neighborhood = model, method, neighborhood
        self.backend, self.power, self.shrinkage, self.bins = backend, power, shrinkage, bins
        self.min_size, self.threshold, self.n_modules = min_size, threshold, n_modules
        self.random_state = random_state

    def fit(self, X: TableLike, y: object = None) -> "InfoClustering":
        """Cluster the columns.

        Parameters
        ----------
        X : array, DataFrame, sparse matrix or AnnData of shape (samples, features)
        y : ignored

        Returns
        -------
        InfoClustering
            This estimator.

        Raises
        ------
        ValueError
            For a bad table or option.

        Examples
        --------
        >>> X = [[1, 2, 3], [2, 4, 7], [3, 7, 9], [4, 8, 11]]
        >>> fitted = InfoClustering(threshold=0.5, method="tree").fit(X)
        >>> fitted.labels_.tolist()
        [0, 0, 0]
        """
        values = self._validated(X, reset=True, ensure_min_samples=3)
        table = as_table(values, getattr(self, "feature_names_in_", None))
        options = self.get_params()
        cut = {name: options.pop(name) for name in ("min_size", "threshold", "n_modules")}
        seed = options.pop("random_state")
        if not isinstance(seed, int | np.integer):
            seed = validation.check_random_state(seed).randint(2**31 - 1)
        self.hierarchy_ = cluster(table, **options)
        self.modules_ = modules(self.hierarchy_, table, seed=seed, backend=self.backend, **cut)
        self.labels_ = self.modules_.labels

        self._means = column_means(values)
        lengths = np.linalg.norm(centre_columns(values, self._means), axis=0)
        _, weights = fit_eigengenes(as_dataset(table), self.labels_, self.modules_.core)
        loadings = dense_weights(weights, len(lengths))
        self._weights = loadings * (len(values) - 1) ** 0.5 / np.where(lengths, lengths, 1)[:, None]
        return self

    def transform(self, X: TableLike) -> Floats:
        """Each sample's value on each module's eigengene. NaN counts as the fitted mean.

        Parameters
        ----------
        X : array, DataFrame, sparse matrix or AnnData of shape (samples, features)

        Returns
        -------
        array of shape (samples, modules)

        Raises
        ------
        NotFittedError
            Before `fit`.
        ValueError
            If these are not the features that were fitted.

        Examples
        --------
        >>> X = [[1, 2, 3], [2, 4, 7], [3, 7, 9], [4, 8, 11]]
        >>> fitted = InfoClustering(threshold=0.5, method="tree").fit(X)
        >>> fitted.transform(X).shape
        (4, 1)
        """
        validation.check_is_fitted(self)
        found: Floats = centre_columns(self._validated(X, reset=False), self._means) @ self._weights
        return found

    def annotate(self, adata: "AnnData", key: str = "module") -> None:
        """Write each variable's module, or -1, to ``adata.var[key]``.

        Parameters
        ----------
        adata : AnnData
        key : str

        Raises
        ------
        InputError
            If these are not the variables that were fitted.

        Examples
        --------
        >>> X = [[1, 2, 3], [2, 4, 7], [3, 7, 9], [4, 8, 11]]
        >>> fitted = InfoClustering(threshold=0.5, method="tree").fit(X)
        >>> import anndata
        >>> fitted.annotate(adata := anndata.AnnData(np.array(X)))
        >>> adata.var["module"].tolist()
        [0, 0, 0]
        """
        validation.check_is_fitted(self)
        names = getattr(self, "feature_names_in_", adata.var_names)
        if list(names) != list(adata.var_names) or len(names) != len(self.labels_):
            raise InputError("These are not the variables that were fitted. Pass the same AnnData.")
        adata.var[key] = self.labels_

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> AnyArray:
        """The names of the transform's columns.

        Parameters
        ----------
        input_features : sequence of str, optional
            Only checked against the features that were fitted.

        Returns
        -------
        array of str

        Raises
        ------
        NotFittedError
            Before `fit`.

        Examples
        --------
        >>> X = [[1, 2, 3], [2, 4, 7], [3, 7, 9], [4, 8, 11]]
        >>> fitted = InfoClustering(threshold=0.5, method="tree").fit(X)
        >>> fitted.get_feature_names_out().tolist()
        ['module_0']
        """
        validation.check_is_fitted(self)
        if input_features is not None:
            fitted = getattr(self, "feature_names_in_", input_features)
            if not np.array_equal(fitted, input_features):
                raise InputError("input_features is not equal to feature_names_in_. Leave it out.")
            if len(input_features) != self.n_features_in_:
                raise InputError(
                    "input_features should have length equal to number of features "
                    f"({self.n_features_in_}), not {len(input_features)}. Leave it out."
                )
        return np.array([f"module_{k}" for k in range(self._weights.shape[1])], object)

    def __sklearn_tags__(self) -> "Tags":
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def _validated(self, X: Matrix, **checks: object) -> Floats:
        X = X.to_df() if hasattr(X, "var_names") else X
        checks |= {"accept_sparse": "csr", "dtype": np.float64, "ensure_all_finite": "allow-nan"}
        return get_numbers(as_table(validation.validate_data(self, X, **checks)))

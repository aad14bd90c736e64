"""scikit-learn estimators that count their own factors. They need the extra `spikegap[sklearn]`."""

# ruff: noqa: N803 - scikit-learn fixes the name X

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

try:
    from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
    from sklearn.covariance import EmpiricalCovariance
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("estimator.sklearn needs scikit-learn 1.6 or later: pip install 'spikegap[sklearn]'") from error

from estimator.arrays import BoolArray, FloatArray, IntArray
from estimator.errors import InputError
from estimator.estimates import estimate
from estimator.factors.placeholders import with_placeholders
from estimator.notices import name_some
from estimator.results import Estimate, LabelledMatrix

__all__ = ["SpikedCovariance", "SpikedPCA"]

_FEWEST_MOVES = 20
_LEAST_NOISE = 1e-12
"""As a share of the largest variance. It keeps the covariance of data without noise invertible."""
_INPUT = {"dtype": np.float64, "ensure_all_finite": "allow-nan"}


class _Counting(BaseEstimator):  # type: ignore[misc]
    """What both estimators do: count on the columns that can be used, and remember where those stand."""

    n_components: int | None
    method: str
    max_spikes: int | None
    standardize: bool

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _count(self, given: ArrayLike, **options: Any) -> tuple[FloatArray, Estimate | None]:
        """The data as an array, and their estimate: None if their shape is too small for any count."""
        data = validate_data(self, given, ensure_min_samples=2, **_INPUT)
        options |= {"method": self.method, "max_spikes": self.max_spikes, "standardize": self.standardize}
        options |= {"components": self.n_components, "missing": "model"}
        # A frame's dates put its rows in order, which matters to `half_life`.
        index = getattr(given, "index", None) if hasattr(given, "columns") else None
        try:
            usable = np.where(_hardly_move(data), np.nan, data)
            self.estimate_: Estimate | None = estimate(usable, columns=self._column_names(), index=index, **options)
        except InputError as error:
            if error.code != "too_small" or not _spreads(data).any():
                raise
            self.estimate_ = None
            return data, None
        for notice in self.estimate_.warnings:
            if notice.code == "looks_like_levels":
                warnings.warn("X looks like prices or other levels; fit on returns or changes", stacklevel=3)
        return data, self.estimate_

    def _column_names(self) -> list[str]:
        names = list(getattr(self, "feature_names_in_", ()))
        return names if len(set(names)) == self.n_features_in_ else [str(j) for j in range(self.n_features_in_)]

    def _positions(self, matrix: LabelledMatrix) -> IntArray:
        """Where the rows of a result stand among the input's columns."""
        position = {name: j for j, name in enumerate(self._column_names())}
        return np.array([position[name] for name in matrix.index])


class SpikedPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, _Counting):  # type: ignore[misc]
    """Principal components, as many as stand above the noise.

    NaN is a missing value. A column that can't be used, because it is constant, nearly empty or a copy, keeps its
    place with loadings of zero. Under 3 usable columns or 4 rows nothing can be counted, so every component is kept.

    Parameters
    ----------
    n_components : int, default None
        How many components to keep. None keeps the count, which is 0 for pure noise.
    method : str, default "robust"
        How to count; one of `estimator.METHODS`.
    max_spikes : int, default None
        The largest count to consider. None leaves it to the method.
    standardize : bool, default False
        Divide each column by its standard deviation first. Use it when the columns' units differ.

    Attributes
    ----------
    n_components_ : int
    components_ : ndarray of shape (n_components_, n_features_in_)
        Orthonormal rows. If `robust` finds noise of unequal sizes, they are the axes of the common part alone.
    explained_variance_, explained_variance_ratio_ : ndarray of shape (n_components_,)
        The variance along each component, largest first, and its share of the total.
    singular_values_ : ndarray of shape (n_components_,)
        The length of each column of the training data's `transform`.
    noise_variance_ : float
        The variance that the components leave, over the min(n_samples, n_features) − n_components_ other directions.
    mean_, scale_ : ndarray of shape (n_features_in_,)
        What is subtracted from each column, and what it is then divided by: 1 without `standardize`.
    estimate_ : estimator.Estimate or None
        The whole answer, with its `warnings` and `q_range`. None if nothing could be counted.
    n_samples_, n_features_in_, feature_names_in_
        As everywhere in scikit-learn.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 2)) @ rng.standard_normal((2, 30)) + rng.standard_normal((200, 30))
    >>> X[:50, 0] = np.nan
    >>> SpikedPCA().fit_transform(X).shape
    (200, 2)
    """

    def __init__(
        self,
        n_components: int | None = None,
        *,
        method: str = "robust",
        max_spikes: int | None = None,
        standardize: bool = False,
    ) -> None:
        self.n_components = n_components
        self.method = method
        self.max_spikes = max_spikes
        self.standardize = standardize

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Count the factors in X, of shape (n_samples, n_features), and find their directions. y is ignored."""
        data, result = self._count(X, include=["loadings", "risk_model"])
        self.mean_, self.scale_ = _observed_means(data), np.ones(data.shape[1])
        self._model = None if result is None else result.risk_model
        if result is None:
            self._used = np.arange(data.shape[1])
            if self.standardize:
                self.scale_ = np.where(_spreads(data) > 0, _spreads(data), 1.0)
            axes = np.linalg.svd(self._prepared(data), full_matrices=False)[2]
            self.components_ = axes[: self.n_components]
        else:
            assert result.loadings
            assert self._model
            self._used = used = self._positions(result.loadings)
            self.mean_[used] = self._model.means
            if self.standardize:
                common = self._model.exposures.data**2 @ np.diag(self._model.factor_covariance.data)
                self.scale_[used] = np.sqrt(common + self._model.specific_variances)
            self.components_ = np.zeros((len(result.loadings.columns), data.shape[1]))
            self.components_[:, used] = result.loadings.data.T
        self.n_components_ = self._n_features_out = len(self.components_)
        self._order_by_variance(self._prepared(data))
        return self

    def _order_by_variance(self, prepared: FloatArray) -> None:
        """The count ranks components against the noise, which isn't their order by variance if the noise is unequal."""
        self.n_samples_ = len(prepared)
        variances = (prepared @ self.components_.T).var(axis=0, ddof=1)
        order = np.argsort(-variances, kind="stable")
        total = prepared.var(axis=0, ddof=1).sum()
        self.components_ = self.components_[order]
        self.explained_variance_ = variances[order]
        self.explained_variance_ratio_ = self.explained_variance_ / total
        self.singular_values_ = np.sqrt((self.n_samples_ - 1) * self.explained_variance_)
        others = min(prepared.shape) - self.n_components_
        self.noise_variance_ = float(max(total - variances.sum(), 0.0) / others) if others > 0 else 0.0

    def transform(self, X: ArrayLike) -> FloatArray:
        """Each row's components, of shape (n_samples, n_components_). A hole is inferred from the rest of its row."""
        check_is_fitted(self)
        scores: FloatArray = self._prepared(validate_data(self, X, reset=False, **_INPUT)) @ self.components_.T
        return scores

    def inverse_transform(self, X: ArrayLike) -> FloatArray:
        """The rows, of shape (n_samples, n_features), that have these components and no noise."""
        check_is_fitted(self)
        rows: FloatArray = check_array(X, ensure_min_features=0) @ self.components_ * self.scale_ + self.mean_
        return rows

    def get_covariance(self) -> FloatArray:
        """The covariance of probabilistic PCA, in the data's units, of shape (n_features, n_features).

        It is Vᵀ·diag(λ − σ²)·V + σ²·I for `components_` V, `explained_variance_` λ and `noise_variance_` σ², as in
        scikit-learn's `PCA`, with each column then multiplied by its `scale_`. `SpikedCovariance` gives each column
        a noise of its own.
        """
        check_is_fitted(self)
        noise = max(self.noise_variance_, _LEAST_NOISE * self.explained_variance_.max(initial=0.0))
        common = (self.components_.T * np.maximum(self.explained_variance_ - noise, 0.0)) @ self.components_
        covariance: FloatArray = (common + noise * np.eye(len(common))) * np.outer(self.scale_, self.scale_)
        return covariance

    def get_precision(self) -> FloatArray:
        """The inverse of `get_covariance()`."""
        return _inverse(self.get_covariance())

    def score_samples(self, X: ArrayLike) -> FloatArray:
        """Each row's Gaussian log-likelihood under `get_covariance()`, over the values that it has."""
        covariance = self.get_covariance()
        distances, log_volumes = _distances(validate_data(self, X, reset=False, **_INPUT) - self.mean_, covariance)
        return -(distances + log_volumes) / 2

    def score(self, X: ArrayLike, y: object = None) -> float:
        """The mean of `score_samples`. y is ignored."""
        return float(self.score_samples(X).mean())

    def _prepared(self, data: FloatArray) -> FloatArray:
        """Centred and scaled, with each hole at its expectation under the risk model, given the rest of its row."""
        holes = np.isnan(data)
        centred = np.where(holes, 0.0, data - self.mean_)
        if self._model is not None:
            used, exposures = (
                self._used,
                self._model.exposures.data * np.sqrt(np.diag(self._model.factor_covariance.data)),
            )
            weighted = exposures.T / self._model.specific_variances
            for row in np.flatnonzero(holes[:, used].any(axis=1)):
                seen = ~holes[row, used]
                precision = np.eye(len(weighted)) + weighted[:, seen] @ exposures[seen]
                centred[row, used[~seen]] = exposures[~seen] @ np.linalg.solve(precision, weighted @ centred[row, used])
        prepared: FloatArray = centred / self.scale_
        return prepared


class SpikedCovariance(_Counting, EmpiricalCovariance):  # type: ignore[misc]
    """A covariance with the noise taken out, or with `half_life` a forecast of the next rows' covariance.

    NaN is a missing value. Every column keeps its place and the matrix is positive definite. A column that is constant
    or nearly empty, such as a halted stock, is taken for the average of the others plus noise of its own, with a
    warning: it then gets no weight in a minimum-variance portfolio. Under 3 usable columns or 4 rows nothing can be
    counted, and the sample covariance is shrunk toward its diagonal by 1/n_samples.

    Parameters
    ----------
    n_components : int, default None
        How many factors to allow for. None uses the count.
    method : str, default "robust"
        How to count; one of `estimator.METHODS`.
    max_spikes : int, default None
        The largest count to consider. None leaves it to the method.
    standardize : bool, default False
        Count on the correlations. The covariance is in the data's units either way.
    half_life : float, default None
        In rows, which must be oldest first unless a frame's index holds their dates. Recent rows weigh more; half the
        rows is a good start. None weighs all alike.

    Attributes
    ----------
    covariance_, precision_ : ndarray of shape (n_features_in_, n_features_in_)
        The matrix and its inverse.
    location_ : ndarray of shape (n_features_in_,)
        The mean of each column's values.
    n_components_ : int
    estimate_ : estimator.Estimate or None
        The whole answer, with its `warnings`. None if nothing could be counted.
    n_features_in_, feature_names_in_
        As everywhere in scikit-learn.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 2)) @ rng.standard_normal((2, 30)) + rng.standard_normal((200, 30))
    >>> fitted = SpikedCovariance(half_life=100).fit(X)
    >>> fitted.n_components_, fitted.covariance_.shape
    (2, (30, 30))
    """

    store_precision = True

    def __init__(
        self,
        n_components: int | None = None,
        *,
        method: str = "robust",
        max_spikes: int | None = None,
        standardize: bool = False,
        half_life: float | None = None,
    ) -> None:
        self.n_components = n_components
        self.method = method
        self.max_spikes = max_spikes
        self.standardize = standardize
        self.half_life = half_life

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Count the factors in X, of shape (n_samples, n_features), and estimate its covariance. y is ignored."""
        data, result = self._count(X, include=["denoised_covariance"], half_life=self.half_life)
        if result is None:
            self.n_components_, used = 0, np.flatnonzero(_spreads(data))
            correlations = np.corrcoef(np.nan_to_num(data - _observed_means(data))[:, used].T)
            shrunk = correlations + (np.eye(len(used)) - correlations) / len(data)
            known: FloatArray = shrunk * np.outer(*[_spreads(data)[used]] * 2)
        else:
            assert result.denoised_covariance
            self.n_components_ = result.q_hat if self.n_components is None else self.n_components
            used, known = self._positions(result.denoised_covariance), result.denoised_covariance.data
        if unused := np.delete(self._column_names(), used).tolist():
            why = "constant, nearly empty or copies"
            warnings.warn(f"{name_some(unused)}: {why}, so their covariances are placeholders", stacklevel=2)
        self.location_ = _observed_means(data)
        self.covariance_ = with_placeholders(known, used, data)
        self.precision_ = _inverse(self.covariance_)
        return self

    def mahalanobis(self, X: ArrayLike) -> FloatArray:
        """Each row's squared distance from `location_`, of shape (n_samples,), over the values that it has."""
        return self._distances(X)[0]

    def score(self, X: ArrayLike | None = None, y: object = None, *, X_test: ArrayLike | None = None) -> float:
        """The mean Gaussian log-likelihood of the rows of X, over the values that they have. y is ignored.

        `X_test` is scikit-learn's name for X in its covariance estimators.
        """
        rows = X_test if X is None else X
        if rows is None or (X is not None and X_test is not None):
            raise TypeError("score takes the rows once, as X or as X_test")
        distances, log_volumes = self._distances(rows)
        return float(-np.mean(distances + log_volumes) / 2)

    def _distances(self, given: ArrayLike) -> tuple[FloatArray, FloatArray]:
        check_is_fitted(self)
        return _distances(validate_data(self, given, reset=False, **_INPUT) - self.location_, self.covariance_)


def _distances(centred: FloatArray, covariance: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each row x and the covariance C of its observed columns: xᵀC⁻¹x and ln det 2πC."""
    patterns, pattern_of_row = np.unique(~np.isnan(centred), axis=0, return_inverse=True)
    distances, log_volumes = np.empty((2, len(centred)))
    for number, seen in enumerate(patterns):
        rows = pattern_of_row == number
        root = np.linalg.cholesky(covariance[np.ix_(seen, seen)])
        distances[rows] = np.square(np.linalg.solve(root, centred[np.ix_(rows, seen)].T)).sum(axis=0)
        log_volumes[rows] = np.log(2 * np.pi * np.diag(root) ** 2).sum()
    return distances, log_volumes


def _inverse(covariance: FloatArray) -> FloatArray:
    """Inverting the correlations keeps the columns with small units out of the rounding."""
    scales = np.outer(*[np.sqrt(np.diag(covariance))] * 2)
    inverse = np.linalg.inv(covariance / scales)
    precision: FloatArray = (inverse + inverse.T) / 2 / scales
    return precision


def _hardly_move(data: FloatArray) -> BoolArray:
    """The columns of zeros but for a few values, among lively ones: too few for the count to tell a halt by them."""
    moves = np.count_nonzero(np.abs(data) > 0, axis=0)
    still: BoolArray = (moves < _FEWEST_MOVES) & (4 * moves < np.median(moves))
    return still


def _observed_means(data: FloatArray) -> FloatArray:
    """0 for a column with no value."""
    means: FloatArray = np.nansum(data, axis=0) / np.maximum(np.sum(~np.isnan(data), axis=0), 1)
    return means


def _spreads(data: FloatArray) -> FloatArray:
    """The standard deviation of each column's values; exactly 0 if they are all the same."""
    squares = np.nansum((data - _observed_means(data)) ** 2, axis=0) / np.maximum(
        np.sum(~np.isnan(data), axis=0) - 1, 1
    )
    return np.where(np.fmax.reduce(data) > np.fmin.reduce(data), np.sqrt(squares), 0.0)

"""Fitting a factor model to the denoised covariance, beside any known factors."""

from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray
from estimator.factors.denoising import denoised_excess
from estimator.factors.directions import nearest_orthonormal
from estimator.factors.factor_model import FactorModel
from estimator.factors.shrinkage import LEAST_EIGENVALUE_SHARE
from estimator.preparation.known_factors import KnownFactors, Regression
from estimator.spectra.factor_analysis import noise_deviations, plain_excess, projecting_out
from estimator.spectra.moments import Moments
from estimator.spectra.solvers import orthonormal

# A known factor that adds nothing keeps this variance, in units of the noise in its returns, so that F can be inverted.
_LEAST_KNOWN_VARIANCE = 0.01
# Given exposures can claim more variance than a quiet column has. It keeps this share of its measured noise even so.
_LEAST_NOISE_KEPT = 0.25


class _Directions(NamedTuple):
    """The first k principal components of what the exposures leave, in units where every variable's noise is equal."""

    vectors: FloatArray
    """V, p × k."""
    excess: FloatArray
    """How far each eigenvalue stands above the mean of those after the k."""
    variances: FloatArray
    """The part of that which the denoised covariance keeps."""


def fit_factor_model(moments: Moments, k: int, known: KnownFactors, units: FloatArray) -> FactorModel:
    """The known factors and k statistical ones, for `moments` in the data's own units.

    The statistical factors follow the principal axes of their common part once each variable is divided by its entry in
    `units`, as the `loadings` of `robust` do. Their exposures have a root mean square of 1, which makes a market's
    exposures betas and its factor return a return.
    """
    regression = Regression.of(moments, known)
    model, sample_loadings = _factor_analysis(regression.left_of(moments), k, known)
    units = units[known.others, None]
    axes = np.linalg.svd(sample_loadings / units, full_matrices=False)[0]
    # The denoised loadings' own axes would differ from those, by mixing factors of about equal size.
    turn = nearest_orthonormal((model.statistical_loadings / units).T @ axes)
    return _with_series(model.turned(turn), regression).net_long()


def _factor_analysis(moments: Moments, k: int, known: KnownFactors) -> tuple[FactorModel, FloatArray]:
    """The model of the given exposures and k more factors, and the loadings that those have before denoising.

    With the noise deviations on the diagonal of Ψ, let Ψ⁻¹·(given exposures) = Q·R. Then B = Ψ·[Q·R, V], and Bartlett's
    (1937) weights are W = [R⁻¹·Qᵀ; Vᵀ]·Ψ⁻¹, since V is orthogonal to Q. D is what B·F·Bᵀ leaves of the diagonal.
    """
    j = known.exposures.shape[1]
    scales = noise_deviations(moments, known.exposures, k)
    equalised = moments.times_each(1 / scales)
    basis, triangle = np.linalg.qr(known.exposures / scales[:, None])
    directions = _leading_directions(equalised, basis, k)

    spanning = np.hstack([basis, directions.vectors])
    covariance = _covariance_along(equalised, basis, directions)
    common = np.einsum("ij,ij->i", spanning @ covariance, spanning)
    least = LEAST_EIGENVALUE_SHARE * equalised.deviations**2
    if j:
        measured = equalised.mapped(projecting_out(spanning)).variances
        least = np.maximum(least, _LEAST_NOISE_KEPT * measured)
    to_factors = np.eye(j + k)
    to_factors[:j, :j] = np.linalg.inv(triangle)
    model = FactorModel(
        exposures=np.hstack([known.exposures, directions.vectors * scales[:, None]]),
        factor_covariance=to_factors @ covariance @ to_factors.T,
        specific_variances=np.maximum(equalised.variances - common, least) * scales**2,
        weights=to_factors @ spanning.T / scales,
        known=known.names[len(known.series) :],
    )
    return model, directions.vectors * scales[:, None] * np.sqrt(directions.excess)


def _leading_directions(equalised: Moments, basis: FloatArray, k: int) -> _Directions:
    p, j = basis.shape
    if k == 0:
        return _Directions(np.empty((p, 0)), np.empty(0), np.empty(0))
    left = equalised.mapped(projecting_out(basis)) if j else equalised
    (values, vectors), squares = left.leading_pairs(k)
    if j:  # a vector of no variance could lie anywhere
        vectors = orthonormal(np.hstack([basis, vectors]))[:, j:]
    trace = float(left.variances.sum())
    variances = denoised_excess(values, trace=trace, squares=squares, n=left.degrees, p=p - j)
    excess = plain_excess(values, trace, p - j)
    return _Directions(vectors, np.maximum(excess, variances), variances)


def _covariance_along(equalised: Moments, basis: FloatArray, directions: _Directions) -> FloatArray:
    """That of the factors along [Q, V].

    Each known factor is its regression on the statistical ones, plus a part of its own. That part has the covariance
    that is left of Qᵀ·S·Q after the regression and the noise, which is I in these units.
    """
    statistical = np.diag(directions.variances)
    if not basis.size:
        return statistical
    products = equalised.times(basis).T
    slopes = products @ directions.vectors / directions.excess
    values, vectors = np.linalg.eigh(products @ basis - slopes * directions.variances @ slopes.T)
    own = vectors * np.maximum(values - 1, _LEAST_KNOWN_VARIANCE) @ vectors.T
    across = slopes @ statistical
    return np.block([[own + across @ slopes.T, across], [across.T, statistical]])


def _with_series(model: FactorModel, regression: Regression) -> FactorModel:
    """Extend a model of what the known series leave to all the columns.

    A series is its own factor, with next to no variance of its own. The other factors are portfolios of the variables,
    hedged with the series: W·(x − β·f).
    """
    known = regression.known
    s = len(known.series)
    p = s + len(known.others)
    k = s + len(model.weights)
    exposures = np.zeros((p, k))
    exposures[known.series, :s] = np.eye(s)
    exposures[known.others] = np.hstack([regression.slopes, model.exposures])
    weights = np.zeros((k, p))
    weights[:, known.series] = np.vstack([np.eye(s), -model.weights @ regression.slopes])
    weights[s:, known.others] = model.weights
    covariance = np.zeros((k, k))
    covariance[:s, :s] = regression.covariance
    covariance[s:, s:] = model.factor_covariance
    specific = np.empty(p)
    specific[known.series] = LEAST_EIGENVALUE_SHARE * np.diag(regression.covariance)
    specific[known.others] = model.specific_variances
    return FactorModel(exposures, covariance, specific, weights, known.names)

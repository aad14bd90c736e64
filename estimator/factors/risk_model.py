"""A factor model of the covariance, B·F·Bᵀ + diag(D), and the weights that give any row's factor returns."""

import numpy as np

from estimator.arrays import FloatArray
from estimator.factors.components import excess_over_noise, noise_scales
from estimator.factors.factor_model import FactorModel
from estimator.factors.shrinkage import LEAST_EIGENVALUE_SHARE
from estimator.spectra.sample import Sample

__all__ = ["FactorModel", "fit_factor_model"]


def fit_factor_model(sample: Sample, k: int, units: FloatArray) -> FactorModel:
    """Factor analysis with Bartlett's weights. Multiplying each variable by `units` gives the data's own units.

    The factors are the principal components once every variable's noise is equal. Each is scaled so that its exposures
    have a root mean square of 1, which makes a market's exposures betas and its factor return a return.
    """
    scales = noise_scales(sample, k)
    equalised = sample.divided_by(scales)
    vectors = equalised.leading_vectors(k)
    excess = np.maximum(excess_over_noise(equalised, k), LEAST_EIGENVALUE_SHARE)
    specific = np.maximum(equalised.variances - vectors**2 @ excess, LEAST_EIGENVALUE_SHARE * equalised.variances)
    scales = scales * units
    exposures, weights = vectors * scales[:, None], vectors.T / scales
    # Each factor's portfolio is net long. That sum drifts slowly between windows, where the largest entry would jump.
    sizes = np.sqrt(np.mean(exposures**2, axis=0)) * np.where(weights.sum(axis=1) < 0, -1, 1)
    return FactorModel(exposures / sizes, np.diag(excess * sizes**2), specific * scales**2, weights * sizes[:, None])

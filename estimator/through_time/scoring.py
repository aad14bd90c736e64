"""The factor returns and the residuals of rows that a model wasn't fitted on."""

from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray
from estimator.results import RiskModel

# A row whose values carry less than this share of a factor's weight would give it ten times the usual error.
_LEAST_SEEN = 0.01


class Scores(NamedTuple):
    factor_returns: FloatArray
    """m × k. NaN for a factor of which a row shows too little."""
    residuals: FloatArray
    """m × p. NaN where a value is missing."""


def scores(model: RiskModel, rows: FloatArray) -> Scores:
    """Score m rows of the model's p variables, with NaN where a value is missing.

    A complete row x has f = W·(x − means). With holes, f solves (W·B)·f = W·(x − means) over the variables that the
    row has, which is the weighted regression of its values on their exposures.
    """
    exposures = model.exposures.data
    weights = model.factor_weights.data
    centred = rows - np.array(model.means)
    holes = np.isnan(centred)
    returns = np.where(holes, 0.0, centred) @ weights.T
    unseen = np.zeros(returns.shape, dtype=bool)
    gappy = np.flatnonzero(holes.any(axis=1))
    if gappy.size and len(weights):
        # In units of each factor's standard deviation, so that the threshold means the same for all.
        deviations = np.sqrt(np.diag(model.factor_covariance.data))
        unit_weights = weights / deviations[:, None]
        unit_exposures = exposures * deviations
        lost = [unit_weights[:, holes[row]] @ unit_exposures[holes[row]] for row in gappy]
        left, shares, right = np.linalg.svd(np.eye(len(weights)) - np.array(lost))
        usable = shares > _LEAST_SEEN
        along = np.einsum("tij,ti->tj", left, returns[gappy] / deviations) * usable / np.maximum(shares, _LEAST_SEEN)
        returns[gappy] = np.einsum("tji,tj->ti", right, along) * deviations
        unseen[gappy] = np.einsum("tji,tj->ti", right**2, ~usable) > _LEAST_SEEN
    residuals = centred - returns @ exposures.T
    returns[unseen] = np.nan
    return Scores(returns, residuals)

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
    if holes.any() and len(weights):
        # In units of each factor's standard deviation, so that the threshold means the same for all.
        deviations = np.sqrt(np.diag(model.factor_covariance.data))
        unit_weights = weights / deviations[:, None]
        unit_exposures = exposures * deviations
        for row in np.flatnonzero(holes.any(axis=1)):
            seen = ~holes[row]
            left, shares, right = np.linalg.svd(unit_weights[:, seen] @ unit_exposures[seen])
            usable = shares > _LEAST_SEEN
            solved = right[usable].T @ (left[:, usable].T @ (returns[row] / deviations) / shares[usable])
            returns[row] = solved * deviations
            unseen[row] = np.sum(right[~usable] ** 2, axis=0) > _LEAST_SEEN
    residuals = centred - returns @ exposures.T
    returns[unseen] = np.nan
    return Scores(returns, residuals)

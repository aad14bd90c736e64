"""Turning a model's factors onto those of the model before it, so that each keeps its name and its sign.

Any rotation of uncorrelated factors gives the same covariance and residuals. The one chosen here is the nearest to the
earlier factors: the solution of an orthogonal Procrustes problem (Schönemann 1966).
"""

from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray, IntArray
from estimator.factors.directions import cosines, nearest_orthonormal, unit_columns
from estimator.factors.factor_model import FactorModel

# Both were chosen on the markets that docs/rolling.md names, by the measures of benchmarks/through_time.py.
# A factor whose exposures would have a smaller cosine with those before has ended, and its successor is a new one.
LEAST_SIMILARITY = 0.5
# Turned only onto their predecessors, varimax factors lose their groups within a few years. With this share of their
# own axes in the target they keep them, and no cosine falls.
PULL_OF_A_ROTATION = 0.15


class Continued(NamedTuple):
    model: FactorModel
    earlier: IntArray
    """For its first statistical factors, the earlier ones that they continue, in ascending order. The rest are new."""


def continued(
    model: FactorModel, shared: IntArray, earlier: FloatArray, *, units: FloatArray, pull: float
) -> Continued:
    """Turn the model's q statistical factors onto m earlier ones.

    Parameters
    ----------
    shared : shape (s,)
        The model's variables that the earlier one has too.
    earlier : shape (s, m)
        The earlier exposures of those variables.
    units : shape (s,)
        What each variable is divided by for the comparison.
    pull : float
        How strongly the factors are drawn toward the model's own axes.
    """
    loadings = model.statistical_loadings[shared] / units[:, None]
    targets = earlier / units[:, None]
    # Each column is the mix of today's factors that comes nearest to one earlier factor.
    mixes = np.linalg.lstsq(loadings, targets, rcond=None)[0]
    best_possible = cosines(loadings @ mixes, targets)
    kept = np.sort(np.argsort(-best_possible, kind="stable")[: loadings.shape[1]])
    while True:
        turn = nearest_orthonormal(unit_columns(mixes[:, kept]))
        if pull:
            turn = nearest_orthonormal(turn + pull * _nearest_axes(turn))
        similarity = cosines(loadings @ turn, targets[:, kept])
        if (similarity > LEAST_SIMILARITY).all():
            break
        kept = np.delete(kept, similarity.argmin())
    turned = model.turned(np.hstack([turn, _new_factors(turn)]))
    is_new = np.arange(loadings.shape[1]) >= len(kept)
    return Continued(turned.turned(np.diag(np.where(is_new, turned.long_signs, 1.0))), kept)


def _new_factors(turn: FloatArray) -> FloatArray:
    """The columns that make `turn` square: of all that would, the nearest to the model's own factors, in order."""
    q, taken = turn.shape
    projection = np.eye(q) - turn @ turn.T
    free = np.linalg.eigh(projection)[1][:, taken:]
    least_taken = np.sort(np.argsort(-np.diag(projection), kind="stable")[: q - taken])
    new: FloatArray = free @ nearest_orthonormal(free[least_taken].T)
    return new


def _nearest_axes(turn: FloatArray) -> FloatArray:
    """For each column, one axis of its own, with the sign that points its way."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    axes, columns = linear_sum_assignment(np.abs(turn), maximize=True)
    nearest = np.zeros_like(turn)
    nearest[axes, columns] = np.sign(turn[axes, columns])
    return nearest

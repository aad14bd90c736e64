"""Kaiser's (1958) varimax: the turn after which each factor has a few large loadings and many near zero."""

import numpy as np

from estimator.arrays import FloatArray
from estimator.factors.factor_model import FactorModel

# Stock returns take 20 to 200 steps. Factors without any structure creep on for longer, and there any turn will do.
_MOST_STEPS = 500
# The largest change of an entry of the turn in a step.
_SETTLED = 1e-6
# As a share of the length of each column of the gradient.
_DAMPING = 0.25


def with_varimax(model: FactorModel, units: FloatArray) -> FactorModel:
    """The same model with its statistical factors rotated, each with its largest loadings positive.

    They come in order of the variance that they explain once each variable is divided by its entry in `units`.
    """
    loadings = model.statistical_loadings
    correlations = loadings / np.sqrt(model.variances)[:, None]
    turn = varimax(correlations)
    turn *= np.where(np.sum((correlations @ turn) ** 3, axis=0) < 0, -1, 1)
    explained = np.sum((loadings @ turn / units[:, None]) ** 2, axis=0)
    return model.turned(turn[:, np.argsort(-explained, kind="stable")])


def varimax(loadings: FloatArray) -> FloatArray:
    """The orthogonal q × q matrix T that maximises Σⱼ varᵢ((A·T)ᵢⱼ²), for the p × q `loadings`.

    A is the loadings with each row brought to length 1, which is Kaiser's normalisation. A step takes the orthogonal
    matrix nearest to the criterion's gradient Aᵀ·(Λ³ − Λ·diag(meanᵢ Λᵢⱼ²)) at Λ = A·T.
    """
    lengths = np.linalg.norm(loadings, axis=1)
    rows = loadings[lengths > 0] / lengths[lengths > 0, None]
    # From the principal axes, so that the local maximum reached doesn't depend on how the factors were turned before.
    turn: FloatArray = np.linalg.eigh(loadings.T @ loadings)[1]
    for _ in range(_MOST_STEPS if len(turn) > 1 else 0):
        rotated = rows @ turn
        squares = rotated * rotated
        means = squares.mean(axis=0)
        gradient = rows.T @ (rotated * (squares - means))
        # Leaning on the last turn damps the step, which otherwise swings for ever between two clear groups.
        left, _, right = np.linalg.svd(gradient + _DAMPING * np.linalg.norm(gradient, axis=0) * turn)
        last = turn
        turn = left @ right
        if np.abs(turn - last).max() < _SETTLED:
            break
    return turn

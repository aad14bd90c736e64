"""Kaiser's (1958) varimax: the turn after which each factor has a few large loadings and many near zero."""

import numpy as np

from estimator.arrays import FloatArray, IntArray
from estimator.factors.factor_model import FactorModel

# Stock returns take 4 to 30 sweeps. Factors without any structure creep on for longer, and there any turn will do.
_MOST_SWEEPS = 100
# In radians: the largest turn of a pair in the last sweep.
_SETTLED = 1e-4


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

    A is the loadings with each row brought to length 1, which is Kaiser's normalisation. The factors are turned two at
    a time, as he did it. With their loadings as z = x + iy, the best angle is arg(Σz⁴ − (Σz²)²/p)/4. The common
    iteration by singular values takes longer, and between two clear groups it swings for ever.
    """
    lengths = np.linalg.norm(loadings, axis=1)
    rows = loadings[lengths > 0] / lengths[lengths > 0, None]
    p, q = rows.shape
    # From the principal axes, so that the local maximum reached doesn't depend on how the factors were turned before.
    axes = np.linalg.eigh(loadings.T @ loadings)[1].T
    # A row for each factor: its p loadings, then its column of T.
    factors = np.hstack([axes @ rows.T, axes])
    rounds = _round_robin(q)
    for _ in range(_MOST_SWEEPS):
        largest = 0.0
        for first, second in rounds:
            pairs = factors[first] + 1j * factors[second]
            squares = np.square(pairs[:, :p])
            angles = np.angle(np.einsum("ij,ij->i", squares, squares) - squares.sum(axis=1) ** 2 / p) / 4
            pairs *= np.exp(-1j * angles)[:, None]
            factors[first] = pairs.real
            factors[second] = pairs.imag
            largest = max(largest, np.abs(angles).max())
        if largest < _SETTLED:
            break
    return factors[:, p:].T


def _round_robin(q: int) -> list[tuple[IntArray, IntArray]]:
    """Every pair of q factors once, in rounds whose pairs share no factor and so can be turned together."""
    first, second = np.triu_indices(q, 1)
    numbers = (first + second) % max(q, 1)
    return [(first[numbers == number], second[numbers == number]) for number in np.unique(numbers)]

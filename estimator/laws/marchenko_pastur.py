"""The Marchenko-Pastur law: the bulk of the eigenvalues of white noise with variance 1, at c = p/n.

For c > 1 everything here describes the nonzero eigenvalues alone.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from estimator.arrays import FloatArray

_ANGLES = np.linspace(0.0, math.pi, 513)


def lower_edge(c: float) -> float:
    return (1 - math.sqrt(c)) ** 2


def upper_edge(c: float) -> float:
    return (1 + math.sqrt(c)) ** 2


def density(x: ArrayLike, c: float) -> FloatArray:
    points = np.asarray(x, dtype=np.float64)
    spread = np.maximum((upper_edge(c) - points) * (points - lower_edge(c)), 0.0)
    return np.sqrt(spread) / (2 * math.pi * min(c, 1.0) * np.where(spread > 0, points, 1.0))


def upper_quantiles(shares: ArrayLike, c: float) -> FloatArray:
    """The values that have these shares of the eigenvalues above them."""
    # With x = 1 + c + 2√c·cos θ the distribution function is elementary in θ.
    ratio = min(c, 1 / c)
    root, sine = math.sqrt(ratio), np.sin(_ANGLES)
    turn = np.arctan2(root * sine, 1 + root * np.cos(_ANGLES))
    above = (ratio * _ANGLES - root * sine + (1 - ratio) * turn) / (math.pi * ratio)
    angles = np.interp(np.asarray(shares, dtype=np.float64), above, _ANGLES)
    quantiles: FloatArray = 1 + c + 2 * math.sqrt(c) * np.cos(angles)
    return quantiles

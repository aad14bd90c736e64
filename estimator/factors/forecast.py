"""The covariance of the next rows, for `half_life`.

Recent rows weigh more, and every row is restated at today's volatility in two ways: by each factor's volatility, and by
each variable's. The forecast is the mean of these two views, which err at different times. The constants were chosen
by the measure of benchmarks/forecast.py, on the markets that docs/risk.md names.
"""

from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray
from estimator.factors.components import noise_scales
from estimator.factors.shrinkage import cross_validated_covariance
from estimator.spectra.moments import Moments
from estimator.spectra.sample import Sample

# Volatility moves faster than correlation does, but fewer rows than this say nothing about it.
_VOLATILITY_SPEED = 12
_LEAST_VOLATILITY_HALF_LIFE = 5.0
# How much of the present variance comes from the latest rows, and not from all rows.
_REACTION = 0.8
# One cell counts as at most 4 standard deviations there, so that a bad tick isn't taken for a new regime.
_LARGEST_SQUARE = 16.0
# Spread evenly over all rows, so that a variable which has stood still of late keeps some variance.
_EVEN_WEIGHT = 1e-4
# A hedge that was nearly perfect, as along a yield curve, doesn't stay so. Each variance grows by this share over the
# effective number of rows: a thousandth for a year of days, which matters to nothing but such hedges.
_HEDGE_DECAY = 0.25
# Weighted rows say as much as 1/Σw² equal ones, and of the next rows only this share of that, since markets drift.
_INFORMATIVE_SHARE = 0.7
# Each factor that is set aside needs this many columns and effective rows, or it would take the noise with it.
_SIDE_PER_FACTOR = 4


class Forecast(NamedTuple):
    """Rows of mean zero that stand for the next ones."""

    views: tuple[FloatArray, FloatArray]
    weights: FloatArray
    """One for each row of a view; they add up to 1."""
    q: int
    """How many factors to set aside in measuring each variable's noise."""

    def covariance(self) -> FloatArray:
        """p × p and positive definite. Each view is shrunk in units where the noise is equal."""
        total: FloatArray = np.zeros((self.views[0].shape[1],) * 2)
        for rows in self.views:
            scales = noise_scales(_weighted_sample(rows, self.weights), self.q)
            matrix = cross_validated_covariance(rows / scales, self.weights)
            matrix *= np.outer(scales, scales / len(self.views))
            total += matrix
        total[np.diag_indices(len(total))] *= 1 + _HEDGE_DECAY * (self.weights @ self.weights)
        return total

    def moments(self) -> Moments:
        """The forecast before any shrinking. The views share their rows, so both together weigh as much as one."""
        rows = np.vstack(self.views) * np.sqrt(np.tile(self.weights, len(self.views)))[:, None]
        degrees = _INFORMATIVE_SHARE / float(self.weights @ self.weights)
        return Moments.of_rows(rows, divisor=len(self.views), degrees=degrees)


def forecast(data: FloatArray, q: int, half_life: float, *, centred: bool) -> Forecast:
    """`data` is n × p, oldest row first. A row of age a has a weight in proportion to 2^(−a/half_life)."""
    rows = _recursive_residuals(data) if centred else data
    n, p = rows.shape
    decay = 0.5 ** (np.arange(n)[::-1] / half_life)
    weights = (1 - _EVEN_WEIGHT) * decay / decay.sum() + _EVEN_WEIGHT / n
    q = max(1, min(q, min(p, int(1 / (weights @ weights))) // _SIDE_PER_FACTOR))
    sample = _weighted_sample(rows, weights)
    scales = noise_scales(sample, q)
    vectors = sample.leading_pairs(q, scales).vectors
    factors = rows / scales @ vectors
    by_factor = rows + (factors * np.expm1(_log_change_of_volatility(factors, weights, half_life))) @ vectors.T * scales
    # A variable departs from the change that all share only by the part of it that the factors leave. Rescaling close
    # substitutes apart, such as two maturities of a bond, would break their hedge.
    own = _log_change_of_volatility(rows, weights, half_life)
    shared = own.mean(axis=1, keepdims=True)
    by_variable = rows * np.exp(shared + (own - shared) * scales / np.sqrt(sample.variances))
    return Forecast((by_factor, by_variable), weights, q)


def _recursive_residuals(data: FloatArray) -> FloatArray:
    """Each row less the mean of those before it: n − 1 rows in time order, with the centred rows' sums of squares.

    Centred rows add up to zero, so none of them could be left out of the others.
    """
    before = np.arange(1.0, len(data))[:, None]
    residuals: FloatArray = (data[1:] - np.cumsum(data[:-1], axis=0) / before) * np.sqrt(before / (before + 1))
    return residuals


def _log_change_of_volatility(rows: FloatArray, weights: FloatArray, half_life: float) -> FloatArray:
    """For each cell, ln(its column's volatility for the next row / that for this row), each from the rows before it.

    That variance is a mix of the weighted mean of all squares and of an exponential average of the latest, as in a
    GARCH(1, 1) with a long-run level (Bollerslev 1986).
    """
    from scipy.signal import lfilter  # slow to import

    squares = np.minimum(rows**2 / np.mean(rows**2, axis=0), _LARGEST_SQUARE)
    squares /= squares.mean(axis=0)
    kept = 0.5 ** (1 / max(half_life / _VOLATILITY_SPEED, _LEAST_VOLATILITY_HALF_LIFE))
    start = np.ones((1, rows.shape[1]))
    recent = np.vstack([start, lfilter([1 - kept], [1, -kept], squares, axis=0, zi=kept * start)[0]])
    variances = (1 - _REACTION) * (weights @ squares) + _REACTION * recent
    # Volatility is seen late, so the rows of a rise look too large for their time. This takes that excess out.
    excess = weights @ (squares / variances[:-1])
    change: FloatArray = np.log(variances[-1] / variances[:-1] / excess) / 2
    return change


def _weighted_sample(rows: FloatArray, weights: FloatArray) -> Sample:
    return Sample.from_data(rows * np.sqrt(len(rows) * weights)[:, None], n=len(rows))

"""Cheap looks at a table, which spare nearly every column the sorting that `columns.py` does."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray, IntArray
from estimator.preparation.wild import tuned

MAD_TO_DEVIATION = 1.4826
"""The standard deviation of a Gaussian over its median absolute deviation."""

_SAMPLED_ROWS = 64
# In a Gaussian column, the range is 6 times the sample's shortest half. A wild cell makes it 14 times or more.
_WIDE_RANGE = 9.0
# The rule's own bars, lowered by the error of a scale from so few rows.
_FAR_DEVIATIONS = 0.6 * tuned.WILD_DEVIATIONS
_FAR_SHARE = 0.8 * tuned.RULING_SHARE
# A simple return or a log return that may be a split.
SPLIT_RETURN = float(-np.expm1(-tuned.SPLIT_MOVE))
_CELLS_AT_ONCE = 100_000


class Spread(NamedTuple):
    """For each column. NaN where it has no value."""

    median: FloatArray
    deviation: FloatArray
    """The robust deviation: 1.4826 times the median distance from the median."""


def suspect_columns(values: FloatArray, *, are_returns: bool) -> IntArray:
    """The columns of `values` (n × p) that may hold a wild cell. Most tables cost only their minima and maxima."""
    low = np.fmin.reduce(values)
    high = np.fmax.reduce(values)
    sample = np.sort(_sample(values), axis=0)
    half = len(sample) // 2
    shortest_half = (sample[half:] - sample[: len(sample) - half]).min(axis=0)
    # NaN, from a hole in the sample, leaves the column suspect.
    suspect = ~(high - low <= _WIDE_RANGE * shortest_half)
    if suspect.any():
        suspect[suspect] = _far_shares(values, np.flatnonzero(suspect)) > _FAR_SHARE
    if are_returns:
        suspect |= np.fmax(high, -low) > SPLIT_RETURN
    return np.flatnonzero(suspect)


def sampled_spread(values: FloatArray) -> Spread:
    """From evenly spaced rows of `values` (n × p)."""
    return spread_of(np.ascontiguousarray(_sample(values).T))


def spread_of(series: FloatArray) -> Spread:
    """Of each row of `series` (m × n), passing over NaN."""
    median = lower_medians(series)
    return Spread(median, MAD_TO_DEVIATION * lower_medians(np.abs(series - median[:, None])))


def lower_medians(series: FloatArray) -> FloatArray:
    """Of each row, passing over NaN. Each is one of the row's values, never halfway to a fill value."""
    counts = series.shape[1] - np.isnan(series).sum(axis=1)
    return np.asarray(np.sort(series, axis=1)[np.arange(len(series)), (counts - 1) // 2])


def batches(count: int, *, cells_each: int) -> Iterator[slice]:
    """Runs of rows or columns that are small enough for the cache, and whose copies take little memory."""
    length = max(1, _CELLS_AT_ONCE // cells_each)
    return (slice(first, first + length) for first in range(0, count, length))


def _sample(values: FloatArray) -> FloatArray:
    return values[:: -(-len(values) // _SAMPLED_ROWS)]


def _far_shares(values: FloatArray, columns: IntArray) -> FloatArray:
    """The share of each column's sum of squares that its far cells hold; 1 where the sample can't tell."""
    median, deviation = sampled_spread(_sample(values).take(columns, axis=1))
    far = np.square(_FAR_DEVIATIONS * deviation)
    far_sums = np.zeros(len(columns))
    sums = np.zeros(len(columns))
    for rows in batches(len(values), cells_each=len(columns)):
        squares = values[rows].take(columns, axis=1)
        squares -= median
        np.square(squares, out=squares)
        np.fmax(squares, 0, out=squares)  # holes add nothing
        sums += squares.sum(axis=0)
        far_sums += squares.sum(axis=0, where=squares > far)
    return np.divide(far_sums, sums, out=np.ones_like(sums), where=sums > 0)

"""Cheap looks at a table, which spare nearly every column the sorting that `columns.py` does."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimator.arrays import SMALLEST_SCALE, BoolArray, FloatArray, IntArray
from estimator.preparation.wild import tuned

MAD_TO_DEVIATION = 1.4826
"""The standard deviation of a Gaussian over its median absolute deviation."""

_SAMPLED_ROWS = 64
_BLOCKS = 8
# The shortest span that holds a third of a Gaussian sample is 0.7 deviations, and hardly ever over 1.05. So a wild
# cell lies this many spans out, and the range of an ordinary column is about 10.
_FAR_SPANS = tuned.WILD_DEVIATIONS / 1.05
# The rule's gap and share, less the error of a sampled median.
_FAR_SHARE = 0.9 * tuned.RULING_SHARE
_GAP = 0.9 * tuned.LEAST_GAP
_CELLS_AT_ONCE = 100_000

SPLIT_RETURN = float(-np.expm1(-tuned.SPLIT_MOVE))
"""The smallest simple return or log return that may be a split."""


class Spread(NamedTuple):
    """For each column. NaN where it has no value."""

    median: FloatArray
    deviation: FloatArray
    """The robust deviation: 1.4826 times the median distance from the median."""


def suspect_columns(values: FloatArray, *, are_returns: bool) -> IntArray:
    """The columns of `values` (n × p) that may hold a wild cell, by three looks, each at fewer columns."""
    extremes = _extremes(values)
    low = np.fmin.reduce(extremes)
    high = np.fmax.reduce(extremes)
    sample = np.sort(_sample(values), axis=0)
    far = _FAR_SPANS * _shortest_third(sample)
    suspect = high - low > far
    if suspect.any():
        suspect[suspect] = _have_gaps(extremes[:, suspect], sample[:, suspect], far[suspect])
    if suspect.any():
        suspect[suspect] = _far_shares(values, np.flatnonzero(suspect)) > _FAR_SHARE
    suspect |= np.isnan(sample[2 * len(sample) // 3])  # holes sort last, and with so many the sample can't tell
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


def _extremes(values: FloatArray) -> FloatArray:
    """The lowest and the highest cells of a few blocks of rows, and the rows left over. A short table as it is."""
    if len(values) <= _SAMPLED_ROWS:
        return values
    length = len(values) // _BLOCKS
    blocks = values[: _BLOCKS * length].reshape(_BLOCKS, length, -1)
    return np.vstack([np.fmin.reduce(blocks, axis=1), np.fmax.reduce(blocks, axis=1), values[_BLOCKS * length :]])


def _have_gaps(extremes: FloatArray, sample: FloatArray, far: FloatArray) -> BoolArray:
    """A gap among all of a column's cells is a gap among any of them. Heavy tails seldom have one."""
    steps = np.diff(sample, axis=0)
    # A third of the ratings or counts in a column may be equal, but they don't deviate by less than one step.
    far = np.fmax(far, _FAR_SPANS * np.fmin.reduce(np.where(steps > 0, steps, np.nan)))
    distances = np.sort(np.abs(extremes - sample[len(sample) // 2]), axis=0)
    nearer = np.vstack([np.zeros_like(far), distances[:-1]])
    return np.asarray(((distances > far) & (distances >= _GAP * nearer)).any(axis=0))


def _far_shares(values: FloatArray, columns: IntArray) -> FloatArray:
    """The share of each column's sum of squares that its far cells hold."""
    shares = []
    for part in batches(len(columns), cells_each=len(values)):
        chosen = values[:, columns[part]]
        ordered = np.sort(_sample(chosen), axis=0)
        far = _FAR_SPANS * _shortest_third(ordered)
        squares = np.fmax(np.square(chosen - lower_medians(ordered.T)), 0)  # holes add nothing
        near_sums = (squares * (squares <= np.square(far))).sum(axis=0)
        shares.append(1 - near_sums / np.fmax(squares.sum(axis=0), SMALLEST_SCALE**2))
    return np.concatenate(shares)


def _shortest_third(ordered: FloatArray) -> FloatArray:
    """The shortest span that holds a third of each column. Unlike a quartile, it ignores a code of any frequency."""
    third = -(-len(ordered) // 3)
    return np.asarray(np.fmin.reduce(ordered[third:] - ordered[:-third]))

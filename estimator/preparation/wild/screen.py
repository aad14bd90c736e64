"""Cheap looks at a table, which spare nearly every column the sorting that `columns.py` does."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimator.arrays import SMALLEST_SCALE, BoolArray, FloatArray, IntArray
from estimator.preparation.wild import tuned

_SAMPLED_ROWS = 64
_BLOCKS = 8
_CELLS_AT_ONCE = 100_000

SPAN_IN_DEVIATIONS = 0.7
"""`Sketch.span` of a Gaussian column, by simulation. It is hardly ever half as much again."""
# So a wild cell lies this many spans out. The whole range of an ordinary column is about 10.
_FAR_SPANS = tuned.WILD_DEVIATIONS / (1.5 * SPAN_IN_DEVIATIONS)
# The rule's gap and share, less the error of a sampled median.
_GAP = 0.9 * tuned.LEAST_GAP
_FAR_SHARE = 0.9 * tuned.RULING_SHARE

SPLIT_RETURN = float(-np.expm1(-tuned.SPLIT_MOVE))
"""The smallest simple return or log return that may be a split."""


class Sketch(NamedTuple):
    """Each column's centre and scale, from evenly spaced rows."""

    middle: FloatArray
    span: FloatArray
    """The shortest span that holds a third of the rows. Unlike a quartile, it ignores a code of any frequency.
    NaN if a third of the rows are holes."""


def sketch_of(values: FloatArray) -> Sketch:
    sample = np.sort(values[:: -(-len(values) // _SAMPLED_ROWS)], axis=0)  # holes sort last
    third = -(-len(sample) // 3)
    span = np.fmin.reduce(sample[third:] - sample[:-third])
    if not span.all():
        # A third of the ratings or counts in a column may be equal, but they don't deviate by less than one step.
        steps = np.diff(sample[:, span == 0], axis=0)
        span[span == 0] = np.nan_to_num(np.fmin.reduce(np.where(steps > 0, steps, np.nan)))
    span[np.isnan(sample[-third])] = np.nan
    return Sketch(sample[len(sample) // 2], span)


def suspect_columns(values: FloatArray, sketch: Sketch, *, are_returns: bool) -> IntArray:
    """The columns of `values` (n × p) that may hold a wild cell, by three looks, each at fewer columns."""
    extremes = _extremes(values)
    low = np.fmin.reduce(extremes)
    high = np.fmax.reduce(extremes)
    far = _FAR_SPANS * sketch.span
    suspect = high - low > far
    if suspect.any():
        suspect[suspect] = _have_gaps(extremes[:, suspect] - sketch.middle[suspect], far[suspect])
        columns = np.flatnonzero(suspect)
        for part in batches(len(columns), cells_each=len(values)):
            chosen = columns[part]
            suspect[chosen] = _far_shares(values[:, chosen] - sketch.middle[chosen], far[chosen]) > _FAR_SHARE
    suspect |= np.isnan(far) & (low < high)
    if are_returns:
        suspect |= np.fmax(high, -low) > SPLIT_RETURN
    return np.flatnonzero(suspect)


def batches(count: int, *, cells_each: int) -> Iterator[slice]:
    """Runs of rows or columns that are small enough for the cache, and whose copies take little memory."""
    length = max(1, _CELLS_AT_ONCE // cells_each)
    return (slice(first, first + length) for first in range(0, count, length))


def _extremes(values: FloatArray) -> FloatArray:
    """The lowest and the highest cells of a few blocks of rows, and the rows left over. A short table as it is."""
    if len(values) <= _SAMPLED_ROWS:
        return values
    length = len(values) // _BLOCKS
    blocks = values[: _BLOCKS * length].reshape(_BLOCKS, length, -1)
    return np.vstack([np.fmin.reduce(blocks, axis=1), np.fmax.reduce(blocks, axis=1), values[_BLOCKS * length :]])


def _have_gaps(centred_extremes: FloatArray, far: FloatArray) -> BoolArray:
    """A gap among all of a column's cells is a gap among any of them. Heavy tails seldom have one."""
    distances = np.sort(np.abs(centred_extremes), axis=0)
    gaps = (distances[1:] > far) & (distances[1:] >= _GAP * distances[:-1])
    return np.asarray(gaps.any(axis=0) | (distances[0] > far))


def _far_shares(centred: FloatArray, far: FloatArray) -> FloatArray:
    """The share of each column's sum of squares that its far cells hold."""
    squares = np.fmax(np.square(centred), 0)  # holes add nothing
    near_sums = np.einsum("ij,ij->j", squares, squares <= np.square(far))
    return np.asarray(1 - near_sums / np.fmax(squares.sum(axis=0), SMALLEST_SCALE**2))

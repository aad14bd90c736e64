"""The holes that `wild=auto` will make, told from the input, for callers that reserve memory and time."""

import math

import numpy as np

from estimator.arrays import LARGEST_VALUE, BoolArray, FloatArray
from estimator.options import Transform
from estimator.preparation.wild import tuned
from estimator.preparation.wild.search import PRICE_TRANSFORMS, find_wild

_SMALLEST_UNIT_RATIO = math.exp(min(tuned.UNIT_MOVES) - tuned.UNIT_TOLERANCE)


def with_plain_wild_cells(holes: BoolArray, levels: FloatArray, transform: Transform) -> BoolArray:
    """Add them to `holes`, which has the shape of `levels` (n × p) after the transform: n − 1 rows, unless it is none.

    The search runs only if the numbers are large enough for a fill value, or far enough apart for a change of unit.
    """
    if transform in PRICE_TRANSFORMS:
        columns = np.flatnonzero(np.fmax.reduce(levels) / _SMALLEST_UNIT_RATIO > np.fmin.reduce(levels))
    else:
        size = np.fmax(np.fmax.reduce(levels, axis=None, initial=0), -np.fmin.reduce(levels, axis=None, initial=0))
        columns = np.arange(levels.shape[1] if size >= tuned.SMALLEST_FILL / 2 else 0)
    if not len(columns):
        return holes
    moves = np.clip(levels[:, columns], -LARGEST_VALUE, LARGEST_VALUE)
    if transform in PRICE_TRANSFORMS:
        moves = np.log(np.where(moves > 0, moves, np.nan))
    if transform != "none":
        moves = np.diff(moves, axis=0)
    found = find_wild(moves, "log_returns" if transform in PRICE_TRANSFORMS else transform)
    if found is None:
        return holes
    holes = holes.copy()
    holes[found.rows[found.plain], columns[found.columns[found.plain]]] = True
    return holes

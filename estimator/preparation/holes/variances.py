"""Whether the inferred cells leave each column about as volatile as its observed cells show it to be."""

import numpy as np

from estimator.arrays import SMALLEST_SCALE, BoolArray, FloatArray
from estimator.preparation.holes.cells import cached_slices, count_along

# The two-way fit below has settled to a few per cent by then, even where most columns miss the wild period.
_PASSES = 5


def variance_misfits(
    filled: FloatArray, seen: BoolArray, deviations: FloatArray, totals: FloatArray | None, *, least: float
) -> FloatArray:
    """The factor by which each column's variance is above or below what its observed cells suggest; at least 1.

    They suggest anything from their own variance, `deviations` squared, to that times the volatility of all rows
    over that of the column's own rows. A known change over a gap, in `totals`, may add its square. If no misfit can
    reach `least`, all are given as 1, which saves most of the work.
    """
    n, p = filled.shape
    means = np.ones(n) @ filled / n
    squares = np.zeros(p)
    for rows in cached_slices(n, numbers_each=p):
        offsets = filled[rows] - means
        squares += np.einsum("tj,tj->j", offsets, offsets)
    # A column that doesn't vary is dropped later.
    is_judged = (deviations > np.finfo(float).tiny) & (squares > 0) & ~seen.all(axis=0)
    units = np.where(is_judged, deviations, 1.0)
    ratios = np.where(is_judged, squares / (n - 1) / units**2, 1.0)
    if (np.abs(np.log(ratios)) < np.log(least)).all():
        return np.ones(p)
    standard = filled - np.einsum("tj,tj->j", filled, seen) / count_along(seen, axis=0)
    standard *= seen
    standard /= np.maximum(deviations, SMALLEST_SCALE**2)
    allowed = _period_ratios(np.square(standard, out=standard), seen)
    del standard
    most = np.maximum(allowed, 1.0)
    if totals is not None:
        gaps = np.nan_to_num(totals)
        most += np.einsum("tj,tj->j", gaps, gaps) / units**2 / n
    misfits: FloatArray = np.maximum(ratios / most, np.minimum(allowed, 1.0) / ratios).clip(min=1.0)
    return misfits


def _period_ratios(squares: FloatArray, seen: BoolArray) -> FloatArray:
    """The mean volatility of all rows, over that of each column's own rows.

    The seen cells' squares are fitted as (row's volatility) × (column's size), by turns. No factor model enters.
    """
    weights = seen.astype(np.float32)
    counts = count_along(seen, axis=0)
    row_counts = count_along(seen, axis=1)
    own = np.ones(len(counts))
    for _ in range(_PASSES):
        # A column's squares have a mean of 1, so its size is 1 over the mean volatility of its rows.
        volatility = (squares @ own + own.mean()) / (row_counts + 1)
        own = volatility.astype(np.float32) @ weights / counts
    ratios: FloatArray = volatility.mean() / own
    return ratios

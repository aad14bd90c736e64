"""Whether the inferred cells leave each column about as volatile as its observed cells show it to be."""

import numpy as np

from estimator.arrays import EPSILON, BoolArray, FloatArray
from estimator.preparation.holes.cells import count_along, slices, standardised

# The two-way fit below has settled to a few per cent by then, even where most columns miss the wild period.
_PASSES = 5


def variance_misfits(filled: FloatArray, seen: BoolArray, totals: FloatArray | None, *, least: float) -> FloatArray:
    """The factor by which each column's variance is above or below what its observed cells suggest; at least 1.

    They suggest anything from their own variance to that variance times the volatility of all rows over that of the
    column's own rows. A known change over a gap, in `totals`, may add its square. If no misfit can reach
    `least`, all are given as 1, which saves most of the work.
    """
    n, p = filled.shape
    misfits = np.ones(p)
    counts = count_along(seen, axis=0)
    holed = np.flatnonzero(counts < n)
    ratios = np.empty(len(holed))
    for part in slices(len(holed), numbers_each=4 * n):
        ratios[part] = _variance_ratios(filled.take(holed[part], axis=1), seen.take(holed[part], axis=1))
    if (np.abs(np.log(ratios)) < np.log(least)).all():
        return misfits
    squares, _, deviations = standardised(filled, seen)
    allowed = _period_ratios(np.square(squares, out=squares), seen)[holed]
    del squares
    most = np.maximum(allowed, 1.0)
    if totals is not None:
        gaps = np.nan_to_num(totals.take(holed, axis=1), copy=False)
        most += np.einsum("tj,tj->j", gaps, gaps) / deviations[holed] ** 2 / n
    misfits[holed] = np.maximum(ratios / most, np.minimum(allowed, 1.0) / ratios).clip(min=1.0)
    return misfits


def _variance_ratios(filled: FloatArray, seen: BoolArray) -> FloatArray:
    """The variance of all cells over that of the seen ones. `filled` is overwritten."""
    n = len(filled)
    counts = count_along(seen, axis=0)
    filled -= np.ones(n) @ filled / n
    whole = np.einsum("tj,tj->j", filled, filled) / n
    filled *= seen
    observed = np.einsum("tj,tj->j", filled, filled) / counts - (np.ones(n) @ filled / counts) ** 2
    tiny = np.finfo(float).tiny
    ratios: FloatArray = np.maximum(whole, tiny) / np.maximum(observed, np.maximum(EPSILON * whole, tiny))
    return ratios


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

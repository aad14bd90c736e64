"""Wild cells in rows that a window's model scores out of sample."""

import numpy as np

from estimator.arrays import BoolArray, FloatArray
from estimator.options import Options
from estimator.preparation.wild import tuned
from estimator.preparation.wild.screen import SPLIT_RETURN
from estimator.preparation.wild.search import PRICE_TRANSFORMS, find_wild
from estimator.preparation.wild.treatment import taken_as_missing


def wild_in_later_rows(window: FloatArray, later: FloatArray, options: Options) -> BoolArray:
    """The cells that `options.wild` would take as missing if their row, alone, followed the window.

    Parameters
    ----------
    window : array, shape (n, p)
        Cleaned rows, without holes.
    later : array, shape (m, p)
        Transformed rows in the same columns, NaN where missing. None of them bears on another.

    Returns
    -------
    array of bool, shape (m, p)
    """
    wild = np.zeros(later.shape, dtype=bool)
    if options.wild == "keep":
        return wild
    for row in np.flatnonzero(_may_be_taken(window, later, options).any(axis=1)):
        found = find_wild(np.vstack([window, later[row]]), options.transform)
        if found is not None:
            wild[row, found.columns[taken_as_missing(found, options) & (found.rows == len(window))]] = True
    return wild


def _may_be_taken(window: FloatArray, later: FloatArray, options: Options) -> BoolArray:
    """m × p: what the rule requires at the least, so that it runs on few rows."""
    low = window.min(axis=0)
    high = window.max(axis=0)
    beyond = np.fmax(later - high, low - later)
    if options.wild == "missing":
        apart = beyond >= (tuned.LEAST_GAP - 1) * (high - low) / 2
    else:
        apart = beyond >= tuned.SMALLEST_FILL / 2
    if options.transform in PRICE_TRANSFORMS:
        apart |= np.abs(later) > SPLIT_RETURN
    return np.asarray(apart)

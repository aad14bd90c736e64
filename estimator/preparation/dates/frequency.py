"""`frequency`: the rows of one period become one row."""

import numpy as np

from estimator.arrays import BoolArray, FloatArray, IntArray


def first_rows(periods: IntArray) -> IntArray:
    """Where each period starts, among rows that are in order of period."""
    return np.flatnonzero(np.diff(periods, prepend=periods[:1] - 1))


def last_values(values: FloatArray, starts: IntArray) -> FloatArray:
    """Each column's last value in each period, shape (periods, p); NaN where it has none."""
    rows = np.arange(len(values), dtype=np.int32)[:, None]
    # A column without a value gets the period's first row, where it is NaN.
    last = np.maximum(np.maximum.reduceat(rows * ~np.isnan(values), starts), starts[:, None])
    return np.take_along_axis(values, last, axis=0)


def values_in_periods(present: BoolArray, starts: IntArray) -> IntArray:
    """How many values each column has in each period, shape (periods, p)."""
    return np.asarray(np.add.reduceat(present, starts, dtype=np.int32))

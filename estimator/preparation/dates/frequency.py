"""`frequency`: the rows of one period become one row."""

from typing import NamedTuple, get_args

import numpy as np

from estimator.arrays import BoolArray, FloatArray, IntArray
from estimator.preparation.dates.row_dates import Frequency, RowDates

_CELLS_AT_A_TIME = 1 << 20


class Joined(NamedTuple):
    values: FloatArray
    """Each column's last value in each period, oldest first; NaN where it has none."""
    last_rows: IntArray
    """The latest row of each period."""
    crowded: BoolArray
    """The cells of `values` that were chosen from several."""


def joined_by_period(values: FloatArray, dates: RowDates, frequency: Frequency) -> Joined:
    """The rows may be in any order. A period without a row gets none."""
    order = dates.order(frequency)
    starts = first_rows(dates.periods(frequency)[order])
    places = np.arange(len(order), dtype=np.int32)[:, None]
    joined = np.empty((len(starts), values.shape[1]))
    crowded = np.empty(joined.shape, dtype=np.bool_)
    # A few columns at a time: memory is reserved for the joined table, which may be far smaller than this one.
    width = max(_CELLS_AT_A_TIME // len(order), 1)
    for first in range(0, values.shape[1], width):
        columns = slice(first, first + width)
        present = ~np.isnan(values[:, columns])[order]
        # A column without a value gets the period's first row, where it is NaN.
        last = np.maximum(np.maximum.reduceat(places * present, starts), starts[:, None])
        joined[:, columns] = np.take_along_axis(values[:, columns], order[last], axis=0)
        crowded[:, columns] = np.add.reduceat(present, starts, dtype=np.int32) > 1
    return Joined(joined, order[np.append(starts[1:], len(order)) - 1], crowded)


def first_rows(periods: IntArray) -> IntArray:
    """Where each period starts, among rows that are in order of period."""
    return np.flatnonzero(np.diff(periods, prepend=periods[:1] - 1))


def own_frequency(dates: RowDates) -> Frequency | None:
    """The longest period that joins only rows of the same instant. None if they are under a minute apart."""
    distinct = len(np.unique(dates.instants))
    fitting = [each for each in get_args(Frequency) if len(np.unique(dates.periods(each))) == distinct]
    return fitting[-1] if fitting else None

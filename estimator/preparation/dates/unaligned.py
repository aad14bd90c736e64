"""Rows that interleave, because the columns are stamped differently for the same periods."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, get_args

import numpy as np

from estimator.arrays import BoolArray, FloatArray
from estimator.errors import InputError
from estimator.notices import Notice, Suggestion
from estimator.preparation.dates.frequency import first_rows
from estimator.preparation.dates.lost_zones import with_own_days
from estimator.preparation.dates.row_dates import Frequency, RowDates

_MOST_LOST = 0.05
"""The share of the values that may have a later one in their period, as a close has beside a live quote."""
_SPARSE = 0.5
_DENSE = 0.8
_REFUSALS_FOR_HOLES = ("too_small", "too_sparse", "no_overlap", "missing_values", "window_not_counted")


class _Join(NamedTuple):
    """What a frequency would make of the table. Only holes between a column's first and last period count."""

    frequency: Frequency
    rows: int
    lost: int
    """Values that give way to a later one."""
    holes_closed: int
    density: float


def unaligned_notices(values: FloatArray, dates: RowDates, *, is_transformed: bool) -> tuple[Notice, ...]:
    """Suggest the `frequency` that closes the holes."""
    # Where rows interleave, every column has holes; where a few stray, all but a few have. This spares a full pass.
    if not values.size or not np.isnan(values[:, [0, values.shape[1] // 2, -1]]).any():
        return ()
    present = ~np.isnan(values)
    has_values = np.asarray(present.any(axis=1))
    present = present[has_values]
    dates = dates.take(has_values)
    join = _best_join(present, dates) if len(present) > 1 else None
    if join is None:
        return ()
    suggestion: Suggestion = {"frequency": join.frequency}
    if not is_transformed and 0 < join.lost <= _MOST_LOST * np.count_nonzero(present):
        suggestion["keep_last"] = True
    message = (
        f"The table has holes that aren't real: its columns are stamped differently within the same {join.frequency}. "
        f"frequency={join.frequency} joins its {len(present):,} rows into {join.rows:,}."
    )
    return (Notice("unaligned_rows", message, suggestion),)


def _best_join(present: BoolArray, dates: RowDates) -> _Join | None:
    """The longest period that loses next to no value. For ticks, which that leaves sparse, the shortest that fills."""
    values = int(np.count_nonzero(present))
    may_be_ticks = dates.precision == "us" and values < _SPARSE * present.size
    best = None
    for frequency in get_args(Frequency):
        own_dates = with_own_days(dates, frequency)
        rows = len(np.unique(own_dates.periods(frequency)))
        cannot_hold_them = rows * present.shape[1] < (1 - _MOST_LOST) * values
        if rows == len(present) or (cannot_hold_them and not may_be_ticks):
            continue
        join = _join(present, own_dates, frequency)
        if join.lost <= _MOST_LOST * values:
            if join.holes_closed >= max(join.lost, 1):
                best = join
        elif may_be_ticks and join.density >= _DENSE:
            density = best.density if best else _density(present[dates.order()])
            return join if density < _SPARSE else best
    return best


def _join(present: BoolArray, dates: RowDates, frequency: Frequency) -> _Join:
    order = dates.order(frequency)
    starts = first_rows(dates.periods(frequency)[order])
    joined = np.logical_or.reduceat(present[order], starts)
    living = _living(joined).sum(axis=1)
    values = int(np.count_nonzero(present))
    kept = int(np.count_nonzero(joined))
    holes_before = int(living @ np.diff(starts, append=len(present))) - values
    holes_after = int(living.sum()) - kept
    return _Join(frequency, len(starts), values - kept, holes_before - holes_after, kept / int(living.sum()))


def _density(present: BoolArray) -> float:
    return float(np.count_nonzero(present) / np.count_nonzero(_living(present)))


def _living(present: BoolArray) -> BoolArray:
    """The cells from each column's first value to its last."""
    return np.logical_or.accumulate(present) & np.logical_or.accumulate(present[::-1])[::-1]


@contextmanager
def blaming_unaligned_rows(notices: Sequence[Notice]) -> Iterator[None]:
    """Give a refusal for too many holes their cause and its cure, if `notices` name them."""
    try:
        yield
    except InputError as error:
        cause = next((notice for notice in notices if notice.code == "unaligned_rows"), None)
        if cause is None or error.code not in _REFUSALS_FOR_HOLES:
            raise
        # What follows the first sentence is advice for holes that are real.
        raise InputError(error.code, f"{error.detail.partition('. ')[0]}. {cause.message}", cause.suggestion) from None

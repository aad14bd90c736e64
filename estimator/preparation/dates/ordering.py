"""What is said of rows that are out of order, share a date or have none."""

from collections.abc import Callable

import numpy as np

from estimator.arrays import BoolArray
from estimator.notices import Notice, Suggestion, counted, name_some
from estimator.preparation.dates.frequency import own_frequency
from estimator.preparation.dates.row_dates import RowDates

_MOST_AT_AN_EDGE = 20
_MOST_NAMED = 1000


def at_the_edges(mask: BoolArray) -> BoolArray:
    """The short runs of `mask` that start or end the table, where titles and totals stand."""
    if not mask.any():
        return mask
    runs = (np.logical_and.accumulate(mask), np.logical_and.accumulate(mask[::-1])[::-1])
    return np.asarray(np.any([run & (run.sum() <= _MOST_AT_AN_EDGE) for run in runs], axis=0))


def reordered_notice(unsorted: RowDates, first: str, last: str) -> Notice:
    how = "newest first" if unsorted.is_newest_first else "out of order"
    return Notice("rows_reordered", f"The rows were {how}, and were sorted by date from {first:.60} to {last:.60}.")


def repeated_notices(dates: RowDates, row_name: Callable[[int], str]) -> tuple[Notice, ...]:
    """`dates` are in order."""
    repeated = np.flatnonzero(dates.instants[1:] == dates.instants[:-1])
    if not len(repeated):
        return ()
    examples = name_some(list(dict.fromkeys(map(row_name, repeated[:_MOST_NAMED].tolist()))))
    # Where most rows share their date, the table is a cross-section, and joining would throw it away.
    suggestion = keeping_the_last(dates) if 2 * len(repeated) <= len(dates) else None
    message = (
        f"{counted(len(repeated), 'row repeats', 'rows repeat')} an earlier date ({examples}), and each counts as an "
        f"observation. {'If they are copies, set frequency and keep_last=true.' if suggestion else ''}"
    )
    return (Notice("repeated_dates", message.strip(), suggestion),)


def keeping_the_last(dates: RowDates) -> Suggestion | None:
    """The options that keep one row of each date, and join no others."""
    frequency = own_frequency(dates)
    return None if frequency is None else {"frequency": frequency, "keep_last": True}

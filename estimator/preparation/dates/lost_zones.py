"""Midnights that were converted to UTC, as pandas converts them when it joins markets of different zones.

Monday 00:00 in Tokyo is Sunday 15:00 in UTC. A close at 15:00 looks the same, but for the days on which it falls.
"""

import numpy as np

from estimator.arrays import BoolArray, IntArray
from estimator.preparation.dates.row_dates import DAY, MINUTE, Frequency, RowDates

_EARLIEST_MIDNIGHT = 11 * 60 * MINUTE  # New Zealand's in summer, in UTC
_ZONE_STEP = 15 * MINUTE
# A market that trades around the clock has evenings on Sundays and none on Fridays too.
_MOST_ROWS_A_DAY = 12
_STRAY_SHARE = 0.1
_FRIDAY = 4
_SUNDAY = 6


def with_own_days(dates: RowDates, frequency: Frequency | None) -> RowDates:
    """For a frequency of a day or more, give such midnights their zones back. Otherwise `dates` itself."""
    known = dates.known
    has_zones = dates.offsets is not None and dates.offsets.view(np.int64)[known].any()
    if frequency in (None, "minute", "hour") or has_zones or dates.precision != "us":
        return dates
    days, times = np.divmod(dates.local.view(np.int64), DAY)
    if len(np.unique(times[known])) == 1 or known.sum() > _MOST_ROWS_A_DAY * len(np.unique(days[known])):
        return dates
    could_be = known & (times >= _EARLIEST_MIDNIGHT) & (times % _ZONE_STEP == 0)
    is_midnight = could_be & _fall_a_day_early(dates, days, times)
    if not is_midnight.any():
        return dates
    offsets = np.where(is_midnight, DAY - times, 0).view("timedelta64[us]")
    return RowDates(dates.local + offsets, offsets)


def _fall_a_day_early(dates: RowDates, days: IntArray, times: IntArray) -> BoolArray:
    """For each row, whether those at its time of day come a day before the weekdays, or before the months' starts."""
    same_time = np.unique(times, return_inverse=True)[1]

    def hardly_ever(rare: BoolArray, beside: BoolArray) -> BoolArray:
        return (np.bincount(same_time, rare) < _STRAY_SHARE * np.bincount(same_time, beside))[same_time]

    early = hardly_ever(dates.weekdays == _FRIDAY, dates.weekdays == _SUNDAY)
    # Labels that don't say that they are in UTC may as well be closes at the months' ends.
    if dates.offsets is not None and _start_a_month(days[dates.known]).any():
        on_the_eve = _start_a_month(days + 1)
        early |= hardly_ever(~on_the_eve, on_the_eve)
    return early


def _start_a_month(days: IntArray) -> BoolArray:
    calendar = days.astype("datetime64[D]")
    return np.asarray(calendar == calendar.astype("datetime64[M]"))

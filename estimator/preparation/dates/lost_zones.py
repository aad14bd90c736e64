"""Midnights that were converted to another zone, as pandas converts them to UTC when it joins markets.

Monday 00:00 in Tokyo is Sunday 15:00 in UTC. A close at 15:00 looks the same, but for the days on which it falls.
"""

import numpy as np

from estimator.arrays import BoolArray, IntArray
from estimator.preparation.dates.row_dates import DAY, MINUTE, Frequency, RowDates

_EARLIEST_MIDNIGHT = 11 * 60 * MINUTE  # New Zealand's in summer, in UTC
_SUMMER_TIME = 60 * MINUTE
_ZONE_STEP = 15 * MINUTE
# A market that trades around the clock has evenings on Sundays and none on Fridays too.
_MOST_ROWS_A_DAY = 12
_STRAY_SHARE = 0.1
_FRIDAY = 4
_SUNDAY = 6


def with_own_days(dates: RowDates, frequency: Frequency | None) -> RowDates:
    """For a frequency of a day or more, give such midnights their zones back. Otherwise `dates` itself."""
    known = dates.known
    if frequency in (None, "minute", "hour") or dates.precision != "us":
        return dates
    offsets = np.zeros(len(dates), np.int64) if dates.offsets is None else dates.offsets.view(np.int64) * known
    days, times = np.divmod(dates.local.view(np.int64), DAY)
    is_in_one_zone = np.ptp(offsets[known]) <= _SUMMER_TIME
    has_few_rows_a_day = known.sum() <= _MOST_ROWS_A_DAY * len(np.unique(days[known]))
    if not (is_in_one_zone and has_few_rows_a_day and len(np.unique(times[known])) > 1):
        return dates
    could_be = known & (times - offsets >= _EARLIEST_MIDNIGHT) & (times % _ZONE_STEP == 0)
    is_midnight = could_be & _fall_a_day_early(dates, days, times)
    # If the other rows run from Sunday to Thursday too, that is the market's week, as in Riyadh.
    others = np.bincount(dates.weekdays[known & ~is_midnight], minlength=7)
    if not is_midnight.any() or others[_FRIDAY] < _STRAY_SHARE * others[_SUNDAY]:
        return dates
    shifts = np.where(is_midnight, DAY - times, 0)
    return RowDates(dates.local + shifts.view("timedelta64[us]"), (offsets + shifts).view("timedelta64[us]"))


def _fall_a_day_early(dates: RowDates, days: IntArray, times: IntArray) -> BoolArray:
    """For each row, whether those at its time of day come a day before the weekdays, or before the months' starts."""
    same_time = np.unique(times, return_inverse=True)[1]

    def hardly_ever(rare: BoolArray, beside: BoolArray) -> BoolArray:
        return (np.bincount(same_time, rare) < _STRAY_SHARE * np.bincount(same_time, beside))[same_time]

    early = hardly_ever(dates.weekdays == _FRIDAY, dates.weekdays == _SUNDAY)
    # Labels without a zone may as well be closes at the months' ends.
    if dates.offsets is not None and _start_a_month(days[dates.known]).any():
        on_the_eve = _start_a_month(days + 1)
        early |= hardly_ever(~on_the_eve, on_the_eve)
    return early


def _start_a_month(days: IntArray) -> BoolArray:
    calendar = days.astype("datetime64[D]")
    return np.asarray(calendar == calendar.astype("datetime64[M]"))

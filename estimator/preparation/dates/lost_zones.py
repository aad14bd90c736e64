"""Midnights that were converted to UTC, as pandas converts them when it joins markets of different zones."""

import numpy as np

from estimator.preparation.dates.row_dates import DAY, MINUTE, Frequency, RowDates

_EARLIEST_MIDNIGHT = 11 * 60 * MINUTE  # New Zealand's in summer, in UTC
_ZONE_STEP = 15 * MINUTE
_MOST_ROWS_A_DAY = 12
_STRAY_SHARE = 0.1
_FRIDAY = 4
_SUNDAY = 6


def with_own_days(dates: RowDates, frequency: Frequency | None) -> RowDates:
    """For a frequency of a day or more, give such midnights their zones back. Otherwise `dates` itself.

    Monday 00:00 in Tokyo is Sunday 15:00 in UTC. A close at 15:00 looks the same but for its weekdays: the midnights
    fall on Sundays, and hardly ever on Fridays. So do the evenings of a market that trades around the clock, so a table
    of many rows a day is left alone.
    """
    has_zones = dates.offsets is not None and dates.offsets.view(np.int64)[dates.known].any()
    if frequency in (None, "minute", "hour") or has_zones or dates.precision != "us":
        return dates
    days, times = np.divmod(dates.local.view(np.int64), DAY)
    known = dates.known
    if len(np.unique(times[known])) == 1 or known.sum() > _MOST_ROWS_A_DAY * len(np.unique(days[known])):
        return dates
    distinct, which = np.unique(times, return_inverse=True)
    sundays = np.bincount(which, known & (dates.weekdays == _SUNDAY))
    fridays = np.bincount(which, known & (dates.weekdays == _FRIDAY))
    could_be = (distinct >= _EARLIEST_MIDNIGHT) & (distinct % _ZONE_STEP == 0)
    is_midnight = known & (could_be & (fridays < _STRAY_SHARE * sundays))[which]
    if not is_midnight.any():
        return dates
    offsets = np.where(is_midnight, DAY - times, 0).view("timedelta64[us]")
    return RowDates(dates.local + offsets, offsets)

"""Dates that a format stores as numbers: counts of some unit from some origin, and instants with a time zone."""

from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from service.readers.cells.strings import Strings, strings

DAY = 86_400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# 0001-01-01 and 9999-12-31, in seconds from 1970.
_EARLIEST, _LATEST = -62_135_596_800 + DAY, 253_402_300_799 - DAY
# pandas' frequencies, as it spells them now and as it did before version 2.2.
_CLOCK_UNITS = {"h": "h", "H": "h", "min": "m", "T": "m", "s": "s", "S": "s", "ms": "ms", "L": "ms", "us": "us"}
_CLOCK_UNITS |= {"U": "us", "ns": "ns", "N": "ns", "D": "D"}
_MONTHS_IN = {"M": 1, "Q": 3, "Y": 12, "A": 12}
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
WEEKDAYS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")


def instants(counts: ArrayLike, *, seconds_each: float = 1, origin: str = "1970-01-01", zone: str | None = None) -> Any:
    """Arrow timestamps, to the millisecond, since doubles from a far origin hold no more. NaN is missing."""
    seconds = np.asarray(counts, float) * seconds_each + np.datetime64(origin, "s").astype(np.int64)
    known = (seconds >= _EARLIEST) & (seconds <= _LATEST)
    milliseconds = np.rint(1000 * np.where(known, seconds, 0)).astype(np.int64)
    return pa.array(milliseconds, pa.timestamp("ms", zone), mask=~known)


def month_starts(months: ArrayLike, *, from_year: int) -> Any:
    """Timestamps of the months that lie these many after January of that year."""
    counts = np.asarray(months, float) + 12 * (from_year - 1970)
    known = np.abs(counts) < 12 * 10_000
    days = np.rint(np.where(known, counts, 0)).astype(np.int64).astype("datetime64[M]").astype("datetime64[D]")
    return instants(np.where(known, days.astype(np.int64), np.nan), seconds_each=DAY)


def numbered_periods(counts: ArrayLike) -> Any:
    """Labels for times that have an order but no calendar. The layout knows them by this spelling."""
    return pa.array([None if np.isnan(count) else f"period {count:.0f}" for count in np.asarray(counts)], pa.string())


def period_starts(column: Any, frequency: str) -> Any:
    """When each of pandas' periods begins. They are numbered from about 1970-01-01."""
    unit, _, anchor = frequency.partition("-")
    ordinals = column.fill_null(0).to_numpy()
    missing = column.is_null().to_numpy() | (ordinals == np.iinfo(np.int64).min)
    ordinals = np.where(missing, 0, ordinals)
    if unit in _MONTHS_IN:
        # A fiscal year is named for the calendar year in which it ends.
        early = 11 - MONTHS.index(anchor or "DEC")
        starts = (_MONTHS_IN[unit] * ordinals - early).astype("datetime64[M]")
    elif unit == "W":
        # Week 0 ends on the anchor's weekday in the days from Sunday 1969-12-28 on.
        starts = (7 * ordinals - 10 + WEEKDAYS.index(anchor or "SUN")).astype("datetime64[D]")
    elif unit == "B":
        starts = np.busday_offset([_EPOCH.date()], ordinals)
    else:
        starts = ordinals.astype(f"datetime64[{_CLOCK_UNITS[unit]}]")
    return pa.array(starts.astype("datetime64[us]"), mask=missing)


def zoned_texts(stamps: Any) -> Strings:
    """Timestamps in microseconds as local times with their offsets.

    Arrow would look for the zone among the system's files alone. Python falls back on the package tzdata.
    """
    zone, seconds = _zone(stamps.type.tz), stamps.cast(pa.int64()).fill_null(0).to_numpy() // 10**6
    # Clocks change on a quarter of an hour, so one look-up serves all the times within it.
    quarters, which = np.unique(np.clip(seconds, _EARLIEST, _LATEST) // 900, return_inverse=True)
    local = [(_EPOCH + timedelta(seconds=900 * quarter)).astimezone(zone) for quarter in quarters.tolist()]
    offsets = np.array([moment.utcoffset() for moment in local], "timedelta64[us]").astype(np.int64)
    clock = pc.add(stamps.cast(pa.int64()), offsets[which]).cast(pa.timestamp("us")).cast(pa.large_string())
    suffixes = strings(["Z" if zone is UTC else f"{moment:%z}"[:5] for moment in local]).take(which)
    return pc.binary_join_element_wise(clock, suffixes, pa.scalar("", pa.large_string())).fill_null("")


def _zone(name: str) -> tzinfo:
    """UTC for an unknown name: the instants and their order are right all the same."""
    try:
        if name[0] in "+-":
            return datetime.strptime(name, "%z").tzinfo or UTC
        return UTC if name == "UTC" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return UTC

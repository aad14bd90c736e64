"""Dates written as numbers."""

import numpy as np

from estimator.arrays import FloatArray, IntArray
from estimator.preparation.dates.row_dates import MINUTE, NO_DATE, RowDates, Stamps, runs_one_way

_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")
_UNIX_TICKS_PER_SECOND = np.array([1, 10**3, 10**6, 10**9])
# In Unix seconds.
_YEAR_1973 = 1e8
_YEAR_1998 = 9e8
_YEAR_2100 = 4.1e9


def read_numbers(numbers: FloatArray, *, named: bool) -> RowDates | None:
    """Read YYYYMMDD, YYYYMM and Unix times; in a column `named` for dates, also years and spreadsheets' day numbers."""
    present = ~np.isnan(numbers)
    values = numbers[present]
    if not len(values) or not np.abs(values).max() < 2.0**63:
        return None
    low, high = values.min(), values.max()
    whole = bool((values == np.floor(values)).all())
    yearly = named and could_be_years(values)
    monthly = whole and 1600_01 <= low <= high <= 2200_12
    found: Stamps | None = None
    if monthly or (whole and 1600_01_01 <= low <= high <= 2200_12_31):
        digits = values.astype(np.int64) * 100 + 1 if monthly else values.astype(np.int64)
        found = stamps_from_fields(digits // 10_000, digits // 100 % 100, digits % 100)
    elif yearly:
        found = (values.astype(np.int64) - 1970).astype("datetime64[Y]")
    elif named and 10_000 <= low <= high <= 80_000:
        found = _SPREADSHEET_EPOCH + np.round(values * 86_400).astype("timedelta64[s]")
    elif whole:
        found = _unix_stamps(values, named=named)
    if found is None or np.isnat(found).any():
        return None
    stamps = np.full(len(numbers), NO_DATE)
    stamps[present] = found
    return RowDates(stamps, stands_for="Y" if yearly else "M" if monthly else None)


def could_be_years(values: FloatArray) -> bool:
    return bool(len(values) and 1600 <= values.min() <= values.max() <= 2200 and (values == np.floor(values)).all())


def stamps_from_fields(years: IntArray, months: IntArray, days: IntArray) -> Stamps:
    """NaT for each that is no real date."""
    firsts = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    stamps = firsts + (days - 1).astype("timedelta64[D]")
    real = (months >= 1) & (months <= 12) & (stamps.astype("datetime64[M]") == firsts)
    return np.where(real, stamps.astype("datetime64[us]"), NO_DATE)


def _unix_stamps(values: FloatArray, *, named: bool) -> Stamps | None:
    """Take the coarsest unit that puts an instant before 2100.

    A feed may change its unit midway, as Binance's did. So each value has its own, if that puts them all after 1973.
    """
    sizes = np.abs(values)
    units = np.searchsorted(_YEAR_2100 * _UNIX_TICKS_PER_SECOND, sizes, side="right")
    if sizes.max() < _YEAR_1973 or units.max() == len(_UNIX_TICKS_PER_SECOND):
        return None
    per_second = _UNIX_TICKS_PER_SECOND[units]
    if (values < _YEAR_1973 * per_second).any():
        per_second = per_second.max()
    ticks = values.astype(np.int64)
    microseconds = np.where(per_second == 10**9, ticks // 1000, ticks * (10**6 // per_second))
    # Identifiers can be as large, but are seldom round or sorted.
    if not named and (microseconds % MINUTE).any() and not (runs_one_way(microseconds) and sizes.max() > _YEAR_1998):
        return None
    return microseconds.view("datetime64[us]")

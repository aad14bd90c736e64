"""Stata's .dta files."""

import re
from typing import Any

import numpy as np
import pyarrow as pa

from estimator.arrays import FloatArray
from service.readers.content import Content
from service.readers.formats.capped import CappedFormat
from service.readers.formats.statistical.readstat import LIBRARIES, read_variables
from service.readers.formats.typed_dates import DAY, instants, month_starts, numbered_periods
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits

_STATA = CappedFormat("Stata", "broken_stata", LIBRARIES)
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}


def read(payload: memoryview, options: ReadOptions, limits: ReadLimits) -> Content:
    return _STATA.run(read_variables, payload, "read_dta", _dates, options, limits=limits)


def _dates(values: FloatArray, display_format: str) -> Any:
    """Stata's `help datetime`: all but years count from 1960. %d is the old spelling of %td."""
    found = re.match(r"%-?(?:t(.)|d)", display_format)
    match found and (found[1] or "d"):
        case "c" | "C":  # %tC also counts leap seconds, and so reads up to 27 s late
            return instants(values, seconds_each=1e-3, origin="1960-01-01")
        case "d":
            return instants(values, seconds_each=DAY, origin="1960-01-01")
        case "w":  # every year has 52 weeks, of which the first begins on 1 January
            years, weeks = np.divmod(values, 52)
            new_years = month_starts(12 * years, from_year=1960).cast(pa.int64()).to_numpy(zero_copy_only=False)
            return instants(new_years / 1000 + 7 * DAY * weeks)
        case str(unit) if unit in _MONTHS_IN:
            return month_starts(_MONTHS_IN[unit] * values, from_year=1960)
        case "y":
            return month_starts(12 * values, from_year=0)
        case "b" | "g":  # the calendar is in another file, or there is none
            return numbered_periods(values)
    return None

"""Columns of dates. The whole column settles what one cell leaves open."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Literal, cast, overload

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimator.arrays import BoolArray, FloatArray, IntArray
from estimator.preparation.date_spellings import DATE_LIKE, ISO_DATE, Spelling, full_year, parse_spelling
from service.errors import UnusableError
from service.readers.cells.sequences import is_integer, is_sorted
from service.readers.cells.strings import Strings, matches
from service.readers.findings import Findings, Found, facts, warning
from service.readers.options import ReadOptions
from service.readers.table import DateOrder, ReadLimits

Stamps = NDArray[np.datetime64]
YEAR_LABEL = r"(?:X|Y|YR|F)?(?:1[89]|20)[0-9]{2}(?: \[YR[0-9]{4}\])?"
"""A year as the name of a column, as R, the FAO, the IMF and the World Bank write it."""
_NO_DATE = np.datetime64("NaT", "us")
_DAY = 86_400_000_000  # in microseconds
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")


@dataclass(frozen=True, eq=False)
class Dates(Found, Sequence[str]):
    """Instants, which read as ISO 8601 text. NaT stands where a cell is no date."""

    instants: Stamps
    unit: Literal["Y", "M", "D", "s", "ms", "us"]
    suffix: str = ""
    positions: IntArray | None = None
    """Each row's place among the instants, which a long table repeats. None if they are the rows' own."""

    @classmethod
    def of(cls, stamps: Stamps, *, monthly: bool = False, suffix: str = "") -> "Dates":
        """Show no more digits than the instants have."""
        if monthly:
            return cls(stamps, "M")
        ticks = stamps[~np.isnat(stamps)].view(np.int64)
        if not (ticks % _DAY).any():
            return cls(stamps, "D")
        return cls(stamps, "us" if (ticks % 1000).any() else "ms" if (ticks % 1_000_000).any() else "s", suffix)

    @cached_property
    def stamps(self) -> Stamps:
        """One for each row."""
        return self.instants if self.positions is None else self.instants[self.positions]

    @cached_property
    def known(self) -> BoolArray:
        return ~np.isnat(self.stamps) if np.isnat(self.instants).any() else np.ones(len(self), dtype=np.bool_)

    def take(self, rows: IntArray) -> "Dates":
        return replace(self, positions=rows if self.positions is None else self.positions[rows])

    def with_stamps(self, stamps: Stamps) -> "Dates":
        return replace(self, instants=stamps, positions=None)

    def distinct(self) -> tuple["Dates", IntArray]:
        """The distinct dates in order, and each row's position among them."""
        positions = np.arange(len(self)) if self.positions is None else self.positions
        is_used, places = np.zeros(len(self.instants), dtype=np.bool_), np.zeros(len(self.instants), dtype=np.int32)
        is_used[positions] = True
        stamps, places[is_used] = np.unique(self.instants[is_used], return_inverse=True)
        return self.with_stamps(stamps), cast(IntArray, places.take(positions))

    def __len__(self) -> int:
        return len(self.instants if self.positions is None else self.positions)

    @overload
    def __getitem__(self, position: int) -> str: ...
    @overload
    def __getitem__(self, position: slice) -> "Dates": ...
    def __getitem__(self, position: int | slice) -> "str | Dates":
        if isinstance(position, slice):
            return self.with_stamps(self.stamps[position])
        return f"{np.datetime_as_string(self.stamps[position], self.unit)}{self.suffix}"

    def __iter__(self) -> Iterator[str]:
        return (text + self.suffix for text in np.datetime_as_string(self.stamps, self.unit).tolist())


def dates_from_text(texts: Strings, options: ReadOptions, limits: ReadLimits) -> Dates | None:
    """Read a column in which most of the filled cells are dates; otherwise None."""
    filled = int(np.count_nonzero(pc.binary_length(texts).to_numpy()))
    if filled and matches(texts, ISO_DATE).all():
        try:
            return Dates.of(texts.cast(pa.timestamp("us")).to_numpy())
        except pa.ArrowInvalid:
            pass  # Some cell is no real date; the slower way marks which.
    date_like = matches(texts, DATE_LIKE)
    if 2 * date_like.sum() <= filled:
        return None
    encoded = texts.filter(date_like).dictionary_encode()
    limits.reserve(600 * len(encoded.dictionary))
    distinct = _read_distinct(encoded.dictionary.to_pylist(), options.date_order)
    stamps = np.full(len(texts), _NO_DATE)
    stamps[date_like] = distinct.stamps[encoded.indices.to_numpy()]
    dates = distinct.with_stamps(stamps)
    return dates if 2 * dates.known.sum() > filled else None


def _read_distinct(texts: list[str], asked: DateOrder | None) -> Dates:
    spellings = [parse_spelling(text) for text in texts]
    found = [spelling for spelling in spellings if spelling is not None]
    orders: list[DateOrder] = ["day_first"]
    if any(spelling.month is None for spelling in found):
        orders = [asked] if asked else _plausible_orders(texts[0])
    readings = {order: _stamps(spellings, order) for order in orders}
    order, findings = _best_order(readings, texts[0])
    findings += facts(date_order=order) if any(spelling.month is None for spelling in found) else ()
    monthly = all(spelling.monthly for spelling in found)
    if all(spelling.offset is None for spelling in found) or not any(spelling.time for spelling in found):
        return Dates.of(readings[order], monthly=monthly).noting(findings)
    offsets = np.array([(spelling and spelling.offset) or timedelta() for spelling in spellings], "timedelta64[us]")
    return Dates.of(readings[order] - offsets, suffix="Z").noting(findings)


def _plausible_orders(example: str) -> list[DateOrder]:
    """The more usual first: slashes are mostly American, points and dashes mostly not."""
    return ["month_first", "day_first", "year_first"] if "/" in example else ["day_first", "month_first", "year_first"]


def _stamps(spellings: Sequence[Spelling | None], order: DateOrder) -> Stamps:
    fields = [spelling and spelling.year_month_day(order) for spelling in spellings]
    years = _centuries({date[0] for date in fields if date and date[0] < 100})
    stamps = np.full(len(spellings), _NO_DATE)
    for position, (spelling, date) in enumerate(zip(spellings, fields, strict=True)):
        if spelling and date:
            try:
                stamps[position] = datetime(years.get(date[0], date[0]), *date[1:]) + spelling.time
            except (ValueError, OverflowError):
                continue
    return stamps


def _centuries(short_years: set[int]) -> dict[int, int]:
    """Give two-digit years the centuries that keep them closest together."""
    years = sorted(short_years)
    if not years:
        return {}
    gaps = np.diff([*years, years[0] + 100])
    last = years[len(years) - 1 - int(np.argmax(gaps[::-1]))]
    return {year: full_year(year, full_year(last)) for year in years}


def _best_order(readings: dict[DateOrder, Stamps], example: str) -> tuple[DateOrder, Findings]:
    """Prefer the order that makes most cells dates, then the one that sorts them, then the most even steps."""
    known = {order: ~np.isnat(stamps) for order, stamps in readings.items()}
    most = max(mask.sum() for mask in known.values())
    ticks = {order: readings[order][mask].view(np.int64) for order, mask in known.items() if mask.sum() == most}
    candidates = [order for order in ticks if is_sorted(ticks[order])]
    if not candidates:
        # Years come first in few files, so that reading needs the support of sorted rows.
        candidates = [order for order in ticks if order != "year_first"] or list(ticks)
        if len({np.argsort(ticks[order]).tobytes() for order in candidates}) > 1:
            raise UnusableError(
                "ambiguous_dates",
                f"dates such as {example!r:.40} may start with the day or the month, and the order of the rows "
                "depends on which: set date_order=day_first or date_order=month_first",
            )
    best = min(candidates, key=lambda order: _unevenness(ticks[order]))
    rivals = [order for order in candidates if _unevenness(ticks[order]) == _unevenness(ticks[best])]
    if any(order != "year_first" and not np.array_equal(ticks[order], ticks[best]) for order in rivals):
        return best, warning(
            "date_order_guessed",
            f"dates such as {example!r:.40} were read {best.replace('_', ' ')}; the order of the rows is the same "
            "either way. Set date_order to settle it",
            date_order=best,
        )
    return best, ()


def _unevenness(ticks: NDArray[np.int64]) -> int:
    """The longest step over the usual one, to the nearest power of three."""
    steps = np.diff(np.unique(ticks))
    return round(float(np.log(steps.max() / np.median(steps)) / np.log(3))) if len(steps) else 0


def dates_from_numbers(numbers: FloatArray, *, named: bool) -> Dates | None:
    """Read YYYYMMDD, YYYYMM and Unix times; in a column `named` for dates, also years and spreadsheets' day numbers."""
    present = ~np.isnan(numbers)
    values = numbers[present]
    if not len(values) or not np.isfinite(values).all():
        return None
    low, high = values.min(), values.max()
    whole = bool(is_integer(values).all())
    monthly = whole and 1600_01 <= low <= high <= 2200_12
    found: Stamps | None = None
    if monthly or (whole and 1600_01_01 <= low <= high <= 2200_12_31):
        digits = values.astype(np.int64) * 100 + 1 if monthly else values.astype(np.int64)
        found = _stamps_from_fields(digits // 10_000, digits // 100 % 100, digits % 100)
    elif named and whole and 1600 <= low <= high <= 2200:
        years = (np.where(present, numbers, 1970).astype(np.int64) - 1970).astype("datetime64[Y]")
        return Dates(np.where(present, years.astype("datetime64[us]"), _NO_DATE), "Y")
    elif named and 10_000 <= low <= high <= 80_000:
        found = _SPREADSHEET_EPOCH + np.round(values * 86_400).astype("timedelta64[s]")
    elif whole:
        found = _unix_stamps(values, named=named)
    if found is None:
        return None
    stamps = np.full(len(numbers), _NO_DATE)
    stamps[present] = found
    return Dates.of(stamps, monthly=monthly)


def _stamps_from_fields(years: IntArray, months: IntArray, days: IntArray) -> Stamps | None:
    """None unless every one is a real date."""
    firsts = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    stamps = firsts + (days - 1).astype("timedelta64[D]")
    real = (months >= 1) & (months <= 12) & (stamps.astype("datetime64[M]") == firsts)
    return stamps.astype("datetime64[us]") if real.all() else None


def _unix_stamps(values: FloatArray, *, named: bool) -> Stamps | None:
    """Take the coarsest unit that puts every instant before 2100."""
    largest = np.abs(values).max()
    if largest < 1e8:
        return None
    for per_second in (1, 10**3, 10**6, 10**9):
        if largest < 4.1e9 * per_second:
            ticks = values.astype(np.int64)
            microseconds = ticks // 1000 if per_second == 10**9 else ticks * (10**6 // per_second)
            # Identifiers can be as large, but are seldom round or sorted.
            if not named and (microseconds % 60_000_000).any() and not (is_sorted(ticks) and largest > 9e8):
                return None
            return microseconds.view("datetime64[us]")
    return None


def dates_from_labels(texts: Strings, options: ReadOptions, limits: ReadLimits) -> Dates | None:
    """Read labels that are all dates, written as text or as whole numbers. Without guessing, only ISO 8601 is."""
    if not (options.guess or options.date_order or matches(texts, f"{ISO_DATE}.*").all()):
        return None
    if options.orientation == "columns" and matches(texts, YEAR_LABEL).all():
        dates = dates_from_numbers(
            pc.replace_substring_regex(texts, r"^\D*(\d{4}).*", r"\1").cast(pa.float64()).to_numpy(), named=True
        )
    elif len(texts) and matches(texts, r"-?[0-9]{1,19}").all():
        dates = dates_from_numbers(texts.cast(pa.float64()).to_numpy(), named=False)
    else:
        dates = dates_from_text(texts, options, limits)
    return dates if dates is not None and dates.known.all() else None


def add_times(dates: Dates, texts: Strings, positions: IntArray) -> Dates | None:
    """Join a column of times of day, given by its distinct texts, to its dates; None if it is something else."""
    is_time = matches(texts, r"[0-9]{1,2}:[0-9]{2}.*")
    if not is_time.any() or not is_time[positions[dates.known]].all():
        return None
    spellings = [parse_spelling(f"2000-01-01 {text}") for text in texts.to_pylist()]
    times = np.array([spelling and spelling.time for spelling in spellings], "timedelta64[us]")
    return Dates.of(dates.stamps + times[positions]).noting(dates.findings)

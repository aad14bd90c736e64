"""Columns of dates, and the labels that they give. The estimator's `dates` package says what a text or number means."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, cast, overload

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimator.arrays import BoolArray, FloatArray, IntArray
from estimator.errors import InputError
from estimator.preparation.dates.from_numbers import read_numbers
from estimator.preparation.dates.from_texts import read_texts
from estimator.preparation.dates.row_dates import DAY, NO_DATE, DatedLabels, Offsets, RowDates, Stamps
from estimator.preparation.dates.spellings import DATE_LIKE, ISO_DATE, parse_spelling
from service.errors import UnusableError
from service.readers.cells.strings import Strings, matches
from service.readers.findings import Found, facts, warning
from service.readers.options import ReadOptions
from service.readers.table import DateOrder, ReadLimits

YEAR_LABEL = r"(?:X|Y|YR|F)?(?:1[89]|20)[0-9]{2}(?: \[YR[0-9]{4}\])?"
"""A year as the name of a column, as R, the FAO, the IMF and the World Bank write it."""
TIME_OF_DAY = r"[0-9]{1,2}:[0-9]{2}.*|(?:[01]?[0-9]|2[0-4])(?:\.[0-5][0-9]){2}(?: ?[ap]m)?"


@dataclass(frozen=True, eq=False)
class Dates(Found, DatedLabels):
    """Instants, which read as ISO 8601 text. NaT stands where a cell is no date."""

    instants: Stamps
    unit: Literal["Y", "M", "D", "s", "ms", "us"]
    suffix: str = ""
    positions: IntArray | None = None
    """Each row's place among the instants, which a long table repeats. None if they are the rows' own."""
    offsets: Offsets | None = None
    """For each of the instants, how far its clock was ahead of UTC, if the file says."""
    in_utc: bool = False
    """Whether the offsets have been taken off the instants."""

    @classmethod
    def of(cls, stamps: Stamps, *, suffix: str = "") -> "Dates":
        """Show no more digits than the instants have."""
        ticks = stamps[~np.isnat(stamps)].view(np.int64)
        if not (ticks % DAY).any():
            return cls(stamps, "D")
        return cls(stamps, "us" if (ticks % 1000).any() else "ms" if (ticks % 1_000_000).any() else "s", suffix)

    @classmethod
    def showing(cls, dates: RowDates) -> "Dates":
        """Times with a zone are shown in UTC, and days, months and years as they were written."""
        if dates.stands_for:
            return cls(dates.local, dates.stands_for)
        if dates.offsets is None or dates.precision == "D":
            return replace(cls.of(dates.local), offsets=dates.offsets)
        shown = cls.of(dates.instants, suffix="Z")
        # 19:00 in New York is midnight in UTC, and the bare date would be that of the next day.
        if shown.unit == "D" and (dates.offsets < np.timedelta64(0)).any():
            shown = cls(dates.instants, "s", "Z")
        return replace(shown, offsets=dates.offsets, in_utc=True)

    @cached_property
    def row_dates(self) -> RowDates:
        if self.offsets is None:
            return RowDates(self.stamps, None, self.unit if self.unit in ("Y", "M") else None)
        offsets = self.offsets if self.positions is None else self.offsets[self.positions]
        return RowDates(self.stamps + offsets if self.in_utc else self.stamps, offsets)

    @cached_property
    def stamps(self) -> Stamps:
        """One for each row."""
        return self.instants if self.positions is None else self.instants[self.positions]

    @cached_property
    def known(self) -> BoolArray:
        return ~np.isnat(self.stamps) if np.isnat(self.instants).any() else np.ones(len(self), dtype=np.bool_)

    def take(self, rows: IntArray) -> "Dates":
        return replace(self, positions=rows if self.positions is None else self.positions[rows])

    def with_stamps(self, stamps: Stamps, offsets: Offsets | None = None) -> "Dates":
        """Other instants, shown as these are."""
        return replace(self, instants=stamps, positions=None, offsets=offsets)

    def distinct(self) -> tuple["Dates", IntArray]:
        """The distinct dates in order, and each row's position among them."""
        positions = np.arange(len(self)) if self.positions is None else self.positions
        is_used, places = np.zeros(len(self.instants), dtype=np.bool_), np.zeros(len(self.instants), dtype=np.int32)
        is_used[positions] = True
        stamps, firsts, places[is_used] = np.unique(self.instants[is_used], return_index=True, return_inverse=True)
        offsets = None if self.offsets is None else self.offsets[is_used][firsts]
        return self.with_stamps(stamps, offsets), cast(IntArray, places.take(positions))

    def __len__(self) -> int:
        return len(self.instants if self.positions is None else self.positions)

    @overload
    def __getitem__(self, position: int) -> str: ...
    @overload
    def __getitem__(self, position: slice) -> "Dates": ...
    def __getitem__(self, position: int | slice) -> "str | Dates":
        if isinstance(position, slice):
            return self.take(np.arange(len(self))[position])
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
    places = encoded.indices.to_numpy()
    stamps = np.full(len(texts), NO_DATE)
    stamps[date_like] = distinct.stamps[places]
    offsets = None
    if distinct.offsets is not None:
        offsets = np.zeros(len(texts), "timedelta64[us]")
        offsets[date_like] = distinct.offsets[places]
    dates = distinct.with_stamps(stamps, offsets)
    return dates if 2 * dates.known.sum() > filled else None


def _read_distinct(texts: list[str], asked: DateOrder | None) -> Dates:
    try:
        dates, order, is_guess = read_texts(texts, asked)
    except InputError as error:
        raise UnusableError(error.code, error.detail) from None
    if order is None:
        return Dates.showing(dates)
    findings = facts(date_order=order)
    if is_guess:
        findings += warning(
            "date_order_guessed",
            f"days and months may be swapped: dates such as {texts[0]!r:.40} were read {order.replace('_', ' ')}. "
            "The rows' order is the same either way. Set date_order",
            date_order=order,
        )
    return Dates.showing(dates).noting(findings)


def dates_from_numbers(numbers: FloatArray, *, named: bool) -> Dates | None:
    """Read YYYYMMDD, YYYYMM and Unix times; in a column `named` for dates, also years and spreadsheets' day numbers."""
    dates = read_numbers(numbers, named=named)
    return None if dates is None else Dates.showing(dates)


def dates_from_labels(texts: Strings, options: ReadOptions, limits: ReadLimits) -> Dates | None:
    """Read labels that are all dates, written as text or as whole numbers. Without guessing, only ISO 8601 is."""
    if not (options.guess or options.date_order or matches(texts, f"{ISO_DATE}.*|[0-9]{{4}}-[0-9]{{2}}").all()):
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
    is_time = matches(texts, TIME_OF_DAY)
    if not is_time.any() or not is_time[positions[dates.known]].all():
        return None
    spellings = [parse_spelling(f"2000-01-01 {text}") for text in texts.to_pylist()]
    times = np.array([spelling and spelling.time for spelling in spellings], "timedelta64[us]")
    return Dates.of(dates.stamps + times[positions]).noting(dates.findings)

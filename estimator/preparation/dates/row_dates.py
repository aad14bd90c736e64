"""When each row was observed: an instant, which orders the rows, and a local time, which says what day it was."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, overload

import numpy as np
from numpy.typing import NDArray

from estimator.arrays import BoolArray, IntArray
from estimator.options import Frequency as Frequency

Stamps = NDArray[np.datetime64]
"""In microseconds. NaT stands where there is no date."""
Offsets = NDArray[np.timedelta64]
Precision = Literal["Y", "M", "D", "us"]

NO_DATE = np.datetime64("NaT", "us")
MINUTE = 60_000_000  # in microseconds
DAY = 1440 * MINUTE
_CLOCK_PERIODS = {"minute": MINUTE, "hour": 60 * MINUTE}
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_EPOCH_WEEKDAY = 3  # 1970-01-01 was a Thursday


@dataclass(frozen=True, eq=False)
class RowDates:
    """A date for each row."""

    local: Stamps
    """As the row's own clock and calendar showed it."""
    offsets: Offsets | None = None
    """How far each row's clock was ahead of UTC. None if the labels have no zones."""
    stands_for: Literal["Y", "M"] | None = None
    """Whether each label is a whole year or month, which starts at `local`."""

    def __len__(self) -> int:
        return len(self.local)

    @cached_property
    def instants(self) -> Stamps:
        """In UTC, which labels without a zone are taken to be in."""
        return self.local if self.offsets is None else self.local - self.offsets

    @property
    def known(self) -> BoolArray:
        return ~np.isnat(self.local)

    @cached_property
    def precision(self) -> Precision:
        """NumPy's unit for what a row covers. Rows that are all stamped at midnight are days."""
        return self.stands_for or ("us" if (self.local[self.known].view(np.int64) % DAY).any() else "D")

    @property
    def weekdays(self) -> IntArray:
        """By local time. Monday is 0."""
        return (self.periods("day") + _EPOCH_WEEKDAY) % 7

    def take(self, rows: IntArray | BoolArray | slice) -> "RowDates":
        return RowDates(self.local[rows], None if self.offsets is None else self.offsets[rows], self.stands_for)

    def periods(self, frequency: Frequency) -> IntArray:
        """Each row's period, by its local time. Periods that follow each other differ by 1. Weeks start on Monday.

        >>> days = RowDates(np.array(["2024-03-31", "2024-04-01"], "datetime64[us]"))
        >>> days.periods("week").tolist(), days.periods("year").tolist()
        ([2830, 2831], [54, 54])
        """
        if length := _CLOCK_PERIODS.get(frequency):
            # The hour that a clock repeats in autumn is two periods. In India, hours start at half past in UTC.
            shift = 0 if self.offsets is None else self.offsets.view(np.int64) % length
            return np.asarray((self.instants.view(np.int64) + shift) // length)
        if months := _MONTHS_IN.get(frequency):
            return self.local.astype("datetime64[M]").view(np.int64) // months
        days = self.local.view(np.int64) // DAY
        return days if frequency == "day" else (days + _EPOCH_WEEKDAY) // 7

    def order(self, frequency: Frequency | None = None) -> IntArray:
        """The rows, oldest first; with a `frequency`, period by period, since local days overlap across zones.

        Rows of one instant keep their order, which is reversed with the rest if the table is newest first.
        """
        rows = np.arange(len(self))
        if self.is_newest_first:
            rows = rows[::-1]
        rows = rows[np.argsort(self.instants[rows].view(np.int64), kind="stable")]
        return rows if frequency is None else rows[np.argsort(self.periods(frequency)[rows], kind="stable")]

    @property
    def are_daily(self) -> bool:
        """Whether most rows fall on the day after the row before."""
        return 2 * int(np.count_nonzero(np.diff(self.periods("day")) == 1)) > len(self)

    @property
    def is_oldest_first(self) -> bool:
        return not (self.instants[1:] < self.instants[:-1]).any()

    @property
    def is_newest_first(self) -> bool:
        return not self.is_oldest_first and not (self.instants[1:] > self.instants[:-1]).any()


class DatedLabels(Sequence[str]):
    """Labels that bring their dates, so that nobody parses them again, and no zone is lost in their text."""

    @property
    @abstractmethod
    def row_dates(self) -> RowDates: ...


class LabelsWithDates(DatedLabels):
    """Any texts, with the dates that they stand for."""

    def __init__(self, texts: Sequence[str], dates: RowDates) -> None:
        self._texts = texts
        self._dates = dates

    @property
    def row_dates(self) -> RowDates:
        return self._dates

    def __len__(self) -> int:
        return len(self._texts)

    @overload
    def __getitem__(self, position: int) -> str: ...
    @overload
    def __getitem__(self, position: slice) -> Sequence[str]: ...
    def __getitem__(self, position: int | slice) -> Sequence[str]:
        return self._texts[position]


def runs_one_way(ticks: NDArray[np.int64]) -> bool:
    """Whether the times only rise or only fall."""
    return bool((ticks[:-1] <= ticks[1:]).all() or (ticks[:-1] >= ticks[1:]).all())

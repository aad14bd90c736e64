"""Files, sheets or objects that hold one instrument each, joined by date into one table."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimator.arrays import FloatArray, IntArray
from estimator.notices import Notice, counted, name_some
from estimator.preparation.dates.row_dates import RowDates
from service.errors import ServiceError, UnusableError
from service.readers.cells.dates import Dates
from service.readers.choices import holds_no_table
from service.readers.findings import Findings, facts, left_out, warning
from service.readers.layout.draft import Draft, finish
from service.readers.layout.instrument import CLOSES, plain_name, price_column
from service.readers.layout.order import sorted_by_date
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits, Table

_EXTENSIONS = re.compile(r"(?:\.(?:csv|tsv|txt|dat|json|xls[xmb]?|parquet|feather|rds|dta|h5|gz|bz2|xz|zip))+$", re.I)
_MOST_TRIED = 12
"""If none of so many parts holds a series, the rest aren't read."""
_NOT_PASSED_ON = {
    *("one_instrument", "several_fields", "text_columns", "label_columns", "missing_values", "looks_like_labels"),
    "repeated_dates",
}
"""These warnings are about a part's other columns, or are raised again for the joined table."""
_BYTES_PER_VALUE = 100
"""The value, its date and offset, and what sorting them takes."""

_Header = tuple[str, ...]


@dataclass(frozen=True)
class _Series:
    part: str
    field: str
    is_quote: bool
    """Whether it is a close or one field of several. A lone column beside such parts is a rate or an index."""
    dates: RowDates
    values: FloatArray
    source: Table
    """How the part was read, without its values."""


def joined_parts(
    names: Sequence[str],
    read: Callable[[int, ReadLimits], Table],
    options: ReadOptions,
    limits: ReadLimits,
    *,
    first: Table | None,
) -> Table | None:
    """The parts' series as one table, or None if the `first` table among them, or its refusal, is to stand."""
    fewest = _fewest_to_join(first, len(names))
    if len(names) < fewest:
        return None
    found, refusals = _read_series(names, read, limits)
    quotes = [series for series in found if series.is_quote]
    like = quotes if 2 * len(quotes) > len(found) else found
    if len(like) < fewest:
        return None
    # A dated panel keeps its place.
    headers = {_header(series.source) for series in like}
    if first and _is_dated(first) and _series_column(first) is None and _header(first) not in headers:
        return None
    dates, rows = _shared_rows([series.dates for series in like])
    if len(dates) == sum(map(len, rows)):  # one instrument, cut into years
        return None
    limits.check_cells(len(dates) * len(like), f"the joined table, of {len(dates):,} by {len(like):,},")
    limits.reserve(8 * len(dates) * len(like))
    values = np.full((len(dates), len(like)), np.nan)
    for column, series in enumerate(like):
        values[rows[column], column] = series.values
    findings = _how_joined(like, options) + _other_parts(like, names, refusals) + _parts_warnings(like)
    draft = Draft(values, _column_names(like), dates, findings=findings)
    # Each part's missing-value codes are blank already.
    return finish(sorted_by_date(draft, limits), options.model_copy(update={"missing_codes": "none"}), limits)


def _fewest_to_join(first: Table | None, parts: int) -> float:
    """A first table that is no series, such as a list of companies, gives way only to a wider one."""
    if first is None:  # It may have been the panel, unless nearly all parts are series.
        return max(2, 0.75 * parts)
    return 2 if _is_dated(first) and _series_column(first) is not None else first.values.shape[1] + 1


def _is_dated(table: Table) -> bool:
    return isinstance(table.index, Dates) and bool(table.index.known.all())


def _header(table: Table) -> _Header:
    return tuple(table.columns or [""] * table.values.shape[1])


def _series_column(table: Table) -> int | None:
    return 0 if table.values.shape[1] == 1 else price_column(table.values, table.columns)


def _read_series(
    names: Sequence[str], read: Callable[[int, ReadLimits], Table], limits: ReadLimits
) -> tuple[list[_Series], dict[str, ServiceError]]:
    """The series, and the refusal of each part that couldn't be read."""
    found: dict[int, _Series] = {}
    refusals: dict[str, ServiceError] = {}
    price_columns: dict[_Header, int] = {}
    undecided: dict[int, _Header] = {}
    room = _SharedRoom(limits)
    for position, name in enumerate(names):
        if not found and position >= _MOST_TRIED:
            break
        try:
            table = read(position, room.next_limits())
        except ServiceError as error:
            if not isinstance(error, UnusableError) and not holds_no_table(error):
                raise
            refusals[name] = ServiceError(error.code, error.detail)  # without the traceback, which holds the cells
            continue
        if not _is_dated(table):
            continue
        header = _header(table)
        column = price_columns[header] if header in price_columns else _series_column(table)
        if column is None:
            undecided[position] = header
        else:
            price_columns[header] = column
            found[position] = _series(name, table, column, limits)
    # A stock with few trades doesn't show which column is its close, but others under the same header do.
    for position, header in undecided.items():
        if header in price_columns:
            table = read(position, room.next_limits())
            found[position] = _series(names[position], table, price_columns[header], limits)
    return [found[position] for position in sorted(found)], refusals


def _series(part: str, table: Table, column: int, limits: ReadLimits) -> _Series:
    assert isinstance(table.index, Dates)
    limits.reserve(_BYTES_PER_VALUE * len(table.values))
    field = table.reading.field or (table.columns[column] if table.columns else f"column {column + 1}")
    is_quote = table.values.shape[1] > 1 or table.reading.field is not None or plain_name(field) in CLOSES
    source = replace(table, values=table.values[:0].copy(), index=None)
    return _Series(part, field, is_quote, table.index.row_dates, table.values[:, column].copy(), source)


def _shared_rows(parts: Sequence[RowDates]) -> tuple[Dates, list[IntArray]]:
    """The dates of the joined table, and each part's rows in it.

    A date that a part repeats gets a row for each time, as it would in a single file.
    """
    offsets = None
    if any(part.offsets is not None for part in parts):
        offsets = np.concatenate(
            [np.zeros(len(part.local), "timedelta64[us]") if part.offsets is None else part.offsets for part in parts]
        )
    periods = {part.stands_for for part in parts}
    local = np.concatenate([part.local for part in parts])
    dates, places = Dates.showing(RowDates(local, offsets, periods.pop() if len(periods) == 1 else None)).distinct()
    places_of_parts = np.split(places, np.cumsum([len(part.local) for part in parts])[:-1])
    repeats = [_earlier_equals(own) for own in places_of_parts]
    heights = np.zeros(len(dates), np.intp)
    np.maximum.at(heights, places, np.concatenate(repeats) + 1)
    starts = np.cumsum(heights) - heights
    rows = [starts[own] + repeat for own, repeat in zip(places_of_parts, repeats, strict=True)]
    return dates.take(np.repeat(np.arange(len(dates)), heights)), rows


def _earlier_equals(values: IntArray) -> IntArray:
    """For each value, how many before it are the same."""
    order = np.argsort(values, kind="stable")
    counts = np.empty(len(values), np.intp)
    counts[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return counts


class _SharedRoom:
    """Parts are read one after another, so only the largest one's memory is reserved."""

    def __init__(self, limits: ReadLimits) -> None:
        self._limits = limits
        self._reserved = 0
        self._used = 0

    def next_limits(self) -> ReadLimits:
        self._used = 0
        return replace(self._limits, reserve=self._reserve)

    def _reserve(self, size: int) -> None:
        self._used += size
        if self._used > self._reserved:
            self._limits.reserve(self._used - self._reserved)
            self._reserved = self._used


def _column_names(like: Sequence[_Series]) -> list[str]:
    """The file's name without its extension; or else its folder's, as in `AAPL/daily.csv`; or else both."""
    paths = [_EXTENSIONS.sub("", series.part).replace("\\", "/").split("/") for series in like]
    for level in (slice(-1, None), slice(-2, -1)):
        names = ["".join(path[level]) for path in paths]
        if all(names) and len(set(names)) == len(names):
            return names
    return ["/".join(path) for path in paths]


def _how_joined(like: Sequence[_Series], options: ReadOptions) -> Findings:
    source = like[0].source
    shared = ("format", "encoding", "delimiter", "decimal", "label_column")
    findings = facts(**{name: getattr(source.reading, name) for name in shared})
    findings += facts(header=True, date_order=source.date_order)
    fields = [field for field, _ in Counter(series.field for series in like if series.is_quote).most_common()]
    if not fields:
        return findings + warning(
            "joined_by_date", f"{len(like):,} tables were joined by date; `table` reads one alone"
        )
    findings += facts(field=fields[0]) + left_out(f"the fields other than {name_some(fields)}")
    message = f"{len(like):,} tables were joined by date, taking {name_some(fields)} from each; "
    choices = "`table` reads one alone" if options.field else "`field` chooses another, and `table` reads one alone"
    return findings + warning("joined_by_date", message + choices)


def _other_parts(like: Sequence[_Series], names: Sequence[str], refusals: dict[str, ServiceError]) -> Findings:
    """Archives often hold a note or a list of companies. A table that is refused may be a lost instrument."""
    joined = {series.part for series in like}
    others = [name for name in names if name not in joined]
    if not others:
        return ()
    findings = left_out(*(f"{name!r}: {refusals.get(name, 'unlike the joined tables')}" for name in others))
    lost = [name for name, error in refusals.items() if not holds_no_table(error)]
    if lost:
        message = f"left out {counted(len(lost), 'table')} that couldn't be read: {name_some(lost)}. In the first, "
        return findings + warning("several_tables", message + refusals[lost[0]].detail)
    message = f"Left out {counted(len(others), 'part')} unlike the joined tables: {name_some(others)}."
    return findings + facts(warnings=Notice("several_tables", message, severity="note"))


def _parts_warnings(like: Sequence[_Series]) -> Findings:
    """Each kind is given once, for the first part that raised it."""
    first: dict[str, Notice] = {}
    for series in like:
        for notice in series.source.warnings:
            first.setdefault(notice.code, replace(notice, message=f"{series.part!r:.60}: {notice.message}"))
    return tuple(("warnings", notice) for code, notice in first.items() if code not in _NOT_PASSED_ON)

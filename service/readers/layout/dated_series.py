"""Series that stand side by side, each with its own column of dates, as Bloomberg's add-in writes them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimator.arrays import FloatArray, IntArray
from estimator.notices import counted
from estimator.preparation.dates.spellings import DATE_LIKE
from service.readers.cells.dates import Dates
from service.readers.cells.grid import Grid
from service.readers.cells.strings import matches, strings
from service.readers.findings import facts, warning
from service.readers.layout.draft import Draft
from service.readers.layout.frame import Frame
from service.readers.layout.keys import Key
from service.readers.layout.labels import LabelColumns, dated_labels
from service.readers.layout.long_table import spread
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits

_SAMPLED_ROWS = 20
_LEAST_DATED, _SUMMARY_ROWS = 0.9, 3
"""The share of a series' values that must have a date of their own, but for a few totals."""
_BYTES_PER_CELL = 80


@dataclass(frozen=True)
class DatedSeries:
    date_columns: IntArray
    owners: IntArray
    """For each column of the file, the position among `date_columns` of the one that dates it."""
    dates: Dates
    """The dates of all those columns, end to end."""


def find_dated_series(
    frame: Frame, labels: LabelColumns, variables: IntArray, options: ReadOptions, limits: ReadLimits
) -> DatedSeries | None:
    """Several columns of dates, each beside its variables, and all named alike or with equally many variables."""
    if not options.guess or options.label_column is not None or options.pivot is not None or len(variables) < 2:
        return None
    may_be_several = len(labels.columns) > 1
    candidates = [
        column for column in labels.columns if may_be_several and _starts_with_dates(frame, column, options, limits)
    ]
    if len(candidates) < 2:
        return None
    # Dates stand to the left of their values, unless the file starts with values and ends with dates.
    to_the_left = bool(candidates[0] < variables[0])
    if not to_the_left and candidates[-1] < variables[-1]:
        return None
    used, widths = np.unique(np.searchsorted(candidates, variables) - to_the_left, return_counts=True)
    columns = np.array(candidates)[used]
    named_alike = len({re.sub(r"[\W\d_]", "", frame.name(column).lower()) for column in columns}) == 1
    if len(columns) < 2 or (np.ptp(widths) and not named_alike):
        return None
    limits.reserve(_BYTES_PER_CELL * frame.grid.height * len(variables))
    dates = _stacked_dates(frame, labels, columns, options, limits)
    if dates is None:
        return None
    has_values = np.logical_or.reduceat(frame.grid.is_number()[:, variables], np.cumsum(widths) - widths, axis=1)
    for stamps, rows in zip(dates.stamps.reshape(len(columns), -1), has_values.T, strict=True):
        if len(np.unique(stamps[rows & ~np.isnat(stamps)])) < _LEAST_DATED * rows.sum() - _SUMMARY_ROWS:
            return None
    owners = np.searchsorted(columns, np.arange(frame.grid.width)) - to_the_left
    return DatedSeries(columns, owners.clip(0, len(columns) - 1), dates)


def _starts_with_dates(frame: Frame, column: int, options: ReadOptions, limits: ReadLimits) -> bool:
    if frame.is_text[column]:
        return bool(matches(frame.grid.column_text(column, slice(_SAMPLED_ROWS)), DATE_LIKE).any())
    return dated_labels(frame, column, [column], options, limits) is not None


def _stacked_dates(
    frame: Frame, labels: LabelColumns, columns: IntArray, options: ReadOptions, limits: ReadLimits
) -> Dates | None:
    """Read the columns as one, with any times beside them, so that all agree on the order of day and month.

    Those that a spreadsheet left as day numbers are read apart from those that are text.
    """
    grid, parts = frame.grid, []
    stamps = np.empty((len(columns), grid.height), dtype="datetime64[us]")
    offsets = np.zeros(stamps.shape, dtype="timedelta64[us]")
    for chosen in filter(np.any, (frame.is_text[columns], ~frame.is_text[columns])):
        beside = [columns[chosen], columns[chosen] + 1][: 1 + {*(columns + 1).tolist()}.issubset(labels.columns)]
        numbers = grid.numbers.T[beside].reshape(len(beside), -1).T
        codes = grid.codes.T[beside].reshape(len(beside), -1).T
        stacked = Frame(
            Grid(numbers, codes, grid.texts, np.arange(len(codes))), ["date", frame.name(int(beside[-1][0]))]
        )
        found = dated_labels(stacked, 0, list(range(len(beside))), options, limits)
        if found is None or found.dates is None:
            return None
        stamps[chosen] = found.dates.stamps.reshape(-1, grid.height)
        if (own_offsets := found.dates.row_dates.offsets) is not None:
            offsets[chosen] = own_offsets.reshape(-1, grid.height)
        parts.append(found.dates)
    return parts[0].with_stamps(stamps.ravel(), None if parts[0].offsets is None else offsets.ravel())


def with_series_names(frame: Frame, series: DatedSeries, variables: IntArray) -> Frame:
    """Where the values are all named PX_LAST or the like, the names over the dates are those of the series."""

    def are_distinct(columns: IntArray) -> bool:
        return len({frame.name(column) for column in columns} - {""}) == len(columns)

    if are_distinct(variables) or not are_distinct(series.date_columns):
        return frame
    owners = series.date_columns[series.owners]
    names = [frame.name(column if frame.is_empty[column] else owner) for column, owner in enumerate(owners)]
    return replace(frame, names=names, groups=frame.groups or frame.names)


def joined_by_date(
    draft: Draft, series: DatedSeries, variables: IntArray, frame: Frame, options: ReadOptions, limits: ReadLimits
) -> Draft:
    """`draft` holds the `variables` row by row, as they stand in the file."""
    stamps = series.dates.stamps.reshape(len(series.date_columns), -1)[series.owners[variables]].T
    rows, columns = np.nonzero(~np.isnat(stamps))
    times = Key((), *series.dates.take(series.owners[variables][columns] * frame.grid.height + rows).distinct())
    names: Sequence[str] = draft.names or [frame.title(column) for column in variables]
    values: FloatArray = spread(
        draft.values[rows, columns],
        times,
        Key((), strings(names), columns),
        frame.grid.row_numbers[rows],
        options,
        limits,
        may_repeat=True,
    )
    findings = series.dates.findings + facts(label_column=frame.title(series.date_columns[0]))
    findings += warning(
        "joined_by_date",
        f"joined the series by their {len(series.date_columns):,} columns of dates; label_column=1 joins them by row",
    )
    if undated := np.count_nonzero(np.isnat(stamps) & ~np.isnan(draft.values)):
        findings += warning("summary_rows", f"left out {counted(undated, 'value')} without a date")
    return replace(draft, values=values, labels=times.distinct).noting(findings)

"""Which columns label the rows, as opposed to measuring something."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from service.readers.cells.dates import (
    TIME_OF_DAY,
    Dates,
    add_times,
    dates_from_labels,
    dates_from_numbers,
    dates_from_text,
)
from service.readers.cells.names import names_time, role_of
from service.readers.cells.sequences import (
    are_day_numbers,
    are_years,
    factorize,
    present,
)
from service.readers.cells.strings import matches
from service.readers.choices import find_name, require_name
from service.readers.findings import Found
from service.readers.layout.frame import Frame
from service.readers.layout.keys import MOST_KEYS, Key, row_names
from service.readers.layout.numeric_labels import numeric_labels
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits

_MOST_EXAMINED = 50
_LEAST_DATED = 0.9


@dataclass(frozen=True)
class LabelColumns(Found):
    columns: list[int]
    """Every column that is no variable."""
    used: list[int]
    """Those that make up the rows' labels: the main one first."""
    dates: Dates | None = None


def find_labels(frame: Frame, options: ReadOptions, limits: ReadLimits) -> LabelColumns:
    text = np.flatnonzero(frame.is_text).tolist()
    wanted = options.label_column
    names = frame.names or [""] * frame.grid.width
    if options.without_label_column and find_name("none", names) is None:
        return LabelColumns(sorted({*text, *range(frame.index_columns * (not options.guess))}), [])
    asked = None if wanted is None else require_name("label_column", wanted, names)
    if not options.guess and not options.pivot:
        return _stated_labels(frame, asked, options, limits)
    known = {*text, *range(frame.index_columns), *([] if asked is None else [asked])}
    numeric, findings = numeric_labels(frame, known)
    columns = sorted(known | set(numeric))
    if asked is not None:
        return (dated_labels(frame, asked, columns, options, limits) or LabelColumns(columns, [asked])).after(findings)
    for column in columns[:_MOST_EXAMINED]:
        labels = dated_labels(frame, column, columns, options, limits)
        # One date throughout only says when the file was made.
        if labels and labels.dates and (labels.dates.instants != labels.dates.instants[0]).any():
            return labels.after(findings)
    return LabelColumns(columns, columns[:1], findings=findings)


def named_rows(frame: Frame, labels: LabelColumns, options: ReadOptions) -> LabelColumns:
    """Without dates, or with dates that many rows lack, take the label columns that best tell the rows apart."""
    has_dates = labels.dates is not None and labels.dates.known.mean() > _LEAST_DATED
    is_stated = options.label_column is not None or not options.guess or frame.index_columns == 1
    if has_dates or is_stated or len(labels.columns) < 2:
        return labels
    key = row_names([Key.of(frame.grid, column) for column in labels.columns[:MOST_KEYS]])
    is_one_name_each = len(key) == frame.grid.height and frame.is_text[list(key.columns)].tolist() == [True]
    if labels.dates is not None and not is_one_name_each:
        return labels
    return LabelColumns(labels.columns, list(key.columns))


def _stated_labels(frame: Frame, asked: int | None, options: ReadOptions, limits: ReadLimits) -> LabelColumns:
    """Only the file's own index and the column that was asked for."""
    columns = list(dict.fromkeys([*([] if asked is None else [asked]), *range(frame.index_columns)]))
    single = columns and (asked is not None or len(columns) == 1)
    dates = dates_from_labels(frame.grid.column_text(columns[0]), options, limits) if single else None
    return LabelColumns(columns, columns[:1], dates)


def dated_labels(
    frame: Frame, column: int, columns: list[int], options: ReadOptions, limits: ReadLimits
) -> LabelColumns | None:
    """The labels that `column` gives, if it holds dates. `columns` are all the label columns."""
    name = frame.name(column)
    if frame.is_text[column]:
        texts, positions = frame.grid.distinct(column)
        dates = dates_from_text(texts, options, limits)
    elif role_of(name) == "identifier" and not names_time(name) and options.label_column is None:
        return None
    else:
        numbers, positions = factorize(frame.grid.numbers[:, column])
        by_name = names_time(name) and (role_of(name) != "ordinal" or are_years(present(numbers)))
        dates = dates_from_numbers(numbers, named=by_name or are_day_numbers(present(numbers)))
    if dates is None:
        return None
    labels = LabelColumns(columns, [column], dates.take(positions))
    return _with_finer_parts(frame, labels, options, limits).noting(dates.findings)


def _with_finer_parts(frame: Frame, labels: LabelColumns, options: ReadOptions, limits: ReadLimits) -> LabelColumns:
    """Join columns of months and days to a column of years, or one of times to one of dates."""
    assert labels.dates is not None
    main = labels.used[0]
    dates_repeat = len(labels.dates.instants) < len(labels.dates)
    neighbours = [main + 1, main - 1] if dates_repeat else [main + 1]
    for beside in neighbours if labels.dates.unit == "D" else ():
        if (
            beside in labels.columns
            and matches(frame.grid.column_text(beside, slice(_MOST_EXAMINED)), TIME_OF_DAY).any()
        ):
            timed = add_times(labels.dates, *frame.grid.distinct(beside))
            return labels if timed is None else LabelColumns(labels.columns, [main, beside], timed)
    named = {frame.name(column).lower(): column for column in labels.columns}
    period = named.get("month", named.get("quarter"))
    if labels.dates.unit != "Y" or period is None:
        return labels
    used = [main, period, *([named["day"]] if "day" in named and "month" in named else [])]
    parts = [frame.grid.column_text(column) for column in used]
    if "month" not in named:
        parts[1] = pc.replace_substring_regex(parts[1], "^[Qq]?([1-4])$", r"Q\1")
    joined = dates_from_text(pc.binary_join_element_wise(*parts, pa.scalar("-", pa.large_string())), options, limits)
    return labels if joined is None else LabelColumns(labels.columns, used, joined)

"""Columns of numbers that are labels: row numbers, identifiers, and dates written as numbers."""

import re

import numpy as np

from estimator.arrays import FloatArray
from estimator.preparation.dates.row_dates import MINUTE
from service.readers.cells.dates import dates_from_numbers
from service.readers.cells.names import names_time, role_of
from service.readers.cells.sequences import (
    are_day_numbers,
    are_years,
    factorize,
    is_counter,
    is_evenly_spaced,
    is_integer,
    is_sorted,
    present,
)
from service.readers.findings import Findings, facts, warning
from service.readers.layout.draft import FEWEST_TO_JUDGE, doubt_first_column
from service.readers.layout.frame import Frame

_TIME_WORD = re.compile(r"(?<![a-z])time|Time")  # open_time and closeTime, but not lifetime


def numeric_labels(frame: Frame, known: set[int]) -> tuple[list[int], Findings]:
    numbers = frame.grid.numbers
    numeric = [column for column in np.flatnonzero(frame.number_counts).tolist() if column not in known]
    if len(numeric) > 2 and all(is_evenly_spaced(numbers[:, column]) for column in numeric[:3]):
        return [], ()  # Made-up data without noise: all of it looks like labels.
    found, findings = [], facts()
    if numeric and numeric[0] == np.argmin(frame.is_empty):
        is_index, findings = _is_index(frame, numeric[0])
        found += [numeric.pop(0)] if is_index else []
    # Most columns are ruled out by two cells: they neither count nor are as large as a date.
    first, middle, following = numbers[[0, len(numbers) // 2, min(len(numbers) // 2 + 1, len(numbers) - 1)]]
    with np.errstate(all="ignore"):
        counts = is_integer(middle) & (np.abs(following - middle) == 1)
    promising = counts | (is_integer(first) & (first >= 20_000)) | (is_integer(middle) & (middle >= 20_000))
    for column in numeric:
        name = frame.name(column)
        if (promising[column] or role_of(name)) and _is_label(present(numbers[:, column]), name):
            found.append(column)
    return found, findings


def _is_label(values: FloatArray, name: str) -> bool:
    """A name needs the support of the values: T, ID and DAY are tickers too, and Target Date 2030 is a fund."""
    role, whole = role_of(name), bool(is_integer(values).all())
    if (role in ("date", "calendar", "identifier") and whole) or are_day_numbers(values):
        return True
    if names_time(name) and are_years(values if role != "date" else np.floor(values)):
        return True
    if role == "date" and dates_from_numbers(values, named=True) is not None:
        return True
    if role == "with_date" and are_day_numbers(np.unique(np.floor(values))):
        return True
    if role not in (None, "with_date") and len(values) > 2 and is_sorted(values, strictly=True):
        return whole or len(values) >= 2 * FEWEST_TO_JUDGE or is_evenly_spaced(values)
    if len(values) < FEWEST_TO_JUDGE or not whole or values.min() == values.max():
        return False
    if is_evenly_spaced(values) and abs(values[1] - values[0]) == 1:
        return is_counter(values) or len(values) >= 2 * FEWEST_TO_JUDGE
    dates = dates_from_numbers(factorize(values)[0], named=False)
    if dates is None:
        return False
    # A running total may be as large as a Unix time, and as sorted, but it doesn't fall on whole minutes.
    is_on_minutes = len(dates) >= 2 * FEWEST_TO_JUDGE and not (dates.instants.view(np.int64) % MINUTE).any()
    return dates.unit in ("M", "D") or is_on_minutes or role is not None or _TIME_WORD.search(name) is not None


def _is_index(frame: Frame, column: int) -> tuple[bool, Findings]:
    """The first column is a label on less evidence than the others."""
    values, name = present(frame.grid.numbers[:, column]), frame.name(column)
    if frame.names is not None and not name and any(frame.names):
        return True, ()  # pandas and R leave their index unnamed.
    if _is_label(values, name) or _is_mixed_identifier(frame, column):
        return True, ()
    if len(values) < FEWEST_TO_JUDGE or frame.row_labels is not None:
        return False, ()
    whole = bool(is_integer(values).all())
    if is_evenly_spaced(values) or (whole and not name and is_sorted(values, strictly=True)):
        return True, warning(
            "label_guessed",
            f"a variable may be lost: {frame.title(column)!r:.60} runs in order from {values[0]:g} to {values[-1]:g}, "
            "and was read as the rows' labels. Set label_column to its number, or to none",
            label_column=str(column + 1),
        )
    return False, doubt_first_column(values, frame.title(column))


def _is_mixed_identifier(frame: Frame, column: int) -> bool:
    """Codes such as CUSIPs, of which only some have letters."""
    if frame.word_counts[column] < 3 or not is_integer(present(frame.grid.numbers[:, column])).all():
        return False
    return len(frame.grid.column_text(column).unique()) == frame.grid.height

"""`start` and `end`: which rows to use. Only their labels are read."""

import re
from collections.abc import Sequence

import numpy as np

from estimator.arrays import BoolArray, FloatArray, IntArray
from estimator.errors import InputError
from estimator.preparation.dates.from_numbers import read_numbers
from estimator.preparation.dates.row_dates import Frequency, RowDates
from estimator.preparation.dates.spellings import date_span, parse_spelling

Bounds = dict[str, str]
"""The text of `start`, of `end`, or of both."""

_UNIX_TIME = re.compile(r"[0-9]{9,19}(?:\.0*)?")
_NUMBER_LIKE_A_DATE = re.compile(r"(?:19|20)[0-9]{2}(?:(?:0[1-9]|1[0-2])(?:[0-3][0-9])?)?")


def chosen_rows(
    labels: Sequence[object] | None,
    dates: RowDates | None,
    height: int,
    *,
    start: object,
    end: object,
    frequency: Frequency | None = None,
) -> IntArray:
    """The positions of the rows from `start` to `end`, both included. Either may be None.

    A row without a date among dated ones is kept, for the caller to judge.
    """
    if (start is None and end is None) or height == 0:
        return np.arange(height)
    names = [*map(str, range(height) if labels is None else labels)]
    bounds = {option: str(bound).strip() for option, bound in (("start", start), ("end", end)) if bound is not None}
    if dates is not None:
        order = np.flatnonzero(dates.known)[dates.take(dates.known).order(frequency)]
        inside = _between_dates([names[row] for row in order], dates.take(order), bounds)
    elif (numbers := _numbers(names)) is not None and _numbers([*bounds.values()]) is not None:
        order = np.argsort(numbers)
        inside = _between_numbers(names, numbers, bounds)[order]
    else:
        order = np.arange(height)
        inside = _between_names(names, bounds)
    if not inside.any():
        asked = " and ".join(f"{option}={bound:.40}" for option, bound in bounds.items())
        detail = f"{asked} leaves no row: the rows run from {names[order[0]]:.60} to {names[order[-1]]:.60}"
        raise InputError("empty_period", detail)
    is_chosen = np.ones(height, dtype=np.bool_)
    is_chosen[order] = inside
    return np.flatnonzero(is_chosen)


def _between_dates(names: list[str], dates: RowDates, bounds: Bounds) -> BoolArray:
    """The rows are oldest first. A bound that is a row's label means that row, however the label is spelled."""
    inside = np.ones(len(names), dtype=np.bool_)
    for option, bound in bounds.items():
        if bound in names:
            inside &= _between_names(names, {option: bound})
            continue
        spelled = _unix_time_spelled(bound)
        span = date_span(spelled)
        if span is None:
            detail = f"{option} is {bound!r:.40}, which is no date: the rows run from {names[0]:.60} to {names[-1]:.60}"
            raise InputError("invalid_option", detail)
        spelling = parse_spelling(spelled)
        in_utc = spelling is not None and spelling.offset is not None
        # A row that stands for a day, a month or a year is in if any part of it is.
        unit = f"datetime64[{dates.precision}]"
        limit = np.datetime64(span[0] if option == "start" else span[1], "us")
        if in_utc and dates.offsets is not None:
            limits = (limit + dates.offsets).astype(unit)  # on each row's own clock
        else:
            limits = np.array([limit]).astype(unit)
        inside &= dates.local.astype(unit) >= limits if option == "start" else dates.local.astype(unit) <= limits
    return inside


def _unix_time_spelled(bound: str) -> str:
    """Any other bound stays as it is."""
    dates = read_numbers(np.array([float(bound)]), named=True) if _UNIX_TIME.fullmatch(bound) else None
    return bound if dates is None else f"{dates.instants[0]}Z"


def _numbers(texts: list[str]) -> FloatArray | None:
    try:
        return np.array([*map(float, texts)])
    except ValueError:
        return None


def _between_numbers(names: list[str], numbers: FloatArray, bounds: Bounds) -> BoolArray:
    # Numbers aren't sorted, so only its place says which rows lead up to the one that `end` names.
    if "end" in bounds and all(bound in names for bound in bounds.values()):
        by_place = _between_names(names, bounds)
        if by_place.any() and len(set(names)) == len(names):
            return by_place
    low = float(bounds.get("start", "-inf"))
    high = float(bounds.get("end", "inf"))
    for option, is_idle in (("start", low < numbers.min()), ("end", high > numbers.max())):
        if is_idle and _NUMBER_LIKE_A_DATE.fullmatch(bounds.get(option, "")):
            raise InputError(
                "invalid_option",
                f"{option}={bounds[option]} looks like a date and would leave out no row: the rows aren't dated, but "
                f"numbered from {names[numbers.argmin()]:.60} to {names[numbers.argmax()]:.60}",
            )
    return (low <= numbers) & (numbers <= high)


def _between_names(names: list[str], bounds: Bounds) -> BoolArray:
    for option, bound in bounds.items():
        if bound not in names:
            detail = (
                f"{option} is {bound!r:.40}, which labels no row: they run from {names[0]!r:.60} to {names[-1]!r:.60}"
            )
            raise InputError("invalid_option", detail)
    first = names.index(bounds["start"]) if "start" in bounds else 0
    last = len(names) - 1 - (names[::-1].index(bounds["end"]) if "end" in bounds else 0)
    rows = np.arange(len(names))
    return (first <= rows) & (rows <= last)

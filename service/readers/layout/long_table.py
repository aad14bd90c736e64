"""Long tables, with one row for each date and name, pivoted to one column a name."""

import unicodedata

import numpy as np

from estimator.arrays import BoolArray, FloatArray, IntArray
from estimator.notices import counted, name_some
from estimator.preparation.dates.ordering import keeping_the_last
from estimator.preparation.dates.row_dates import DatedLabels
from service.errors import UnusableError
from service.readers.cells.names import names_time
from service.readers.cells.sequences import is_counter, present
from service.readers.cells.strings import strings
from service.readers.findings import Findings, facts, left_out, warning
from service.readers.layout.draft import Draft
from service.readers.layout.fields import VALUE_FIELDS, choose_field
from service.readers.layout.frame import Frame
from service.readers.layout.instrument import preferred_field
from service.readers.layout.keys import MOST_KEYS, Key, series_names
from service.readers.layout.labels import LabelColumns
from service.readers.layout.periods import are_periods, in_numeric_order
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits

_BYTES_PER_KEY_ROW = 16
# A column of numbers is a key if chance would put at least this many rows in a cell already taken,
_FEWEST_CHANCE_MEETINGS = 20
# and no more than this share of them are.
_MOST_MEETINGS = 0.05


def pivot_if_long(
    frame: Frame, labels: LabelColumns, variables: IntArray, options: ReadOptions, limits: ReadLimits
) -> Draft | None:
    asked = options.pivot if options.guess else bool(options.pivot)
    found = None if asked is False else _times_and_keys(frame, labels, variables, bool(asked), limits)
    if found is None:
        if asked:
            raise UnusableError("not_long", "pivot is true, but the table has no columns of repeating dates and names")
        return None
    times, keys = found
    names, filled = series_names(times, keys)
    candidates = [column for column in variables.tolist() if column not in times.columns + names.columns]
    # With one column of numbers there is no other reading.
    is_certain = asked or options.field or len(variables) == 1
    is_timed = labels.dates is not None or _is_time(frame, times)
    if not candidates or not (is_certain or _looks_long(times, names, filled, is_timed=is_timed)):
        return None

    fields = [frame.title(column) for column in candidates]
    when, what = frame.title(times.columns[0]), " with ".join(f"{frame.title(key)!r:.60}" for key in names.columns)
    field, findings = choose_field(fields, VALUE_FIELDS, options.field) if len(fields) > 1 else (0, ())
    if field is None and (asked or (labels.dates is not None and filled == frame.grid.height)):
        raise UnusableError(
            "ambiguous_field",
            f"the table looks long, with a row for each {when!r:.60} and {what}: set field to one of "
            f"{name_some(fields, 12)}, or set pivot=false to read each row as an observation",
        )
    if field is None:
        return None
    names, merged = _merge_spellings(times, names, filled)
    values, marks = frame.values(np.array([candidates[field]]), options, limits)
    unused = sorted(set(labels.columns) - {*times.columns, *names.columns})
    findings += (
        merged + marks + facts(label_column=when) + left_out(*(f"the column {frame.title(key)!r}" for key in unused))
    )
    findings += warning(
        "pivoted",
        f"pivoted the long table's {fields[field]!r:.60} into {counted(len(times), 'row')} by {when!r:.60} and "
        f"{counted(len(names), 'column')} by {what}; pivot=false reads it as it stands",
    )
    if repeats := frame.grid.height - filled:
        copies = counted(repeats, "row that repeats", "rows that repeat")
        findings += warning("repeated_dates", f"left out {copies} the date and name of another", severity="note")
    if labels.dates is None:
        times = in_numeric_order(times)
    wide = spread(values[:, 0], times, names, frame.grid.row_numbers, options, limits, may_repeat=bool(repeats))
    row_labels = times.distinct if labels.dates is not None else times.distinct.to_pylist()
    return Draft(wide, names.distinct.to_pylist(), row_labels, findings=findings)


def _times_and_keys(
    frame: Frame, labels: LabelColumns, variables: IntArray, asked: bool, limits: ReadLimits
) -> tuple[Key, list[Key]] | None:
    """The column that says when, and those that may say what. All of them repeat their values."""
    dates = labels.dates
    times = None if dates is None else Key(tuple(labels.used), *dates.distinct())
    if not labels.columns or (times is not None and not times.repeats):
        return None
    columns = [column for column in labels.columns if dates is None or column not in labels.used]
    if len(variables) > 1 and (
        len(variables) <= 3 or asked
    ):  # Numbers can be keys too: a maturity, or a numbered period.
        value = preferred_field([*map(frame.name, variables)], VALUE_FIELDS)
        columns += np.delete(variables, -1 if value is None else value)[:2].tolist()
    keys: list[Key] = []
    for column in columns:
        limits.reserve(_BYTES_PER_KEY_ROW * frame.grid.height * len(keys[:1]))
        if len(keys) < MOST_KEYS and (key := Key.of(frame.grid, column)).repeats:
            keys.append(key)
    if times is None:
        if not keys:
            return None
        times = max(keys, key=lambda key: (_is_time(frame, key), len(key)))
        keys = [key for key in keys if key is not times]
    if len(variables) > 3 and (dates is not None or _is_time(frame, times)):
        keys += _key_among_variables(frame, times, keys, variables, limits)
    return (times, keys) if keys else None


def _is_time(frame: Frame, key: Key) -> bool:
    return names_time(frame.name(key.columns[0])) or are_periods(key.distinct)


def _key_among_variables(
    frame: Frame, times: Key, keys: list[Key], variables: IntArray, limits: ReadLimits
) -> list[Key]:
    """A column of numbers whose values recur, but once for each date: a stock's code does, and no measurement."""
    if any(_tells_rows_apart(times, key) for key in keys):
        return []
    has_value = preferred_field([*map(frame.name, variables)], VALUE_FIELDS) is not None
    limits.reserve(2 * _BYTES_PER_KEY_ROW * frame.grid.height)
    for column in variables[:MOST_KEYS].tolist():
        if names_time(frame.name(column)) or any(column in key.columns for key in keys):
            continue
        key = Key.of(frame.grid, column)
        # 1, 2, 3, … may count the hours of each day in a wide table.
        if key.repeats and _tells_rows_apart(times, key) and (has_value or not _counts(frame, column)):
            return [key]
    return []


def _tells_rows_apart(times: Key, key: Key) -> bool:
    rows = len(times.positions)
    filled = times.filled_cells(key)
    by_chance = rows * filled / (len(times) * len(key)) / 2  # see `_looks_long`
    return by_chance >= _FEWEST_CHANCE_MEETINGS and rows - filled <= _MOST_MEETINGS * by_chance


def _counts(frame: Frame, column: int) -> bool:
    return is_counter(np.unique(present(frame.grid.numbers[:, column])))


def _looks_long(times: Key, names: Key, filled: int, *, is_timed: bool) -> bool:
    """A long table has one row for a cell, but for a few slips. In a cross-section, rows meet in a cell by chance.

    By chance, the share of rows that fall in a cell already taken is about half the share of the cells that are taken.
    """
    taken, repeated = filled / (len(times) * len(names)), 1 - filled / len(times.positions)
    return repeated <= taken / 5 and (is_timed or taken > 0.5)


def _merge_spellings(times: Key, names: Key, filled: int) -> tuple[Key, Findings]:
    """Take `AAPL` and `aapl` for one name, the more usual, unless some date has both."""
    texts = names.distinct.to_pylist()
    spellings: dict[str, list[int]] = {}
    for place, text in enumerate(texts):
        spellings.setdefault(unicodedata.normalize("NFKC", text).casefold().rstrip("."), []).append(place)
    if len(spellings) == len(texts):
        return names, ()
    uses, merged_place = np.bincount(names.positions), np.empty(len(texts), dtype=np.intp)
    for place, group in enumerate(spellings.values()):
        group.sort(key=lambda spelling: -uses[spelling])
        merged_place[group] = place
    merged = Key(
        names.columns, strings([texts[group[0]] for group in spellings.values()]), merged_place[names.positions]
    )
    if times.filled_cells(merged) < filled:
        return names, ()
    rarer = [texts[place] for group in spellings.values() for place in group[1:]]
    return merged, warning("names_merged", f"merged names that are spelled otherwise elsewhere: {name_some(rarer)}")


def spread(
    values: FloatArray,
    times: Key,
    names: Key,
    row_numbers: IntArray,
    options: ReadOptions,
    limits: ReadLimits,
    *,
    may_repeat: bool,
) -> FloatArray:
    """Put each value in the row of its time and the column of its name."""
    shape = len(times), len(names)
    limits.check_cells(shape[0] * shape[1], f"the pivoted table, of {shape[0]:,} by {shape[1]:,},")
    limits.reserve(8 * shape[0] * shape[1] + 32 * len(values) * may_repeat)
    wide, cells = np.full(shape[0] * shape[1], np.nan), times.cells(names)
    present: BoolArray | IntArray | slice = ~np.isnan(values) if may_repeat else slice(None)
    # Of a cell's values, the one that is written last stays. In a table that runs backwards, that must be the first.
    if may_repeat and np.sign(np.diff(times.positions)).sum() < 0:
        present = np.flatnonzero(~np.isnan(values))[::-1]
    wide[cells[present]] = values[present]
    if (
        may_repeat
        and not options.keeps_last_of_repeats()
        and (overwritten := ~np.isnan(values) & (wide[cells] != values)).any()
    ):
        row = int(overwritten.argmax())
        name, time = (str(key.distinct[int(key.positions[row])]) for key in (names, times))
        suggestion = keeping_the_last(times.distinct.row_dates) if isinstance(times.distinct, DatedLabels) else None
        if suggestion and options.joins_rows():
            suggestion = {"keep_last": True}
        raise UnusableError(
            "repeated_pairs",
            f"rows {name_some(row_numbers[cells == cells[row]].tolist())} give different values for "
            f"{name!r:.60} at {time!r:.60}. "
            "Set frequency and keep_last=true to keep the later, or pivot=false to read the rows as they stand",
            suggestion,
        )
    return wide.reshape(shape)

"""From a frame to a table: the labels are set apart, and what remains must be numbers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimator.arrays import IntArray
from estimator.notices import name_some
from service.errors import UnusableError
from service.readers.cells.dates import Dates, dates_from_labels
from service.readers.cells.sequences import are_day_numbers
from service.readers.cells.strings import Strings, matches, strings
from service.readers.choices import NoTableError
from service.readers.context import Context
from service.readers.layout.fields import select_field
from service.readers.layout.frame import Frame
from service.readers.layout.labels import Labels, find_labels
from service.readers.layout.long_table import pivot_if_long
from service.readers.layout.panel import Panel, finish
from service.readers.layout.second_moments import covariance_panel, eigenvalue_panel
from service.readers.layout.summary_rows import without_summary_rows
from service.readers.table import Table

_FRED_CODES = range(1, 8)


def table_from_frame(frame: Frame, context: Context) -> Table:
    if not frame.number_counts.any():
        raise NoTableError(f"the table, of {frame.grid.height:,} by {frame.grid.width:,} cells, holds no numbers")
    context.record(header=frame.names is not None)
    build = {"data": _data_panel, "covariance": covariance_panel, "eigenvalues": eigenvalue_panel}
    return finish(build[context.options.kind](frame, context), context)


def _data_panel(frame: Frame, context: Context) -> Panel:
    frame, labels = without_summary_rows(frame, find_labels(frame, context), context)
    variables = np.setdiff1d(np.arange(frame.grid.width), labels.columns)
    panel = pivot_if_long(frame, labels, variables[~frame.is_empty[variables]], context)
    if panel is not None:
        return _sorted_by_date(panel, context)

    unnamed_and_empty = [column for column in variables[frame.is_empty[variables]] if not frame.name(column)]
    variables, names = select_field(frame, np.setdiff1d(variables, unnamed_and_empty), context)
    _report_other_labels(frame, labels, context)
    empty = frame.is_empty[variables]
    if empty.any() and names is not None:
        _drop_columns([names[place] for place in np.flatnonzero(empty)], "missing_values", "no values", context)
        variables, names = variables[~empty], [names[place] for place in np.flatnonzero(~empty)]
    if not len(variables):
        raise NoTableError(
            f"no numbers remain beside the labels and text in {name_some([*map(frame.title, labels.columns)])}"
            "; label_column=none keeps every numeric column, and `delimiter` says how to split the rows"
        )
    panel = Panel(
        frame.values(variables, context), names, _row_labels(frame, labels, context), _transform_codes(frame, variables)
    )
    return _sorted_by_date(_oriented(panel, context), context)


def _row_labels(frame: Frame, labels: Labels, context: Context) -> Sequence[str] | None:
    if frame.row_labels is not None and context.options.label_column is None:
        dates = dates_from_labels(strings(frame.row_labels), context)
        if dates is not None or labels.dates is None:
            return dates or frame.row_labels
    if not labels.used:
        return frame.row_labels
    context.record(label_column=frame.title(labels.used[0]))
    return labels.dates or frame.grid.column_text(labels.used[0]).to_pylist()


def _report_other_labels(frame: Frame, labels: Labels, context: Context) -> None:
    others = [column for column in labels.columns if frame.row_labels is not None or column not in labels.used]
    is_text = frame.is_text
    _drop_columns([frame.title(column) for column in others if is_text[column]], "text_columns", "text", context)
    numbering = [frame.title(column) for column in others if not is_text[column]]
    _drop_columns(numbering, "label_columns", "row numbers, dates or identifiers", context)


def _drop_columns(names: list[str], code: str, content: str, context: Context) -> None:
    if names:
        context.dropped_columns += tuple(names)
        context.leave_out(f"columns with {content}: {name_some(names)}")
        context.warn(code, f"left out {len(names):,} column{'s' * (len(names) > 1)} with {content}: {name_some(names)}")


def _transform_codes(frame: Frame, variables: IntArray) -> list[int] | None:
    if frame.transform_codes is None:
        return None
    codes = frame.transform_codes[variables]
    unknown = np.flatnonzero(~np.isin(codes, _FRED_CODES))
    if len(unknown):
        raise UnusableError(
            "unknown_transform_code",
            f"the Transform row has {codes[unknown[0]]:g} for {frame.title(variables[unknown[0]])!r:.60}; "
            "FRED-MD's codes are 1 to 7",
        )
    return [int(code) for code in codes]


def _oriented(panel: Panel, context: Context) -> Panel:
    """Put the observations in the rows, as asked or as dates across the top suggest."""
    asked, names = context.options.orientation, panel.names
    if asked == "rows" or (asked is None and (names is None or len(names) < 3 or isinstance(panel.labels, Dates))):
        return panel
    dates = None if names is None else dates_from_labels(strings(names), context)
    if asked is None and dates is None:
        if names is not None and _may_be_dates(strings(names)):
            context.warn(
                "maybe_transposed",
                f"the columns are named like years or day numbers ({name_some(names, 3)}); if each is an observation, "
                "set orientation=columns",
                orientation="columns",
            )
        return panel
    if asked is None:
        context.warn(
            "transposed",
            "the dates run across the top, so each column was read as an observation; orientation=rows keeps the rows",
        )
    context.record(header=panel.labels is not None, label_column=None)
    return Panel(panel.values.T, None if panel.labels is None else list(panel.labels), dates or names)


def _may_be_dates(names: Strings) -> bool:
    """Such names could as well be wavelengths or identifiers."""
    if matches(names, "[0-9]{5}").all():
        return are_day_numbers(names.cast("float64").to_numpy())
    return bool(matches(names, r"X?(?:19|20)[0-9]{2}(?: \[YR[0-9]{4}\])?").all())


def _sorted_by_date(panel: Panel, context: Context) -> Panel:
    dates = panel.labels
    if not isinstance(dates, Dates):
        return panel
    steps = np.diff(dates.stamps.view(np.int64))
    if (steps < 0).any():
        newest_first = bool((steps <= 0).all())
        order = np.arange(len(dates))[::-1] if newest_first else np.argsort(dates.stamps, kind="stable")
        context.limits.reserve(panel.values.nbytes)
        dates = dates.take(order)
        panel = replace(panel, values=panel.values[order], labels=dates)
        context.warn(
            "rows_reordered",
            f"the rows were {'newest first' if newest_first else 'out of order'}, and were sorted by date from "
            f"{dates[0]} to {dates[-1]}",
        )
    repeated = np.flatnonzero(dates.stamps[1:] == dates.stamps[:-1])
    if len(repeated):
        examples = name_some(list(dict.fromkeys(dates.take(repeated[:1000]))))
        context.warn(
            "repeated_dates",
            f"{len(repeated):,} of the rows repeat an earlier date ({examples}); all were kept as observations. "
            "Remove them if they are copies",
        )
    return panel

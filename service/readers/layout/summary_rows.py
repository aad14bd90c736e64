"""Rows of numbers that are no observations: totals, averages, weights."""

from dataclasses import replace

import numpy as np

from estimator.arrays import BoolArray, FloatArray
from estimator.preparation.dates.ordering import at_the_edges
from service.errors import UnusableError
from service.readers.cells.strings import matches
from service.readers.findings import warning
from service.readers.layout.frame import Frame
from service.readers.layout.header import rows_left_out
from service.readers.layout.labels import LabelColumns

_SUMMARY = (
    r"(?:(?:grand |sub-? ?)?totals?|sum|summe|gesamt|mean|average|avg|median|std\.? ?dev\.?|stdev|std|sd|"
    r"standard deviation|variance|min|max|minimum|maximum|count):?"
)
_MOST_CLOSING_ROWS = 20


def without_summary_rows(frame: Frame, labels: LabelColumns) -> tuple[Frame, LabelColumns]:
    unwanted = _unlabelled_rows(frame, labels) | _closing_summaries(frame, labels)
    if not unwanted.any() or unwanted.all() or frame.row_labels is not None:
        return frame, labels
    grid, rows = frame.grid, np.flatnonzero(unwanted)
    findings = rows_left_out(grid, rows.tolist())
    with_numbers = rows[~np.isnan(grid.numbers[rows]).all(axis=1)]
    if len(with_numbers):
        first = int(with_numbers[0])
        more = f" and {len(with_numbers) - 1} more like it" if len(with_numbers) > 1 else ""
        findings += warning(
            "summary_rows",
            f"left out row {grid.row_numbers[first]} ({grid.describe_row(first)!r:.60}){more}: "
            "it isn't labelled as an observation",
        )
    kept = np.flatnonzero(~unwanted)
    dates = None if labels.dates is None else labels.dates.take(kept)
    return replace(frame, grid=grid.rows(kept)).noting(findings), replace(labels, dates=dates)


def fill_merged_dates(frame: Frame, labels: LabelColumns) -> LabelColumns:
    """A long table in a spreadsheet may show each date once, over the rows of its names."""
    dates = labels.dates
    if dates is None or len(labels.columns) == len(labels.used) or not dates.known[0] or dates.known.mean() > 0.5:
        return labels
    blank = ~dates.known & (frame.grid.codes[:, labels.used[0]] == 0)
    return replace(labels, dates=dates.take(np.maximum.accumulate(np.where(blank, 0, np.arange(len(dates))))))


def _unlabelled_rows(frame: Frame, labels: LabelColumns) -> BoolArray:
    """Rows without a date or a row number, where the others have one."""
    grid = frame.grid
    if not labels.used or (labels.dates is None and frame.word_counts[labels.used[0]] > 0.2 * grid.height):
        return np.zeros(grid.height, dtype=np.bool_)
    column = labels.used[0]
    if labels.dates is None:
        return at_the_edges(np.isnan(grid.numbers[:, column]))
    undated = ~labels.dates.known
    rows = np.flatnonzero(undated & ~at_the_edges(undated))
    texts = grid.column_text(column, rows)
    unexplained = ~matches(texts, rf"{_SUMMARY}(?: .*)?|.* total") & ~np.isnan(grid.numbers[rows]).all(axis=1)
    if unexplained.any():
        first = int(np.argmax(unexplained))
        raise UnusableError(
            "not_a_date",
            f"row {grid.row_numbers[rows[first]]}, column {column + 1} holds {texts[first].as_py()!r:.60} among "
            "dates. Correct it, set date_order if it is a date, or set label_column=none to keep the file's order",
        )
    return undated


def _closing_summaries(frame: Frame, labels: LabelColumns) -> BoolArray:
    """The last rows, if a word such as Total starts them or they add up the rows above."""
    grid = frame.grid
    last = slice(-_MOST_CLOSING_ROWS, None)
    found = np.zeros(grid.height, dtype=np.bool_)
    if labels.dates is None:
        for column in {int(np.argmin(frame.is_empty)), *labels.used}:
            found[last] |= matches(grid.column_text(column, last), _SUMMARY)
        found[-1] |= not labels.used and _is_total(grid.numbers[:, :5])
    found[last] = np.logical_and.accumulate(found[last][::-1])[::-1]
    return found


def _is_total(numbers: FloatArray) -> bool:
    if len(numbers) < 8 or numbers.shape[1] < 2 or not numbers[-1].all():
        return False
    with np.errstate(all="ignore"):
        return bool(np.allclose(np.nansum(numbers[:-1], axis=0), numbers[-1], rtol=1e-6, atol=0))

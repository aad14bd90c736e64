"""A matrix that remembers its labels, and what has been taken out of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimator.arrays import BoolArray, FloatArray, IntArray, as_floats
from estimator.errors import InputError
from estimator.notices import Notice, counted
from estimator.options import Options
from estimator.preparation.dates.bounds import chosen_rows
from estimator.preparation.dates.frequency import joined_by_period
from estimator.preparation.dates.from_labels import dates_of, with_midnights_spelled
from estimator.preparation.dates.lost_zones import with_own_days
from estimator.preparation.dates.ordering import at_the_edges, reordered_notice, repeated_notices
from estimator.preparation.dates.row_dates import Frequency, RowDates
from estimator.preparation.dates.unaligned import unaligned_notices
from estimator.preparation.frames import cut_table, require_numeric_columns, split_frame
from estimator.preparation.known_factors import KnownFactors
from estimator.preparation.known_tables import require_matching
from estimator.preparation.selection import chosen_columns
from estimator.results import WildCell

Labels = Sequence[object] | None


@dataclass(frozen=True)
class Panel:
    """Observations in rows. NaN is a missing value."""

    values: FloatArray
    rows: IntArray
    """Where each row stood in the input."""
    columns: IntArray
    row_labels: Labels
    """The input's labels; without them, its positions from 0 serve."""
    column_labels: Labels
    rounding: FloatArray | None = None
    """For each cell, the size of the numbers that a transform computed it from."""
    dropped_columns: tuple[str, ...] = ()
    dropped_rows: int = 0
    notices: tuple[Notice, ...] = ()
    inferred: BoolArray | None = None
    """The cells that were holes, and have been filled."""
    totals: FloatArray | None = None
    """In the row that ends a gap in a price, the change since the last price; NaN elsewhere."""
    stale_cells: int = 0
    wild_cells: tuple[WildCell, ...] = ()
    dates: RowDates | None = None
    """Of the input's rows, like `row_labels`. None if those aren't dates."""
    known: KnownFactors | None = None
    """Set in the last step, once the columns are final."""

    @property
    def p(self) -> int:
        """The variables: the columns that aren't a known factor's own series."""
        return len(self.columns if self.known is None else self.known.others)

    @property
    def row_dates(self) -> RowDates | None:
        """Of the rows in `values`. All of them have one."""
        return None if self.dates is None else self.dates.take(self.rows)

    @property
    def filled_cells(self) -> int:
        return 0 if self.inferred is None else int(np.count_nonzero(self.inferred))

    def row_name(self, row: int) -> str:
        return _name(self.row_labels, self.rows[row])

    def row_label(self, row: int) -> str | int:
        """As `start` and `end` take it: its name or, without labels, its position in the input."""
        return int(self.rows[row]) if self.row_labels is None else self.row_name(row)

    def column_name(self, column: int) -> str:
        return _name(self.column_labels, self.columns[column])

    def column_names(self, chosen: BoolArray | slice = slice(None)) -> tuple[str, ...]:
        positions = self.columns[chosen].tolist()
        return tuple(
            map(str, positions if self.column_labels is None else map(self.column_labels.__getitem__, positions))
        )

    def first_cell(self, chosen: BoolArray) -> str:
        """Name the first chosen cell, for a message."""
        row, column = divmod(int(chosen.argmax()), chosen.shape[1])
        return f"row {self.row_name(row)!r:.60}, column {self.column_name(column)!r:.60}"

    def only_rows(self, kept: BoolArray | IntArray | slice) -> "Panel":
        return replace(self, rows=self.rows[kept], **self._cut(lambda cells: cells[kept]))

    def excerpt(self, rows: slice) -> "Panel":
        """These rows as a table of their own, with no history, and laid out alike however the input was."""
        cut = self.only_rows(rows)
        height, width = cut.values.shape
        names = [cut.row_name(row) for row in range(height)]
        values = np.ascontiguousarray(cut.values)
        return Panel(
            values,
            np.arange(height),
            np.arange(width),
            names,
            cut.column_names(),
            cut.rounding,
            totals=cut.totals,
            dates=cut.row_dates,
        )

    def without_rows(self, dropped: BoolArray) -> "Panel":
        return replace(self.only_rows(~dropped), dropped_rows=self.dropped_rows + int(dropped.sum()))

    def without_columns(self, dropped: BoolArray) -> "Panel":
        return replace(
            self,
            columns=self.columns[~dropped],
            dropped_columns=self.dropped_columns + self.column_names(dropped),
            **self._cut(lambda cells: cells.compress(~dropped, axis=1)),
        )

    def noting(self, *notices: Notice) -> "Panel":
        return replace(self, notices=self.notices + notices)

    def _cut(self, cut: Callable[[NDArray[Any]], NDArray[Any]]) -> dict[str, Any]:
        """The fields that hold something for each cell, cut alike."""
        fields = {"values": self.values, "rounding": self.rounding, "inferred": self.inferred, "totals": self.totals}
        return {name: cut(cells) for name, cells in fields.items() if cells is not None}


def panel_of(
    data: ArrayLike, options: Options, *, columns: Labels, index: Labels, sort_by_date: bool
) -> tuple[Panel, tuple[int, int]]:
    """The chosen part of a caller's matrix, checked, and the shape of the whole. A data frame brings its own labels."""
    table, own_columns, own_index = split_frame(data)
    is_whole = options.start is None and options.end is None and not options.select and not options.exclude
    if is_whole or not hasattr(table, "shape") or len(table.shape) != 2:
        table = _as_matrix(table)
    height, width = table.shape
    index = own_index if index is None else index
    row_labels = labels_of(index, name="index", size=height)
    column_labels = labels_of(own_columns if columns is None else columns, name="columns", size=width)
    dates = dates_of(index)
    if dates is not None and not (sort_by_date or options.frequency) and not dates.known.all():
        dates = None
    if dates is not None and row_labels is not None and not hasattr(index, "tz"):
        row_labels = with_midnights_spelled(row_labels, dates)
    dates = dates and with_own_days(dates, options.frequency)
    rows = chosen_rows(row_labels, dates, height, start=options.start, end=options.end, frequency=options.frequency)
    kept = chosen_columns(column_labels, width, options.select, options.exclude, options.known_factors)
    # Only the chosen cells need be numbers.
    values = table if is_whole else _as_matrix(cut_table(table, rows, kept))
    panel = Panel(values, rows, kept, row_labels, column_labels, dates=dates)
    if options.has_known_factors:
        require_matching(panel.column_names(), options)
    panel = _without_undated_rows(panel)
    if options.frequency is not None:
        panel = _joined(panel, options.frequency, may_keep_last=options.takes_last_values)
    elif sort_by_date:
        panel = _oldest_first(panel)
    if (row_dates := panel.row_dates) is not None:
        panel = panel.noting(*unaligned_notices(panel.values, row_dates, is_transformed=options.transform != "none"))
    return panel, (height, width)


def _without_undated_rows(panel: Panel) -> Panel:
    """As in a file: those at either end are left out, and one with values among the dates is refused."""
    if panel.dates is None or panel.dates.known.all():
        return panel
    undated = ~panel.dates.known[panel.rows]
    has_values = undated & ~np.isnan(panel.values).all(axis=1)
    if (among_dates := has_values & ~at_the_edges(~panel.dates.known)[panel.rows]).any():
        row = int(among_dates.argmax())
        raise InputError(
            "not_a_date",
            f"row {panel.rows[row] + 1} is labelled {panel.row_name(row)!r:.60} among dates, so its place in time is "
            "unknown. Correct or remove it",
        )
    dated = panel.without_rows(undated)
    if not has_values.any():
        return dated
    first = panel.row_name(int(has_values.argmax()))
    message = f"Left out {counted(has_values.sum(), 'row')} without a date; the first is labelled {first!r:.60}."
    return dated.noting(Notice("summary_rows", message))


def _oldest_first(panel: Panel) -> Panel:
    dates = panel.row_dates
    if dates is None:
        return panel
    if not dates.is_oldest_first:
        order = dates.order()
        panel = panel.only_rows(order)
        panel = panel.noting(reordered_notice(dates, panel.row_name(0), panel.row_name(-1)))
        dates = dates.take(order)
    return panel.noting(*repeated_notices(dates, panel.row_name))


def _joined(panel: Panel, frequency: Frequency, *, may_keep_last: bool) -> Panel:
    """A row for each period, oldest first, which has the place and the label of the period's last row."""
    if not len(panel.rows):
        return panel
    dates = panel.row_dates
    if dates is None:
        seen = "have no labels" if panel.row_labels is None else f"have labels such as {panel.row_name(0)!r:.60}"
        raise InputError("option_not_applicable", f"frequency needs dated rows, and these {seen}")
    values, last_rows, crowded = joined_by_period(panel.values, dates, frequency)
    panel = replace(panel, values=values, rows=panel.rows[last_rows])
    if crowded.any() and not may_keep_last:
        raise InputError(
            "repeated_periods",
            f"a column has several values in one {frequency}, first in that of {panel.first_cell(crowded)}. "
            "If they are levels, set keep_last=true or a transform. Returns must be added up before they are sent",
            {"keep_last": True},
        )
    return panel


def _as_matrix(table: Any) -> FloatArray:
    require_numeric_columns(table)
    return as_floats(table, name="data", ndim=2)


def labels_of(labels: Labels, *, name: str, size: int) -> Labels:
    if labels is not None and len(labels) != size:
        raise InputError("shape_mismatch", f"{name} has {len(labels)} labels, but the matrix needs {size}")
    # A pandas Series would be indexed by label, not by position.
    return labels if labels is None or isinstance(labels, Sequence) else list(labels)


def _name(labels: Labels, position: int) -> str:
    return str(position if labels is None else labels[int(position)])

"""A matrix that remembers its labels, and what has been taken out of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimator.arrays import BoolArray, FloatArray, IntArray, as_floats
from estimator.errors import InputError
from estimator.notices import Notice
from estimator.options import Options
from estimator.preparation.frames import cut_table, order_by_date, require_numeric_columns, split_frame
from estimator.preparation.selection import chosen_columns, chosen_rows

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

    @property
    def filled_cells(self) -> int:
        return 0 if self.inferred is None else int(np.count_nonzero(self.inferred))

    def row_name(self, row: int) -> str:
        return _name(self.row_labels, self.rows[row])

    def column_name(self, column: int) -> str:
        return _name(self.column_labels, self.columns[column])

    def column_names(self, chosen: BoolArray | slice = slice(None)) -> tuple[str, ...]:
        return tuple(_name(self.column_labels, position) for position in self.columns[chosen])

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
            values, np.arange(height), np.arange(width), names, cut.column_names(), cut.rounding, totals=cut.totals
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
    row_labels = labels_of(own_index if index is None else index, name="index", size=height)
    column_labels = labels_of(own_columns if columns is None else columns, name="columns", size=width)
    rows = chosen_rows(row_labels, height, options.start, options.end)
    kept = chosen_columns(column_labels, width, options.select, options.exclude)
    # Only the chosen cells need be numbers.
    panel = Panel(
        table if is_whole else _as_matrix(cut_table(table, rows, kept)), rows, kept, row_labels, column_labels
    )
    if sort_by_date and (order := order_by_date(row_labels, rows)) is not None:
        notice = Notice("rows_reordered", "The rows were not in order of date, and were sorted oldest first.")
        panel = panel.only_rows(order).noting(notice)
    return panel, (height, width)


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

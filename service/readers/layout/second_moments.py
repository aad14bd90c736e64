"""Files that hold eigenvalues or a covariance matrix in place of observations."""

import re
from collections.abc import Sequence

import numpy as np

from estimator.arrays import FloatArray, IntArray
from service.errors import UnusableError
from service.readers.cells.sequences import is_counter
from service.readers.context import Context
from service.readers.layout.fields import choose_field
from service.readers.layout.frame import Frame
from service.readers.layout.panel import Panel

_EIGENVALUE_NAMES = ("eigenvalue", "eigenvalues", "eigenval", "eigval", "eig", "lambda", "value", "values", "variance")


def _numeric_columns(frame: Frame) -> IntArray:
    numeric = ~frame.is_text & ~frame.is_empty
    numeric[: frame.index_columns] = False
    return np.flatnonzero(numeric)


def _has_unnamed_index(frame: Frame, columns: IntArray) -> bool:
    return len(columns) > 1 and not frame.name(columns[0]) and bool(frame.name(columns[1]))


def eigenvalue_panel(frame: Frame, context: Context) -> Panel:
    columns = _numeric_columns(frame)
    height = frame.grid.height
    if _has_unnamed_index(frame, columns) or (len(columns) > 1 and is_counter(frame.grid.numbers[:, columns[0]])):
        context.record(label_column=frame.title(columns[0]))
        columns = columns[1:]
    if height == 1 and len(columns):
        # Only the first cell of a row may be a word.
        columns = np.union1d(columns, np.flatnonzero(frame.is_text[1:]) + 1)
    elif len(columns) != 1:
        field = choose_field([frame.title(column) for column in columns], _EIGENVALUE_NAMES, context)
        if field is None:
            raise UnusableError(
                "wrong_shape",
                f"eigenvalues must be one row or one column, but the file has {height:,} rows of {len(columns):,} "
                "numbers. Set field to their column, decimal=comma if commas mark decimals, or another kind",
            )
        columns = columns[[field]]
    return Panel(frame.values(columns, context).reshape(-1, 1))


def covariance_panel(frame: Frame, context: Context) -> Panel:
    columns, size = _numeric_columns(frame), frame.grid.height
    label_columns = [*range(frame.index_columns), *np.flatnonzero(frame.is_text).tolist()]
    if len(columns) == size + 1 and not label_columns:
        label_columns, columns = [int(columns[0])], columns[1:]
    if len(columns) != size:
        raise UnusableError(
            "wrong_shape",
            f"a covariance matrix must be square, but the file has {size:,} rows of {len(columns):,} numbers; "
            "for observations, leave kind out",
        )
    values = _mirrored(frame.values(columns, context))
    row_names = frame.row_labels
    if label_columns:
        context.record(label_column=frame.title(label_columns[0]))
        row_names = frame.grid.column_text(label_columns[0]).to_pylist()
    if frame.names is None:
        return Panel(values, row_names)
    names = [frame.title(column) for column in columns.tolist()]
    if row_names is None or _agree(row_names, names) or _is_numbering(row_names):
        return Panel(values, names)
    if _is_numbering(names) or names == [f"V{number}" for number in range(1, size + 1)]:
        return Panel(values, row_names)
    return Panel(values[_rows_in_order(row_names, names, frame, context)], names)


def _mirrored(values: FloatArray) -> FloatArray:
    """Complete a matrix of which one triangle was written."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    upper = ~np.tri(len(values), dtype=np.bool_)
    one_triangle = np.array_equal(missing, upper) or np.array_equal(missing, upper.T)
    return np.where(missing, values.T, values) if one_triangle else values


def _plain(name: str) -> str:
    """R turns `BRK-B` into `BRK.B` and `3M` into `X3M` in a header."""
    return re.sub(r"^x(?=\d)|[\W_]", "", name.casefold())


def _agree(row_names: Sequence[str], names: Sequence[str]) -> bool:
    return all(_plain(row) == _plain(name) for row, name in zip(row_names, names, strict=True))


def _is_numbering(names: Sequence[str]) -> bool:
    return any(list(names) == [str(start + step) for step in range(len(names))] for start in (0, 1))


def _rows_in_order(row_names: Sequence[str], names: Sequence[str], frame: Frame, context: Context) -> list[int]:
    positions = {name: position for position, name in enumerate(row_names)}
    if len(positions) < len(names) or set(names) != set(positions):
        place = next(place for place, name in enumerate(names) if _plain(name) != _plain(row_names[place]))
        raise UnusableError(
            "labels_disagree",
            f"the rows and columns of a covariance matrix must have the same labels, but row "
            f"{frame.grid.row_numbers[place]} is {row_names[place]!r:.60} and its column is {names[place]!r:.60}",
        )
    context.warn("rows_reordered", "the rows of the covariance matrix were put in the order of its columns")
    return [positions[name] for name in names]

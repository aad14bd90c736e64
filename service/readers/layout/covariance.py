"""A covariance or correlation matrix: whole, or one triangle of it as journals print it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from estimator.arrays import FloatArray, IntArray
from estimator.notices import name_some
from service.errors import UnusableError
from service.readers.cells.sequences import is_counter, is_integer
from service.readers.findings import Findings, Found, facts, left_out, warning
from service.readers.layout.draft import Draft
from service.readers.layout.frame import Frame
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits

_STATISTIC = re.compile(
    r"m|means?|s\.?d\.?|st(?:d|andard)?\.? ?dev(?:iation|\.)?|std|n|obs|min|max|median|range|skew(?:ness)?|kurtosis|"
    r"α|cronbach['’]?s (?:α|alpha)|ω|omega|reliability|ave|cr|vif",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-(\[V]?([0-9]+)[.)\]]?$|[(\[]?([0-9]+)[.)\]] +")
"""The number in `3`, `(3)`, `V3` or `3. Anxiety`. A cell `(3)` has been read as -3."""


@dataclass(frozen=True)
class _Matrix(Found):
    """A name that the file doesn't give is empty."""

    values: FloatArray
    row_names: list[str]
    column_names: list[str]


def covariance_draft(frame: Frame, options: ReadOptions, limits: ReadLimits) -> Draft:
    label_column, columns = _label_and_value_columns(frame)
    values, marks = frame.values(columns, options, limits)
    limits.reserve(4 * values.nbytes)
    row_names, findings = list(frame.row_labels or [""] * len(values)), frame.findings + marks
    if label_column is not None:
        row_names = frame.grid.column_text(label_column).to_pylist()
        findings += facts(label_column=frame.title(label_column))
    matrix = _Matrix(values, row_names, [*map(frame.name, columns)], findings=findings)
    return _named(_completed(_squared(_without_statistics(matrix))), frame.grid.row_numbers)


def doubt_observations(values: FloatArray) -> Findings:
    """Warn of data that are shaped like printed correlations. The estimator notices a matrix without holes."""
    rows, columns = values.shape
    if min(rows, columns) < 3 or abs(rows - columns) > 1 or not np.isnan(values[[0, 0, -1], [0, -1, 0]]).any():
        return ()
    present = ~np.isnan(values)
    is_hollow = rows == columns and np.array_equal(present, ~np.eye(rows, dtype=np.bool_))
    if np.triu(present, 2).any() and np.tril(present, -2).any() and not is_hollow:
        return ()
    return warning(
        "maybe_covariance",
        "the rows were counted as observations, but the table lacks a triangle or its diagonal. "
        "If it is a covariance or correlation matrix, set kind=covariance and n",
        kind="covariance",
    )


def _label_and_value_columns(frame: Frame) -> tuple[int | None, IntArray]:
    """The last column of a triangle may hold only a dash, or nothing but its name."""
    grid, labels = frame.grid, [*range(frame.index_columns), *np.flatnonzero(frame.is_text).tolist()]
    named = np.array([bool(frame.name(column)) for column in range(grid.width)])
    columns = np.setdiff1d(np.flatnonzero(grid.filled().any(axis=0) | named), np.array(labels, dtype=np.intp))
    if len(columns) > 1:
        first = grid.numbers[:, columns[0]]
        if labels and columns[0] < labels[0] and is_counter(first):
            return labels[0], columns[1:]
        is_index = named[columns[0]] < named[columns[1]] or (is_integer(first).all() and len(set(first)) == len(first))
        if not labels and len(columns) > grid.height and is_index:
            return int(columns[0]), columns[1:]
    return labels[0] if labels else None, columns


def _without_statistics(matrix: _Matrix) -> _Matrix:
    """Leave out means, deviations and the like. A variable named M or SD has both a row and a column."""
    rows, columns = matrix.row_names, matrix.column_names
    if len(rows) == len(columns) and not (any(rows) and any(columns)):
        return matrix
    statistics = [name for name in sorted(set(rows) ^ set(columns)) if len(name) < 30 and _STATISTIC.fullmatch(name)]
    if not statistics:
        return matrix
    values = matrix.values[np.ix_(*(~np.isin(names, statistics) for names in (rows, columns)))]
    rows, columns = ([name for name in names if name not in statistics] for names in (rows, columns))
    return _Matrix(
        values, rows, columns, findings=matrix.findings + left_out(f"the statistics {name_some(statistics)}")
    )


def _squared(matrix: _Matrix) -> _Matrix:
    """Put back the row and the column that a triangle leaves empty, if they weren't printed."""
    present, rows, columns = ~np.isnan(matrix.values), matrix.row_names, matrix.column_names
    is_lower, is_upper = not np.triu(present, 1).any(), not np.tril(present, -1).any()
    # Without its diagonal and both of those, a triangle shows only by its labels: the rows start at the second one.
    later, earlier = (rows, columns) if is_lower else (columns, rows)
    lacks_both = len(rows) == len(columns) > 1 and _is_same(later[0], earlier[1]) and not _is_same(later[0], earlier[0])
    more_rows, more_columns = (
        int(lacks_both or one + 1 == other) for one, other in (present.shape, present.shape[::-1])
    )
    if is_lower != is_upper and len(rows) + more_rows == len(columns) + more_columns:
        padding = ((more_rows, 0), (0, more_columns)) if is_lower else ((0, more_rows), (more_columns, 0))
        rows, columns = (
            [""] * before + names + [""] * after
            for names, (before, after) in zip((rows, columns), padding, strict=True)
        )
        return _Matrix(np.pad(matrix.values, padding, constant_values=np.nan), rows, columns, findings=matrix.findings)
    if len(rows) < len(columns) and np.count_nonzero(used := present.any(axis=0)) == len(rows):
        return replace(matrix, values=matrix.values[:, used], column_names=[columns[at] for at in np.flatnonzero(used)])
    if len(rows) != len(columns):
        raise UnusableError(
            "wrong_shape",
            f"a covariance matrix must be square, or one triangle of a square, but the file has {len(rows):,} rows of "
            f"{len(columns):,} numbers; for observations, leave kind out",
        )
    return matrix


def _completed(matrix: _Matrix) -> _Matrix:
    """Mirror a triangle, and give correlations their diagonal of ones."""
    values, missing = matrix.values, np.isnan(matrix.values)
    upper = ~np.tri(len(values), dtype=np.bool_)
    is_triangle = bool(missing[upper].all() or missing[upper.T].all())
    if is_triangle:
        values = np.where(missing, values.T, values)
    diagonal = values.diagonal()
    # No variance is negative: these are reliabilities, which journals put in brackets.
    is_unstated = np.isnan(diagonal) | (is_triangle & (diagonal < 0))
    if is_unstated.any() and (is_unstated | (diagonal == 1)).all() and (np.abs(values[upper]) <= 1).all():
        matrix = matrix.noting(left_out("the diagonal, which is all ones in a correlation matrix"))
        values = np.where(np.eye(len(values), dtype=np.bool_), 1.0, values)
    return replace(matrix, values=values)


def _number(name: str) -> int | None:
    match = _NUMBER.match(name[:18])
    return int(match[1] or match[2]) if match else None


def _bare(name: str) -> str:
    """The name without its number; a number alone stays."""
    match = _NUMBER.match(name)
    return (match and name[match.end() :]) or name


def _is_same(one: str, other: str) -> bool:
    """R turns `BRK-B` into `BRK.B` and `3M` into `X3M` in a header."""
    plain = {re.sub(r"^x(?=\d)|[\W_]", "", _bare(name).casefold()) for name in (one, other)}
    return bool(one and other) and (len(plain) == 1 or (_number(one) is not None and _number(one) == _number(other)))


def _is_numbering(names: list[str]) -> bool:
    """Whether the names say no more than the order."""
    offsets = {
        (_number(name) or 0) - place if _NUMBER.fullmatch(name) else None for place, name in enumerate(names) if name
    }
    return offsets <= {0} or offsets == {1}


def _named(matrix: _Matrix, row_numbers: IntArray) -> Draft:
    """Name the variables by whichever labels say more, and put the rows in the order of the columns."""
    rows, columns = matrix.row_names, matrix.column_names
    pairs = list(zip(rows, columns, strict=True))
    differing = [place for place, (row, column) in enumerate(pairs) if row and column and not _is_same(row, column)]
    if not differing or _is_numbering(rows) or _is_numbering(columns):
        by_row = _is_numbering(columns) and not _is_numbering(rows)
        names = [_bare(row or column if by_row else column or row) for row, column in pairs]
        named = [name or str(place) for place, name in enumerate(names, 1)] if any(names) else None
        return Draft(matrix.values, named, findings=matrix.findings)
    positions = {name: position for position, name in enumerate(rows)}
    if len(positions) < len(rows) or set(columns) != set(positions):
        place = differing[0]
        row = row_numbers[min(place, len(row_numbers) - 1)]
        raise UnusableError(
            "labels_disagree",
            f"the rows and columns of a covariance matrix must have the same labels, but row "
            f"{row} is {rows[place]!r:.60} and its column is {columns[place]!r:.60}",
        )
    reordered = warning("rows_reordered", "the rows of the covariance matrix were put in the order of its columns")
    return Draft(matrix.values[[positions[name] for name in columns]], columns, findings=matrix.findings + reordered)

"""Tables that go beside the data, from whatever a caller holds them in to the one form that `Options` keeps.

Names become text, as the answers spell them. Whether they fit the data is checked where the table is used.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from estimator.arrays import LARGEST_VALUE, FloatArray
from estimator.errors import InputError
from estimator.results import LabelledMatrix, RiskModel

# Either field shows that `previous` is a whole answer.
_OF_AN_ANSWER = ("risk_model", "q_hat")


class _Cells(NamedTuple):
    names: Sequence[Any] | None
    """What labels the rows, if anything does beside the cells themselves."""
    headings: Sequence[Any]
    rows: Sequence[Sequence[Any]]


def checked_groups(given: object) -> dict[str, str]:
    """Each column's group, from a mapping, a Series or a frame of two columns. A column without one is left out.

    Examples
    --------
    >>> checked_groups({"AAPL": "tech", 7203: 25, "NEW": None})
    {'AAPL': 'tech', '7203': '25'}
    """
    cells = _cells("groups", given)
    if len(cells.headings) == 2 and _has_no_names(cells):
        cells = _named_by_first_column(cells)
    if len(cells.headings) != 1 or cells.names is None:
        raise _refusal("groups", "must have two columns: the name of a column of the data, and its group")
    groups: dict[str, str] = {}
    for name, (cell,) in zip(map(str, cells.names), cells.rows, strict=True):
        if _is_missing(cell):
            continue
        if not isinstance(cell, str | Real):
            raise _refusal("groups", f"gives {cell!r:.40} for {name!r:.60}; it must give each column one group's name")
        group = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
        if groups.setdefault(name, group) != group:
            raise _refusal("groups", f"puts {name!r:.60} in both {groups[name]!r:.60} and {group!r:.60}")
    if not groups:
        raise _refusal("groups", "gives no column a group")
    return groups


def checked_exposures(given: object) -> LabelledMatrix:
    """A row for each column of the data and a column for each factor, with NaN where an exposure is missing.

    It may come as a frame, a labelled matrix or its JSON, or a mapping from each factor to its exposures by name.
    A Series, or a mapping from names to numbers, is one factor. Rows without names are numbered from 0.

    Examples
    --------
    >>> checked_exposures({"beta": {"AAPL": 1.2, "XOM": 0.8}, "oil": {"XOM": 1}}).data.tolist()
    [[1.2, nan], [0.8, 1.0]]
    """
    cells = _cells("known_exposures", given)
    if len(cells.headings) > 1 and _has_no_names(cells) and all(isinstance(row[0], str) for row in cells.rows):
        cells = _named_by_first_column(cells)
    names = _distinct(range(len(cells.rows)) if cells.names is None else cells.names, "row")
    factors = _distinct(cells.headings, "column")
    if not names or not factors:
        raise _refusal("known_exposures", "is empty")
    return LabelledMatrix(names, factors, _exposures(cells.rows, names, factors))


def earlier_model(given: Any) -> RiskModel | Mapping[str, Any]:
    """The `risk_model` of an earlier answer, given alone or in that answer. Its content isn't looked at."""
    if hasattr(type(given), "model_dump"):  # an answer of the client
        given = given.model_dump()
    if isinstance(given, Mapping):
        given = given.get("result") or given  # a job wraps its answer
    fields = given if isinstance(given, Mapping) else {name: getattr(given, name, None) for name in _OF_AN_ANSWER}
    if any(fields.get(name) is not None for name in _OF_AN_ANSWER):
        given = fields.get("risk_model")
        if given is None:
            raise _refusal("previous", "is an answer without a risk_model: ask for one with include=risk_model")
    if not isinstance(given, RiskModel | Mapping):
        raise _refusal("previous", f"is {given!r:.40}; it must be the risk_model of an earlier answer")
    return given


def _cells(option: str, given: Any) -> _Cells:
    """Frames are known by their methods, since neither pandas nor polars is imported."""
    kind = type(given)
    if hasattr(kind, "iloc"):
        frame = given if hasattr(kind, "columns") else given.to_frame("exposure" if given.name is None else given.name)
        return _Cells(list(frame.index), list(frame.columns), frame.to_numpy(dtype=object).tolist())
    if hasattr(kind, "get_columns"):
        return _Cells(None, given.columns, given.rows())
    if isinstance(given, np.ndarray) and given.ndim == 2:
        return _from_split(option, None, None, given)
    if hasattr(kind, "to_pandas") and hasattr(given, "data"):  # a labelled matrix, ours or the client's
        return _Cells(given.index, given.columns, given.data.tolist())
    if not isinstance(given, Mapping):
        raise _refusal(option, f"is {given!r:.40}; it must be a mapping or a data frame")
    if isinstance(given.get("data"), list | tuple | np.ndarray):
        return _from_split(option, given.get("index"), given.get("columns"), given["data"])
    if given and all(isinstance(column, Mapping) for column in given.values()):
        names = list(dict.fromkeys(name for column in given.values() for name in column))
        return _Cells(names, list(given), [[column.get(name) for column in given.values()] for name in names])
    return _Cells(list(given), ["exposure"], [[cell] for cell in given.values()])


def _from_split(option: str, index: Any, columns: Any, data: Any) -> _Cells:
    """pandas' `split` layout, which the answers' matrices have."""
    rows = data.tolist() if isinstance(data, np.ndarray) else data
    if not rows or not all(isinstance(row, list | tuple) and len(row) == len(rows[0]) for row in rows):
        raise _refusal(option, "must have as its data a list of rows that are equally long")
    for key, labels, size in (("index", index, len(rows)), ("columns", columns, len(rows[0]))):
        if labels is not None and (not isinstance(labels, list | tuple) or len(labels) != size):
            raise _refusal(option, f"must have as its {key} a list of {size} labels, to match its data")
    return _Cells(index, columns or [f"exposure_{number + 1}" for number in range(len(rows[0]))], rows)


def _has_no_names(cells: _Cells) -> bool:
    """A frame's index may only number its rows."""
    return cells.names is None or all(str(name).isdecimal() for name in cells.names)


def _named_by_first_column(cells: _Cells) -> _Cells:
    return _Cells([row[0] for row in cells.rows], cells.headings[1:], [row[1:] for row in cells.rows])


def _distinct(labels: Iterable[object], axis: str) -> tuple[str, ...]:
    names = tuple(map(str, labels))
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise _refusal("known_exposures", f"has more than one {axis} named {repeated[0]!r:.60}")
    return names


def _exposures(rows: Sequence[Sequence[Any]], names: Sequence[str], factors: Sequence[str]) -> FloatArray:
    matrix = np.full((len(names), len(factors)), np.nan)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if _is_number(cell) and abs(cell) <= LARGEST_VALUE:
                matrix[row, column] = cell
            elif not _is_missing(cell):
                place = f"row {names[row]!r:.60}, column {factors[column]!r:.60}"
                raise _refusal("known_exposures", f"has {cell!r:.40} in {place}; it must hold finite numbers")
    return matrix


def _is_number(cell: object) -> bool:
    """Booleans are numbers here, since `pandas.get_dummies` makes exposures of them."""
    return isinstance(cell, float | Real | np.bool_)


def _is_missing(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or type(cell).__name__ == "NAType" or (isinstance(cell, Real) and cell != cell)


def _refusal(option: str, complaint: str) -> InputError:
    return InputError("invalid_option", f"{option} {complaint}")

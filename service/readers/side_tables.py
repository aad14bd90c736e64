"""A file that goes beside the data: groups, exposures or an earlier answer.

It may have any format, but its layout is fixed: names in the first column, and perhaps a header. Nothing else is
guessed, since a ticker such as 200301 is no date, and a column that can't be read must not be dropped.
"""

import re
from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from service.errors import UnsupportedFormatError, UnusableError
from service.readers import formats
from service.readers.cells.grid import Grid
from service.readers.content import Columns, Content, Matrix, Packed, Parts, Sheet
from service.readers.json_matrix import is_json_lines, parse_json
from service.readers.options import ReadOptions
from service.readers.table import Payload, ReadLimits
from service.readers.text.encoding import as_utf8, marked_encoding

_JSON_OBJECT = re.compile(rb"(?:\xef\xbb\xbf)?\s*\{")
_MOST_WRAPPINGS = 6
_BYTES_PER_PYTHON_CELL = 100


def read_side_table(payload: Payload, variables: Container[str], limits: ReadLimits, *, as_text: bool) -> object:
    """A JSON object as it stands, and any other file in pandas' `split` layout.

    `variables` are the names of the data's columns, which tell a first row from a header. With `as_text` the cells
    are kept as they are spelled. Of several sheets or members, the first is read.
    """
    content: Content = Packed(memoryview(payload).cast("B").toreadonly())
    for _ in range(_MOST_WRAPPINGS):
        if isinstance(content, Parts) and content.names:
            content = content.read(0)
        elif isinstance(content, Packed):
            if (document := _json_object_in(content.payload, limits)) is not None:
                return document
            content = formats.read(content.payload, ReadOptions(), limits)
    if isinstance(content, Matrix):
        return {"data": content.values}
    if not isinstance(content, Sheet | Columns):
        raise UnsupportedFormatError("unsupported_format", "the archive is empty, or nested too deep")
    limits.reserve(_BYTES_PER_PYTHON_CELL * content.grid.numbers.size)
    if not content.grid.numbers.size:
        raise UnusableError("no_table", "the table is empty")
    if isinstance(content, Sheet):
        content = _under_header(content.grid, variables)
    return _as_split(content, as_text=as_text)


def _json_object_in(payload: Payload, limits: ReadLimits) -> object | None:
    """None if the file is anything else. PowerShell saves JSON in UTF-16."""
    head = bytes(payload[:256])
    encoding = marked_encoding(head)
    if encoding and head.decode(encoding, "ignore").lstrip("\ufeff \t\r\n").startswith("{"):
        payload = as_utf8(memoryview(payload), encoding, limits)[0]
    return parse_json(payload, limits) if _JSON_OBJECT.match(payload) and not is_json_lines(payload) else None


def _under_header(grid: Grid, variables: Container[str]) -> Columns:
    """The first row is a header unless it names a variable. If it is neither, nothing is lost with it."""
    filled = grid.filled()
    rows = np.flatnonzero(filled.any(axis=1))
    # A title fills one cell, and so does the header of a single column with an empty corner.
    is_in_table = filled[rows, 1:].any(axis=1)
    if not is_in_table.any():
        raise UnusableError("no_table", "the file has one column; it needs the names, and something beside them")
    grid = grid.rows(rows[is_in_table.argmax() :]).first_columns(int(np.flatnonzero(filled.any(axis=0))[-1]) + 1)
    first = grid.row_text(0)
    if first[0] in variables:
        return Columns(grid)
    if grid.widths is not None and grid.height > 1 and grid.widths[0] == grid.widths[1] - 1:
        first = ["", *first[:-1]]  # R writes no corner
    return Columns(grid.rows(np.arange(1, grid.height)), [first])


def _as_split(table: Columns, *, as_text: bool) -> dict[str, Any]:
    grid = table.grid
    names = table.row_labels
    columns = range(grid.width)
    # pandas writes the numbers of a frame's rows before its names.
    while names is None or (_only_numbers_rows(names) and len(columns) > 1 and grid.is_word()[:, columns[0]].any()):
        names = grid.column_text(columns[0]).to_pylist()
        columns = columns[1:]
    cells = [_column(grid, column, as_text=as_text) for column in columns]
    return {
        "index": list(names),
        "columns": [table.header[-1][column] for column in columns] if table.header else None,
        "data": [list(row) for row in zip(*cells, strict=True)],
    }


def _only_numbers_rows(names: Sequence[str]) -> bool:
    return all(name == str(number) for number, name in enumerate(names))


def _column(grid: Grid, column: int, *, as_text: bool) -> list[Any]:
    """A word among numbers is kept, so that the refusal can show it."""
    texts: list[Any] = grid.column_text(column).to_pylist()
    if as_text:
        return texts
    is_word = grid.codes[:, column] > 0
    return [texts[row] if is_word[row] else number for row, number in enumerate(grid.numbers[:, column].tolist())]

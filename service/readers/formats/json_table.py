"""Tables in JSON as pandas writes them: records, split, columns, index, values, table, or one record a line."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from estimator.notices import name_some
from service.errors import UnusableError
from service.readers.cells.assembly import grid_of_objects, spell
from service.readers.cells.grid import Grid
from service.readers.cells.names import names_time
from service.readers.cells.numbers import ANY_NUMBER
from service.readers.cells.strings import matches, strings
from service.readers.choices import NoTableError
from service.readers.content import Columns, Content
from service.readers.findings import warning
from service.readers.json_matrix import BETWEEN_JSON_LINES, JSON_PREFACE, is_json_lines, parse_json
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits

_SPLIT_KEYS = {"data", "columns", "index", "name"}


def read(payload: memoryview, options: ReadOptions, limits: ReadLimits) -> Content:
    preface = re.match(JSON_PREFACE, payload)
    closing_fence = re.search(rb"```\s*$", payload[-64:])
    payload = payload[preface.end() if preface else 0 : -len(closing_fence[0]) if closing_fence else None]
    if bytes(payload[:1]) == b"{" and is_json_lines(payload):
        limits.reserve(2 * len(payload))
        payload = memoryview(b"[" + BETWEEN_JSON_LINES.sub(b"},{", payload) + b"]")
    return read_document(parse_json(payload, limits), options, limits)


def _labelled(grid: Grid, columns: Sequence[Any] | None, index: Sequence[object] | None = None) -> Columns:
    """pandas writes each label of a MultiIndex as a list."""
    header: list[list[str]] = []
    if columns:
        depth = min(len(name) if isinstance(name, list) else 0 for name in columns)
        header = [[spell(name[level]) for name in columns] for level in range(depth)] or [[*map(spell, columns)]]
    return Columns(grid, header, row_labels=None if index is None else [spell(label) for label in index])


def read_document(document: object, options: ReadOptions, limits: ReadLimits) -> Columns:
    if isinstance(document, list | np.ndarray):
        return _from_rows(document, options, limits)
    if not isinstance(document, dict) or not document:
        raise NoTableError("the JSON holds no table")
    values = list(document.values())
    if isinstance(document.get("schema"), dict) and isinstance(document.get("data"), list):
        return _from_records(document["data"], options, limits, index_names=document["schema"].get("primaryKey"))
    if isinstance(document.get("data"), list | np.ndarray) and document.keys() <= _SPLIT_KEYS:
        return _from_split(document, options, limits)
    if all(isinstance(value, dict) for value in values):
        return _from_nested(document, options, limits)
    if all(isinstance(value, list) for value in values):
        return _from_columns(document, options, limits)
    if options.kind == "eigenvalues" and all(type(value) in (int, float) for value in values):
        return _from_rows(values, options, limits)
    raise NoTableError(
        f"the JSON object, with the keys {name_some(list(document))}, is no table in a form that pandas writes. "
        "If it is a request, send it as the body itself and not as a file"
    )


def _from_rows(rows: Any, options: ReadOptions, limits: ReadLimits) -> Columns:
    if isinstance(rows, list) and rows and all(isinstance(row, dict) for row in rows):
        return _from_records(rows, options, limits)
    if isinstance(rows, list) and len(rows) > 1 and _is_header(rows[0], options):
        return _labelled(_grid_of_rows(rows[1:], options, limits, width=len(rows[0])), rows[0])
    return Columns(_grid_of_rows(rows, options, limits))


def _is_header(row: object, options: ReadOptions) -> bool:
    if not isinstance(row, list) or options.header is not None:
        return isinstance(row, list) and bool(options.header)
    return all(isinstance(cell, str) for cell in row) and not matches(strings(row), ANY_NUMBER).any()


def _grid_of_rows(rows: Any, options: ReadOptions, limits: ReadLimits, *, width: int | None = None) -> Grid:
    if not len(rows):
        raise NoTableError("the JSON table has no rows")
    if isinstance(rows, np.ndarray):
        limits.check_cells(rows.size, "the JSON table")
        return Grid.of_numbers(rows)
    if not any(isinstance(row, list) for row in rows):
        if options.kind != "eigenvalues":
            raise UnusableError(
                "wrong_shape",
                "the JSON is a flat list, but a list of rows is needed; for eigenvalues, set kind=eigenvalues",
                {"kind": "eigenvalues"},
            )
        rows = [[cell] for cell in rows]
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list):
            raise UnusableError("ragged_rows", f"row {number} of the JSON table is {spell(row)!r:.40}, not a list")
        width = len(row) if width is None else width
        if len(row) != width:
            raise UnusableError("ragged_rows", f"row {number} of the JSON table has {len(row)} cells, not {width}")
    if not width:
        raise NoTableError("the rows of the JSON table are empty")
    return grid_of_objects(rows, options, limits)


def _from_records(
    records: list[Any], options: ReadOptions, limits: ReadLimits, *, index_names: object = None
) -> Columns:
    if not all(isinstance(record, dict) for record in records):
        raise UnusableError("ragged_rows", "some of the JSON records aren't objects")
    keys: dict[str, object] = {}
    for record in records:
        keys.update(record)
    index = [name for name in keys if isinstance(index_names, list) and name in index_names]
    names = list(dict.fromkeys([*index, *keys]))
    limits.check_cells(len(records) * len(names), "the JSON table")
    limits.reserve(8 * len(records) * len(names))
    grid = _grid_of_rows([list(map(record.get, names)) for record in records], options, limits)
    return replace(_labelled(grid, names), index_columns=len(index))


def _from_split(document: dict[str, Any], options: ReadOptions, limits: ReadLimits) -> Columns:
    rows, columns, index = document["data"], document.get("columns"), document.get("index")
    if columns is None and index is None:
        return _from_rows(rows, options, limits)
    grid = _grid_of_rows(rows, options, limits)
    for key, labels, length in (("columns", columns, grid.width), ("index", index, grid.height)):
        if labels is not None and (not isinstance(labels, list) or len(labels) != length):
            raise UnusableError("wrong_shape", f"`{key}` must be a list of {length:,} labels, to match `data`")
    return _labelled(grid, columns, index)


def _from_columns(document: dict[str, list[Any]], options: ReadOptions, limits: ReadLimits) -> Columns:
    lengths = {len(column): name for name, column in document.items()}
    if len(lengths) > 1:
        seen = ", ".join(f"{name!r:.60} has {length}" for length, name in list(lengths.items())[:3])
        raise UnusableError("ragged_rows", f"the JSON columns differ in length: {seen}")
    grid = _grid_of_rows(list(document.values()), options, limits).transposed()
    return _labelled(grid, list(document))


def _from_nested(document: dict[str, dict[str, Any]], options: ReadOptions, limits: ReadLimits) -> Columns:
    """`columns` is {column: {row: value}}. `index` is the reverse, and shows by its dates or row numbers outside."""
    outer = list(document)
    by_inner = _from_records(list(document.values()), options, limits)
    inner = list(dict.fromkeys(key for values in document.values() for key in values))
    by_outer = _labelled(by_inner.grid.transposed(), outer, inner)
    numbered_rows = (
        outer == [str(number) for number in range(len(outer))] and not matches(strings(inner), r"\d.*").all()
    )
    if numbered_rows and options.kind == "data" and options.orientation is None:
        if any(map(names_time, inner)):
            message = "read the outer keys 0, 1, 2, … as the rows; orientation=rows reads them as columns"
            return replace(by_inner, row_labels=outer).noting(warning("transposed", message))
        message = "the table may be transposed: if its outer keys 0, 1, 2, … number the rows, set orientation=columns"
        return by_outer.noting(warning("maybe_transposed", message, orientation="columns"))
    return by_outer

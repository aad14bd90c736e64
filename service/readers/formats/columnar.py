"""A table of typed columns, as Arrow holds it, made a grid. Every format that has typed columns comes this way."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from service.errors import UnusableError
from service.readers.cells.assembly import grid_of_cells, spell
from service.readers.cells.grid import Grid
from service.readers.cells.sequences import are_years
from service.readers.cells.strings import Strings, join, strings
from service.readers.choices import NoTableError
from service.readers.content import Columns
from service.readers.formats.typed_dates import period_starts, zoned_texts
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits

_LONGEST_TEXT = 200
"""Longer texts are cut: they can only be labels."""
# As for any grid: a number, a text code and the masks made of them, and what finding the layout takes for each row.
_BYTES_PER_CELL, _BYTES_PER_ROW = 16, 100
_COPIES_OF_DATES = 8
"""Made while their texts are read as dates."""
_PERIOD = re.compile(r'(?:"freq": ?"|period\[)\d*([\w-]+)')


def require_flat(schema: Any) -> None:
    for field in schema:
        if pa.types.is_nested(getattr(field.type, "storage_type", field.type)):
            raise UnusableError(
                "not_a_number",
                f"the column {field.name!r:.60} holds lists or records ({field.type!s:.60}); give each number a column",
            )


def columns_of_table(table: Any, options: ReadOptions, limits: ReadLimits) -> Columns:
    """Of a table from a Parquet or Arrow file, with pandas' index first and its periods as dates."""
    table.validate(full=True)
    names = table.column_names
    index_names, ranges, pandas_types = _pandas_description(table.schema.metadata)
    index = dict.fromkeys(names.index(name) for name in index_names if name in names)
    fields, columns = list(table.schema), table.columns
    order = [*index, *(position for position in range(len(names)) if position not in index)]
    plain = [(names[at], _plain_column(columns[at], fields[at], pandas_types.get(names[at], ""))) for at in order]
    counted = [(name, pa.array(np.array(labels))) for name, labels in ranges if _labels_rows(name, labels, len(table))]
    return columns_of([*counted, *plain], options, limits, index_columns=len(counted) + len(index))


def _labels_rows(name: str, labels: range, height: int) -> bool:
    """Whether a RangeIndex says more than where each row stood. Tools that filter rows leave its description stale."""
    fits = bool(labels[height - 1 : height]) and not labels[height:]
    return fits and (bool(name) or are_years(np.array([labels[0], labels[-1]], float)))


def columns_of(
    named: Sequence[tuple[str, Any]], options: ReadOptions, limits: ReadLimits, *, index_columns: int = 0
) -> Columns:
    """Of Arrow arrays of one length, each with its name. Whatever isn't a number becomes text."""
    height, width = len(named[0][1]) if named else 0, len(named)
    if not height:
        raise NoTableError(f"the table has {height:,} rows and {width:,} columns")
    limits.check_cells(height * width, "the table")
    limits.reserve(_BYTES_PER_CELL * height * width + _BYTES_PER_ROW * height)
    numbers, codes = np.empty((width, height)), np.zeros((width, height), np.int32)
    dates: dict[int, list[Any]] = {}
    others: dict[int, list[Any]] = {}
    for place, (name, column) in enumerate(named):
        if _is_numeric(column.type):
            numbers[place] = np.asarray(
                column.cast(pa.float64(), safe=False) if column.type != pa.float64() else column
            )
        else:
            chunks = getattr(column, "chunks", [column])
            limits.check_decompressed(sum(map(_text_size, chunks)), f"the column {name!r:.60}")
            (dates if pa.types.is_temporal(column.type) else others)[place] = chunks
    # Text may spell numbers, so each distinct one is parsed. Dates can't.
    texts = _encode(others, codes, strings([""]))
    count = len(texts)
    parsed = grid_of_cells(np.array([count]), np.full(count, np.nan), np.arange(count), texts, options, limits)
    for place in others:
        numbers[place], codes[place] = parsed.numbers[0, codes[place]], parsed.codes[0, codes[place]]
    texts, numbers[list(dates)] = _encode(dates, codes, parsed.texts), np.nan
    limits.reserve(_COPIES_OF_DATES * (texts.nbytes - parsed.texts.nbytes))
    grid = Grid(numbers.T, codes.T, texts, np.arange(1, height + 1))
    return Columns(grid, [[name for name, _ in named]], index_columns)


def _encode(columns: dict[int, list[Any]], codes: NDArray[np.int32], earlier: Strings) -> Strings:
    """Append each chunk's distinct texts to `earlier`, whose first is blank, and write their places into `codes`."""
    texts, count = [earlier], len(earlier)
    for place, chunks in columns.items():
        start = 0
        for chunk in chunks:
            encoded = chunk.dictionary_encode()
            texts.append(_as_text(encoded.dictionary))
            codes[place, start : start + len(chunk)] = pc.add(encoded.indices.cast(pa.int64()), count).fill_null(0)
            start, count = start + len(chunk), count + len(texts[-1])
    return join(texts)


def _pandas_description(
    metadata: dict[bytes, bytes] | None,
) -> tuple[list[str], list[tuple[str, range]], dict[str, str]]:
    """The columns that were pandas' index, an index that is only described as a range, and each column's type there."""
    try:
        described = json.loads((metadata or {})[b"pandas"])
        types = {column.get("field_name"): str(column.get("numpy_type")) for column in described.get("columns", ())}
        index = described["index_columns"]
        ranges = [
            (spell(level["name"]), range(level["start"], level["stop"], level["step"]))
            for level in index
            if isinstance(level, dict)
        ]
        return [name for name in index if isinstance(name, str)], ranges, types
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        return [], [], {}


def _plain_column(column: Any, field: Any, pandas_type: str) -> Any:
    """Without its extension type. A period is stored as a bare count, and its frequency beside it."""
    if isinstance(field.type, pa.BaseExtensionType):
        column = pa.chunked_array([chunk.storage for chunk in column.chunks], field.type.storage_type)
    if column.type != pa.int64():
        return column
    extension = (field.metadata or {}).get(b"ARROW:extension:metadata", b"").decode(errors="replace")
    period = _PERIOD.search(extension + pandas_type)
    return period_starts(column, period[1]) if period else column


def _is_numeric(kind: Any) -> bool:
    if pa.types.is_dictionary(kind):
        return _is_numeric(kind.value_type)
    return any(
        test(kind) for test in (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal, pa.types.is_null)
    )


def _text_size(chunk: Any) -> int:
    """Views can repeat one long text in every row at no cost to the file."""
    if len(chunk) and (pa.types.is_string_view(chunk.type) or pa.types.is_binary_view(chunk.type)):
        lengths = np.frombuffer(chunk.buffers()[1], "<i4", 4 * len(chunk), 16 * chunk.offset)[::4]
        return int(np.abs(lengths).sum(dtype=np.int64))
    return int(chunk.nbytes)


def _as_text(values: Any) -> Strings:
    kind = values.type
    if pa.types.is_timestamp(kind):
        values = values.cast(pa.timestamp("us", kind.tz), safe=False)
        if kind.tz:
            return zoned_texts(values)
    with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        texts = pc.utf8_slice_codeunits(values.cast(pa.large_string()), 0, _LONGEST_TEXT)
        if pa.types.is_duration(kind):  # With its unit, so that it isn't taken for a variable.
            texts = pc.replace_substring_regex(texts, "(.+)", rf"\1{kind.unit}")
        return texts.fill_null("")
    # Such as hashes and UUIDs, whose bytes aren't text.
    return strings(["" if value is None else repr(value)[:_LONGEST_TEXT] for value in values.to_pylist()])

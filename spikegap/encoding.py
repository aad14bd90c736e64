"""A caller's data as the bytes of a file that the service reads, labels included."""

import io
import json
import os
from collections.abc import Collection, Mapping
from decimal import Decimal
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

Data = ArrayLike | os.PathLike[str] | BinaryIO
"""An array, a pandas or polars frame, or a file: its path, its bytes, or the file opened in binary mode."""


class Upload(NamedTuple):
    content: bytes
    options: dict[str, Any]
    """How it must be read, unless the caller says otherwise."""


def encode(data: Data, options: Mapping[str, Any]) -> Upload:
    """Arrays travel as .npy, and frames as Arrow, or as JSON without pyarrow.

    What the library would take as it stands, the server must too.
    """
    kind = type(data)  # a pandas frame has an attribute for each of its columns
    if isinstance(data, bytes | bytearray):
        return Upload(bytes(data), {})
    if isinstance(data, str | os.PathLike):
        return Upload(Path(data).read_bytes(), {})
    if hasattr(kind, "write_ipc"):
        return _from_polars(data, options)
    if hasattr(kind, "columns") and hasattr(kind, "iloc"):
        return _from_pandas(data, options)
    if hasattr(data, "read") and not hasattr(kind, "__array__"):
        return Upload(bytes(data.read()), {})
    buffer = io.BytesIO()
    np.save(buffer, _numbers(data), allow_pickle=False)
    return Upload(buffer.getvalue(), {"guess": False})


def _from_pandas(frame: Any, options: Mapping[str, Any]) -> Upload:
    if frame.columns.has_duplicates:
        raise ValueError(f"the frame has more than one column named {frame.columns[frame.columns.duplicated()][0]!r}")
    if hasattr(frame.index, "to_timestamp"):  # Arrow would store periods as bare integers
        frame = frame.to_timestamp()
    # Arrow keeps a range only as a note, which would lose the labels of a slice.
    is_plain_range = getattr(frame.index, "start", None) == 0 and frame.index.step == 1
    if find_spec("pyarrow"):
        import pyarrow

        table = pyarrow.Table.from_pandas(frame, preserve_index=not is_plain_range)
        return _as_arrow(table, table.column_names[frame.shape[1] :], options)
    columns = {str(name): column for name, column in frame.items()}
    for level, name in enumerate(() if is_plain_range else frame.index.names):
        name = f"__index_level_{level}__" if name is None or str(name) in columns else str(name)  # as Arrow names it
        columns[name] = frame.index.get_level_values(level)
    cells = {name: column.astype(object).to_numpy(copy=True) for name, column in columns.items()}
    for name, column in columns.items():
        cells[name][np.asarray(column.isna())] = None
    return _as_json(cells, list(columns)[frame.shape[1] :], options)


def _from_polars(frame: Any, options: Mapping[str, Any]) -> Upload:
    """polars has no index. As in the library, the first column that isn't numbers is one, if it is dates or text."""
    others = [(name, kind) for name, kind in frame.schema.items() if not kind.is_numeric()]
    labels = [name for name, kind in others[:1] if kind.is_temporal() or str(kind) == "String"]
    if options.get("label_column") is not None:
        labels = []
    if not find_spec("pyarrow"):
        return _as_json(frame.to_dict(as_series=False), labels, options)
    table = frame.to_arrow().replace_schema_metadata({"pandas": json.dumps({"index_columns": labels})})
    return _as_arrow(table, labels, options)


def _as_arrow(table: Any, labels: list[str], options: Mapping[str, Any]) -> Upload:
    """`labels` are the columns that label the rows."""
    import pyarrow
    from pyarrow import types

    numeric = (types.is_floating, types.is_integer, types.is_decimal, types.is_null)
    others = {field.name for field in table.schema if not any(is_kind(field.type) for is_kind in numeric)}
    buffer = io.BytesIO()
    with pyarrow.ipc.new_file(buffer, table.schema) as writer:
        writer.write_table(table)
    return Upload(buffer.getvalue(), _reading(table.num_columns, others, labels, options))


def _as_json(columns: Mapping[str, Collection[Any]], labels: list[str], options: Mapping[str, Any]) -> Upload:
    """In pandas' layout `table`, the one that says which columns label the rows."""
    others = {name for name, cells in columns.items() if not all(map(_is_numeric, set(map(type, cells))))}
    records = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    document = {"schema": {"primaryKey": labels}, "data": records}
    text = json.dumps(document, separators=(",", ":"), default=_json_cell)
    return Upload(text.encode(), _reading(len(columns), others, labels, options))


def _is_numeric(kind: type) -> bool:
    return kind is not bool and issubclass(kind, Real | Decimal | None)


def _json_cell(cell: Any) -> float | str:
    return float(cell) if _is_numeric(type(cell)) else str(cell)


def _reading(width: int, not_numeric: set[str], labels: list[str], options: Mapping[str, Any]) -> dict[str, Any]:
    """A frame with dates or text among its variables, such as a long table, is left to the server's guesses."""
    others = not_numeric - {*labels, str(options.get("label_column")), *_names(options.get("exclude"))}
    if selected := _names(options.get("select")):
        others &= selected
    # Rows labelled by date and name, with too few columns to count, are a long table too.
    is_long = len(labels) > 1 and width - len(labels) < 3
    return {} if others or is_long else {"guess": False}


def _names(option: Any) -> set[str]:
    if isinstance(option, str):
        return {option, *map(str.strip, option.split(","))}
    return set(map(str, option)) if isinstance(option, Collection) else set()


def _numbers(data: Any) -> np.ndarray:
    """None and masked cells become NaN. Whatever else isn't a real number is left for the server to name."""
    if np.ma.isMaskedArray(data):
        data = np.where(np.ma.getmaskarray(data), np.nan, np.ma.getdata(data))
    array = np.asarray(data)
    return (
        np.array(np.where(np.equal(array, np.array(None)), np.nan, array).tolist()) if array.dtype == object else array
    )

"""Tables that go beside the data, as the further files of a multipart request. The server checks what they hold."""

import dataclasses
import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

SIDE_TABLES = ("groups", "known_exposures", "previous")


def side_files(options: Mapping[str, Any]) -> dict[str, bytes]:
    """A file for each side table among the options."""
    return {name: _as_file(name, options[name]) for name in SIDE_TABLES if options.get(name) is not None}


def _as_file(name: str, table: Any) -> bytes:
    kind = type(table)
    if isinstance(table, bytes | bytearray):
        return bytes(table)
    if isinstance(table, str | PathLike):
        return Path(table).read_bytes()
    if hasattr(kind, "read"):
        return bytes(table.read())
    if name == "previous":
        table = getattr(table, "risk_model", None) or table  # the rest of an answer needn't travel
    if isinstance(table, np.ndarray):
        table = {"data": table}
    return json.dumps(_plain(table)).encode()


def _plain(value: Any) -> Any:
    """What JSON can hold. A frame takes pandas' `split` layout, and names become text as they do in the library."""
    kind = type(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if hasattr(kind, "iloc"):
        frame = value if hasattr(kind, "columns") else value.to_frame("exposure" if value.name is None else value.name)
        cells = frame.to_numpy(dtype=object, na_value=None)
        return {"index": [*map(str, frame.index)], "columns": [*map(str, frame.columns)], "data": _plain(cells)}
    if hasattr(kind, "get_columns"):
        return {"columns": value.columns, "data": _plain(value.rows())}
    if isinstance(value, BaseModel):
        return _plain(dict(value))
    if dataclasses.is_dataclass(value):  # a result of the library
        return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple | set | frozenset):
        return [_plain(each) for each in value]
    return None if kind.__name__ == "NAType" else str(value)

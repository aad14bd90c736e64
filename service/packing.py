"""Values that hold arrays, as JSON for their structure and raw bytes for their numbers.

An array's number takes 8 bytes this way. As JSON it takes 22, and 32 more once it is parsed.
"""

import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

_ARRAY = "$array"
_RECORD = "$record"


class Packed(NamedTuple):
    structure: bytes
    numbers: bytes


def packed(value: object) -> Packed:
    """Of anything that orjson writes, and of arrays and named tuples. It is the same on any machine."""
    pieces = bytearray()

    def stand_in(other: Any) -> object:
        if not isinstance(other, np.ndarray):
            return _as_plain_value(other)
        array = np.ascontiguousarray(other, other.dtype.newbyteorder("<"))
        place = [len(pieces), array.dtype.str, array.shape]
        pieces.extend(array.tobytes())
        return {_ARRAY: place}

    return Packed(orjson.dumps(value, default=stand_in), bytes(pieces))


def unpacked(
    structure: bytes | bytearray | memoryview,
    numbers: bytes | bytearray | memoryview,
    records: Mapping[str, Callable[..., object]] | None = None,
) -> Any:
    """Dicts, lists and arrays that are views of `numbers`. `records` has the named tuples that may occur, by name."""

    def restored(fields: dict[str, Any]) -> object:
        if isinstance(fields.get(_ARRAY), list):
            offset, dtype, shape = fields[_ARRAY]
            return np.frombuffer(numbers, dtype, count=int(np.prod(shape)), offset=offset).reshape(shape)
        if records and _RECORD in fields:
            return records[fields.pop(_RECORD)](**fields)
        return fields

    return json.loads(bytes(structure), object_hook=restored)


def plain(value: object) -> Any:
    """As JSON would give it back, but with its arrays as they are."""
    arrays: list[NDArray[Any]] = []

    def stand_in(other: Any) -> object:
        if not isinstance(other, np.ndarray):
            return _as_plain_value(other)
        arrays.append(other)
        return {_ARRAY: len(arrays) - 1}

    structure = orjson.dumps(value, default=stand_in)
    return json.loads(structure, object_hook=lambda each: arrays[at] if type(at := each.get(_ARRAY)) is int else each)


def _as_plain_value(value: Any) -> object:
    if isinstance(value, np.generic):
        return value.item()
    return {_RECORD: type(value).__name__, **value._asdict()}

"""Arrow's file (Feather) and stream formats."""

import re
import struct
from typing import Any

import pyarrow as pa

from service.readers.context import Context
from service.readers.formats.columnar import frame_of, refusing_damage, require_flat
from service.readers.layout.tabulate import table_from_frame
from service.readers.table import Table

# A file is a stream between a magic word and a footer. Only the stream is read, so what is checked is what is read.
_FILE_MAGIC = re.compile(rb"ARROW1\x00+")
# Field numbers in Arrow's Message.fbs.
_MESSAGE_HEADER, _DICTIONARY_DATA = 2, 1
_BATCH_LENGTH, _BATCH_BUFFERS, _BATCH_COMPRESSION = 0, 2, 3


def read(payload: memoryview, context: Context) -> Table:
    magic = _FILE_MAGIC.match(payload)
    with refusing_damage("Arrow"):
        stream = pa.py_buffer(payload[magic.end() if magic else 0 :])
        reader = pa.ipc.open_stream(stream, options=pa.ipc.IpcReadOptions(use_threads=False))
        require_flat(reader.schema)
        _check_size(stream, len(reader.schema), context)
        frame = frame_of(reader.read_all(), context)
    return table_from_frame(frame, context)


def _check_size(stream: Any, columns: int, context: Context) -> None:
    """PyArrow allocates what each compressed buffer claims, but doesn't show the claim."""
    rows = size = 0
    for message in pa.ipc.MessageReader.open_stream(stream):
        if message.type == "schema":
            continue
        try:
            batch = _Flatbuffer.root(memoryview(message.metadata)).child(_MESSAGE_HEADER)
            if message.type == "dictionary":
                batch = batch.child(_DICTIONARY_DATA)
            else:
                rows += abs(batch.integer(_BATCH_LENGTH))
            if batch.has(_BATCH_COMPRESSION):
                starts = [start for start, length in batch.pairs(_BATCH_BUFFERS) if length]
                size += sum(max(0, struct.unpack_from("<q", message.body, start)[0]) for start in starts)
        except (struct.error, TypeError) as error:
            raise ValueError("a record batch is incomplete") from error
        context.limits.check_cells(rows * columns, "the Arrow file")
        context.limits.check_decompressed(size, "the Arrow file")
    context.limits.reserve(size)


class _Flatbuffer:
    """Just enough of a FlatBuffers table."""

    def __init__(self, data: memoryview, position: int) -> None:
        self._data, self._position = data, position

    @classmethod
    def root(cls, data: memoryview) -> "_Flatbuffer":
        return cls(data, struct.unpack_from("<I", data)[0])

    def has(self, field: int) -> bool:
        return self._offset(field) != 0

    def integer(self, field: int) -> int:
        return self._read("<q", self._position + self._offset(field)) if self.has(field) else 0

    def child(self, field: int) -> "_Flatbuffer":
        return _Flatbuffer(self._data, self._follow(field))

    def pairs(self, field: int) -> list[tuple[int, int]]:
        start = self._follow(field) + 4
        return list(struct.iter_unpack("<qq", self._data[start : start + 16 * self._read("<I", start - 4)]))

    def _follow(self, field: int) -> int:
        position = self._position + self._offset(field)
        return position + self._read("<I", position)

    def _offset(self, field: int) -> int:
        vtable = self._position - self._read("<i", self._position)
        return self._read("<H", vtable + 4 + 2 * field) if 4 + 2 * field < self._read("<H", vtable) else 0

    def _read(self, layout: str, position: int) -> int:
        return int(struct.unpack_from(layout, self._data, position)[0])

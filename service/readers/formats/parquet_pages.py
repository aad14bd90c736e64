"""The unpacked size of Parquet's pages. PyArrow allocates what each page's header claims, but doesn't show the claim.

A header is a struct in Thrift's compact protocol, whose fields 2 and 3 are the unpacked and the stored size.
"""

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _STRUCT = 1, 2, 3, 4, 5, 6, 7, 8, 12
_UNPACKED_SIZE, _STORED_SIZE = 2, 3
_DEEPEST = 4


def unpacked_size(chunk: memoryview) -> int:
    """Add up the pages of one column chunk. Raises ValueError if a header is damaged."""
    reader = _Reader(chunk)
    total = 0
    try:
        while reader.position < len(chunk):
            header = reader.struct()
            if min(header[_UNPACKED_SIZE], header[_STORED_SIZE]) < 0:
                raise ValueError("a page has a negative size")
            total += header[_UNPACKED_SIZE]
            reader.position += header[_STORED_SIZE]
    except LookupError as error:
        raise ValueError("a page header is incomplete") from error
    return total


class _Reader:
    def __init__(self, data: memoryview) -> None:
        self._data = data
        self.position = 0

    def struct(self, depth: int = 0) -> dict[int, int]:
        """The integer fields by their numbers; the others are skipped."""
        integers: dict[int, int] = {}
        number = 0
        while tag := self._byte():
            number = number + (tag >> 4) if tag >> 4 else self._signed()
            kind = tag & 0x0F
            if kind in (_I16, _I32, _I64):
                integers[number] = self._signed()
            elif kind == _STRUCT and depth < _DEEPEST:
                self.struct(depth + 1)
            elif kind == _BINARY:
                length = self._unsigned()
                self.position += length
            elif kind in (_TRUE, _FALSE, _BYTE, _DOUBLE):
                self.position += {_BYTE: 1, _DOUBLE: 8}.get(kind, 0)
            else:
                raise ValueError("a page header has a field of an unknown type")
        return integers

    def _byte(self) -> int:
        self.position += 1
        return self._data[self.position - 1]

    def _unsigned(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self._byte()
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
        raise ValueError("a page header has an endless number")

    def _signed(self) -> int:
        value = self._unsigned()
        return (value >> 1) ^ -(value & 1)

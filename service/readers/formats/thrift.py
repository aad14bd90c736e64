"""Thrift's compact protocol, in which Parquet describes itself: just enough of it to read sizes."""

from typing import Any

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _STRUCT = 1, 2, 3, 4, 5, 6, 7, 8, 9, 12
_LONG_LIST = 15
_DEEPEST = 12


class ThriftReader:
    """Raises ValueError or IndexError on damaged data."""

    def __init__(self, data: memoryview) -> None:
        self._data = data
        self.position = 0

    def struct(self, depth: int = 0) -> dict[int, Any]:
        """The fields by their numbers. Those that aren't integers, lists or structs are None."""
        fields: dict[int, Any] = {}
        number = 0
        while tag := self._byte():
            number = number + (tag >> 4) if tag >> 4 else self._signed()
            kind = tag & 0x0F
            fields[number] = None if kind in (_TRUE, _FALSE) else self._value(kind, depth + 1)
        return fields

    def _value(self, kind: int, depth: int) -> Any:
        if kind in (_I16, _I32, _I64):
            return self._signed()
        if kind == _STRUCT and depth < _DEEPEST:
            return self.struct(depth)
        if kind == _LIST and depth < _DEEPEST:
            tag = self._byte()
            length = self._unsigned() if tag >> 4 == _LONG_LIST else tag >> 4
            return [self._value(tag & 0x0F, depth + 1) for _ in range(length)]
        if kind not in (_TRUE, _FALSE, _BYTE, _DOUBLE, _BINARY):
            raise ValueError("a field is of an unknown type")
        skipped = self._unsigned() if kind == _BINARY else 8 if kind == _DOUBLE else 1
        self.position += skipped
        if self.position > len(self._data):
            raise ValueError("a field runs past the end")
        return None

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
        raise ValueError("a number has no end")

    def _signed(self) -> int:
        value = self._unsigned()
        return (value >> 1) ^ -(value & 1)

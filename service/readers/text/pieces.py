"""Cutting text into pieces of whole lines, each in one simple form: no quotes, and `\\n` after every line."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from service.errors import UnreadableError
from service.readers.cells.strings import matches
from service.readers.table import Payload

PIECE_SIZE = 1 << 20
"""Small enough to stay in cache, and to hold the GIL only briefly."""
_LINE_END = re.compile(rb"[\r\n]")
_RECORD = re.compile(rb'(?:[^"\r\n]|"[^"]*+")*+')
_LONGEST_QUOTED = 1 << 16
_UNIT_SEPARATOR = "\x1f"


@dataclass(frozen=True)
class Piece:
    text: Payload
    delimiter: str

    @property
    def octets(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.text, np.uint8)

    def count(self, character: str) -> int:
        return int(np.count_nonzero(self.octets == ord(character)))


def cut(text: memoryview, delimiter: str) -> list[Piece]:
    """The first line is a piece of its own: as a header it would put its neighbours on the slow path."""
    pieces: list[Piece] = []
    start = 0
    while start < len(text):
        end = _end_of_line(text, start + (PIECE_SIZE if pieces else 0))
        if Piece(text[start:end], delimiter).count('"') % 2:
            closing = bytes(text[end : end + _LONGEST_QUOTED]).find(b'"')
            end = _end_of_record(text, end + closing + 1) if closing >= 0 else end
        pieces.append(Piece(text[start:end], delimiter))
        start = end
    return pieces


def _end_of_line(text: memoryview, offset: int) -> int:
    # In steps, because a search holds the GIL.
    for start in range(offset, len(text), PIECE_SIZE):
        found = _LINE_END.search(text, start, start + PIECE_SIZE)
        if found:
            return found.start() + (2 if bytes(text[found.start() :][:2]) == b"\r\n" else 1)
    return len(text)


def _end_of_record(text: memoryview, offset: int) -> int:
    """The first line end that no quotes enclose."""
    record = _RECORD.match(text, offset, offset + _LONGEST_QUOTED)
    return _end_of_line(text, record.end() if record else offset)


def simplify(piece: Piece) -> Piece:
    """Plain lines, which is what large files mostly hold, aren't copied."""
    if piece.delimiter != " " and piece.text[-1:] == b"\n" and not piece.count("\r") and not piece.count('"'):
        return piece
    text = bytes(piece.text)
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    text = text.removesuffix(b"\n").rstrip(b"\x1a") + b"\n"  # DOS ends a file with Ctrl-Z
    if b'"' not in text and piece.delimiter == " ":
        return Piece(b"\n".join(b"\t".join(line.split()) for line in text.split(b"\n")), "\t")
    if b'"' not in text or _quotes_hide_nothing(text, piece.delimiter):
        return Piece(text.replace(b'"', b""), piece.delimiter)
    lines = text.decode().replace(_UNIT_SEPARATOR, " ").split("\n")[:-1]
    rows = (_UNIT_SEPARATOR.join(row).replace("\n", " ") + "\n" for row in _unquote(lines, piece.delimiter))
    return Piece("".join(rows).encode(), _UNIT_SEPARATOR)


def _quotes_hide_nothing(text: bytes, delimiter: str) -> bool:
    ends = rf"\n\x{ord(delimiter):02x}"
    simple = rf'(?:(?:"[^"{ends}]*"|[^"{ends}]*)[{ends}])*'
    return delimiter != " " and bool(matches(pa.array([text], pa.large_binary()), simple)[0])


def _unquote(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]

    def rows(source: Iterable[str], *, strict: bool) -> list[list[str]]:
        return list(csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=strict))

    try:
        return rows((f"{line}\n" for line in lines), strict=True)
    except csv.Error:
        pass  # A stray quote must not swallow the lines after it.
    try:
        return [row for line in lines for row in rows([line], strict=False)]
    except csv.Error as error:
        raise UnreadableError("unreadable_text", f"the text can't be split into cells: {error}") from error

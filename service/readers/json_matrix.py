"""JSON, with its one large matrix of numbers parsed straight into an array."""

import json
import re
import secrets
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from service.errors import TooLargeError, UnreadableError
from service.readers.number_rows import NumberRowParser
from service.readers.table import Payload, ReadLimits

JSON_PREFACE = rb"(?:\s++|```\w*+|//[^\n]*+)*+"
"""What may stand before JSON that was copied from a page: a code fence or a comment."""
BETWEEN_JSON_LINES = re.compile(rb"\}[ \t\r]*+\n\s*+\{")
_LONGEST_RECORD = 1 << 20
_BARE_MATRIX = re.compile(rb"\s*(\[)\s*(?=\[)")
_KEYED_MATRIX = re.compile(rb'"(data|covariance)"\s*:\s*(\[)\s*(?=\[)')
_MOST_MATRICES_PASSED = 16
_AFTER_ROW = re.compile(rb"\s*([,\]])")
_BETWEEN_MEMBERS = re.compile(rb'[\]}],(?=\s*["\[{])')
_ALL_BUT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_SURROGATE = re.compile(rb"\\u[dD]")

# Small pieces stay in the cache, and hold the GIL for a millisecond at a time.
_PIECE_BYTES = 1 << 18
# simdjson's bulk copy takes numbers only, so null travels as a number far beyond those we accept.
_NULL = -9.87654321e307
_BYTES_PER_TEXT_BYTE = 16
_BYTES_PER_PYTHON_NUMBER = 48


def is_json_lines(payload: Payload) -> bool:
    """Whether text that starts with an object has one record a line, and so is no single JSON document."""
    return BETWEEN_JSON_LINES.search(payload, 0, _LONGEST_RECORD) is not None


def parse_json(payload: Payload, limits: ReadLimits) -> object:
    """Python objects, but for a matrix of numbers and nulls at the top, or under `data` or `covariance`: an array."""
    if payload[:3] == b"\xef\xbb\xbf":
        payload = memoryview(payload)[3:]
    opening = _BARE_MATRIX.match(payload) or _top_level_matrix(payload)
    found = _read_matrix(payload, opening.end(), limits) if opening else None
    if opening and found:
        matrix, end = found
        marker = [[secrets.token_hex(8)]]  # It holds the place of the matrix, and is as deep.
        rest = b"".join([payload[: opening.start(opening.re.groups)], orjson.dumps(marker), payload[end:]])
        document = _parse_plainly(rest, limits)
        if document == marker:
            return matrix
        if isinstance(document, dict) and document.get(key := opening[1].decode()) == marker:
            return document | {key: matrix}
    return _parse_plainly(payload, limits)


def _top_level_matrix(payload: Payload) -> re.Match[bytes] | None:
    """The side tables of a request have a `data` of their own, and may stand before the request's."""
    depth = position = 0
    for opening in islice(_KEYED_MATRIX.finditer(payload), _MOST_MATRICES_PASSED):
        depth += int(_steps_in_depth(bytes(payload[position : opening.start()])).sum())
        if depth == 1:
            return opening
        position = opening.start()
    return None


def _read_matrix(payload: Payload, position: int, limits: ReadLimits) -> tuple[object, int] | None:
    """Read rows from `position` to the bracket that closes them. None if they hold more than numbers and nulls.

    They come as an array; or as lists if they are ragged or hold NaN, so that whoever meets them can name the place.
    """
    parser, size, cells, start = NumberRowParser(), _PIECE_BYTES, 0, position
    blocks: list[Any] = []
    while True:
        piece = bytes(payload[position : position + size])
        stop = min((at for at in (piece.find(b'"'), piece.find(b"}")) if at >= 0), default=len(piece))
        cut = piece.rfind(b"]", 0, stop)
        if cut < 0:
            if stop < size:
                return None
            size *= 2  # a row longer than the piece
            limits.reserve(size * _BYTES_PER_TEXT_BYTE // 2)
            continue
        before = piece.rfind(b"]", 0, cut)
        if before >= 0 and not piece[before + 1 : cut].strip():
            cut = before  # that one closed the matrix, not a row
        text = b"".join([b"[", memoryview(piece)[: cut + 1], b"]"])
        block, after = _read_rows(parser, text), _AFTER_ROW.match(payload, position + cut + 1)
        if block is None or after is None:
            return None
        blocks.append(block)
        position = after.end()
        is_array = isinstance(block, np.ndarray)
        bytes_per_cell, added = (16, block.size) if is_array else (_BYTES_PER_PYTHON_NUMBER, sum(map(len, block)))
        cells += added
        if len(blocks) == 1:
            expected = cells * (len(payload) - start) // (position - start)
            limits.foresee((bytes_per_cell + _BYTES_PER_PYTHON_NUMBER) * expected, expected)
        if cells > limits.max_cells:
            limits.check_cells(cells, "the start of the matrix")
        limits.reserve(bytes_per_cell * added)
        if after[1] == b"]":
            return _joined(blocks, limits), position


def _read_rows(parser: NumberRowParser, text: bytes) -> Any:
    """An array, or else lists, or else None."""
    has_nulls = b"n" in text
    parsed = parser.parse(text.replace(b"null", b" %r " % _NULL) if has_nulls else text)
    lists = np.count_nonzero(np.frombuffer(text, np.uint8) == ord("[")) - 1
    if parsed is not None and len(parsed[0]) == lists and parsed[0].min() == parsed[0].max() > 0:
        return (np.where(parsed[1] == _NULL, np.nan, parsed[1]) if has_nulls else parsed[1]).reshape(lists, -1)
    with suppress(ValueError, RecursionError):
        rows = json.loads(text)
        return rows if len(rows) == lists and all(isinstance(row, list) for row in rows) else None
    return None


def _joined(blocks: list[Any], limits: ReadLimits) -> object:
    arrays = [block for block in blocks if isinstance(block, np.ndarray)]
    if len(arrays) == len(blocks) and len({block.shape[1] for block in arrays}) == 1:
        return np.concatenate(blocks)
    limits.reserve(_BYTES_PER_PYTHON_NUMBER * sum(block.size for block in arrays))
    rows: list[Any] = []
    for block in blocks:
        rows += np.where(np.isnan(block), np.array(None), block).tolist() if isinstance(block, np.ndarray) else block
    return rows


def _parse_plainly(payload: Payload, limits: ReadLimits) -> object:
    if len(payload) > _PIECE_BYTES:
        limits.foresee_file(len(payload), payload[:_PIECE_BYTES], bytes_per_byte=_BYTES_PER_TEXT_BYTE)
        limits.reserve(_BYTES_PER_TEXT_BYTE * len(payload))
        with suppress(UnreadableError):
            return _parse_in_pieces(payload, limits)
    return _parse_whole(bytes(payload), limits)


def _parse_whole(text: bytes, limits: ReadLimits) -> Any:
    _require_shallow(text, limits.max_json_depth)
    is_short, problem = len(text) <= 16 * _PIECE_BYTES, None
    if is_short:
        try:
            return orjson.loads(text)
        except orjson.JSONDecodeError as error:
            problem = f"{error.msg} at line {error.lineno}, column {error.colno}"
    # Python's parser takes NaN and 1e999 too. It lets other threads run only while it calls a Python function.
    hooks: Any = {} if is_short else dict.fromkeys(("parse_float", "parse_constant"), lambda text: float(text))
    try:
        document = json.loads(text.decode(), **hooks, parse_int=None if is_short else lambda text: int(text))
        if _SURROGATE.search(text):  # Half a surrogate pair couldn't be sent back.
            json.dumps(document, ensure_ascii=False).encode()
    except (ValueError, RecursionError) as error:
        raise UnreadableError("invalid_json", f"not valid JSON: {problem or error!s:.200}") from None
    return document


def _parse_in_pieces(payload: Payload, limits: ReadLimits) -> object:
    """A long list or object of containers, as pandas writes, a few members at a time: orjson holds the GIL.

    A cut anywhere but between two members leaves a piece that isn't JSON, and raises.
    """
    opening, closing = (b"{", b"}") if payload[:1] == b"{" else (b"[", b"]")
    pieces, start = [], 0
    while start < len(payload):
        cut = _BETWEEN_MEMBERS.search(payload, start + _PIECE_BYTES)
        end = cut.end() if cut else len(payload)
        text = b"".join([opening * (start > 0), payload[start : end - bool(cut)], closing * bool(cut)])
        pieces.append(_parse_whole(text, limits))
        start = end
    whole = pieces[0]
    for piece in pieces[1:]:
        (whole.update if opening == b"{" else whole.extend)(piece)
    return whole


def _steps_in_depth(text: bytes) -> NDArray[np.int8]:
    """1 for each bracket that opens and −1 for each that closes, but for those in strings."""
    unescaped = text.replace(b"\\\\", b"").replace(b'\\"', b"") if b"\\" in text else text
    marks = np.frombuffer(unescaped.translate(None, _ALL_BUT_STRUCTURE), np.uint8)
    is_quote = marks == ord('"')
    brackets = marks[~is_quote & ~np.logical_xor.accumulate(is_quote)]
    return np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))


def _require_shallow(text: bytes, most: int) -> None:
    if len(text) <= _PIECE_BYTES and text.count(b"[") + text.count(b"{") <= most:
        return
    depth = int(np.cumsum(_steps_in_depth(text), dtype=np.int32).max(initial=0))
    if depth > most:
        raise TooLargeError(
            "json_too_deep", f"the JSON nests {depth} deep; the limit is {most} (SPIKEGAP_MAX_JSON_DEPTH)"
        )

"""gzip, bzip2 and xz around any other format."""

import bz2
import lzma
import zlib
from collections.abc import Callable
from typing import IO, Any, cast

from zlib_ng import gzip_ng, zlib_ng

from service.errors import UnreadableError
from service.readers.content import Content, Packed
from service.readers.options import ReadOptions
from service.readers.table import Payload, ReadLimits

_ZLIB_NG_ERROR = cast(type[Exception], zlib_ng.error)  # Its stub declares an instance.
BROKEN_STREAM = (OSError, EOFError, zlib.error, _ZLIB_NG_ERROR, lzma.LZMAError)
# zlib-ng unpacks a table twice as fast as Python's zlib, and a gigabyte of one byte twenty times as fast.
OPENERS: dict[str, Callable[[IO[bytes]], Any]] = {"gzip": gzip_ng.open, "bzip2": bz2.open, "xz": lzma.open}
STEP = 1 << 20
_SAMPLE = 1 << 17
_DEFLATES_BEST_RATIO = 1032
_SHORTEST_GZIP = 18


def read(payload: memoryview, options: ReadOptions, limits: ReadLimits) -> Content:
    name = {0x1F: "gzip", 0xFD: "xz"}.get(payload[0], "bzip2")
    return Packed(decompress(payload, name, limits))


def decompress(payload: Payload, name: str, limits: ReadLimits) -> memoryview:
    # In a file that is cut short the stated size is any number, so only a bomb's is believed.
    if name == "gzip" and stated_gzip_size(payload) > 100 * len(payload):
        limits.check_decompressed(stated_gzip_size(payload), "the gzip data")
    try:
        with as_file(payload) as packed, OPENERS[name](packed) as stream:
            sample = stream.read(STEP)
            return read_bounded(
                stream, f"the {name} data", limits, sample, len(sample) * len(payload) // max(packed.tell(), 1)
            )
    except BROKEN_STREAM as error:
        raise UnreadableError(
            f"broken_{name}",
            f"the {name} data couldn't be unpacked ({error}), and may be cut short; with curl, send it by "
            "--data-binary and not by -d",
        ) from error


def stated_gzip_size(payload: Payload) -> int:
    """What the trailer says that the last member unpacks to, less whole multiples of 4 GB; 0 if that can't be true."""
    stated = int.from_bytes(payload[-4:], "little")
    return stated if len(payload) > _SHORTEST_GZIP and stated < _DEFLATES_BEST_RATIO * len(payload) else 0


def as_file(payload: Payload) -> Any:
    """Unlike `io.BytesIO`, this copies nothing."""
    import pyarrow as pa

    return pa.BufferReader(pa.py_buffer(payload))


def read_bounded(stream: IO[bytes], what: str, limits: ReadLimits, step: bytes, expected_size: int) -> memoryview:
    """Read on from the first `step`, a step at a time, because a header can lie about the size."""
    limits.foresee_file(min(expected_size, limits.max_decompressed_bytes), step[:_SAMPLE])
    content = bytearray()
    while step:
        limits.check_decompressed(len(content) + len(step), what)
        limits.reserve(len(step))
        content += step
        step = stream.read(STEP)
    return memoryview(content)

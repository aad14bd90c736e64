"""How much there is to read in a file, as far as a glance shows. The server chooses its queue by that."""

import re
from typing import NamedTuple

from service.readers.formats import binary_format
from service.readers.formats.compressed import stated_gzip_size
from service.readers.table import Payload

_SAMPLE_BYTES = 1 << 14
# An entry of a zip archive's directory, which stands at its end, up to the member's unpacked size (APPNOTE 4.3.12).
_ZIP_ENTRY = re.compile(rb"PK\x01\x02.{20}(.{4})", re.DOTALL)
_ZIP_DIRECTORY_BYTES = 1 << 18
# The header of a .npy file whose numbers take fewer bytes than a double, and how many. The reader's own parser
# would evaluate the whole header a second time, and refuse a broken one, which is not this glance's job.
_NARROW_NPY = re.compile(rb"'descr': '[<>|=][biuf]([124])'")
_NPY_HEADER_BYTES = 128


class Extent(NamedTuple):
    format: str
    """A binary format's name, or `text`."""
    size: int
    """In bytes: unpacked if the file says what it unpacks to, and as doubles for .npy. Otherwise as it is."""
    cells: int = 0
    """For text, about how many."""
    quotes: int = 0
    """Likewise. Quoted cells and JSON's keys are read as text, which is slower."""


def extent_of(payload: Payload) -> Extent:
    """A file's own claims are taken on trust here. The limits hold it to them when it is read."""
    view = memoryview(payload).cast("B")
    name = binary_format(view)
    if name == "gzip":
        return Extent(name, max(len(view), stated_gzip_size(view)))
    if name == "zip":
        return Extent(name, max(len(view), _stated_zip_size(view)))
    if name == "npy" and (narrow := _NARROW_NPY.search(view[:_NPY_HEADER_BYTES])):
        return Extent(name, len(view) * 8 // int(narrow[1]))
    if name:
        return Extent(name, len(view))
    # The middle, since names and notes come first.
    start = max(len(view) - _SAMPLE_BYTES, 0) // 2
    sample = bytes(view[start : start + _SAMPLE_BYTES])
    separators = len(sample) - len(sample.translate(None, b",;|\t\n "))
    scale = len(view) / max(len(sample), 1)
    return Extent("text", len(view), int(scale * separators), int(scale * sample.count(b'"')))


def _stated_zip_size(archive: memoryview) -> int:
    """`zipfile` would parse the whole directory, however long."""
    return sum(int.from_bytes(size, "little") for size in _ZIP_ENTRY.findall(archive[-_ZIP_DIRECTORY_BYTES:]))

"""Zip archives: of files, of NumPy arrays (.npz), or of the parts of a workbook."""

import re
import struct
import zipfile
from itertools import islice
from pathlib import PurePosixPath

from service.errors import ServiceError, TooLargeError, UnreadableError, UnsupportedFormatError
from service.readers.choices import NoTableError
from service.readers.content import Content, Packed, Parts
from service.readers.findings import facts
from service.readers.formats.compressed import BROKEN_STREAM, STEP, as_file, read_bounded
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits

_BROKEN = (*BROKEN_STREAM, zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError, struct.error)
_MOST_MEMBERS = 10_000
_ENCRYPTED = 0x1


def read(payload: memoryview, options: ReadOptions, limits: ReadLimits) -> Content:
    if any(islice(re.finditer(b"PK\x01\x02", payload), _MOST_MEMBERS, None)):
        raise TooLargeError("too_many_members", f"the zip archive has more than {_MOST_MEMBERS:,} members")
    try:
        archive = zipfile.ZipFile(as_file(payload))
    except _BROKEN as error:
        raise _broken(error) from error

    size = sum(member.file_size for member in archive.infolist())
    if _is_workbook({name.replace("\\", "/").lower() for name in archive.namelist()}):
        from service.readers.formats import excel

        limits.check_decompressed(size, "the workbook")
        return excel.read(payload, options, limits, unpacked_size=size).after(facts(format="excel"))

    limits.check_decompressed(size, "the zip archive")
    members = [member for member in archive.infolist() if _may_hold_data(member)]
    if not members:
        raise NoTableError("the zip archive holds no file with content")
    return Parts([member.filename for member in members], lambda part: Packed(_unpack(archive, members[part], limits)))


def _is_workbook(names: set[str]) -> bool:
    """Any archive may have a content.xml; OpenDocument's has a manifest beside it."""
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or {"content.xml", "meta-inf/manifest.xml"} <= names


def _may_hold_data(member: zipfile.ZipInfo) -> bool:
    """Not folders, nor what macOS adds to an archive."""
    path = PurePosixPath(member.filename)
    return member.file_size > 0 and not path.name.startswith(".") and "__MACOSX" not in path.parts


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, limits: ReadLimits) -> memoryview:
    if member.flag_bits & _ENCRYPTED:
        raise UnreadableError("encrypted_file", f"{member.filename!r:.60} in the zip archive needs a password")
    # For other methods zipfile unpacks whatever it has read at once, however large.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise UnsupportedFormatError(
            "unsupported_format", f"{member.filename!r:.60} isn't compressed by deflate, zip's usual method"
        )
    try:
        with archive.open(member) as stream:
            return read_bounded(stream, "the zip archive", limits, stream.read(STEP), member.file_size)
    except _BROKEN as error:
        raise _broken(error) from error


def _broken(error: Exception) -> ServiceError:
    if isinstance(error, NotImplementedError) or "multiple disks" in str(error):
        detail = f"the zip archive uses a feature that isn't read ({error!s:.200}); pack it again as a plain zip"
        return UnsupportedFormatError("unsupported_format", detail)
    return UnreadableError(
        "broken_zip",
        f"the zip archive or workbook couldn't be unpacked ({error!s:.200}), and may be cut short; with curl, send "
        "it by --data-binary and not by -d",
    )

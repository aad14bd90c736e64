"""The formats. Each has a module here with `read(payload, options, limits) -> Content`, imported on first use."""

import re
from functools import cache
from importlib import import_module
from typing import NamedTuple

from service.errors import UnreadableError, UnsupportedFormatError
from service.readers.content import Content
from service.readers.findings import facts, values_of
from service.readers.json_matrix import JSON_PREFACE
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits
from service.readers.text.encoding import FORMATS_SERVED, as_utf8


class FileFormat(NamedTuple):
    name: str
    signature: bytes
    """A pattern that the first bytes match."""
    module: str


_BINARY = (
    FileFormat("npy", rb"\x93NUMPY", "npy"),
    FileFormat("gzip", rb"\x1f\x8b", "compressed"),
    FileFormat("bzip2", rb"BZh[1-9](?:1AY&SY|\x17rE8P)", "compressed"),
    FileFormat("xz", rb"\xfd7zXZ\x00", "compressed"),
    FileFormat("zip", rb"PK(?:\x03\x04|\x05\x06)", "zip_archive"),  # Modern workbooks too.
    FileFormat(
        "excel", rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04-\x10]\x00", "excel"
    ),  # Or bare, before Excel 5.
    FileFormat("parquet", rb"PAR1[\x00-\x1f]", "parquet"),
    FileFormat("arrow", rb"ARROW1\x00|\xff\xff\xff\xff", "arrow"),
    FileFormat("matlab", rb"MATLAB \d\.\d MAT", "statistical.matlab"),
    FileFormat("hdf5", rb"\x89HDF", "pandas_hdf5.store"),
    # Before version 117, a Stata file began with its version, its byte order and the bytes 1 and 0.
    FileFormat("stata", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00", "statistical.stata"),
    FileFormat("spss", rb"\$FL[23]", "statistical.spss"),
    FileFormat("sas", rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB", "statistical.sas"),
    FileFormat("r", rb"RD[XAB][23]\r?\n|[XB]\n[\x00-\x03]{4}|A\r?\n[23](?:\r?\n\d{6}){2}\r?\n", "statistical.r_data"),
)
_TEXT = (
    FileFormat(
        "json",
        JSON_PREFACE + rb'(?:\{\s*["}]|\[\s*(?:[\[\]{"]|null|NaN|-?[0-9][-+.0-9eE]*\s*(?:,|\]\s*$)))',
        "json_table",
    ),
    FileFormat("csv", rb"", "delimited"),
)
_NOT_SERVED = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded because it can run code",
    rb"\*\*COMPRESSED\*\* ": "a SAS file from PROC CPORT, whose layout isn't published",
    rb".{200,500}SPSSPORT": "an SPSS portable file",
    rb"SQLite format 3": "an SQLite database",
    rb"FEA1[\x00-\x1f]": "a Feather file of version 1",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar": "a Zstandard, 7z, RAR or tar archive",
    rb"(?i:(?:\xef\xbb\xbf)?\s*<(?:!doctype|html|\?xml|table|head|body))": "an HTML or XML page",
}
_HEAD = 4096


def read(payload: memoryview, options: ReadOptions, limits: ReadLimits) -> Content:
    if not len(payload):
        raise UnreadableError("empty_file", "the file is empty")
    found, findings = _recognise(payload, _BINARY), facts()
    if found is None:
        _refuse_other_formats(payload)
        payload, findings = as_utf8(payload, options.encoding, limits)
        if not re.search(rb"\S", payload):
            raise UnreadableError("empty_file", "the file is empty but for white space")
        found = _recognise(payload, _TEXT)
    assert found is not None
    content: Content = import_module(f"{__name__}.{found.module}").read(payload, options, limits)
    # A reader may know better: a zip archive can be a workbook.
    return content.after(findings if values_of("format", content.findings) else findings + facts(format=found.name))


def binary_format(payload: memoryview) -> str | None:
    """The name of the format that the first bytes show, or None for text."""
    found = _recognise(payload, _BINARY)
    return found.name if found else None


def _recognise(payload: memoryview, formats: tuple[FileFormat, ...]) -> FileFormat | None:
    found = _any_signature(formats).match(payload[:_HEAD])
    return formats[found.lastindex - 1] if found and found.lastindex else None


@cache
def _any_signature(formats: tuple[FileFormat, ...]) -> re.Pattern[bytes]:
    """A group for each format, in their order. So a signature's own groups must not capture."""
    pattern = re.compile(b"|".join(b"(%b)" % format_.signature for format_ in formats))
    assert pattern.groups == len(formats)
    return pattern


def _refuse_other_formats(payload: memoryview) -> None:
    for signature, description in _NOT_SERVED.items():
        if re.match(signature, payload[:_HEAD], re.DOTALL):
            raise UnsupportedFormatError("unsupported_format", f"the file is {description}: {FORMATS_SERVED}")

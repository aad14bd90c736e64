"""Bytes to a labelled table. docs/files.md lists the rules.

The stages import one way. `formats` reads a file's content, by way of `text` and `cells`; `layout` finds the table in
that content; `reading` joins the two. Each returns its result with its `findings`. Whatever needs PyArrow is imported
on first use.
"""

from collections.abc import Sequence

import numpy as np

from estimator.arrays import FloatArray
from service.readers.content import Matrix, Packed
from service.readers.findings import facts
from service.readers.formats import binary_format
from service.readers.formats.compressed import OPENERS, decompress
from service.readers.json_matrix import is_json_lines
from service.readers.options import ReadOptions
from service.readers.reading import table_of
from service.readers.table import Payload, Reading, ReadLimits, Table
from service.readers.text.encoding import as_utf8, marked_encoding

__all__ = [
    "Payload",
    "ReadLimits",
    "ReadOptions",
    "Reading",
    "Table",
    "decompress_gzip",
    "decompressed",
    "is_compressed",
    "is_json_lines",
    "is_table_document",
    "json_as_utf8",
    "read_table",
    "table_from_document",
    "table_from_matrix",
]


def read_table(file: Payload | Packed, options: ReadOptions, limits: ReadLimits) -> Table:
    """Read a file of any format served. The values may be a read-only view of it."""
    packed = file if isinstance(file, Packed) else Packed(memoryview(file).cast("B").toreadonly())
    return table_of(packed, options, limits)


def is_compressed(file: Packed) -> bool:
    """Whether it is gzip, bzip2 or xz around another file."""
    return binary_format(file.payload) in OPENERS


def decompressed(file: Packed, limits: ReadLimits) -> Packed:
    """The file in one that `is_compressed`. `read_table` does this itself, unless it has been done."""
    name = str(binary_format(file.payload))
    return Packed(decompress(file.payload, name, limits), findings=file.findings + facts(format=name))


def decompress_gzip(payload: Payload, limits: ReadLimits) -> Payload:
    return decompress(payload, "gzip", limits)


def json_as_utf8(payload: Payload, limits: ReadLimits) -> Payload:
    """Transcode a JSON object in UTF-16 or UTF-32, as PowerShell saves it. Anything else stays as it is."""
    head = bytes(payload[:256])
    encoding = marked_encoding(head)
    start = head.decode(encoding, "ignore") if encoding and encoding != "utf-8" else ""
    is_object = start.lstrip("\ufeff \t\r\n").startswith("{")
    return as_utf8(memoryview(payload), encoding, limits)[0] if is_object else payload


def table_from_matrix(
    values: FloatArray,
    options: ReadOptions,
    limits: ReadLimits,
    *,
    columns: Sequence[object] | None = None,
    index: Sequence[object] | None = None,
) -> Table:
    """Treat a request's `data`, with labels of matching lengths, as a file would be treated."""
    if (columns is None and index is None) or not values.size:
        return table_of(Matrix(values, findings=facts(format="json")), options, limits)
    return table_from_document({"data": values, "columns": columns, "index": index}, options, limits)


def is_table_document(document: object) -> bool:
    """Whether parsed JSON is a table, as opposed to a request or a mistyped one."""
    if not isinstance(document, dict):
        return isinstance(document, list | np.ndarray)
    if "data" in document and isinstance(document.get("schema"), dict):
        return True
    parts = list(document.values())
    if len(parts) < 2:
        return False
    if all(isinstance(part, dict) for part in parts):
        return True
    return all(isinstance(part, list) and part and not isinstance(part[0], list | dict) for part in parts)


def table_from_document(document: object, options: ReadOptions, limits: ReadLimits) -> Table:
    from service.readers.formats.json_table import read_document

    return table_of(read_document(document, options, limits).after(facts(format="json")), options, limits)

"""Bytes to a labelled table. docs/files.md lists the rules.

`formats` picks a reader, `text` and `cells` make a grid of the file, and `layout` finds the table in the grid. Whatever
needs PyArrow is imported on first use.
"""

from collections.abc import Sequence

import numpy as np

from estimator.arrays import FloatArray
from service.readers.context import Context
from service.readers.formats import is_json_lines, read_any
from service.readers.formats.compressed import decompress
from service.readers.layout.panel import table_from_array
from service.readers.options import ReadOptions
from service.readers.table import Payload, Reading, ReadLimits, Table

__all__ = [
    "Payload",
    "ReadLimits",
    "ReadOptions",
    "Reading",
    "Table",
    "decompress_gzip",
    "is_json_lines",
    "is_table_document",
    "read_table",
    "table_from_document",
    "table_from_matrix",
]


def read_table(payload: Payload, options: ReadOptions, limits: ReadLimits) -> Table:
    """Read a file of any format served. The values may be a read-only view of `payload`."""
    return read_any(memoryview(payload).cast("B").toreadonly(), Context(options, limits))


def decompress_gzip(payload: Payload, limits: ReadLimits) -> Payload:
    return decompress(payload, "gzip", limits)


def table_from_matrix(
    values: FloatArray, *, columns: Sequence[object] | None, index: Sequence[object] | None, options: ReadOptions
) -> Table:
    """Treat a request's `data`, with labels of matching lengths, as a file would be treated."""
    context = Context(options, ReadLimits(), Reading("json"))
    if (columns is None and index is None) or not values.size:
        return table_from_array(values, context)
    from service.readers.cells.grid import Grid
    from service.readers.formats.json_table import labelled_frame
    from service.readers.layout.tabulate import table_from_frame

    return table_from_frame(labelled_frame(Grid.of_numbers(values), columns, index, context), context)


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

    return read_document(document, Context(options, limits, Reading("json")))

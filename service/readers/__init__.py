"""Bytes to a labelled table."""

import gzip
import io
from collections.abc import Sequence

import numpy as np

from estimator.arrays import FloatArray
from service.errors import UnreadableError
from service.readers.options import ReadOptions
from service.readers.table import Payload, Reading, ReadLimits, Table

__all__ = [
    "Payload",
    "ReadLimits",
    "ReadOptions",
    "Reading",
    "Table",
    "decompress_gzip",
    "is_table_document",
    "read_table",
    "table_from_document",
    "table_from_matrix",
]


def read_table(payload: Payload, options: ReadOptions, limits: ReadLimits) -> Table:
    try:
        if payload[:6] == b"\x93NUMPY":
            return Table(np.load(io.BytesIO(payload)).astype(float), Reading("npy"))
        values = np.genfromtxt(io.BytesIO(payload), delimiter=",", ndmin=2)
    except ValueError as error:
        raise UnreadableError("unreadable_file", str(error)) from error
    values = values[:, ~np.isnan(values).all(axis=0)]
    return Table(values[~np.isnan(values).all(axis=1)], Reading("csv"))


def table_from_matrix(
    values: FloatArray, *, columns: Sequence[object] | None, index: Sequence[object] | None, options: ReadOptions
) -> Table:
    names, labels = (None if axis is None else [str(label) for label in axis] for axis in (columns, index))
    if options.orientation == "columns":
        values, names, labels = values.T, labels, names
    return Table(values, Reading("json"), names, labels)


def decompress_gzip(payload: Payload, limits: ReadLimits) -> Payload:
    return gzip.decompress(payload)


def is_table_document(document: object) -> bool:
    return isinstance(document, list | np.ndarray)


def table_from_document(document: object, options: ReadOptions, limits: ReadLimits) -> Table:
    return table_from_matrix(np.asarray(document, float), columns=None, index=None, options=options)

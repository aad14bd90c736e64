"""MATLAB's .mat files, from version 5 to 7.3."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from service.readers.content import Content
from service.readers.findings import left_out
from service.readers.formats.capped import CappedFormat
from service.readers.formats.columnar import columns_of
from service.readers.formats.statistical.hdf5_links import require_self_contained
from service.readers.formats.statistical.workspace import DEEPEST_NESTING, Candidate, labelled_matrix, read_workspace
from service.readers.formats.typed_dates import DAY, instants
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits

_MATLAB = CappedFormat("MATLAB", "broken_matlab", ("matio",), needs_file=True)
# datenum counts days from the year 0. These are 1800-01-01, 1970-01-01 and 2100-01-01.
_EARLIEST_DATENUM, _EPOCH_DATENUM, _LATEST_DATENUM = 657_438, 719_529, 767_011


def read(payload: memoryview, options: ReadOptions, limits: ReadLimits) -> Content:
    return read_workspace(_MATLAB, _find, payload, options, limits)


def _find(path: Path, options: ReadOptions, limits: ReadLimits) -> Iterator[Candidate]:
    from h5py import is_hdf5
    from matio import load_from_mat

    if is_hdf5(path):
        require_self_contained(path)
    variables = load_from_mat(str(path))
    return _candidates({name: value for name, value in variables.items() if name[:2] != "__"}, "", 0, options, limits)


def _candidates(
    variables: Mapping[str, Any], prefix: str, depth: int, options: ReadOptions, limits: ReadLimits
) -> Iterator[Candidate]:
    import pandas as pd
    from scipy.sparse import issparse

    for name, value in variables.items():
        if isinstance(value, pd.DataFrame):
            yield Candidate(prefix + name, partial(_table, value, options, limits))
        elif (isinstance(value, np.ndarray) or issparse(value)) and value.dtype.kind in "fiu":
            if value.ndim == 2 and min(value.shape) > 0 and max(value.shape) > 1:
                read_matrix = partial(_matrix, value, variables, options, limits)
                yield Candidate(prefix + name, read_matrix, is_vector=1 in value.shape)
        elif isinstance(value, np.ndarray) and depth < DEEPEST_NESTING and value.dtype.kind in "OV":
            for number, member in enumerate(value.ravel(order="F"), 1):
                if fields := value.dtype.names:
                    path = f"{prefix}{name}{f'({number})' * (value.size > 1)}."
                    yield from _candidates({field: member[field] for field in fields}, path, depth + 1, options, limits)
                else:
                    yield from _candidates({f"{name}{{{number}}}": member}, prefix, depth + 1, options, limits)


def _matrix(values: Any, neighbours: Mapping[str, Any], options: ReadOptions, limits: ReadLimits) -> Content:
    """A matrix can't hold its own dates or names, so they are saved beside it, as vectors of the right length."""
    limits.check_cells(values.shape[0] * values.shape[1], "the matrix")
    values = values if isinstance(values, np.ndarray) else values.toarray()
    if 1 in values.shape:
        return labelled_matrix(values.reshape(-1, 1), None, None, options, limits)
    vectors = [labels for value in neighbours.values() if (labels := _as_labels(value)) is not None]
    dates = [labels for labels in vectors if pa.types.is_timestamp(labels.type)]
    texts = [labels for labels in vectors if labels.type == pa.string() and len(labels.unique()) == len(labels)]
    rows, width = values.shape
    labels = next((labels for labels in dates + texts if len(labels) == rows), None)
    names = next((names.cast(pa.string()).to_pylist() for names in texts + dates if len(names) == width), None)
    if (own_dates := _datenums(values[:, 0])) is not None:
        names = names[1:] if names else next((names.to_pylist() for names in texts if len(names) == width - 1), None)
        values, labels = values[:, 1:], own_dates
    return labelled_matrix(values, names, labels, options, limits)


def _as_labels(value: Any) -> Any:
    """Arrow dates or text, if it is a vector of either."""
    if not isinstance(value, np.ndarray) or value.size < 2 or value.size not in value.shape:
        return None
    vector = value.ravel()
    if vector.dtype.kind == "M":
        return pa.array(vector).cast(pa.timestamp("us"), safe=False)
    if vector.dtype.kind in "fiu":
        return _datenums(vector)
    texts = list(map(_unwrapped, vector))
    return pa.array([text.strip() for text in texts]) if all(isinstance(text, str) for text in texts) else None


def _datenums(vector: NDArray[Any]) -> Any:
    """They have no type of their own, but nothing else runs one way through these numbers."""
    days = vector.astype(float)
    steps = np.diff(days)
    if ((days >= _EARLIEST_DATENUM) & (days <= _LATEST_DATENUM)).all() and ((steps > 0).all() or (steps < 0).all()):
        return instants(days - _EPOCH_DATENUM, seconds_each=DAY)
    return None


def _table(frame: Any, options: ReadOptions, limits: ReadLimits) -> Content:
    """A table or timetable, which the library gives as a pandas frame."""
    import pandas as pd

    index = [] if isinstance(frame.index, pd.RangeIndex) else [(str(frame.index.name or ""), pa.array(frame.index))]
    columns, skipped = [*index], []
    for name, column in frame.items():
        cells = column.astype(object).map(_unwrapped) if column.dtype.kind == "O" else column
        try:
            dates = _datenums(column.to_numpy()) if not columns and column.dtype.kind in "fiu" else None
            converted = pa.array(cells, from_pandas=True) if dates is None else dates
        except pa.ArrowException:
            converted = None
        if converted is None or pa.types.is_nested(converted.type):
            skipped.append(f"the column {name!r}, which holds neither real numbers nor text")
        else:
            columns.append((name, converted))
    return columns_of(columns, options, limits, index_columns=len(index)).noting(left_out(*skipped))


def _unwrapped(cell: Any) -> Any:
    """A cell of a cell array holds an array, even for one word."""
    if isinstance(cell, np.ndarray) and cell.size < 2:
        return cell.item() if cell.size else None
    return cell

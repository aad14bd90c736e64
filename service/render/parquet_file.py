"""A table as Parquet, with dates as dates."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.parquet as pq

from estimator.preparation.dates.from_labels import dates_of
from service.render import Json
from service.render.grid import Column, Grid


def parquet_file(grid: Grid, result: Json) -> bytes:
    """The answer's provenance and warnings go in the file's metadata, since it will be kept alone."""
    metadata = {f"spikegap.{name}": orjson.dumps(result[name]) for name in ("provenance", "warnings") if name in result}
    names = _distinct(grid.headings)
    labels = _RowLabels(result)
    tables = (
        pa.table([labels.typed(each) if j in grid.row_labels else _array(each) for j, each in enumerate(batch)], names)
        for batch in grid.batches
    )
    first = next(tables)
    file = pa.BufferOutputStream()
    texts = [field.name for field in first.schema if not pa.types.is_floating(field.type)]
    repeating = [name for name in ("mean", "specific_variance") if name in names]
    schema = first.schema.with_metadata(metadata)
    with pq.ParquetWriter(file, schema, compression="zstd", use_dictionary=texts + repeating) as writer:
        for table in chain([first], tables):
            writer.write_table(table)
    body: bytes = file.getvalue().to_pybytes()
    return body


class _RowLabels:
    """One type for all the row labels of an answer, so that its tables and batches agree."""

    def __init__(self, result: Json) -> None:
        matrices = (part for part in result.values() if isinstance(part, dict) and "index" in part)
        self._windows = [window[side] for window in result.get("windows", ()) for side in ("start", "end")]
        self._others = [label for matrix in matrices for label in matrix["index"]] if self._windows else []
        self._known: tuple[dict[str, int], Any] | None = None

    def typed(self, column: Column) -> Any:
        if self._known is None:
            labels = list(dict.fromkeys(map(str, [*self._windows, *self._others] or column)))
            self._known = {label: place for place, label in enumerate(labels)}, _as_dates(labels)
        places, dates = self._known
        if dates is None:
            return _array(column) if len(column) else pa.array([], pa.string())
        distinct = _array(column).dictionary_encode()
        chosen = np.array([places[str(label)] for label in distinct.dictionary.to_pylist()], dtype=np.int64)
        return dates.take(chosen).take(distinct.indices)


def _as_dates(labels: Sequence[str]) -> Any:
    """None unless all are dates. Years stay as they are, since they may be any other numbers."""
    dates = dates_of(labels)
    if dates is None or not dates.known.all() or dates.precision == "Y":
        return None
    if dates.precision != "us":
        return pa.array(dates.local.astype("datetime64[D]"))
    return pa.array(dates.instants, pa.timestamp("us", tz=None if dates.offsets is None else "UTC"))


def _array(column: Column) -> Any:
    if isinstance(column, np.ndarray):
        is_text = column.dtype.kind == "O"
        return pa.array(column, pa.string() if is_text else None, from_pandas=True)  # NaN becomes null
    array = pa.array(column)
    return array.cast(pa.float64()) if pa.types.is_null(array.type) else array


def _distinct(headings: Sequence[str]) -> list[str]:
    """A variable may be called `warnings`, and readers refuse a file that has a name twice."""
    names: dict[str, None] = {}
    for name in headings:
        while name in names:
            name += "_"
        names[name] = None
    return list(names)

"""The frames and series in a store, in pandas' two layouts.

Both keep a frame as blocks, each holding the columns of one type. In the layout `fixed` each block and each axis is an
array of its own. In the layout `table` they are the fields of one array of records.
"""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pyarrow as pa

from service.errors import UnsupportedFormatError
from service.readers.choices import NoTableError
from service.readers.content import Content
from service.readers.findings import left_out
from service.readers.formats.capped import CappedFormat
from service.readers.formats.columnar import columns_of
from service.readers.formats.pandas_hdf5.values import array_of, attribute, contents, objects_of, text_of
from service.readers.formats.statistical.hdf5_links import require_self_contained
from service.readers.formats.statistical.workspace import Candidate, read_workspace
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits
from service.readers.text.encoding import FORMATS_SERVED

_HDF5 = CappedFormat("HDF5", "broken_hdf5", ("h5py",))

_Name = tuple[str, ...]
"""A column's name on each level of the header."""


@dataclass(frozen=True)
class _Stored:
    index: list[tuple[str, Any]]
    """Each level's name and Arrow array."""
    order: list[_Name]
    columns: list[tuple[_Name, Any]]
    """Block by block. A column that can't be read has None for its array."""


def read(payload: memoryview, options: ReadOptions, limits: ReadLimits) -> Content:
    return read_workspace(_HDF5, _find, payload, options, limits)


def _find(payload: memoryview, options: ReadOptions, limits: ReadLimits) -> Iterator[Candidate]:
    import h5py

    source = io.BytesIO(payload)
    file = h5py.File(source, "r")
    keys: list[str] = []
    file.visititems(lambda key, node: keys.append(key) if "pandas_type" in node.attrs else None)
    if not keys:
        detail = f"the file is HDF5 or NetCDF, but holds no frame from pandas' to_hdf: {FORMATS_SERVED}"
        raise UnsupportedFormatError("unsupported_format", detail)
    require_self_contained(source)
    stored = set(keys)
    for key in keys:
        # A table keeps the labels of its categories as series under `meta`.
        if "/meta/" not in key or key.rpartition("/meta/")[0] not in stored:
            yield Candidate(key, partial(_columns, file[key], options, limits))


def _columns(group: Any, options: ReadOptions, limits: ReadLimits) -> Content:
    stored = _table_layout(group, limits) if "table" in group else _fixed_layout(group, limits)
    place = {name: position for position, name in enumerate(stored.order)}
    columns = sorted(stored.columns, key=lambda column: place[column[0]])
    skipped = [f"the column {' '.join(name)!r}, which holds objects" for name, array in columns if array is None]
    depth = len(stored.order[0]) if stored.order else 1
    # An index that merely numbers the rows is no label, as in Parquet.
    index = [(name, level) for name, level in stored.index if level is not None and (name or not _counts_rows(level))]
    named = [((name,) * depth, level) for name, level in index] + [pair for pair in columns if pair[1] is not None]
    content = columns_of([(name[-1], array) for name, array in named], options, limits, index_columns=len(index))
    header = [list(level) for level in zip(*(name for name, _ in named), strict=True)]
    return replace(content, header=header).noting(left_out(*skipped))


def _counts_rows(level: Any) -> bool:
    return bool(level.type == pa.int64() and level.equals(pa.array(range(len(level)), pa.int64())))


def _encoding(group: Any) -> str:
    return str(attribute(group, "encoding") or "utf-8")


def _fixed_layout(group: Any, limits: ReadLimits) -> _Stored:
    def values_of(key: str) -> Any:
        node = group[key]
        if "shape" in node.attrs:  # pandas writes a stand-in for an empty array
            raise NoTableError(f"the frame {group.name!r:.60} is empty")
        values = contents(node, limits)
        return objects_of(values[0]) if values.dtype.kind == "O" else values

    def converter(key: str, type_attribute: str) -> Callable[[Any], Any]:
        details = {name: attribute(group[key], name) for name in ("tz", "freq")}
        return partial(array_of, kind=attribute(group[key], type_attribute), details=details, encoding=_encoding(group))

    def level(key: str) -> tuple[str, Any]:
        return text_of(attribute(group[key], "name")) or "", converter(key, "kind")(values_of(key))

    def axis(key: str) -> list[tuple[str, Any]]:
        if attribute(group, f"{key}_variety") != "multi":
            return [level(key)]
        levels = []
        for number in range(attribute(group, f"{key}_nlevels")):
            name, distinct = level(f"{key}_level{number}")
            levels.append((name, _decoded(values_of(f"{key}_label{number}"), distinct)))
        return levels

    def names(key: str) -> list[_Name]:
        levels = [labels for _, labels in axis(key)]
        if any(labels is None for labels in levels):
            raise NotImplementedError("columns that are named by Python objects")
        return list(zip(*(labels.cast(pa.large_string()).fill_null("").to_pylist() for labels in levels), strict=True))

    if attribute(group, "pandas_type") == "series":
        name = _name(attribute(group, "name") or "value")
        return _Stored(axis("index"), [name], [(name, converter("values", "value_type")(values_of("values")))])
    if attribute(group, "pandas_type") != "frame":
        raise NotImplementedError(f"pandas' {attribute(group, 'pandas_type')}")
    columns: list[tuple[_Name, Any]] = []
    for number in range(attribute(group, "nblocks")):
        key = f"block{number}_values"
        block = values_of(key)
        block = block.T if attribute(group[key], "transposed") else block
        items = names(f"block{number}_items")
        columns += zip(items, map(converter(key, "value_type"), block.reshape(len(items), -1)), strict=True)
    return _Stored(axis("axis1"), names("axis0"), columns)


def _table_layout(group: Any, limits: ReadLimits) -> _Stored:
    table = group["table"]
    records = contents(table, limits)
    if not len(records):
        raise NoTableError(f"the frame {group.name!r:.60} is empty")
    info = attribute(group, "info") or {}
    encoding = _encoding(group)

    columns: list[tuple[_Name, Any]] = []
    for field in attribute(group, "values_cols"):
        items = [_name(item) for item in attribute(table, f"{field}_kind")]
        block = records[field].reshape(len(records), -1).T
        if attribute(table, f"{field}_meta") == "category":
            key = f"meta/{field}/meta"
            categories = _table_layout(group[key], limits).columns[0][1] if key in group else None
            arrays = [_decoded(codes, categories) for codes in block]
        else:
            kind = attribute(table, f"{field}_dtype")
            arrays = [array_of(values, kind, info.get(field, {}), encoding) for values in block]
        columns += zip(items, arrays, strict=True)
    order = [_name(item) for item in attribute(group, "non_index_axes")[0][1]]

    # The levels of a MultiIndex are stored as columns, and the index then only numbers the rows.
    if isinstance(levels := attribute(group, "levels"), list):
        by_name = dict(columns)
        index = [(name[0], by_name[name]) for name in map(_name, levels)]
        return _Stored(index, order, [column for column in columns if column[0] not in map(_name, levels)])
    details = info.get("index", {})
    labels = array_of(records["index"], attribute(table, "index_kind"), details, encoding)
    return _Stored([(text_of(details.get("index_name")) or "", labels)], order, columns)


def _name(stored: Any) -> _Name:
    levels = [text_of(level) for level in (stored if isinstance(stored, tuple) else [stored])]
    if None in levels:
        raise NotImplementedError("columns that are named by Python objects")
    return tuple(level or "" for level in levels)


def _decoded(codes: Any, distinct: Any) -> Any:
    """A negative code is a missing value."""
    return None if distinct is None else distinct.take(pa.array(codes, mask=codes < 0))

"""R's .rds and .RData files. They are only parsed: no function, promise or class in one is ever evaluated."""

import sys
from collections.abc import Iterator
from functools import partial
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import pyarrow as pa

from estimator.arrays import FloatArray
from service.errors import UnsupportedFormatError
from service.readers.content import Content
from service.readers.findings import left_out
from service.readers.formats.capped import CappedFormat
from service.readers.formats.columnar import columns_of
from service.readers.formats.statistical.labelled_values import categories
from service.readers.formats.statistical.r_objects import RValue
from service.readers.formats.statistical.readstat import durations
from service.readers.formats.statistical.workspace import DEEPEST_NESTING, Candidate, labelled_matrix, read_workspace
from service.readers.formats.typed_dates import DAY, instants, month_starts, numbered_periods
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits

_R = CappedFormat("R", "broken_r", ("rdata",))
_NUMERIC = ("INT", "REAL")
# The parser recurses once for each object of a workspace.
_DEEPEST_RECURSION = 20_000


def read(payload: memoryview, options: ReadOptions, limits: ReadLimits) -> Content:
    return read_workspace(_R, _find, payload, options, limits)


def _find(payload: memoryview, options: ReadOptions, limits: ReadLimits) -> Iterator[Candidate]:
    from rdata.parser import parse_data

    sys.setrecursionlimit(_DEEPEST_RECURSION)
    try:
        parsed = parse_data(bytes(payload))
    except NotImplementedError as error:
        detail = f"the R file holds an object that can't be parsed ({error!s:.60}): save the table alone, with saveRDS"
        raise UnsupportedFormatError("unsupported_format", detail) from None
    return _candidates(RValue(parsed.object, options.encoding), "", 0, options, limits)


def _candidates(value: RValue, name: str, depth: int, options: ReadOptions, limits: ReadLimits) -> Iterator[Candidate]:
    if value.kind == "VEC" and "data.frame" in value.classes:
        yield Candidate(name, partial(_data_frame, value, options, limits))
    elif value.kind in _NUMERIC and len(value) > 1 and len(value.shape) <= 2 and "factor" not in value.classes:
        yield Candidate(name, partial(_matrix, value, options, limits), is_vector=1 in (*value.shape, 1)[:2])
    elif depth < DEEPEST_NESTING:
        for inner_name, inner in value.items():
            yield from _candidates(inner, f"{name}${inner_name}".removeprefix("$"), depth + 1, options, limits)


def _matrix(value: RValue, options: ReadOptions, limits: ReadLimits) -> Content:
    row_names, names = _dimension_names(value)
    labels = _time_index(value) or (row_names and pa.array(row_names))
    return labelled_matrix(_numbers(value).reshape(value.shape[0], -1, order="F"), names, labels, options, limits)


def _dimension_names(matrix: RValue) -> list[list[str] | None]:
    listed = [names.texts() or None for _, names in matrix.attribute("dimnames").items()]
    return [*listed, None, None][:2]


def _time_index(series: RValue) -> Any:
    """The rows' times in a series of the packages xts, zoo or timeSeries, or of the class ts."""
    index, positions = series.attribute("index"), series.attribute("positions")
    if "xts" in series.classes:  # always seconds; older versions describe them on the series itself
        zones = [*index.attribute("tzone").texts(), *series.attribute(".indexTZ").texts(), ""]
        return instants(index.numbers(), zone=_zone(zones[0]))
    if len(index):
        return _column(index)
    if len(positions):
        return instants(positions.numbers(), zone=_financial_centre([*series.attribute("FinCenter").texts(), ""][0]))
    if len(span := series.attribute("tsp")) == 3:
        start, _, frequency = span.numbers()
        rows = np.arange(series.shape[0])
        if frequency in (1, 2, 4, 12) and 1000 < start < 3000:
            return month_starts(12 * (start + rows / frequency), from_year=0)
        if frequency in (2, 4, 12) or (frequency == 1 and start > 1000):
            # `ts` starts in the year 1 unless it is told otherwise, and some series count days from 1970.
            return numbered_periods(rows + 1)
    return None


def _data_frame(frame: RValue, options: ReadOptions, limits: ReadLimits) -> Content:
    row_names = frame.attribute("row.names")
    index = [("", _column(row_names))] if row_names.kind == "STR" else []
    columns, labelled, skipped = [*index], {}, []
    for name, column in frame.items():
        if column.kind in _NUMERIC and len(column.shape) == 2:  # such as spectra, kept as one matrix
            matrix = _numbers(column).reshape(column.shape, order="F")
            inner = _dimension_names(column)[1] or range(1, column.shape[1] + 1)
            columns += [(f"{name}.{part}", pa.array(values)) for part, values in zip(inner, matrix.T, strict=True)]
        elif (column.kind in (*_NUMERIC, "STR", "LGL") and len(column.shape) == 1) or "POSIXlt" in column.classes:
            if column.kind in _NUMERIC and (labels := _value_labels(column)):
                labelled[len(columns)] = _numbers(column), labels
            columns.append((name, _column(column)))
        else:
            skipped.append(f"the column {name!r}, which holds neither real numbers nor text")
    for position, texts in categories(labelled, width=len(columns)).items():
        columns[position] = columns[position][0], texts
    return columns_of(columns, options, limits, index_columns=len(index)).noting(left_out(*skipped))


def _column(vector: RValue) -> Any:
    classes = vector.classes
    if vector.kind == "STR":
        return pa.array(vector.texts(), pa.large_string())
    if "POSIXlt" in classes:
        return _clock_times(vector)
    values = _numbers(vector)
    if vector.kind == "LGL":
        return pa.array(values == 1, mask=np.isnan(values))
    if "factor" in classes and not _is_ranked(vector):
        positions = pa.array(values - 1, from_pandas=True).cast(pa.int32())
        return pa.array(vector.attribute("levels").texts(), pa.large_string()).take(positions)
    if "Date" in classes:
        return instants(values, seconds_each=DAY)
    if "POSIXct" in classes:
        return instants(values, zone=_zone([*vector.attribute("tzone").texts(), ""][0]))
    if "yearmon" in classes or "yearqtr" in classes:
        return month_starts(12 * values, from_year=0)
    if "hms" in classes or "ITime" in classes:
        return _times_of_day(values)
    if classes == ["times"]:  # of the package chron, in days
        return _times_of_day(DAY * values)
    return pa.array(values)


def _clock_times(times: RValue) -> Any:
    """A POSIXlt is a list of the local calendar's and clock's fields, with years from 1900 and months from 0."""
    part = {name: field.numbers() for name, field in times.items()}
    months = month_starts(12 * part["year"] + part["mon"], from_year=1900)
    seconds = DAY * (part["mday"] - 1) + 3600 * part["hour"] + 60 * part["min"] + part["sec"]
    return instants(months.cast(pa.int64()).to_numpy(zero_copy_only=False) / 1000 + seconds)


def _times_of_day(seconds: FloatArray) -> Any:
    """As a clock shows them, so that they join a column of dates."""
    if ((seconds < 0) | (seconds >= DAY)).any():
        return durations(seconds)
    return instants(seconds).cast(pa.time32("ms"))


def _is_ranked(factor: RValue) -> bool:
    """Whether its codes mean something: the levels of a plain factor are merely in alphabetical order."""
    levels = factor.attribute("levels").texts()
    return "ordered" in factor.classes and not all(level.lstrip("-").replace(".", "").isdigit() for level in levels)


def _value_labels(vector: RValue) -> dict[float, str]:
    if "factor" in vector.classes:
        return dict(enumerate(vector.attribute("levels").texts(), 1)) if _is_ranked(vector) else {}
    labels = vector.attribute("labels")
    if labels.kind not in _NUMERIC:
        return {}
    return dict(zip(labels.numbers().tolist(), labels.attribute("names").texts(), strict=False))


def _numbers(vector: RValue) -> FloatArray:
    """With NaN for the missing values that haven keeps from SPSS."""
    values = vector.numbers()
    missing = np.isin(values, vector.attribute("na_values").numbers())
    if len(bounds := vector.attribute("na_range").numbers()) == 2:
        missing |= (bounds[0] <= values) & (values <= bounds[1])
    values[missing] = np.nan
    return values


def _zone(name: str) -> str | None:
    """An empty name is the writer's own zone, which the file doesn't tell."""
    return None if name in ("", "UTC", "GMT") else name


def _financial_centre(name: str) -> str | None:
    """The package timeSeries names a zone in full, or by its city alone: `Tokyo`, `NewYork`."""
    if "/" in name or _zone(name) is None:
        return _zone(name)
    city = {"Frankfurt": "Berlin"}.get(name, name).replace("_", "")
    return min((zone for zone in available_timezones() if zone.replace("_", "").endswith(f"/{city}")), default=None)

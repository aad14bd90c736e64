"""What pandas stores in an HDF5 node, as Python values and Arrow arrays."""

import re
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from service.errors import UnsupportedFormatError
from service.readers.cells.assembly import spell
from service.readers.cells.strings import strings
from service.readers.formats.pandas_hdf5.literals import Opaque, literals_of
from service.readers.formats.typed_dates import DAY, MONTHS, WEEKDAYS, instants, period_starts
from service.readers.table import ReadLimits

_TIME_TYPE = re.compile(r"(datetime64|timedelta64)(?:\[(\w+))?")
_EPOCH_ORDINAL = date(1970, 1, 1).toordinal()
_FREQUENCIES = {"MonthEnd": "M", "Day": "D", "BusinessDay": "B", "Hour": "h", "Minute": "min", "Second": "s"}
# NumPy's codes for the units of time, which a pickled Timestamp ends with. Before pandas 2 it had none.
_TICKS_PER_SECOND = {7: 1, 8: 10**3, 9: 10**6, 10: 10**9}


def attribute(node: Any, name: str) -> Any:
    """PyTables stores text and numbers as they are, and all else as a pickle, which ends with a point."""
    value = node.attrs.get(name)
    if not isinstance(value, bytes):
        return value
    if value.endswith(b"."):
        with suppress(ValueError, IndexError, KeyError):
            return literals_of(value)
    return value.decode(errors="replace")


def contents(dataset: Any, limits: ReadLimits) -> NDArray[Any]:
    import h5py

    pipeline = dataset.id.get_create_plist()
    for code, _, _, name in map(pipeline.get_filter, range(pipeline.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            detail = f"the HDF5 file is compressed with {name.decode()!r:.40}: save it with complib='zlib', or none"
            raise UnsupportedFormatError("unsupported_format", detail)
    limits.check_cells(dataset.size, "the HDF5 file")
    stored_type = dataset.id.get_type()
    size = dataset.size * stored_type.get_size()
    limits.check_decompressed(size, "the HDF5 file")
    limits.reserve(2 * size)  # the array, and the columns made of it
    if stored_type.get_class() == h5py.h5t.COMPOUND:
        return _records(dataset, stored_type)
    values = np.asarray(dataset[...])
    return values.astype(bool) if stored_type.get_class() == h5py.h5t.BITFIELD else values


def _records(dataset: Any, stored_type: Any) -> NDArray[Any]:
    """As they are stored. h5py would refuse HDF5's type for times, in which pandas keeps an index of `date`s."""
    import h5py

    members = range(stored_type.get_nmembers())
    types = [stored_type.get_member_type(member) for member in members]
    layout = {
        "names": [stored_type.get_member_name(member).decode() for member in members],
        "formats": [f"<i{part.get_size()}" if part.get_class() == h5py.h5t.TIME else part.dtype for part in types],
        "offsets": [stored_type.get_member_offset(member) for member in members],
        "itemsize": stored_type.get_size(),
    }
    record = np.dtype(layout)  # type: ignore[call-overload]
    if record.hasobject:
        raise NotImplementedError("records with fields of variable length")
    records: NDArray[Any] = np.empty(dataset.shape, record)
    dataset.id.read(h5py.h5s.ALL, h5py.h5s.ALL, records, stored_type)
    return records


def array_of(values: NDArray[Any], kind: str | None, details: dict[str, Any], encoding: str) -> Any:
    """An Arrow array, or None if the values are neither real numbers, times nor text.

    `kind` is pandas' name for their type, and `details` may hold their `tz` or `freq`.
    """
    if time_type := _TIME_TYPE.match(kind or ""):
        times = pa.array(values.astype(f"{time_type[1]}[{time_type[2] or 'ns'}]"))
        zone = _zone(details.get("tz"))
        return times.cast(pa.timestamp(times.type.unit, zone)) if zone else times
    if kind == "date":
        return instants(values - _EPOCH_ORDINAL, seconds_each=DAY)
    if kind == "integer" and (frequency := _frequency(details.get("freq"))):
        return period_starts(pa.chunked_array([values]), frequency)
    if values.dtype.kind == "S":
        distinct, positions = np.unique(values, return_inverse=True)
        return strings([text.decode(encoding, "replace") for text in distinct.tolist()]).take(positions)
    if values.dtype.kind == "O":
        texts = [text_of(cell) for cell in values]
        return None if None in texts else strings([text or "" for text in texts])
    return pa.array(values.astype(bool) if kind == "bool" else values) if values.dtype.kind in "fiub" else None


def objects_of(pickled: NDArray[Any]) -> NDArray[Any]:
    """The cells of a pickled array of objects, whose state is (version, shape, type, order, cells in C order)."""
    match literals_of(pickled.tobytes()):
        case Opaque(state=(_, tuple() as shape, _, _, list() as cells)):
            return np.fromiter(cells, object, len(cells)).reshape(shape)
    raise NotImplementedError("an array of Python objects")


def text_of(cell: Any) -> str | None:
    """A name or a cell as text, or None if it is an object of another kind."""
    match cell:
        case Opaque("_unpickle_timestamp", (int() as ticks, _, None, *unit)):
            return str(np.datetime64(ticks // _TICKS_PER_SECOND[unit[0] if unit else 10], "s"))
        case Opaque("date", (bytes() as packed,)):
            return date(256 * packed[0] + packed[1], packed[2], packed[3]).isoformat()
        case Opaque("Decimal", (str() as digits,)):
            return digits
        case Opaque("NA" | "_nat_unpickle" | "__nat_unpickle"):
            return ""
    return spell(cell) if isinstance(cell, str | int | float | None) else None


def _zone(stored: Any) -> str | None:
    """A zone is stored by its name, or as an object made of its name or its offset."""
    match stored:
        case str() as name:
            return name.removeprefix("dateutil/").rpartition("zoneinfo/")[2]
        case Opaque(arguments=(str() as name, *_)):
            return name
        case Opaque(arguments=(Opaque("timedelta", (int() as days, int() as seconds, *_)), *_)) if days or seconds:
            hours, minutes = divmod(abs(DAY * days + seconds) // 60, 60)
            return f"{'-' if days < 0 else '+'}{hours:02}:{minutes:02}"
    return None if stored is None else "UTC"


def _frequency(offset: Any) -> str | None:
    """Of a PeriodIndex. An offset is made of its multiple, a flag, and the month or weekday on which it ends."""
    match offset:
        case Opaque("QuarterEnd" | "YearEnd" as name, (_, _, int() as month)):
            return f"{name[0]}-{MONTHS[month - 1]}"
        case Opaque("Week", (_, _, int() as weekday)):
            return f"W-{WEEKDAYS[(weekday + 1) % 7]}"
        case Opaque(name):
            return _FREQUENCIES.get(name)
    return None

"""A caller's data as the bytes of a file that the service reads, labels included."""

import io
import os
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

Data = ArrayLike | os.PathLike[str] | BinaryIO
"""An array, a pandas or polars frame, or a file: its path, its bytes, or the file opened in binary mode."""


def file_bytes(data: Data) -> bytes:
    if isinstance(data, bytes | bytearray):
        return bytes(data)
    if hasattr(data, "read"):
        return bytes(data.read())
    if isinstance(data, str | os.PathLike):
        return Path(data).read_bytes()
    buffer = io.BytesIO()
    if hasattr(data, "write_ipc"):
        data.write_ipc(buffer)
    elif hasattr(data, "columns") and hasattr(data, "iloc"):
        _write_pandas(data, buffer)
    else:
        np.save(buffer, _numbers(data), allow_pickle=False)
    return buffer.getvalue()


def _write_pandas(frame: Any, buffer: io.BytesIO) -> None:
    import pyarrow

    if frame.columns.has_duplicates:
        raise ValueError(f"the frame has more than one column named {frame.columns[frame.columns.duplicated()][0]!r}")
    if hasattr(frame.index, "to_timestamp"):  # Arrow would store periods as bare integers
        frame = frame.to_timestamp()
    # Arrow keeps a range only as a note, which would lose the labels of a slice.
    is_plain_range = getattr(frame.index, "start", None) == 0 and frame.index.step == 1
    table = pyarrow.Table.from_pandas(frame, preserve_index=not is_plain_range)
    with pyarrow.ipc.new_file(buffer, table.schema) as writer:
        writer.write_table(table)


def _numbers(data: Any) -> np.ndarray:
    """None and masked cells become NaN. Whatever else isn't a real number is left for the server to name."""
    if np.ma.isMaskedArray(data):
        data = np.where(np.ma.getmaskarray(data), np.nan, np.ma.getdata(data))
    array = np.asarray(data)
    return (
        np.array(np.where(np.equal(array, np.array(None)), np.nan, array).tolist()) if array.dtype == object else array
    )

"""NumPy's .npy files. Nothing is unpickled, and float64 isn't copied."""

import io
import math
import warnings
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from estimator.arrays import FloatArray
from service.errors import UnreadableError, UnusableError
from service.readers.content import Content, Matrix
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits

_LONGEST_HEADER = 1 << 16
_REFUSED = {
    "c": "complex numbers, and casting would discard their imaginary parts; the methods are for real data",
    "O": "Python objects, which are never unpickled; save `array.astype(float)`",
    "b": "booleans; save `array.astype(float)` if they are meant as 0 and 1",
    "M": "dates, not numbers",
    "m": "durations, not numbers",
    "V": "records; save a plain matrix, or send the table as Parquet or CSV",
}


def read(payload: memoryview, options: ReadOptions, limits: ReadLimits) -> Content:
    shape, fortran_order, dtype, offset = _read_header(payload)
    if dtype.kind not in "fiu":
        code = "complex_values" if dtype.kind == "c" else "not_a_number"
        raise UnusableError(code, f"the .npy array holds {_REFUSED.get(dtype.kind, 'text, not numbers')}")
    cells = math.prod(shape)
    limits.check_cells(max(cells, *shape, 0), f"the .npy array, of shape {shape},")
    if min(shape, default=0) < 0 or len(payload) - offset < cells * dtype.itemsize:
        raise UnreadableError(
            "broken_npy",
            f"the .npy header promises shape {shape} of {dtype.name}, but {len(payload) - offset:,} bytes follow it: "
            "the file is cut short. With curl, send it by --data-binary and not by -d",
        )
    if len(shape) != 2 and (len(shape) != 1 or options.kind != "eigenvalues"):
        hint = "; for eigenvalues, set kind=eigenvalues" if len(shape) == 1 else ""
        raise UnusableError("wrong_shape", f"the .npy array has shape {shape}, but a matrix is needed{hint}")
    array = np.frombuffer(payload, dtype, cells, offset)
    array = array.reshape(shape if len(shape) == 2 else (cells, 1), order="F" if fortran_order else "C")
    return Matrix(_as_doubles(array, limits))


def _read_header(payload: memoryview) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    stream = io.BytesIO(payload[:_LONGEST_HEADER])
    try:
        major, _ = npy_format.read_magic(stream)
        read_header = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
        with warnings.catch_warnings(action="ignore"):  # The header is Python source, perhaps Python 2's.
            shape, fortran_order, dtype = read_header(stream)
    except (ValueError, TypeError, IndexError, SyntaxError, TokenError, RecursionError, MemoryError) as error:
        raise UnreadableError(
            "broken_npy",
            f"the .npy header couldn't be read ({error!s:.100}). With curl, send it by --data-binary and not by -d",
        ) from error
    return tuple(map(int, shape)), fortran_order, dtype, stream.tell()


def _as_doubles(array: NDArray[Any], limits: ReadLimits) -> FloatArray:
    """Unaligned numbers, as in a multipart body, are copied too: BLAS can't use them."""
    if array.dtype == np.float64 and array.flags.aligned:
        return array
    limits.reserve(8 * array.size)
    with np.errstate(over="ignore", invalid="ignore"):
        return array.astype(np.float64)

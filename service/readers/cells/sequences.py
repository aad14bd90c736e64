"""The shapes that give labels away: whole, sorted, evenly spaced."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimator.arrays import BoolArray, FloatArray, IntArray

_STEP_TOLERANCE = 0.02
"""Labels such as 0.083, 0.167, 0.25 are rounded."""


def factorize(values: NDArray[Any]) -> tuple[NDArray[Any], IntArray]:
    """The distinct values in the order in which they appear, and each value's position among them. It doesn't sort."""
    import pyarrow as pa

    encoded = pa.array(values).dictionary_encode()
    return encoded.dictionary.to_numpy(), encoded.indices.to_numpy()


def present(values: FloatArray) -> FloatArray:
    return np.asarray(values[~np.isnan(values)])


def is_integer(numbers: FloatArray) -> BoolArray:
    with np.errstate(invalid="ignore"):  # Binary files can hold signalling NaNs.
        return np.asarray((numbers == np.floor(numbers)) & (np.abs(numbers) < 2.0**63))


def is_sorted(values: FloatArray | NDArray[np.int64], *, strictly: bool = False) -> bool:
    """Whether the values only rise or only fall."""
    earlier, later = values[:-1], values[1:]
    if strictly:
        return bool((earlier < later).all() or (earlier > later).all())
    return bool((earlier <= later).all() or (earlier >= later).all())


def is_evenly_spaced(values: FloatArray) -> bool:
    if len(values) < 2 or not is_sorted(values, strictly=True) or not np.abs(values[[0, -1]]).max() < 2.0**63:
        return False
    steps = np.abs(np.diff(values))
    return bool(steps.max() - steps.min() <= _STEP_TOLERANCE * steps.min())


def are_day_numbers(values: FloatArray) -> bool:
    """Whether the values step like a spreadsheet's dates from 1954 to 2064: over weekends, weeks or months."""
    if len(values) < 3 or not 20_000 <= values.min() <= values.max() <= 60_000 or not is_integer(values).all():
        return False
    steps = np.abs(np.diff(values))
    usual = np.median(steps)
    return is_sorted(values, strictly=True) and (3 <= steps.max() <= 14 if usual == 1 else usual in (7, 30, 30.5, 31))


def are_years(values: FloatArray) -> bool:
    return bool(len(values) and 1700 <= values.min() <= values.max() <= 2100 and is_integer(values).all())


def is_counter(values: FloatArray) -> bool:
    """Whether the values count from 0 or 1, upwards or, in a reversed table, downwards."""
    if len(values) < 2:
        return False
    rising = values if values[0] < values[-1] else values[::-1]
    return rising[0] in (0, 1) and np.array_equal(rising, rising[0] + np.arange(len(rising)))

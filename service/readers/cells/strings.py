"""Arrow's string arrays, whose kernels run without the GIL."""

import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimator.arrays import BoolArray

Strings: TypeAlias = Any
"""A `pyarrow.LargeStringArray` without nulls. PyArrow ships no types."""
_SHORT = 40


def strings(texts: Sequence[str]) -> Strings:
    try:
        return pa.array(texts, pa.large_string())
    except UnicodeEncodeError:  # JSON can spell half a surrogate pair
        return pa.array([text.encode(errors="replace").decode() for text in texts], pa.large_string())


def join(parts: Sequence[Strings]) -> Strings:
    return pa.concat_arrays([strings([]), *parts])


def flags(mask: Any) -> BoolArray:
    return np.array(mask.to_numpy(zero_copy_only=False), dtype=np.bool_)


def matches(texts: Strings, pattern: str) -> BoolArray:
    """Which texts match `pattern` from end to end, whatever their case."""
    if not len(texts):
        return np.zeros(0, dtype=np.bool_)
    # Arrow compiles the pattern at every call, which takes longer than Python needs for a few short texts.
    if len(texts) <= len(pattern) // 2 and texts.nbytes <= 2 * _SHORT * len(texts):
        cells = texts.to_pylist()
        if all(isinstance(cell, str) and len(cell) <= _SHORT and cell.isascii() for cell in cells):
            fullmatch = re.compile(pattern, re.IGNORECASE | re.DOTALL | re.ASCII).fullmatch
            return np.array([fullmatch(cell) is not None for cell in cells], dtype=np.bool_)
    return flags(pc.match_substring_regex(texts, f"(?is)^(?:{pattern})$"))

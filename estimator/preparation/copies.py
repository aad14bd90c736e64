"""Columns that repeat others, in the same or other units. A copy turns its own noise into a factor."""

import numpy as np

from estimator.arrays import BoolArray, FloatArray
from estimator.notices import Notice, counted, name_some
from estimator.preparation.panel import Panel

SMALLEST_BULK = 6
_ALIKE = 1e-10


def find_copies(matrix: FloatArray) -> BoolArray:
    """Which columns are multiples of an earlier one. Only those alike along one fixed direction are compared."""
    lengths = np.maximum(np.abs(matrix).max(axis=0), np.finfo(np.float64).tiny)
    direction = np.sin(np.arange(1.0, len(matrix) + 1) ** 2) / len(matrix)
    signatures = np.abs(direction @ matrix) / lengths
    order = np.argsort(signatures, kind="stable")
    copies = np.zeros(matrix.shape[1], dtype=bool)
    runs = np.flatnonzero(np.diff(np.diff(signatures[order]) <= _ALIKE, prepend=False, append=False))
    for start, end in runs.reshape(-1, 2):
        first, *later = np.sort(order[start : end + 1])
        original, others = matrix[:, [first]] / lengths[first], matrix[:, later] / lengths[later]
        copies[later] = np.minimum(*(np.abs(others - sign * original).max(axis=0) for sign in (1, -1))) <= _ALIKE
    return copies


def without_copies(panel: Panel, copies: BoolArray) -> Panel | None:
    """None if there are none, or if the columns are a few series repeated over and over: factors without noise."""
    repeats, distinct = int(copies.sum()), int((~copies).sum())
    if repeats == 0 or distinct < min(SMALLEST_BULK, max(repeats + 1, 3)):
        return None
    dropped = counted(repeats, "column that repeats another", "columns that repeat others")
    message = f"Dropped {dropped}: {name_some(panel.column_names(copies))}."
    return panel.without_columns(copies).noting(Notice("rank_deficient", message, severity="note"))

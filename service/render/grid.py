"""A table on its way to CSV or Parquet: headings, and columns in batches so that a long one is never held whole."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator.arrays import FloatArray
from service.render import Json

Rows = Iterator[Sequence[object]]
"""The headings, then the rows."""
Column = Sequence[Any] | NDArray[Any]
"""A missing value is NaN in an array of floats, and None elsewhere."""


class Grid(NamedTuple):
    headings: Sequence[str]
    batches: Iterable[Sequence[Column]]
    """Each has a column for each heading. There is at least one."""
    row_labels: Sequence[int] = ()
    """Which columns hold labels of the data's rows, which may be dates."""

    def rows(self) -> Rows:
        yield self.headings
        for batch in self.batches:
            # By slices, since Python's own numbers take four times the memory.
            for first in range(0, len(batch[0]), 1000):
                yield from zip(*(_cells(column[first : first + 1000]) for column in batch), strict=True)


def grid_of(rows: Rows, row_labels: Sequence[int] = ()) -> Grid:
    """For a small table."""
    headings = [*map(str, next(rows))]
    columns = [*zip(*rows, strict=True)] or [()] * len(headings)
    return Grid(headings, [columns], row_labels)


def numbers_of(matrix: Json) -> FloatArray:
    """Those of a labelled matrix, whether they are an array still or have been JSON."""
    return np.asarray(matrix["data"], dtype=np.float64).reshape(len(matrix["index"]), len(matrix["columns"]))


def _cells(column: Column) -> Sequence[object]:
    if not isinstance(column, np.ndarray):
        return column
    cells: list[object] = (
        np.where(np.isnan(column), np.array(None), column) if column.dtype.kind == "f" else column
    ).tolist()
    return cells

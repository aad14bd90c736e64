"""What a pandas or polars frame holds beside its numbers, found without importing either."""

from typing import Any

import numpy as np

from estimator.arrays import IntArray
from estimator.errors import InputError


def split_frame(data: Any) -> tuple[Any, Any, Any]:
    """The numbers, the column labels and the row labels; None for labels that `data` doesn't have."""
    if not hasattr(type(data), "get_columns"):
        columns = getattr(data, "columns", None)
        return data, columns, None if columns is None else getattr(data, "index", None)
    # polars has no index.
    others = [column for column in data.get_columns() if not column.dtype.is_numeric()]
    labels = others.pop(0) if others and (others[0].dtype.is_temporal() or str(others[0].dtype) == "String") else None
    numbers = data if labels is None else data.drop(labels.name)
    return numbers, numbers.columns, None if labels is None else labels.to_list()


def require_numeric_columns(table: Any) -> None:
    """polars would hand NumPy its dates and booleans as numbers."""
    for column in table.get_columns() if hasattr(type(table), "get_columns") else ():
        if not column.dtype.is_numeric():
            raise InputError("not_a_number", f"column {column.name!r:.60} holds {column.dtype}, not numbers")


def cut_table(table: Any, rows: IntArray, columns: IntArray) -> Any:
    """These rows and columns of a frame or an array."""
    if hasattr(type(table), "iloc"):
        return table.iloc[rows, columns]
    return table[rows, columns] if hasattr(type(table), "get_columns") else np.asanyarray(table)[np.ix_(rows, columns)]

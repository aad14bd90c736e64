"""What the files of MATLAB, R and pandas share: any number of named objects, of which some are tables."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from service.readers.choices import NoTableError
from service.readers.content import Content, Matrix, Parts
from service.readers.formats.capped import CappedFormat
from service.readers.formats.columnar import columns_of
from service.readers.formats.read_ahead import ReadAhead, until_failure
from service.readers.options import ReadOptions
from service.readers.table import Payload, ReadLimits

DEEPEST_NESTING = 4
"""How far into lists and structures tables are looked for."""


class Candidate(NamedTuple):
    """An object that may be the table. Only the chosen one is converted, by `read`."""

    name: str
    read: Callable[[], Content]
    is_vector: bool = False


Finder = Callable[[Any, ReadOptions, ReadLimits], Iterable[Candidate]]


def read_workspace(
    capped: CappedFormat, find: Finder, payload: Payload, options: ReadOptions, limits: ReadLimits
) -> Content:
    """`find` runs in a reader process: once for the names, and again for tables if there is a choice."""

    def ask(positions: range) -> tuple[list[str], list[Content]]:
        return capped.run(_names_and_tables, payload, find, positions, options, limits=limits)

    names, only = ask(range(0))
    return Parts(names, ReadAhead(lambda positions: only or ask(positions)[1], len(names)))


def _names_and_tables(
    source: Any, find: Finder, positions: range, options: ReadOptions, limits: ReadLimits
) -> tuple[list[str], list[Content]]:
    found = list(find(source, options, limits))
    # A vector can only be eigenvalues. Beside a matrix, it is usually its dates or weights.
    candidates = [candidate for candidate in found if candidate.is_vector == (options.kind == "eigenvalues")] or found
    if not candidates:
        raise NoTableError("the file holds no matrix or table of real numbers")
    tables = until_failure(candidates[position].read() for position in (positions if len(candidates) > 1 else [0]))
    return [candidate.name for candidate in candidates], tables


def labelled_matrix(
    values: NDArray[Any], names: Sequence[str] | None, labels: Any, options: ReadOptions, limits: ReadLimits
) -> Content:
    """`labels` are an Arrow array with one for each row, or None."""
    limits.check_cells(values.size, "the matrix")
    if names is None and labels is None:
        limits.reserve(8 * values.size)
        return Matrix(values.astype(np.float64, copy=False))
    index = [] if labels is None else [("", labels)]
    columns = zip(names or [""] * values.shape[1], map(pa.array, values.astype(np.float64, copy=False).T), strict=True)
    content = columns_of([*index, *columns], options, limits, index_columns=len(index))
    return replace(content, header=()) if names is None else content

"""A file's cells as a rectangle, before anything is known of headers or labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimator.arrays import BoolArray, FloatArray, IntArray
from service.readers.cells.numbers import parse_numbers, settle_decimal
from service.readers.cells.sequences import is_whole
from service.readers.cells.strings import Strings, join, strings
from service.readers.context import Context

BYTES_PER_CELL = 16
"""A number, a text code, and the masks made of them."""
BYTES_PER_TEXT = 100
"""A short text, with its copies while it is parsed."""


@dataclass(frozen=True)
class Grid:
    numbers: FloatArray
    """NaN where a cell isn't a number."""
    codes: NDArray[np.int32]
    """`texts[abs(code)]` is the cell's text: above 0 for a word, below 0 for a missing mark or a number's spelling."""
    texts: Strings
    row_numbers: IntArray
    """Where each row is in the file, from 1."""
    widths: IntArray | None = None
    """The cells that each row was written with, in formats whose rows can be ragged."""

    @classmethod
    def of_numbers(cls, numbers: FloatArray) -> "Grid":
        codes = np.broadcast_to(np.int32(0), numbers.shape)
        return cls(numbers, codes, strings([""]), np.arange(1, len(numbers) + 1))

    @property
    def height(self) -> int:
        return int(self.numbers.shape[0])

    @property
    def width(self) -> int:
        return int(self.numbers.shape[1])

    def transposed(self) -> "Grid":
        return Grid(self.numbers.T, self.codes.T, self.texts, np.arange(1, self.width + 1))

    def rows(self, chosen: IntArray) -> "Grid":
        rows = as_slice(chosen)
        widths = None if self.widths is None else self.widths[rows]
        return Grid(self.numbers[rows], self.codes[rows], self.texts, self.row_numbers[rows], widths)

    def first_columns(self, count: int) -> "Grid":
        return replace(self, numbers=self.numbers[:, :count], codes=self.codes[:, :count])

    def filled(self) -> BoolArray:
        return np.asarray(~np.isnan(self.numbers) | (self.codes != 0))

    def row_text(self, row: int) -> list[str]:
        return list(self._spell(self.numbers[row], self.codes[row]).to_pylist())

    def column_text(self, column: int, rows: IntArray | slice = slice(None)) -> Strings:
        return self._spell(self.numbers[rows, column], self.codes[rows, column])

    def describe_row(self, row: int) -> str:
        cells = self.rows(np.array([row])).first_columns(50).row_text(0)
        return ", ".join(cell for cell in cells if cell)

    def _spell(self, numbers: FloatArray, codes: NDArray[np.int32]) -> Strings:
        texts = self.texts.take(np.abs(codes))
        unspelled = (codes == 0) & ~np.isnan(numbers)
        if not unspelled.any():
            return texts
        whole = unspelled & is_whole(numbers)
        as_integers = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(pa.large_string())
        return pc.if_else(whole, as_integers, pc.if_else(unspelled, pa.array(numbers).cast(pa.large_string()), texts))


def as_slice(positions: IntArray) -> IntArray | slice:
    """Turn ascending positions into a slice if they have no gaps, so that indexing doesn't copy."""
    if len(positions) and positions[-1] - positions[0] == len(positions) - 1:
        return slice(int(positions[0]), int(positions[-1]) + 1)
    return positions


@dataclass(frozen=True)
class Cells:
    """Some rows laid end to end."""

    widths: IntArray
    numbers: FloatArray
    text_at: IntArray
    texts: Strings
    is_word: BoolArray

    @classmethod
    def parse(
        cls, widths: IntArray, numbers: FloatArray, text_at: IntArray, texts: Strings, context: Context
    ) -> "Cells":
        """Complete `numbers`, in place, with what the `texts` at the positions `text_at` spell."""
        parsed = parse_numbers(texts, context)
        numbers[text_at] = parsed.numbers
        kept = parsed.keep_text
        return cls(widths, numbers, text_at[kept], parsed.texts.filter(kept), parsed.is_word[kept])


def assemble(parts: Sequence[Cells], context: Context) -> Grid:
    """Stack rows into a grid, padding the short ones."""
    widths = np.concatenate([part.widths for part in parts])
    height, width = len(widths), int(widths.max(initial=1))
    context.limits.check_cells(height * width, f"the table, of {height:,} rows and up to {width:,} columns,")
    context.limits.reserve(BYTES_PER_CELL * height * width + BYTES_PER_TEXT * height)
    numbers, codes = np.empty(height * width), np.zeros(height * width, dtype=np.int32)
    start, first_code = 0, 1
    for part in parts:
        end = start + len(part.widths) * width
        text_at = part.text_at
        if len(part.numbers) == end - start:
            numbers[start:end] = part.numbers
        else:
            places = np.flatnonzero(np.arange(width) < part.widths[:, None])
            numbers[start:end] = np.nan
            numbers[start + places] = part.numbers
            text_at = places[text_at]
        codes[start + text_at] = np.arange(first_code, first_code + len(text_at)) * np.where(part.is_word, 1, -1)
        start, first_code = end, first_code + len(text_at)
    texts = join([strings([""]), *(part.texts for part in parts)])
    return Grid(numbers.reshape(height, width), codes.reshape(height, width), texts, np.arange(1, height + 1), widths)


def grid_of_cells(widths: IntArray, numbers: FloatArray, text_at: IntArray, texts: Strings, context: Context) -> Grid:
    """Make a grid in a format that has typed numbers, some of which may be stored as text all the same."""
    context.limits.reserve(BYTES_PER_TEXT * len(texts) + 4 * texts.nbytes)
    settle_decimal([texts], context)
    return assemble([Cells.parse(widths, numbers, text_at, texts, context)], context)


def grid_of_objects(rows: Sequence[Sequence[object]], context: Context) -> Grid:
    widths = np.array([len(row) for row in rows], dtype=np.intp)
    context.limits.check_cells(int(widths.sum()), "the table")
    context.limits.reserve(8 * int(widths.sum()))
    numbers = np.full(widths.sum(), np.nan)
    text_at: list[int] = []
    texts: list[str] = []
    start = 0
    for row in rows:
        if set(map(type, row)) <= {float, type(None)}:
            numbers[start : start + len(row)] = row
        else:
            for position, cell in enumerate(row, start):
                if type(cell) is float:
                    numbers[position] = cell
                elif cell is not None:
                    text_at.append(position)
                    texts.append(spell(cell))
        start += len(row)
    return grid_of_cells(widths, numbers, np.array(text_at, dtype=np.intp), strings(texts), context)


def spell(cell: object) -> str:
    """The text of a Python value that is used as a cell or a name."""
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, date):
        return cell.isoformat()
    if isinstance(cell, dict | list | np.ndarray):
        return "an object" if isinstance(cell, dict) else "a list"
    return "" if cell is None else str(cell)

"""A file's cells as a rectangle, before anything is known of headers or labels."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimator.arrays import BoolArray, FloatArray, IntArray
from service.readers.cells.sequences import factorize, is_integer
from service.readers.cells.strings import Strings, strings

BLANK = strings([""])
_TALL = 50
"""NumPy reduces quickly only along a long axis, so masks with this many rows for each column are stored by column."""
_CODE_TAG = 0x7FF9_C0DE << 32
"""The bits of a NaN, beside which a text's code can't be mistaken for a number."""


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
        return cls(numbers, codes, BLANK, np.arange(1, len(numbers) + 1))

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

    def is_number(self) -> BoolArray:
        return np.asarray(np.equal(self.numbers, self.numbers, order=self._mask_order))

    def is_word(self) -> BoolArray:
        return np.asarray(np.greater(self.codes, 0, order=self._mask_order))

    def has_text(self) -> BoolArray:
        return np.asarray(np.not_equal(self.codes, 0, order=self._mask_order))

    def filled(self) -> BoolArray:
        return self.is_number() | self.has_text()

    @property
    def _mask_order(self) -> Literal["F", "K"]:
        return "F" if self.height > _TALL * self.width else "K"

    def distinct(self, column: int) -> tuple[Strings, IntArray]:
        """A column's distinct texts, as the file first has them, and each row's position among them."""
        codes, numbers = self.codes[:, column], self.numbers[:, column]
        if codes.all():
            positions, is_used = np.abs(codes, dtype=np.intp), np.zeros(len(self.texts), dtype=np.bool_)
            is_used[positions] = True
            texts, places = self.texts.filter(is_used), np.cumsum(is_used) - 1
        else:
            cells, positions = factorize(np.where(codes, np.abs(codes) + np.int64(_CODE_TAG), numbers.view(np.int64)))
            texts = self._spell(
                cells.view(np.float64), np.where(cells >> 32 == _CODE_TAG >> 32, cells.astype(np.int32), 0)
            )
            places = np.arange(len(cells))
        merged = texts.dictionary_encode()  # One text can have several codes.
        return merged.dictionary, merged.indices.to_numpy()[places].take(positions)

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
        whole = unspelled & is_integer(numbers)
        as_integers = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(pa.large_string())
        return pc.if_else(whole, as_integers, pc.if_else(unspelled, pa.array(numbers).cast(pa.large_string()), texts))


def as_slice(positions: IntArray) -> IntArray | slice:
    """Turn ascending positions into a slice if they have no gaps, so that indexing doesn't copy."""
    if len(positions) and positions[-1] - positions[0] == len(positions) - 1:
        return slice(int(positions[0]), int(positions[-1]) + 1)
    return positions


def count_true(mask: BoolArray, *, axis: int) -> IntArray:
    """Sums in the narrowest type that holds twice the count: several times quicker than `count_nonzero`."""
    return np.asarray(mask.view(np.int8).sum(axis=axis, dtype=np.min_scalar_type(-2 * mask.shape[axis] - 1)))

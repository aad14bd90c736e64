"""A table's body, with one name for each column."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimator.arrays import BoolArray, FloatArray, IntArray
from estimator.notices import counted, name_some
from service.errors import UnusableError
from service.readers.cells.grid import Grid, as_slice, count_true
from service.readers.cells.numbers import FLAGGED
from service.readers.cells.sequences import is_integer, present
from service.readers.cells.strings import matches
from service.readers.findings import Findings, Found, facts, left_out, warning
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits

_LETTER_CODE = r"[a-z]|[(\[][a-z]{1,2}[)\]]|(?-i:N[CMS])"
"""Among numbers these say why one is missing, as in CRSP's returns and in official statistics."""


@dataclass(frozen=True)
class Frame(Found):
    grid: Grid
    names: Sequence[str] | None = None
    groups: Sequence[str] | None = None
    """A second name for each column, such as Close or Volume over a ticker."""
    index_columns: int = 0
    row_labels: Sequence[str] | None = None
    transform_codes: FloatArray | None = None

    @cached_property
    def number_counts(self) -> IntArray:
        return count_true(self.grid.is_number(), axis=0)

    @cached_property
    def word_counts(self) -> IntArray:
        return count_true(self.grid.is_word(), axis=0)

    @cached_property
    def is_text(self) -> BoolArray:
        """More words than numbers, unless they are letter codes among fractions."""
        is_text = self.word_counts > self.number_counts
        for column in np.flatnonzero(is_text & (self.number_counts > 0)):
            numbers, codes = self.grid.numbers[:, column], self.grid.codes[:, column]
            if not is_integer(present(numbers)).all():
                is_text[column] = not matches(self.grid.texts.take(np.unique(codes[codes > 0])), _LETTER_CODE).all()
        return is_text

    @cached_property
    def is_empty(self) -> BoolArray:
        return ~(self.word_counts + self.number_counts).astype(np.bool_)

    def name(self, column: int) -> str:
        """Empty if the column has none."""
        return "" if self.names is None else self.names[column]

    def title(self, column: int) -> str:
        return self.name(column) or f"column {column + 1}"

    def values(self, columns: IntArray, options: ReadOptions, limits: ReadLimits) -> tuple[FloatArray, Findings]:
        """The numbers of `columns`, which must hold no word but codes for a missing value."""
        chosen = as_slice(columns)
        if not isinstance(chosen, slice):
            limits.reserve(12 * self.grid.height * len(columns))
        codes = self.grid.codes[:, chosen]
        with_text = np.flatnonzero(codes.any(axis=0)).tolist()
        counted = [place for place in with_text if not options.leaves_out(self.name(columns[place]))]
        findings = self._judge_texts(columns[counted], guess=options.guess) if counted else ()
        return self.grid.numbers[:, chosen], findings

    def _judge_texts(self, columns: IntArray, *, guess: bool) -> Findings:
        """Report flags and letter codes, and refuse any other word."""
        codes = self.grid.codes[:, as_slice(columns)]
        used, counts = np.unique(codes[codes != 0], return_counts=True)
        texts = self.grid.texts.take(np.abs(used))
        # One small letter, once, is more likely a slip of the finger.
        is_code = (used > 0) & guess & matches(texts, _LETTER_CODE) & ((counts > 1) | ~matches(texts, "(?-i:[a-z])"))
        if (stray := (used > 0) & ~is_code).any():
            place, row = divmod(int(np.isin(codes.T, used[stray]).argmax()), len(codes))
            raise self._stray_word(row, int(columns[place]), int(counts[stray].sum()))
        findings = facts()
        if is_code.any():
            letters = name_some(texts.filter(is_code).unique().to_pylist())
            findings += left_out(f"{counts[is_code].sum():,} cells holding the missing-value code {letters}")
            findings += warning(
                "missing_codes", f"read {letters} as a missing value in {counted(counts[is_code].sum(), 'cell')}"
            )
        if (is_flagged := (used < 0) & matches(texts, FLAGGED)).any():
            example = texts.filter(is_flagged)[0].as_py()
            message = f"ignored the flags beside {counted(counts[is_flagged].sum(), 'number')}, such as {example!r:.40}"
            findings += warning("flags_ignored", message)
        return findings

    def _stray_word(self, row: int, column: int, count: int) -> UnusableError:
        word = self.grid.column_text(column, slice(row, row + 1))[0].as_py()
        named = f" ({self.name(column)!r:.60})" if self.name(column) else ""
        others = f", and {count - 1:,} more cells hold text" if count > 1 else ""
        advice = f" among numbers{others}. Correct it, or list it in missing_codes if it marks a missing value"
        if self.is_text[column]:
            advice = ", not a number. Leave the column out, or set label_column to it"
        return UnusableError(
            "not_a_number",
            f"row {self.grid.row_numbers[row]}, column {column + 1}{named} holds {word!r:.60}{advice}",
        )

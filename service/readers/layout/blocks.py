"""Finding the tables of a sheet among its titles, notes and comments."""

from dataclasses import dataclass, field

import numpy as np

from estimator.arrays import BoolArray, IntArray
from estimator.preparation.dates.spellings import DATE_LIKE
from service.readers.cells.grid import Grid, as_slice, count_true
from service.readers.cells.strings import matches
from service.readers.choices import NoTableError

_COMMENT = r"(?:#|//|% ).*"
_RULE = r"[-–—]+"
_MOST_INTERRUPTIONS = 10_000


@dataclass
class Block:
    """One table, as positions of rows in its grid."""

    above: list[int]
    """The text since the last table: titles, then any header."""
    runs: list[IntArray]
    notes: list[int] = field(default_factory=list)
    """Text within the table or after it."""

    @property
    def body(self) -> IntArray:
        return self.runs[0] if len(self.runs) == 1 else np.concatenate(self.runs)


class _Rows:
    """What each row of a grid holds."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        is_number, is_word = grid.is_number(), grid.is_word()
        self._is_filled = is_number | grid.has_text()
        self.filled = count_true(self._is_filled, axis=1)
        numbers_below = count_true(is_number, axis=0)
        words_below = count_true(is_word & is_number.any(axis=1, keepdims=True), axis=0)
        self.value_columns = (numbers_below > 0) & (numbers_below >= words_below)
        # The rest counts only what stands where numbers belong.
        values = as_slice(np.flatnonzero(self.value_columns))
        self.numbers, self.words = count_true(is_number[:, values], axis=1), count_true(is_word[:, values], axis=1)
        self.has_missing_mark = count_true(self._is_filled[:, values], axis=1) > self.numbers + self.words

    def starts_with(self, pattern: str, among: BoolArray, *, marks: bool = False, label: bool = False) -> BoolArray:
        """The rows whose first filled cell is a word, or with `marks` a mark for a missing value, that matches.

        With `label`, that cell must not stand in a column of values.
        """
        rows = np.flatnonzero(among)
        columns = self._is_filled[rows].argmax(axis=1)
        codes = self.grid.codes[rows, columns]
        is_mark = (codes < 0) & np.isnan(self.grid.numbers[rows, columns])
        chosen = (is_mark if marks else codes > 0) & ~(label & self.value_columns[columns])
        found = np.zeros_like(among)
        found[rows[chosen]] = matches(self.grid.texts.take(np.abs(codes[chosen])), pattern)
        return found

    def dated(self, among: BoolArray) -> BoolArray:
        return self.starts_with(DATE_LIKE, among, label=True)

    def date_of(self, row: int) -> str | None:
        lead = self.grid.texts.take([abs(int(self.grid.codes[row, self._is_filled[row].argmax()]))])
        return str(lead[0].as_py()) if matches(lead, DATE_LIKE)[0] else None


def find_blocks(grid: Grid) -> list[Block]:
    rows = _Rows(grid)
    is_data, is_comment = _classify(rows)
    written = np.flatnonzero(rows.filled)
    changes = np.flatnonzero(np.diff(is_data[as_slice(written)])) + 1
    if len(changes) > 2 * _MOST_INTERRUPTIONS:
        raise NoTableError(f"text interrupts the numbers more than {_MOST_INTERRUPTIONS:,} times; send one table")

    blocks: list[Block] = []
    text: list[int] = []
    for run in np.split(written, changes) if len(written) else []:
        if not is_data[run[0]]:
            text = run.tolist()
            continue
        if blocks and _continues(blocks[-1], [row for row in text if not is_comment[row]], int(run[0]), rows):
            blocks[-1].runs.append(run)
            blocks[-1].notes += text
        else:
            blocks.append(Block(text, [run]))
        text = []
    if blocks:
        blocks[-1].notes += text
    return _without_tiny_blocks(blocks, rows)


def _classify(rows: _Rows) -> tuple[BoolArray, BoolArray]:
    """Which rows are data, and which are comments or rules."""
    is_data = (rows.numbers > 0) & (rows.numbers >= rows.words)
    is_comment = rows.starts_with(
        _COMMENT, rows.filled > 0 if matches(rows.grid.texts, _COMMENT).any() else np.zeros_like(is_data)
    )
    if 2 * (is_comment & is_data).sum() > is_data.sum():  # Labels such as #1, #2
        is_comment &= ~is_data
    is_comment |= rows.starts_with(_RULE, (rows.numbers + rows.words == 0) & rows.has_missing_mark, marks=True)
    is_data &= ~is_comment
    is_data &= ~_notes_with_numbers(rows, is_data)
    others = (rows.filled > 0) & ~is_data & ~is_comment
    is_data |= rows.dated(others) | (others & (rows.numbers + rows.words == 0) & rows.has_missing_mark)
    is_data |= ~is_comment & _wordy_data_rows(rows, is_data)
    return is_data, is_comment


def _neighbours(mask: BoolArray) -> tuple[BoolArray, BoolArray]:
    """Whether the row before is in `mask`, and whether the row after is."""
    return np.append(False, mask[:-1]), np.append(mask[1:], False)


def _notes_with_numbers(rows: _Rows, is_data: BoolArray) -> BoolArray:
    """Lines such as `Observations,250` or `Page 1 of 2`, which are much thinner than the table and outside it."""
    if not is_data.any():
        return is_data
    widths = rows.grid.widths
    short = np.zeros_like(is_data) if widths is None or not np.ptp(widths) else widths < np.median(widths[is_data])
    if widths is not None and short.any():
        short &= np.diff(widths, append=0) != 1  # The top of a triangle.
    most_filled = (rows.filled * is_data).max()
    thin = is_data & ((rows.filled <= (2 if most_filled >= 4 else 0)) | (short & (rows.words > 0)))
    thin = rows.starts_with(".*", thin) & ~rows.dated(thin)
    solid = is_data & ~thin
    if not (solid.any() and thin.any()):
        return np.zeros_like(thin)
    after_solid, before_solid = _neighbours(solid)
    paragraph = np.cumsum(rows.filled == 0)
    apart = (paragraph < paragraph[solid][0]) | (paragraph > paragraph[solid][-1])
    # Where labels are words, a short row straight after the others may be one of them, cut off.
    cut_off = after_solid & (rows.words == 0) & ~_neighbours(rows.dated(solid & _neighbours(thin)[1]))[0]
    return np.asarray(thin & (apart | (short & ~cut_off & ~(after_solid & before_solid))))


def _wordy_data_rows(rows: _Rows, is_data: BoolArray) -> BoolArray:
    """Rows of the table in which words outnumber the numbers. They are to be reported, not taken for a header."""
    after_data, before_data = _neighbours(is_data)
    expected = int(rows.value_columns.sum())
    full = 2 * (rows.numbers + rows.words) > expected
    return np.asarray(after_data & full & ((rows.numbers > 0) | (before_data if expected == 1 else False)))


def _continues(block: Block, text: list[int], following: int, rows: _Rows) -> bool:
    """Whether the data after `text` belongs to the table before it."""
    if not text:
        return True
    spaced = not rows.filled[block.runs[-1][-1] : following].all()
    if spaced:
        first, resumed = rows.date_of(int(block.runs[0][0])), rows.date_of(following)
        if first is None or resumed in (None, first):
            return False
    least = max(rows.numbers[following] / 2, min(2, rows.value_columns.sum()))
    if rows.words[text].max() < least:
        return True
    if len(text) > 1:
        return False
    cells = rows.grid.row_text(text[0])
    if not spaced and len({cells[column] for column in np.flatnonzero(rows.value_columns)}) == 1:
        block.runs.append(np.array(text))  # One word throughout, such as `closed`: a row of the table.
        return True
    return any(cells == rows.grid.row_text(row) for row in block.above[-3:])


def _without_tiny_blocks(blocks: list[Block], rows: _Rows) -> list[Block]:
    """Treat export details and the like, which are tiny beside the real table, as text around a neighbour."""
    sizes = [int(rows.numbers[as_slice(block.body)].sum()) for block in blocks]
    largest = max(sizes, default=0)
    kept: list[Block] = []
    loose: list[int] = []
    for block, size in zip(blocks, sizes, strict=True):
        body = block.body
        slight = len(body) < 3 or (len(body) <= 30 and rows.numbers[body].max() < 2)
        if size == 0 or (slight and 2 * size <= largest):
            loose += sorted([*block.above, *body.tolist(), *block.notes])
        else:
            block.above = loose + block.above
            kept.append(block)
            loose = []
    if kept:
        kept[-1].notes += loose
    return kept

"""Delimited text: CSV and its relatives."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from service.machine import usable_cores
from service.readers.cells.grid import BYTES_PER_TEXT, Cells, Grid, assemble
from service.readers.cells.numbers import settle_decimal
from service.readers.choices import NoTableError
from service.readers.context import Context
from service.readers.layout.sheet import table_from_sheet
from service.readers.table import DecimalMark, Table
from service.readers.text.delimiter import CHARACTERS, declared_delimiter, guess_delimiter
from service.readers.text.pieces import PIECE_SIZE, Piece, cut, simplify
from service.readers.text.splitting import cell_texts, split_cells

_Result = TypeVar("_Result")
_MOST_THREADS = 4
_WORK_PER_BYTE = 30
"""The most memory that splitting takes for each byte of a piece."""
_USUAL_DECIMAL: dict[str, DecimalMark] = {",": "point", ";": "comma"}
_NEWLINES_STRIPPED = "`curl -d @file` strips the line ends, so use `curl --data-binary @file`"


def read(text: memoryview, context: Context) -> Table:
    grid = _read_grid(text, context)
    if grid.height > 1:
        return table_from_sheet(grid, context)
    if context.options.kind == "eigenvalues" and not (grid.codes[0, 1:] > 0).any():
        try:
            return table_from_sheet(grid, context)
        except NoTableError:
            pass
    raise NoTableError(
        f"the text is one line ({grid.describe_row(0)!r:.60}), which is no table of numbers. "
        f"If the file has more: {_NEWLINES_STRIPPED}"
    )


def _read_grid(text: memoryview, context: Context) -> Grid:
    declared, skipped = declared_delimiter(text) or (None, 0)
    text = text[skipped:]
    asked = context.options.delimiter
    delimiter = CHARACTERS[asked] if asked else declared or guess_delimiter(text, context.options)

    pieces = cut(text, delimiter)
    if len(text) > context.limits.max_cells:
        context.limits.check_cells(sum(_count_cells(piece) for piece in pieces), "the text")
    sizes = sorted(len(piece.text) for piece in pieces)
    context.limits.reserve(len(text) + _WORK_PER_BYTE * sum(sizes[-_threads(pieces) :]))
    pieces = list(_in_threads(simplify, pieces))
    if any(piece.delimiter != "," and piece.count(",") for piece in pieces):
        settle_decimal(map(cell_texts, pieces), context, usual=_USUAL_DECIMAL.get(delimiter))
    names = {character: name for name, character in CHARACTERS.items()}
    context.record(delimiter=names.get(delimiter, delimiter), decimal=context.options.decimal or "point")

    parts: list[Cells] = []
    for part in _in_threads(lambda piece: split_cells(piece, context), pieces):
        context.limits.reserve(part.numbers.nbytes + part.widths.nbytes + BYTES_PER_TEXT * len(part.texts) // 2)
        parts.append(part)
    return assemble(parts, context)


def _count_cells(piece: Piece) -> int:
    lines = max(piece.count("\n"), piece.count("\r"))
    if piece.delimiter != " ":
        return lines + piece.count(piece.delimiter)
    blank = piece.octets <= ord(" ")
    return max(lines, int((blank[1:] & ~blank[:-1]).sum()))


def _threads(pieces: Sequence[Piece]) -> int:
    return min(usable_cores(), _MOST_THREADS) if sum(len(piece.text) for piece in pieces) > PIECE_SIZE else 1


def _in_threads(work: Callable[[Piece], _Result], pieces: Sequence[Piece]) -> Iterator[_Result]:
    threads = _threads(pieces)
    if threads == 1:
        yield from map(work, pieces)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(work, pieces)
    finally:
        pool.shutdown(cancel_futures=True)

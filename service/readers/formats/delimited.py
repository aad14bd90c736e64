"""Delimited text: CSV and its relatives."""

from collections.abc import Iterator, Sequence

import numpy as np
import simdjson

from service.readers.cells.grid import Cells, Grid, assemble
from service.readers.cells.numbers import settle_decimal
from service.readers.cells.strings import Strings
from service.readers.choices import NoTableError
from service.readers.context import Context
from service.readers.layout.sheet import table_from_sheet
from service.readers.table import DecimalMark, Table
from service.readers.text.delimiter import CHARACTERS, declared_delimiter, guess_delimiter
from service.readers.text.pieces import Span, cut, simplify
from service.readers.text.plain_lines import read_plain_lines
from service.readers.text.splitting import cell_texts, split_cells

_WORK_PER_BYTE = 30
"""The memory that splitting takes for each byte of a piece with short cells."""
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

    spans = cut(text)
    if len(text) > context.limits.max_cells:
        context.limits.check_cells(sum(_count_cells(span, delimiter) for span in spans), "the text")
    context.limits.reserve(_WORK_PER_BYTE * max((len(span.text) for span in spans), default=0))
    settle_decimal(_cells_near_commas(spans, delimiter), context, usual=_USUAL_DECIMAL.get(delimiter))
    names = {character: name for name, character in CHARACTERS.items()}
    context.record(delimiter=names.get(delimiter, delimiter), decimal=context.options.decimal)

    parser = simdjson.Parser()  # One for the file, so that its buffers stay in the cache.

    def read_span(span: Span) -> Cells:
        piece = simplify(span, delimiter)
        return read_plain_lines(piece, context, parser) or split_cells(piece, context)

    middle = spans[len(spans) // 2 :][:1]
    expected = sum(_count_cells(span, delimiter) * len(text) // len(span.text) for span in middle)
    return assemble(map(read_span, spans), context, expected_cells=expected)


def _count_cells(span: Span, delimiter: str) -> int:
    octets = np.frombuffer(span.text, np.uint8)
    lines, returns, delimiters = (int(np.count_nonzero(octets == ord(mark))) for mark in ("\n", "\r", delimiter))
    if delimiter != " ":
        return max(lines, returns) + delimiters
    blank = octets <= ord(" ")
    return max(lines, returns, int(np.count_nonzero(blank[1:] & ~blank[:-1])))


def _cells_near_commas(spans: Sequence[Span], delimiter: str) -> Iterator[Strings]:
    """The cells of the spans in which some cell holds a comma. Without one the decimal mark is a point."""
    for span in spans:
        if (span.has_quotes or delimiter != ",") and b"," in bytes(span.text):
            piece = simplify(span, delimiter)
            if piece.delimiter != "," and b"," in piece.text:
                yield cell_texts(piece)

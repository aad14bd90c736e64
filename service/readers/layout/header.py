"""Telling a table's header from the titles above it and the data below."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimator.arrays import BoolArray
from estimator.notices import counted
from service.errors import UnusableError
from service.readers.cells.grid import Grid
from service.readers.content import Columns
from service.readers.findings import Findings, left_out, warning
from service.readers.layout.blocks import Block
from service.readers.layout.fields import named_frame
from service.readers.layout.frame import Frame
from service.readers.layout.numeric_header import starts_with_header
from service.readers.options import ReadOptions

_MOST_HEADER_ROWS = 6
_MOST_DESCRIBED = 8
_SAMPLED_ROWS = 200
_TRANSFORM = re.compile(r"(?:transform(?:ation)?|tcodes?):?", re.IGNORECASE)
_FACTOR_FLAGS = "factors"
"""FRED-QD has a row of flags above its transforms."""


def frame_of_block(grid: Grid, block: Block, options: ReadOptions) -> Frame:
    body = grid.rows(block.body)
    sample = body.rows(np.unique(np.linspace(0, body.height - 1, _SAMPLED_ROWS).astype(np.intp)))
    numeric = (~np.isnan(sample.numbers)).sum(axis=0) > (sample.codes > 0).sum(axis=0)
    header_rows = [] if options.header is False else _header_rows(grid, block.above, numeric)
    findings = rows_left_out(grid, [row for row in block.above if row not in header_rows])
    levels = [_cells_of(grid, row) for row in header_rows]

    transform_codes = None
    if code_rows := _rows_of_fred_codes(body):
        findings += rows_left_out(body, range(code_rows - 1))
        findings += left_out(f"row {body.row_numbers[code_rows - 1]}: the codes for transform=fred_md")
        transform_codes, body = body.numbers[code_rows - 1], body.rows(np.arange(code_rows, body.height))
    is_header, doubt = starts_with_header(body, options, below_text=bool(levels))
    if is_header:
        levels.append(_cells_of(body, 0))
        repeats = (body.numbers[:, -1] == body.numbers[0, -1]) & (np.arange(body.height) > 0)
        repeats[repeats] = ((body.numbers[repeats] == body.numbers[0]) | np.isnan(body.numbers[0])).all(axis=1)
        findings += doubt + rows_left_out(body, np.flatnonzero(repeats).tolist())
        body = body.rows(np.flatnonzero(~repeats)[1:] if not repeats[1:].all() else np.arange(1, body.height))

    width = _used_width(body)
    if options.kind == "covariance" and body.widths is not None and (np.diff(body.widths) >= 0).all():
        body = replace(body, widths=None)  # A triangle.
    _require_equal_widths(body, width)
    frame = named_frame(_under_header(body, levels, width).after(findings), options)
    return replace(frame, transform_codes=transform_codes).noting(rows_left_out(grid, block.notes))


def rows_left_out(grid: Grid, rows: Sequence[int]) -> Findings:
    parts = [f"row {grid.row_numbers[row]}: {grid.describe_row(row)}" for row in rows[:_MOST_DESCRIBED]]
    if len(rows) > _MOST_DESCRIBED:
        parts.append(f"{len(rows) - _MOST_DESCRIBED:,} more rows, up to row {grid.row_numbers[rows[-1]]}")
    return left_out(*parts)


def _header_rows(grid: Grid, above: list[int], numeric: BoolArray) -> list[int]:
    """The last row that names most numeric columns, with the group names over it and the index name under it."""
    candidates = above[-_MOST_HEADER_ROWS:]
    cells = grid.rows(np.array(candidates, dtype=np.intp))
    filled = (cells.codes > 0) | ~np.isnan(cells.numbers)
    counts = filled.sum(axis=1)
    full = (2 * (filled & numeric).sum(axis=1) >= numeric.sum()) | (counts >= max(2, numeric.sum()))
    full &= (counts > 1) | (numeric.sum() == 1)
    if not full.any():
        return []
    first = last = int(np.flatnonzero(full)[-1])
    # Names of groups or series may stand above it. A title, or a key and its value, is no such row.
    is_level = full | ((counts >= 2) & filled[:, 2:].any(axis=1))
    while (
        first
        and is_level[first - 1]
        and filled[first - 1, 1:].any()
        and _same_width(grid, candidates[first - 1 : last + 1])
    ):
        first -= 1
    index_name = last + 2 == len(candidates) and counts[-1] == 1 and filled[-1, 0]
    return candidates[first : last + 1 + index_name]


def _same_width(grid: Grid, rows: list[int]) -> bool:
    return grid.widths is None or bool(grid.widths[rows[0]] == grid.widths[rows[-1]])


def _cells_of(grid: Grid, row: int) -> list[str]:
    cells = grid.row_text(row)[: None if grid.widths is None else grid.widths[row]]
    if cells[0] == "#" and grid.widths is not None and len(cells) > grid.widths[row + 1]:
        return cells[1:]  # NumPy writes `# a b c`,
    return [cells[0].removeprefix("# "), *cells[1:]]  # or `# a,b,c`.


def _rows_of_fred_codes(body: Grid) -> int:
    """How many rows stand above the data, down to FRED-MD's row of transformation codes."""
    leads = body.column_text(0, slice(0, 2)).to_pylist()
    row = int(leads[0].lower() == _FACTOR_FLAGS)
    return row + 1 if body.height > row + 1 and _TRANSFORM.fullmatch(leads[row]) else 0


def _used_width(body: Grid) -> int:
    if body.rows(np.array([0, body.height - 1])).filled()[:, -1].any():
        return body.width
    return int(np.flatnonzero(body.filled().any(axis=0)).max(initial=0)) + 1


def _require_equal_widths(body: Grid, width: int) -> None:
    """A row with a cell too few or too many may have its values under the wrong names."""
    widths = body.widths
    if widths is None:
        return
    short = np.flatnonzero(widths < width)
    short = short[~np.isnan(body.numbers[short]).all(axis=1)]
    if not len(short):
        return
    usual = int(widths.max() - np.bincount(widths)[::-1].argmax())
    odd = int(short[0]) if usual >= width else int(np.argmax(widths >= width))
    raise UnusableError(
        "ragged_rows",
        f"row {body.row_numbers[odd]} has {widths[odd]} cells where most rows have {usual} "
        f"({body.describe_row(odd)!r:.60}). Write a missing value as an empty cell or NA, and quote any cell that "
        "holds the delimiter",
    )


def _under_header(body: Grid, levels: list[list[str]], width: int) -> Columns:
    if not levels:
        return Columns(body.first_columns(width))
    written = max(len(level) for level in levels)
    named = max((column + 1 for level in levels for column, name in enumerate(level) if name), default=0)
    room = body.width if body.widths is None else int(body.widths.max())
    if written == width - 1:
        # R writes no name over its row names.
        levels = [["", *level] if len(level) == written else level for level in levels]
    elif written < width or named > room:
        findings = left_out(f"the header, whose {named} names don't fit {width} columns")
        message = f"the columns go by their numbers: the header has {counted(named, 'name')} for {width:,} cells a row"
        return Columns(body.first_columns(width), findings=findings + warning("header_ignored", message))
    width = max(width, named)
    return Columns(body.first_columns(width), [[*level, *[""] * width][:width] for level in levels])

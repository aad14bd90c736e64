"""Telling a table's header from the titles above it and the data below."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimator.arrays import BoolArray
from service.errors import UnusableError
from service.readers.cells.grid import Grid
from service.readers.context import Context
from service.readers.layout.blocks import Block
from service.readers.layout.fields import names_and_groups
from service.readers.layout.frame import Frame
from service.readers.layout.numeric_header import starts_with_header

_MOST_HEADER_ROWS = 6
_MOST_DESCRIBED = 8
_SAMPLED_ROWS = 200
_TRANSFORM = re.compile(r"(?:transform(?:ation)?|tcodes?):?", re.IGNORECASE)
_FACTOR_FLAGS = "factors"
"""FRED-QD has a row of flags above its transforms."""


def frame_of_block(grid: Grid, block: Block, context: Context) -> Frame:
    body = grid.rows(block.body)
    sample = body.rows(np.unique(np.linspace(0, body.height - 1, _SAMPLED_ROWS).astype(np.intp)))
    numeric = (~np.isnan(sample.numbers)).sum(axis=0) > (sample.codes > 0).sum(axis=0)
    header_rows = _header_rows(grid, block.above, numeric)
    leave_out_rows(grid, [row for row in block.above if row not in header_rows], context)
    if context.options.header is False:
        leave_out_rows(grid, header_rows, context)
        header_rows = []
    levels = [_cells_of(grid, row) for row in header_rows]

    body, transform_codes = _split_transform_row(body, context)
    if body.height > 1 and starts_with_header(body, context, below_text=bool(levels)):
        levels.append(_cells_of(body, 0))
        repeats = (body.numbers[:, -1] == body.numbers[0, -1]) & (np.arange(body.height) > 0)
        repeats[repeats] = ((body.numbers[repeats] == body.numbers[0]) | np.isnan(body.numbers[0])).all(axis=1)
        leave_out_rows(body, np.flatnonzero(repeats).tolist(), context)
        body = body.rows(np.flatnonzero(~repeats)[1:] if not repeats[1:].all() else np.arange(1, body.height))

    width = _used_width(body)
    _require_equal_widths(body, width, context)
    frame = _name_columns(body, levels, width, context)
    return replace(frame, transform_codes=None if transform_codes is None else transform_codes.numbers[0])


def leave_out_rows(grid: Grid, rows: Sequence[int], context: Context) -> None:
    for row in rows[:_MOST_DESCRIBED]:
        context.leave_out(f"row {grid.row_numbers[row]}: {grid.describe_row(row)}")
    if len(rows) > _MOST_DESCRIBED:
        context.leave_out(f"{len(rows) - _MOST_DESCRIBED:,} more rows, up to row {grid.row_numbers[rows[-1]]}")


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
    while first and (filled[first - 1, 1:] & numeric[1:]).any() and _same_width(grid, candidates[first - 1 : last + 1]):
        # A title in the second cell, or a key and its value, is no row of group names.
        if not full[first - 1] and filled[first - 1, 1:].sum() < 2:
            break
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


def _split_transform_row(body: Grid, context: Context) -> tuple[Grid, Grid | None]:
    """Take FRED-MD's row of transformation codes off the top."""
    leads = body.column_text(0, slice(0, 2)).to_pylist()
    row = int(leads[0].lower() == _FACTOR_FLAGS)
    if body.height <= row + 1 or not _TRANSFORM.fullmatch(leads[row]):
        return body, None
    leave_out_rows(body, range(row + 1), context)
    return body.rows(np.arange(row + 1, body.height)), body.rows(np.array([row]))


def _used_width(body: Grid) -> int:
    if body.rows(np.array([0, body.height - 1])).filled()[:, -1].any():
        return body.width
    return int(np.flatnonzero(body.filled().any(axis=0)).max(initial=0)) + 1


def _require_equal_widths(body: Grid, width: int, context: Context) -> None:
    """A row with a cell too few or too many may have its values under the wrong names."""
    widths = body.widths
    if widths is None or (context.options.kind == "covariance" and (np.diff(widths) == 1).all()):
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


def _name_columns(body: Grid, levels: list[list[str]], width: int, context: Context) -> Frame:
    if not levels:
        return Frame(body.first_columns(width))
    written = max(len(level) for level in levels)
    named = max((column + 1 for level in levels for column, name in enumerate(level) if name), default=0)
    room = body.width if body.widths is None else int(body.widths.max())
    if written == width - 1:
        # R writes no name over its row names.
        levels = [["", *level] if len(level) == written else level for level in levels]
    elif written < width or named > room:
        context.leave_out(f"the header, whose {named} names don't fit {width} columns")
        context.warn(
            "header_ignored",
            f"the header has {named} names but the rows have {width} cells, so the columns go by their numbers",
        )
        return Frame(body.first_columns(width))
    width = max(width, named)
    names, groups = names_and_groups([[*level, *[""] * width][:width] for level in levels], context)
    return Frame(body.first_columns(width), names, groups)

"""The wild cells of a table: those apart from their column that their row doesn't excuse, and codes."""

from typing import NamedTuple

import numpy as np

from estimator.arrays import EPSILON, BoolArray, FloatArray, IntArray
from estimator.options import Transform
from estimator.preparation.wild import tuned
from estimator.preparation.wild.columns import MAD_TO_DEVIATION, SMALLEST_DEVIATION, cells_apart, lower_medians
from estimator.preparation.wild.screen import SPAN_IN_DEVIATIONS, Sketch, batches, sketch_of, suspect_columns

PRICE_TRANSFORMS = ("log_returns", "returns")

# A table has a code or two. Many wild numbers that repeat are the steps of coarse columns.
_MOST_CODES = 8


class Found(NamedTuple):
    """Wild cells, as parallel arrays."""

    rows: IntArray
    columns: IntArray
    values: FloatArray
    excess: FloatArray
    """How many times its bar each lies from its column's median."""
    plain: BoolArray
    """A fill value or a change of unit."""

    def only(self, chosen: BoolArray | IntArray) -> "Found":
        return Found(
            self.rows[chosen], self.columns[chosen], self.values[chosen], self.excess[chosen], self.plain[chosen]
        )


def find_wild(values: FloatArray, transform: Transform, totals: FloatArray | None = None) -> Found | None:
    """The wild cells of transformed `values` (n × p), the worst first. `totals` are those of a `Panel`."""
    if len(values) < tuned.FEWEST_VALUES_BESIDE_A_FILL:
        return None
    # A split may fall in a gap. Where there is a total, there is no value.
    moves = values if totals is None else np.fmax(values, totals)
    sketch = sketch_of(moves)
    suspects = suspect_columns(moves, sketch, are_returns=transform in PRICE_TRANSFORMS)
    if not len(suspects):
        return None
    parts = batches(len(suspects), cells_each=len(moves))
    found = _joined([_apart_in(moves, suspects[part], transform) for part in parts])
    if not len(found.rows):
        return None
    allowance = _row_volatilities(moves, sketch, found.rows) * np.sqrt(_rows_spanned(values, found))
    is_wild = found.plain | (found.excess > allowance)
    coded = _cells_with_codes(moves, found) if transform == "none" else []
    return _worst_first(_joined([found.only(is_wild), *coded]), width=values.shape[1])


def _worst_first(found: Found, *, width: int) -> Found | None:
    """Each cell once."""
    found = found.only(np.lexsort((-found.excess, ~found.plain)))
    _, firsts = np.unique(found.rows * width + found.columns, return_index=True)
    return found.only(np.sort(firsts)) if len(firsts) else None


def _apart_in(moves: FloatArray, columns: IntArray, transform: Transform) -> Found:
    series = np.ascontiguousarray(moves.take(columns, axis=1).T)
    if transform == "returns":
        series = np.log1p(np.maximum(series, EPSILON - 1))  # so that a fall and its reversal are of one size
    excess, plain = cells_apart(series, are_log_returns=transform in PRICE_TRANSFORMS)
    places, rows = np.nonzero((excess > 1) | plain)
    return Found(rows, columns[places], moves[rows, columns[places]], excess[places, rows], plain[places, rows])


def _joined(parts: list[Found]) -> Found:
    return Found(*map(np.concatenate, zip(*parts, strict=True)))


def _row_volatilities(moves: FloatArray, sketch: Sketch, rows: IntArray) -> FloatArray:
    """How many times their usual deviation the cells of these rows typically lie out; at least 1."""
    deviation = np.where(sketch.span > SMALLEST_DEVIATION, sketch.span / SPAN_IN_DEVIATIONS, np.nan)
    distinct, places = np.unique(rows, return_inverse=True)
    typical = [
        lower_medians(np.abs(moves[distinct[part]] - sketch.middle) / deviation)
        for part in batches(len(distinct), cells_each=moves.shape[1])
    ]
    return np.fmin(np.fmax(MAD_TO_DEVIATION * np.concatenate(typical), 1), tuned.MOST_ROW_ALLOWANCE)[places]


def _rows_spanned(values: FloatArray, found: Found) -> IntArray:
    """1 for an ordinary cell. The total of a gap is the change over all of its rows."""
    spans = np.ones(len(found.rows), dtype=np.intp)
    for place in np.flatnonzero(np.isnan(values[found.rows, found.columns])):
        spans[place] = np.isnan(values[found.rows[place] :: -1, found.columns[place]]).argmin()
    return spans


def _cells_with_codes(moves: FloatArray, found: Found) -> list[Found]:
    """A code that stands out in one column is the same code wherever it is a column's lowest or highest value."""
    numbers, repeats = np.unique(found.values, return_counts=True)
    is_code = (repeats >= tuned.FEWEST_REPEATS) & (np.abs(numbers) >= tuned.SMALLEST_CODE)
    codes = {*numbers[is_code].tolist(), *found.values[found.plain].tolist()}
    if not 0 < len(codes) <= _MOST_CODES:
        return []
    low = np.fmin.reduce(moves)
    high = np.fmax.reduce(moves)
    parts = []
    for code in sorted(codes):
        # A column of nothing else is left to be dropped as constant.
        rows, columns = np.nonzero((moves == code) & ((low == code) != (high == code)))
        is_plain = found.plain[found.values == code].any()
        parts.append(Found(rows, columns, moves[rows, columns], np.ones(len(rows)), np.full(len(rows), is_plain)))
    return parts

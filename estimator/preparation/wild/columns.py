"""The cells that stand apart from the rest of their own column."""

from typing import NamedTuple

import numpy as np

from estimator.arrays import SMALLEST_SCALE, BoolArray, FloatArray
from estimator.preparation.wild import tuned

MAD_TO_DEVIATION = 1.4826
"""The standard deviation of a Gaussian over its median absolute deviation."""
SMALLEST_DEVIATION = SMALLEST_SCALE**2
"""Dividing by less could overflow."""

# Of a column's values, for any one number. Zeros or a code may otherwise be the median, and leave no deviation.
_LARGEST_TIE = 0.05


class Apart(NamedTuple):
    """Each is m × n, as the series are."""

    excess: FloatArray
    """How many times its bar a cell lies from the median. Above 1 it is wild, unless its row excuses it."""
    plain: BoolArray
    """A fill value or a change of unit, which nothing excuses."""


def cells_apart(series: FloatArray, *, are_log_returns: bool) -> Apart:
    """Judge each row of `series` (m × n, NaN where missing), which is a column of the table.

    With d₁ ≥ d₂ ≥ … the distances from the median and s the robust deviation, there is a gap after dₖ if
    dₖ > 15 s and dₖ ≥ 2 dₖ₊₁. The gaps cut the cells into groups. One rules the column if its Σ d² exceeds that of
    all the cells nearer in. It and the groups beyond are then apart, if each holds cells of like size.
    """
    counts = np.count_nonzero(~np.isnan(series), axis=1)[:, None]
    thinned = _with_ties_thinned(series, counts)
    median = lower_medians(thinned)
    deviation = MAD_TO_DEVIATION * lower_medians(np.abs(thinned - median[:, None]))
    deviation = np.where(deviation > SMALLEST_DEVIATION, deviation, np.inf)[:, None]
    distances = np.fmax(np.abs(series - median[:, None]), 0)  # 0 for a hole
    ascending = np.sort(distances, axis=1)
    is_far = ascending[:, 1:] > tuned.WILD_DEVIATIONS * deviation

    share = tuned.RULING_SHARE_OF_RETURNS if are_log_returns else tuned.RULING_SHARE
    rules = distances >= _least_ruling_distance(ascending, is_far, share)
    excess = np.divide(distances, tuned.WILD_DEVIATIONS * deviation, out=np.zeros_like(distances), where=rules)
    if are_log_returns:
        moves = np.abs(series)
        plain = (distances > tuned.WILD_DEVIATIONS * deviation) & _are_no_price_moves(moves, deviation)
        np.divide(distances, tuned.SPLIT_DEVIATIONS * deviation, out=excess, where=moves > tuned.SPLIT_MOVE)
    else:
        fill_gaps = is_far & (ascending[:, 1:] >= np.maximum(tuned.FILL_GAP * ascending[:, :-1], tuned.SMALLEST_FILL))
        plain = distances >= _first_beyond(ascending, fill_gaps)
        large = series[plain]
        plain[plain] = (np.abs(large) > tuned.LARGEST_MEASURED) | (large.round(2) == large)
    plain &= counts >= tuned.FEWEST_VALUES_BESIDE_A_FILL
    return Apart(np.where(plain | (counts >= tuned.FEWEST_VALUES), excess, 0), plain)


def lower_medians(series: FloatArray) -> FloatArray:
    """Of each row, passing over NaN. Each is one of the row's values, never halfway to a fill value."""
    counts = series.shape[1] - np.isnan(series).sum(axis=1)
    return np.asarray(np.sort(series, axis=1)[np.arange(len(series)), (counts - 1) // 2])


def _with_ties_thinned(series: FloatArray, counts: FloatArray) -> FloatArray:
    """Each row in order, with NaN for the repeats of a number beyond `_LARGEST_TIE`."""
    ordered = np.sort(series, axis=1)
    places = np.arange(series.shape[1])
    is_first = np.diff(ordered, axis=1, prepend=np.nan) != 0
    earlier_repeats = places - np.maximum.accumulate(places * is_first, axis=1)
    return np.where(earlier_repeats > _LARGEST_TIE * counts, np.nan, ordered)


def _least_ruling_distance(ascending: FloatArray, is_far: BoolArray, share: float) -> FloatArray:
    """m × 1; infinite where no cells rule. `is_far` and the gaps are m × (n − 1): place k lies below cell k + 1."""
    gaps = is_far & (ascending[:, 1:] >= tuned.LEAST_GAP * ascending[:, :-1])
    sums = np.cumsum(np.square(ascending), axis=1)
    rule = sums[:, :-1] < (1 - share) * _at_next_gap(sums, gaps)
    are_unlike = gaps & (_at_next_gap(ascending, gaps) > tuned.WIDEST_GROUP * ascending[:, 1:])
    on_a_flank = np.logical_or.accumulate(are_unlike[:, ::-1], axis=1)[:, ::-1]
    return _first_beyond(ascending, gaps & rule & ~on_a_flank)


def _at_next_gap(rising: FloatArray, gaps: BoolArray) -> FloatArray:
    """For each place, what `rising` (m × n) has come to at the next gap further out, or else at its end."""
    at_later_gaps = np.column_stack([np.where(gaps, rising[:, :-1], np.inf)[:, 1:], rising[:, -1]])
    return np.minimum.accumulate(at_later_gaps[:, ::-1], axis=1)[:, ::-1]


def _first_beyond(ascending: FloatArray, gaps: BoolArray) -> FloatArray:
    return np.asarray(ascending[:, 1:].min(axis=1, where=gaps, initial=np.inf, keepdims=True))


def _are_no_price_moves(moves: FloatArray, deviation: FloatArray) -> BoolArray:
    tolerance = np.minimum(tuned.UNIT_DEVIATIONS * deviation, tuned.UNIT_TOLERANCE)
    found = moves > tuned.IMPOSSIBLE_MOVE
    for unit_move in tuned.UNIT_MOVES:
        found |= np.abs(moves - unit_move) < tolerance
    return found

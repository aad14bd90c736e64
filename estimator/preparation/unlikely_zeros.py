"""Changes of exactly zero that chance does not explain. `stale.py` decides what becomes of them.

The numbers were set on the designs of `benchmarks.ragged`, and checked on public stock prices, rates and surveys.
"""

import math
from bisect import bisect
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from estimator.arrays import BoolArray, FloatArray, IntArray

# A halt lasts a trading week or more.
_SHORTEST_RUN = 5
# How many such runs, and how many closures, chance may give in a table.
_FALSE_RUNS = 0.01
_FALSE_CLOSURES = 0.001

# Fewer moves can't be judged by their sizes.
_FEWEST_MOVES = 10
# A column that typically moves by fewer of its smallest steps stands still on one row in fifteen by rounding alone.
_FEWEST_STEPS = 5.5
# A column is doubted if it stands still three times as often as that.
_DOUBTFUL_SHARE = 0.2
# Finely graded moves hardly repeat. Sizes closer than this ratio are one size.
_DISTINCT_SHARE = 0.9
_SAME_SIZE = 1 + 1e-6
# Ratings and set rates move in quarters.
_ROUND_STEP = 0.25

# The rate of chance zeros drifts with prices and tick sizes, so it is judged on about a quarter of a year at a time.
_STRETCH = 63
# Calm days double the usual number of zeros in a row, so a closure must double it again.
_CLOSURE_FACTOR = 4

# Months have 19 to 23 trading days, and weeks 4 or 5. A value may also come out unchanged now and then.
_SCHEDULE_TOLERANCE = 0.25
_ON_SCHEDULE_SHARE = 0.8


class UnlikelyZeros(NamedTuple):
    """Only in columns whose other values are finely graded, which ratings, counts and set rates are not."""

    in_runs: BoolArray
    """n × p: too many in succession for chance, in a column that otherwise moves nearly every row."""
    in_closures: BoolArray
    """n × p: too many in one row for chance, as when an exchange is closed."""
    frequent: BoolArray
    """p: the columns with many other zeros, which may be thin trading."""
    scheduled: BoolArray
    """p: those of them that move at regular intervals, as a quarterly series does among monthly ones."""


class _Movement(NamedTuple):
    """For each column."""

    is_fine: BoolArray
    """Its moves go both ways, by amounts that hardly repeat or are many times the smallest."""
    is_lively: BoolArray
    """Most of its moves are followed by another."""


def unlikely_zeros(values: FloatArray) -> UnlikelyZeros | None:
    """Sort the zeros of `values` (n × p changes, NaN where missing). None if chance explains them all."""
    n, p = values.shape
    # One entry for each zero, column by column.
    columns, rows = np.divmod(np.flatnonzero((values == 0).T), n)
    in_run, rows_judged = _in_runs(values, rows, columns)
    in_closure = _crowded(np.bincount(rows[~in_run], minlength=n))[rows] & ~in_run
    frequent = np.bincount(columns[~in_run & ~in_closure], minlength=p) > _DOUBTFUL_SHARE * rows_judged

    suspect = frequent.copy()
    suspect[columns[in_run | in_closure]] = True
    if not suspect.any():
        return None
    fine = np.zeros(p, dtype=bool)
    lively = np.zeros(p, dtype=bool)
    fine[suspect], lively[suspect] = _movement(np.ascontiguousarray(values.T[suspect]))
    frequent[columns[in_run & ~lively[columns]]] = True
    frequent &= fine
    traded = (fine & lively)[columns]
    # Where most of a row's zeros are those of coarse columns, it is a quiet day and no closure.
    votes = np.bincount(rows[in_closure], np.where(traded[in_closure], 1, -1), minlength=n)

    in_runs = np.zeros((n, p), dtype=bool)
    in_runs[rows, columns] = in_run & traded
    in_closures = np.zeros((n, p), dtype=bool)
    in_closures[rows, columns] = in_closure & lively[columns] & (votes[rows] > 0)
    if not (in_runs.any() or in_closures.any() or frequent.any()):
        return None
    scheduled = frequent & ~lively
    scheduled[scheduled] = [_moves_on_a_schedule(column) for column in values.T[scheduled]]
    return UnlikelyZeros(in_runs, in_closures, frequent, scheduled)


def _in_runs(values: FloatArray, rows: IntArray, columns: IntArray) -> tuple[BoolArray, IntArray]:
    """For each zero, whether its run is too long for chance; and each column's values outside long runs.

    A column with z zeros among m such values stands still with chance r = (z + 1)/(m + 2), by Laplace's rule.
    The table then holds about n·p·rᴸ runs of length L by chance.
    """
    n, p = values.shape
    continues = np.append(False, (rows[1:] == rows[:-1] + 1) & (columns[1:] == columns[:-1]))
    run = np.cumsum(~continues)
    lengths = np.bincount(run)[run]
    long = lengths >= _SHORTEST_RUN
    rows_judged = n - np.isnan(values).sum(axis=0) - np.bincount(columns[long], minlength=p)
    chance = (np.bincount(columns[~long], minlength=p) + 1) / (rows_judged + 2)
    in_run = long.copy()
    in_run[long] = chance[columns[long]] ** lengths[long] * values.size < _FALSE_RUNS
    return in_run, rows_judged


def _crowded(zeros: IntArray) -> BoolArray:
    """The rows whose number of zeros, k, is far beyond the usual number λ of the rows around them.

    Chernoff's bound on the Poisson tail is P(K ≥ k) ≤ exp(−(k·log(k/λ) − k + λ)).
    """
    usual = np.empty(len(zeros))
    stretches = max(len(zeros) // _STRETCH, 1)
    for first, last in pairwise(len(zeros) * each // stretches for each in range(stretches + 1)):
        counts = sorted(zeros[first:last].tolist())
        median = counts[len(counts) // 2]
        # Three Poisson deviations above the median keep the closures themselves out of λ.
        ordinary = counts[: bisect(counts, median + 2 + 3 * math.sqrt(median))]
        usual[first:last] = max(sum(ordinary) / len(ordinary), 1 / _STRETCH)
    surprise = zeros * np.log(np.maximum(zeros, 1) / usual) - zeros + usual
    crowded: BoolArray = (zeros > _CLOSURE_FACTOR * usual) & (surprise > math.log(len(zeros) / _FALSE_CLOSURES))
    return crowded


def _movement(series: FloatArray) -> _Movement:
    """Each row of `series` (m × n) is a column of the table."""
    moving = np.abs(series) > 0
    still = series == 0
    moves = moving.sum(axis=1)
    sizes = np.sort(np.where(moving, np.abs(series), np.nan), axis=1)
    typical = sizes[np.arange(len(sizes)), moves // 2]
    distinct = (sizes[:, 1:] > sizes[:, :-1] * _SAME_SIZE).sum(axis=1)
    both_ways = (series > 0).any(axis=1) & (series < 0).any(axis=1)
    is_graded = (typical > _FEWEST_STEPS * sizes[:, 0]) | (distinct > _DISTINCT_SHARE * (moves - 1))
    fine = (moves >= _FEWEST_MOVES) & both_ways & is_graded
    lively = 2 * (moving[:, :-1] & still[:, 1:]).sum(axis=1) < moves
    for row in np.flatnonzero((moves > 0) & (moves < _FEWEST_MOVES)):
        # So few are trades if they are all at one end, and none is a round number.
        seen = series[row, moving[row] | still[row]]
        ends = (seen[: moves[row]], seen[-moves[row] :])
        fine[row] = lively[row] = any((end % _ROUND_STEP).all() for end in ends)
    return _Movement(fine, lively)


def _moves_on_a_schedule(changes: FloatArray) -> bool:
    """Whether most waits between moves are near the median wait. Those of thin trading are spread geometrically."""
    waits = np.diff(np.flatnonzero(np.abs(changes) > 0))
    usual = np.median(waits)
    return bool(usual > 1 and np.mean(np.abs(waits - usual) <= _SCHEDULE_TOLERANCE * usual) >= _ON_SCHEDULE_SHARE)

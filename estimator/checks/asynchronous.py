"""Daily columns that lead others by a row, as markets that close at different hours do.

News after Tokyo's close moves New York today and Tokyo tomorrow. So one factor shows as one for each closing time, and
the correlations between the markets come out too low.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator.arrays import FloatArray
from estimator.notices import Notice, name_some

Signs = NDArray[np.float32]

_FEWEST_ROWS = 60
# The latest rows are read: this many, or more if they hold fewer cells than this.
_ROWS_READ = 500
_CELLS_READ = 150_000
# Set between what one market gives and what two give, on the real prices of `python -m benchmarks.row_dates`.
_LEAST_LEAD = 0.15
_LEAST_Z = 4


class Lead(NamedTuple):
    correlation: float
    """How much more the followers go with the leaders' row before than the leaders with theirs."""
    z: float
    """That, in standard errors."""
    lateness: FloatArray
    """For each column: positive if it follows, negative if it leads."""


def asynchronous_notices(changes: FloatArray, name: Callable[[int], str], *, from_levels: bool) -> list[Notice]:
    """`changes` has a row a day, and may have holes. Only levels can be sampled weekly."""
    if len(changes) < _FEWEST_ROWS or changes.shape[1] < 2:
        return []
    lead = measure_lead(changes)
    if lead.correlation < _LEAST_LEAD or lead.z < _LEAST_Z:
        return []
    ranked = np.argsort(lead.lateness)
    leaders = [name(column) for column in ranked[:3] if lead.lateness[column] < 0]
    followers = [name(column) for column in ranked[::-1][:3] if lead.lateness[column] > 0]
    cure = "Set frequency=week" if from_levels else "Send weekly changes, or prices with a transform and frequency=week"
    message = (
        f"One factor may count as several: columns such as {name_some(followers)} follow {name_some(leaders)} a day "
        f"late, as markets that close at different hours do. {cure}."
    )
    return [Notice("asynchronous_columns", message, {"frequency": "week"} if from_levels else None)]


def measure_lead(changes: FloatArray) -> Lead:
    """Pick followers F and leaders L in one half of the rows, and measure in the other, both ways round.

    The measure is the mean of F(t) L(t − 1) − L(t) F(t − 1), for standardised F and L. Columns that are autocorrelated
    alike give zero. It works on signs, so that neither a crash nor a column's unit rules it.
    """
    signs = _signs(changes[-max(_ROWS_READ, _CELLS_READ // changes.shape[1]) :])
    halves = np.array_split(signs, 2)
    lateness = [_lateness(half) for half in halves]
    products = np.concatenate([_lead_products(halves[0], lateness[1]), _lead_products(halves[1], lateness[0])])
    correlation = float(products.mean())
    error = float(products.std()) / math.sqrt(len(products))
    return Lead(correlation, correlation / error if error else 0.0, np.add(*lateness, dtype=float))


def _signs(changes: FloatArray) -> Signs:
    """1 above the column's usual value, −1 below it, and 0 in a hole."""
    sample = changes[:: max(len(changes) // 64, 1)]
    is_seen = np.isfinite(sample)
    centres = np.sum(sample, axis=0, where=is_seen) / np.maximum(is_seen.sum(axis=0), 1)
    return np.asarray((changes > centres).view(np.int8) - (changes < centres).view(np.int8), np.float32)


def _lateness(signs: Signs) -> Signs:
    """How much more each column goes with the market of the row before than with that of the row after."""
    market = signs @ np.ones(signs.shape[1], np.float32)
    return np.asarray((market[:-2] - market[2:]) @ signs[1:-1] / len(signs))


def _lead_products(signs: Signs, lateness: Signs) -> FloatArray:
    # Squares let a few columns from another market outweigh many that lean one way by chance.
    followers = _standardised(signs @ np.maximum(lateness, 0) ** 2)
    leaders = _standardised(signs @ np.minimum(lateness, 0) ** 2)
    return np.asarray(followers[1:] * leaders[:-1] - leaders[1:] * followers[:-1])


def _standardised(series: Signs) -> FloatArray:
    centred = series - series.mean(dtype=float)
    return np.asarray(centred / (centred.std() or 1))

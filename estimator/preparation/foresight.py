"""What preparing a table will take, judged cheaply beforehand, for callers that reserve memory and time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray
from estimator.options import Options
from estimator.preparation.dates.bounds import chosen_rows
from estimator.preparation.dates.frequency import joined_by_period
from estimator.preparation.dates.from_labels import dates_of
from estimator.preparation.dates.lost_zones import with_own_days
from estimator.preparation.holes.fitting import most_factors
from estimator.preparation.missing import dropping_is_harmless
from estimator.preparation.panel import Labels
from estimator.preparation.selection import chosen_columns
from estimator.preparation.stale import stale_values_matter

# From the peaks and times that `python -m benchmarks.ragged speed` prints, and those of stock returns with 30 factors.
_COPIES, _COPIES_FOR_GAPS, _FACTOR_ARRAYS = 8, 6, 7
_SECONDS, _SECONDS_PER_CELL, _SECONDS_PER_CUBE = 0.02, 1e-6, 1e-9
_WINDOWS_SAMPLED = 32
# A window that ends on a hole infers, and the sample may miss it.
_LEAST_SHARE = 0.02


class Outlook(NamedTuple):
    rows: int
    columns: int
    """With `rows`, what `start`, `end`, `frequency`, `select` and `exclude` leave."""
    may_infer: float
    """The share of the counts that are likely to infer holes from the factors. 0 only if none can."""


def outlook(
    values: FloatArray, options: Options, *, columns: Labels, index: Labels, window: int | None = None
) -> Outlook:
    """For one estimate or, with `window`, for rolling counts."""
    dates = dates_of(index)
    dates = dates and with_own_days(dates, options.frequency)
    rows = chosen_rows(index, dates, len(values), start=options.start, end=options.end, frequency=options.frequency)
    kept = chosen_columns(columns, values.shape[1], options.select, options.exclude)
    if (len(rows), len(kept)) != values.shape:
        values = values[np.ix_(rows, kept)]
    if options.frequency is not None and dates is not None and dates.known.all():
        values, rows, _ = joined_by_period(values, dates.take(rows), options.frequency)
    if options.missing not in ("auto", "model") or len(values) < 3:
        share = 0.0
    elif window is None or not 3 <= window < len(values):
        share = float(_may_infer(values, options))
    elif _may_infer(values, replace(options, missing="model")):
        starts = np.linspace(0, len(values) - window, min(_WINDOWS_SAMPLED, 2 * len(values) // window)).astype(int)
        found = sum(_may_infer(values[start : start + window], options) for start in starts)
        share = max(found / len(starts), _LEAST_SHARE)
    else:
        share = 0.0
    return Outlook(len(rows), len(kept), share)


def _may_infer(values: FloatArray, options: Options) -> bool:
    holes = ~(values > 0) if options.transform in ("returns", "log_returns") else np.isnan(values)
    if options.transform == "none":
        still = values == 0
    else:
        holes, still = holes[1:] | holes[:-1], values[1:] == values[:-1]
    if holes.any() and (options.missing == "model" or not dropping_is_harmless(holes)):
        return True
    if options.stale == "keep" or not still.any():
        return False
    per_row = still.sum(axis=1)
    crowded = still & (per_row > 4 * np.median(per_row) + 3)[:, None]
    return options.missing == "model" or options.stale == "missing" or stale_values_matter(still, crowded)


def inference_bytes(n: int, p: int, *, is_transformed: bool) -> int:
    """The most that inferring the holes of an n × p matrix adds."""
    copies = _COPIES + _COPIES_FOR_GAPS * is_transformed
    return 8 * (n * p * copies + _FACTOR_ARRAYS * (n + p) * (max(most_factors(n, p), 0) + 1) ** 2)


def inference_seconds(n: int, p: int) -> float:
    """On one core."""
    return _SECONDS + _SECONDS_PER_CELL * n * p + _SECONDS_PER_CUBE * min(n, p) ** 3

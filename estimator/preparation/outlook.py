"""What preparing a table will take, judged cheaply beforehand, for callers that reserve memory and time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimator.arrays import BoolArray, FloatArray
from estimator.options import Options
from estimator.preparation.dates.bounds import chosen_rows
from estimator.preparation.dates.frequency import joined_by_period
from estimator.preparation.dates.from_labels import dates_of
from estimator.preparation.dates.lost_zones import with_own_days
from estimator.preparation.holes.cells import BLOCK_NUMBERS, count_along
from estimator.preparation.holes.coverage import enough_values
from estimator.preparation.holes.fitting import most_factors
from estimator.preparation.missing import dropping_is_harmless
from estimator.preparation.panel import Labels
from estimator.preparation.selection import chosen_columns
from estimator.preparation.stale import stale_values_matter
from estimator.preparation.transforms import holes_after_codes
from estimator.preparation.wild import with_plain_wild_cells

# Rounded up from the times that `python -m benchmarks.cost_forecasts` prints, and those of stocks with 30 factors.
_SECONDS = 0.02
_SECONDS_PER_CELL = 6e-7
_SECONDS_PER_ROW = 2e-5
_SECONDS_PER_CUBE = 6e-10
_WINDOWS_SAMPLED = 32
# A window that ends on a hole infers, and the sample may miss it.
_LEAST_SHARE = 0.02


class Outlook(NamedTuple):
    rows: int
    columns: int
    """With `rows`, what `start`, `end`, `frequency`, `select` and `exclude` leave."""
    may_infer: float
    """The share of the counts that are likely to infer holes from the factors. 0 only if none can."""
    hole_share: float = 0.0
    """Of the cells, once they are transformed."""
    is_trimmed: bool = False
    """Whether inferring would start from a copy: without short columns or empty rows, or with values blanked."""
    has_known_factors: bool = False


def outlook(
    values: FloatArray,
    options: Options,
    *,
    columns: Labels,
    index: Labels,
    codes: Sequence[int] | None = None,
    window: int | None = None,
) -> Outlook:
    """For one estimate or, with `window`, for rolling counts. `codes` are those of `fred_md`."""
    dates = dates_of(index)
    dates = dates and with_own_days(dates, options.frequency)
    rows = chosen_rows(index, dates, len(values), start=options.start, end=options.end, frequency=options.frequency)
    kept = chosen_columns(columns, values.shape[1], options.select, options.exclude)
    codes = None if codes is None or len(codes) != values.shape[1] else [codes[column] for column in kept]
    if (len(rows), len(kept)) != values.shape:
        values = values[np.ix_(rows, kept)]
    if options.frequency is not None and dates is not None and dates.known.all():
        values, rows, _ = joined_by_period(values, dates.take(rows), options.frequency)
    whole = Outlook(len(rows), len(kept), may_infer=0.0, has_known_factors=options.has_known_factors)
    if options.missing not in ("auto", "model") or len(values) < 3:
        return whole
    if options.last:
        values = values[-options.last - (options.transform != "none") :]
    flaws = _Flaws.of(values, options, codes)
    if window is None or not 3 <= window < len(values):
        share = float(flaws.lead_to_inference(options))
    elif flaws.lead_to_inference(replace(options, missing="model")):
        starts = np.linspace(0, len(values) - window, min(_WINDOWS_SAMPLED, 2 * len(values) // window)).astype(int)
        found = sum(flaws.in_rows(slice(start, start + window)).lead_to_inference(options) for start in starts)
        share = max(found / len(starts), _LEAST_SHARE)
    else:
        share = 0.0
    if not share:
        return whole
    hole_share = np.count_nonzero(flaws.holes | flaws.still) / flaws.holes.size
    return whole._replace(may_infer=share, hole_share=hole_share, is_trimmed=flaws.lead_to_a_copy())


class _Flaws(NamedTuple):
    """The cells that would be missing, and those that would be zero, once the table is transformed."""

    holes: BoolArray
    still: BoolArray
    has_wild_cells: bool
    """Whether some of the holes are, or may be, wild values."""

    @classmethod
    def of(cls, values: FloatArray, options: Options, codes: Sequence[int] | None) -> "_Flaws":
        if options.transform == "none":
            holes = np.isnan(values)
            still = values == 0
        elif options.transform == "fred_md":
            holes = holes_after_codes(values, codes)[1:]
            still = (values[1:] == values[:-1]) & (options.stale == "missing")
        else:
            lacking = np.isnan(values) if options.transform == "diff" else ~(values > 0)
            holes = lacking[1:] | lacking[:-1]
            still = values[1:] == values[:-1]
        if options.stale == "keep":
            still[:] = False
        if options.wild != "auto":
            return cls(holes, still, has_wild_cells=options.wild == "missing")
        with_wild = with_plain_wild_cells(holes, values, options.transform)
        return cls(with_wild, still, has_wild_cells=not np.array_equal(with_wild, holes))

    def in_rows(self, rows: slice) -> "_Flaws":
        return self._replace(holes=self.holes[rows], still=self.still[rows])

    def lead_to_inference(self, options: Options) -> bool:
        holes, still, _ = self
        if options.wild == "missing":
            return True
        if holes.any() and (options.missing == "model" or not dropping_is_harmless(holes)):
            return True
        if not still.any():
            return False
        per_row = count_along(still, axis=1)
        crowded = still & (per_row > 4 * np.median(per_row) + 3)[:, None]
        return options.missing == "model" or options.stale == "missing" or stale_values_matter(still, crowded)

    def lead_to_a_copy(self) -> bool:
        rows = len(self.holes)
        has_short_column = rows - count_along(self.holes, axis=0).max() < enough_values(rows)
        return bool(self.has_wild_cells or has_short_column or self.holes.all(axis=1).any() or self.still.any())


def inference_numbers(table: Outlook, *, has_totals: bool) -> int:
    """The most numbers that inferring the holes holds at once, its result included, if it finds all the factors it may.

    The multiples are rounded up from measured peaks, to which `tests/service/capacity/test_costs.py` holds them.
    `has_totals` says that the changes over gaps are known, as they are in prices.
    """
    n, p = table.rows, table.columns
    terms = max(most_factors(n, p), 0) + 1
    in_blocks = 6 * min(BLOCK_NUMBERS, max(n, p) * terms**2 + n * p)
    fitting = 5.5 * n * p + 2 * n * terms + 2 * p * terms**2
    matching = (3.5 + 8 * table.hole_share) * n * p + 12 * n * terms + (n + p) * terms**2
    return int(in_blocks + max(fitting, has_totals * matching))


def inference_seconds(n: int, p: int) -> float:
    """On one core."""
    return _SECONDS + _SECONDS_PER_CELL * n * p + _SECONDS_PER_ROW * n + _SECONDS_PER_CUBE * min(n, p) ** 3

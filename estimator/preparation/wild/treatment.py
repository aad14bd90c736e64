"""What each value of `wild` does with the wild cells, and what the answer says of them."""

from dataclasses import replace

import numpy as np

from estimator.arrays import BoolArray
from estimator.errors import InputError
from estimator.notices import Notice, counted, name_some
from estimator.options import Options
from estimator.preparation.panel import Panel
from estimator.preparation.wild.search import PRICE_TRANSFORMS, Found, find_wild
from estimator.results import WildCell

_MOST_LISTED = 100


def with_wild_values_judged(panel: Panel, options: Options) -> Panel:
    """Turn the wild cells that `options.wild` asks for into holes, and name them all. Infinities must be gone."""
    found = None if options.wild == "keep" else find_wild(panel.values, options.transform, panel.totals)
    if found is None:
        return panel
    taken = taken_as_missing(found, options)
    if taken.any() and options.missing == "error":
        row = panel.row_name(found.rows[0])
        column = panel.column_name(found.columns[0])
        raise InputError(
            "missing_values",
            f"the wild value {found.values[0]:.4g} at row {row!r:.60}, column {column!r:.60} counts as missing. "
            "Set missing to auto or model, or set wild=keep",
        )
    listed = tuple(
        WildCell(
            row=panel.row_name(found.rows[place]),
            column=panel.column_name(found.columns[place]),
            value=float(found.values[place]),
            kept=not taken[place],
        )
        for place in range(min(len(taken), _MOST_LISTED))
    )
    panel = replace(panel.noting(_notice(panel, found, taken)), wild_cells=listed)
    return _blanked(panel, found.only(taken), options) if taken.any() else panel


def taken_as_missing(found: Found, options: Options) -> BoolArray:
    return found.plain | (options.wild == "missing")


def _notice(panel: Panel, found: Found, taken: BoolArray) -> Notice:
    if taken.all():
        message = (
            f"Took {_how_many(panel, found)} as missing; wild=keep uses every value. "
            f"The volatility of {_effect(panel, found, 'would be')}."
        )
        return Notice("wild_values", message, severity="note")
    kept = found.only(~taken)
    others = f", and took {np.count_nonzero(taken):,} as missing" if taken.any() else ""
    message = (
        f"The volatility of {_effect(panel, kept, 'is')}. Kept {_how_many(panel, kept)}{others}. "
        "Set wild=missing for a split or an error, or wild=keep for a real move."
    )
    return Notice("wild_values", message, {"wild": "missing"})


def _how_many(panel: Panel, found: Found) -> str:
    names = [panel.column_name(column) for column in dict.fromkeys(found.columns.tolist())]
    return counted(len(found.rows), "wild value") + (f" in {name_some(names, 3)}" if len(names) > 1 else "")


def _effect(panel: Panel, found: Found, verb: str) -> str:
    """What the wild cells do to the column of the worst one."""
    column = found.columns[0]
    own = found.only(found.columns == column)
    series = panel.values[:, column].copy()
    series[own.rows] = own.values  # a gap's total isn't among the values
    seen = ~np.isnan(series)
    with_them = series[seen].std()
    seen[own.rows] = False
    without_them = series[seen].std() if seen.any() else 0.0
    others = f" and {len(own.rows) - 1:,} more" if len(own.rows) > 1 else ""
    return (
        f"{panel.column_name(column)!r:.60} {verb} {with_them:.3g}, not {without_them:.3g}, "
        f"because of {own.values[0]:.4g} in row {panel.row_name(own.rows[0])!r:.60}{others}"
    )


def _blanked(panel: Panel, found: Found, options: Options) -> Panel:
    cells = np.zeros(panel.values.shape, dtype=bool)
    cells[found.rows, found.columns] = True
    if options.transform in ("diff", *PRICE_TRANSFORMS):
        columns = np.unique(found.columns)
        cells[:, columns] = _with_adjoining(cells[:, columns], panel.values[:, columns] == 0)
    return replace(
        panel,
        values=np.where(cells, np.nan, panel.values),
        totals=None if panel.totals is None else np.where(cells, np.nan, panel.totals),
        # Beside the rounding error of 1e20, the rest of the column would pass for a constant.
        rounding=None if panel.rounding is None else np.where(cells, 0, panel.rounding),
        stale_cells=int(np.count_nonzero(cells)) - len(found.rows),
    )


def _with_adjoining(jumps: BoolArray, still: BoolArray) -> BoolArray:
    """Add the runs of zeros next to a jump: a level that stands still there is the placeholder itself."""
    in_run = (jumps | still).T.ravel()
    starts = ~in_run
    starts[:: len(jumps)] = True  # no run continues into the next column
    runs = np.cumsum(starts)
    return np.asarray(in_run & np.isin(runs, runs[jumps.T.ravel()])).reshape(jumps.T.shape).T

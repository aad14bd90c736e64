"""Levels to changes. Each new row depends on its own row and earlier ones only."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimator.arrays import LARGEST_VALUE, BoolArray, FloatArray
from estimator.errors import InputError
from estimator.notices import Notice, counted, name_some
from estimator.options import Options, Transform
from estimator.preparation.panel import Panel

# McCracken and Ng's codes: what to take of each value, and how often to difference that.
_FRED_MD = {
    1: ("level", 0),
    2: ("level", 1),
    3: ("level", 2),
    4: ("log", 0),
    5: ("log", 1),
    6: ("log", 2),
    7: ("growth", 1),
}
_NO_CODE = 0
_RECIPES = {"diff": ("level", 1), "log_returns": ("log", 1), "returns": ("return", 0)}


def transformed(panel: Panel, options: Options, codes: Sequence[int] | None, width: int) -> Panel:
    """Drop the rows that hold no value, then transform. `codes` are for the `width` columns of the input."""
    panel = without_empty_rows(panel)
    transform = options.transform
    if transform == "none":
        return panel
    require_in_range(panel)
    if transform == "fred_md":
        if codes is not None and len(codes) != width:
            raise InputError("shape_mismatch", f"got {len(codes)} transform codes for {width} columns")
        return _by_codes(panel, codes)
    if transform != "diff":
        panel = _without_impossible_prices(panel, options)
    values, rounding = _apply(panel.values, *_RECIPES[transform])
    totals = _totals_after_gaps(panel.values, transform)
    return replace(panel, values=values, rounding=rounding, rows=panel.rows[1:], totals=totals)


def _totals_after_gaps(levels: FloatArray, transform: Transform) -> FloatArray | None:
    """`Panel.totals`: the change from the last level before each gap to the first one after it."""
    holes = np.isnan(levels)
    rows, columns = np.nonzero(holes[:-1] & ~holes[1:]) if holes.any() else ((), ())
    if not len(rows):
        return None
    last_seen = np.maximum.accumulate(np.arange(len(levels), dtype=np.int32)[:, None] * ~holes)[rows, columns]
    totals = np.full((len(levels) - 1, levels.shape[1]), np.nan)
    ends = np.array([levels[last_seen, columns], levels[1:][rows, columns]])
    totals[rows, columns] = _apply(ends, *_RECIPES[transform])[0][0]
    return totals


def require_in_range(panel: Panel) -> None:
    values = panel.values
    outside = (values > LARGEST_VALUE) | (values < -LARGEST_VALUE)
    if outside.any():
        value = values.flat[outside.argmax()]
        if np.isinf(value):
            raise InputError(
                "not_finite",
                f"{panel.first_cell(outside)} is {value}: correct it or leave it empty, as missing_codes=inf does",
            )
        advice = "rescale the data toward 1 or, if it is a fill value, leave it empty, as missing_codes does"
        raise InputError("out_of_range", f"{panel.first_cell(outside)} is {value:.3g}: {advice}")


def without_empty_rows(panel: Panel) -> Panel:
    # An empty row lacks its first cell, which spares complete data a full pass.
    if not np.isnan(panel.values[:, :1]).any():
        return panel
    empty = np.asarray(np.isnan(panel.values).all(axis=1))
    if not empty.any():
        return panel
    first = panel.row_name(int(empty.argmax()))
    message = f"Dropped {counted(empty.sum(), 'row')} with no value, from {first!r:.60}."
    return panel.without_rows(empty).noting(Notice("missing_values", message))


def _without_impossible_prices(panel: Panel, options: Options) -> Panel:
    impossible = panel.values <= 0
    if not impossible.any():
        return panel
    message = (
        f"Took as missing {counted(impossible.sum(), 'price that is', 'prices that are')} zero or negative, "
        f"the first at {panel.first_cell(impossible)}."
    )
    if (panel.values < 0).any():
        message += " If these are returns already, leave transform out."
    # Returns are negative about half of the time, and inferring that half would hide the mistake.
    if options.missing in ("auto", "model") and 4 * np.sum(panel.values < 0) > np.sum(~np.isnan(panel.values)):
        raise InputError("too_small", f"too few prices are left to count: {message}")
    panel = panel.noting(Notice("missing_values", message))
    priced = panel.values > 0
    unlisted = (panel.values == 0) & ~np.logical_or.accumulate(priced) & priced.any(axis=0)
    if names := panel.column_names(unlisted.sum(axis=0) > 1):
        message = f"{counted(len(names), 'column starts', 'columns start')} late, after zeros: {name_some(names)}."
        panel = panel.noting(Notice("stale_values", message, severity="note"))
    return replace(panel, values=np.where(impossible, np.nan, panel.values))


def _by_codes(panel: Panel, codes: Sequence[int] | None) -> Panel:
    if codes is None:
        raise InputError("no_transform_codes", "transform=fred_md needs a file with a 'Transform:' row of codes")
    codes = np.asarray(codes)[panel.columns].tolist()
    if (invalid := ~np.isin(codes, [*_FRED_MD, _NO_CODE])).any():
        name = panel.column_names(invalid)[0]
        code = codes[invalid.argmax()]
        raise InputError("invalid_transform_code", f"column {name!r:.60} has transform code {code}, not 1 to 7")
    if names := panel.column_names(uncoded := np.equal(codes, _NO_CODE)):
        message = f"Dropped {counted(len(names), 'column')} whose transform code isn't 1 to 7: {name_some(names)}."
        panel = panel.without_columns(uncoded).noting(Notice("unknown_transform_code", message))
        codes = [code for code in codes if code != _NO_CODE]
    values = np.full_like(panel.values, np.nan)
    rounding = np.zeros_like(panel.values)
    used_up = 0
    for code in dict.fromkeys(codes):
        chosen = np.equal(codes, code)
        changes, sizes = _apply(panel.values[:, chosen], *_FRED_MD[code])
        lost = len(values) - len(changes)
        values[lost:, chosen] = changes
        rounding[lost:, chosen] = sizes
        used_up = max(used_up, lost)
    return replace(panel, values=values, rounding=rounding).only_rows(slice(used_up, None))


def holes_after_codes(values: FloatArray, codes: Sequence[int] | None) -> BoolArray:
    """Where `fred_md` would leave no value: a logarithm or a growth rate can make a hole out of a number."""
    holes = np.zeros(values.shape, dtype=bool)
    for code in _FRED_MD.keys() & set(codes or ()):
        chosen = np.equal(codes or (), code)
        changes, _ = _apply(values[:, chosen], *_FRED_MD[code])
        holes[len(values) - len(changes) :, chosen] = np.isnan(changes)
    return holes


def _apply(values: FloatArray, base: str, differences: int) -> tuple[FloatArray, FloatArray]:
    """The transformed rows, and for each cell the size of the numbers whose rounding errors it inherits."""
    with np.errstate(over="ignore", invalid="ignore"):
        if base == "log":
            values = np.log(np.where(values > 0, values, np.nan))
        elif base != "level":
            values = values[1:] / np.where(values[:-1] != 0, values[:-1], np.nan) - 1
        sizes = np.abs(values[differences:])
        sizes += base != "level"
        return np.diff(values, n=differences, axis=0), sizes

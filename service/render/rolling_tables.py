"""The tables of a rolling run. Each has the `end` of the window that a row belongs to."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

import numpy as np

from estimator.outputs import OUTPUTS
from service.render import Json, Part
from service.render.estimate_tables import certainty_columns, estimate_grid, warning_codes
from service.render.grid import Column, Grid, Rows, grid_of, numbers_of

_COUNTS = ("start", "end", "n", "p", "q_hat", "q_stable", "sigma2_hat")
_ALARMS = ("first_share", "absorption_ratio", "surprise")
_MODEL_HEADINGS = ("end", "kind", "name", "factor", "exposure", "weight", "mean", "specific_variance")
_FACTOR_HEADINGS = ("covariance", "similarity")
# A batch is a row group in Parquet, which compresses and reads better when it isn't tiny.
_ROWS_IN_A_BATCH = 250_000


def rolling_grid(result: Json, part: Part) -> Grid:
    if part == "windows":
        return grid_of(_windows(result), row_labels=[0, 1])
    output = OUTPUTS[part]
    if output.rolls == "later_rows":
        return _later_rows(result, part)
    if output.layout == "risk_model":
        return Grid((*_MODEL_HEADINGS, *_FACTOR_HEADINGS), _model_batches(result["windows"]), row_labels=[0])
    return grid_of(_stacked(result["windows"], part), row_labels=[0])


def _windows(result: Json) -> Rows:
    shared = (result["method"], warning_codes(result))
    certainty = next(filter(None, map(certainty_columns, result["windows"])), {})
    yield (*_COUNTS, "method", "warnings", *certainty, *_ALARMS, "window_warnings")
    for window in result["windows"]:
        own = (*map(certainty_columns(window).get, certainty), *map(window.get, _ALARMS))
        yield (*map(window.get, _COUNTS), *shared, *own, " ".join(window.get("warnings", ())))


def _later_rows(result: Json, name: str) -> Grid:
    matrix = result[name]
    ends = _scoring_ends(matrix["index"], [window["end"] for window in result["windows"]], result["step"])
    columns = [matrix["index"], ends, *numbers_of(matrix).T, [warning_codes(result)] * len(ends)]
    return Grid(("observation", "end", *matrix["columns"], "warnings"), [columns], row_labels=[0, 1])


def _scoring_ends(labels: Sequence[str], ends: Sequence[str | int], step: int | None) -> list[str | int]:
    """For each later row, the end of the last window before it. Labels may repeat, so rows go by their places."""
    if step:
        return [ends[row // step] for row in range(len(labels))]
    last_rows = {label: row for row, label in enumerate(labels)}
    later_ends = [last_rows[str(end)] for end in ends[1:]]
    return [ends[bisect_left(later_ends, row)] for row in range(len(labels))]


def _stacked(windows: Sequence[Json], part: Part) -> Rows:
    """The table that an estimate of each window would give, one under the other."""
    having = [window for window in windows if window.get(part) is not None]
    for number, window in enumerate(having):
        as_estimate = {**window, "warnings": [{"code": code} for code in window["warnings"]]}
        headings, *rows = estimate_grid(as_estimate, part).rows()
        if number == 0:
            yield ("end", *headings)
        yield from ((window["end"], *row) for row in rows)


def _model_batches(windows: Sequence[Json]) -> Iterator[list[Column]]:
    pieces: list[dict[str, Column]] = []
    rows = 0
    for window in windows:
        if window.get("risk_model") is None:
            continue
        if rows >= _ROWS_IN_A_BATCH:
            yield _joined(pieces)
            pieces = []
            rows = 0
        pieces += [_variable_rows(window), _factor_rows(window)]
        rows += len(pieces[-2]["end"])
    yield _joined(pieces)


def _variable_rows(window: Json) -> dict[str, Column]:
    """A row for each variable and factor. A model without factors has one for each variable."""
    model = window["risk_model"]
    variables = model["exposures"]["index"]
    factors = model["exposures"]["columns"]
    each = len(factors) or 1
    columns = _long(window["end"], "variable", variables, factors or [None])
    columns["mean"] = np.repeat(model["means"], each)
    columns["specific_variance"] = np.repeat(model["specific_variances"], each)
    if factors:
        columns["exposure"] = numbers_of(model["exposures"]).ravel()
        columns["weight"] = numbers_of(model["factor_weights"]).T.ravel()
    return columns


def _factor_rows(window: Json) -> dict[str, Column]:
    """A row for each pair of factors."""
    model = window["risk_model"]
    factors = model["exposures"]["columns"]
    columns = _long(window["end"], "factor", factors, factors)
    columns["covariance"] = numbers_of(model["factor_covariance"]).ravel()
    columns["similarity"] = np.repeat(np.array(model["similarity"], dtype=np.float64), len(factors))
    return columns


def _long(end: str | int, kind: str, names: Sequence[str], factors: Sequence[str | None]) -> dict[str, Column]:
    rows = len(names) * len(factors)
    return {
        "end": np.full(rows, end, dtype=object if isinstance(end, str) else np.int64),
        "kind": np.full(rows, kind, dtype=object),
        "name": np.repeat(np.array(names, dtype=object), len(factors)),
        "factor": np.tile(np.array(factors, dtype=object), len(names)),
    }


def _joined(pieces: Sequence[dict[str, Column]]) -> list[Column]:
    return [
        np.concatenate([piece.get(heading, np.full(len(piece["end"]), np.nan)) for piece in pieces] or [[]])
        for heading in (*_MODEL_HEADINGS, *_FACTOR_HEADINGS)
    ]

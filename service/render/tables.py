"""Results as CSV: one plain table for each answer, with the count and the warnings' codes on every row."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

from estimator.outputs import OUTPUTS
from service.errors import UnusableError
from service.render import PARTS, Json, Part, ResultKind
from service.render.escaping import without_controls

Rows = Iterator[Sequence[object]]

_SPIKE_FIELDS = ("alpha", "std_error", "variance_share")
_WINDOW_FIELDS = ("start", "end", "n", "p", "q_hat", "q_stable", "sigma2_hat")
_CELL_SETTINGS = ("p", "n", "sigma2", "sigma2_known", "max_spikes", "detection_limit", "replications")
_CELL_MOMENTS = ("mean", "variance", "mse", "sigma2_mean", "sigma2_mse")
_CELL_CORRECTED = ("sigma2_corrected_mean", "sigma2_corrected_mse", "sigma2_std_error_mean", "sigma2_coverage")
_PAPER_FIELDS = ("table", "model", "replications", "accuracy", "mean", "variance", "sigma2_mean")

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
# Depending on its locale, a spreadsheet also starts a cell after a semicolon, a tab or a line break.
_FORMULA_START = re.compile(r'^(?=[\t\r\n])|(?:^|(?<=[;\t\r\n]))(?=[^\S\t\r\n]*+"*+[=+\-@＝＋－＠])')


def csv_table(kind: ResultKind, result: Json, part: Part | None = None) -> bytes:
    if kind == "estimate":
        rows = estimate_rows(result, part or _only_part(result))
    elif part:
        raise UnusableError("option_not_applicable", f"part chooses among an estimate's tables; a {kind} job has one")
    else:
        rows = _windows(result) if kind == "rolling" else _cells(result)
    text = io.StringIO()
    csv.writer(text).writerows(map(_field, row) for row in rows)
    return text.getvalue().encode()


def _field(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) and not _NUMBER.fullmatch(value):
        return _FORMULA_START.sub("'", without_controls(value))
    return value


def further_parts(result: Json) -> list[Part]:
    """The tables that an estimate holds beside its eigenvalues."""
    return [part for part in PARTS if result.get(part) is not None]


def estimate_rows(result: Json, part: Part) -> Rows:
    """The headings, then the rows."""
    if part == "eigenvalues":
        return _eigenvalues(result)
    if result.get(part) is None:
        raise UnusableError("option_not_applicable", f"part is {part}, but the request had no {_option_for(part)}")
    if part == "comparison":
        return _comparison(result)
    match OUTPUTS[part].layout:
        case "eigenvalues":
            return _eigenvalues(result)
        case "by_variable":
            return _matrix(result, part, "variable")
        case "by_observation":
            return _matrix(result, part, "observation")
        case "risk_model":
            return _risk_model(result)


def _only_part(result: Json) -> Part:
    parts = further_parts(result)
    asked = [*parts, "spectrum"] if result.get("spectrum") is not None else parts
    if len(asked) > 1:
        raise UnusableError(
            "option_not_applicable",
            f"a CSV holds one table, but {' and '.join(map(_option_for, asked))} make {len(asked)}: "
            "ask for one at a time, or for JSON. From a job, choose one with part",
        )
    return parts[0] if parts else "eigenvalues"


def _option_for(name: str) -> str:
    return "compare" if name == "comparison" else f"include={name}"


def _eigenvalues(result: Json) -> Rows:
    diagnostics = result["diagnostics"]
    criterion, values = diagnostics["criterion"], result.get("spectrum") or diagnostics["eigenvalues"]
    summary = {name: result[name] for name in ("method", "q_hat", "sigma2_hat", "sigma2_known", "n", "p")}
    summary |= {name: diagnostics[name] for name in ("threshold", "noise_edge")} | {"warnings": _codes(result)}
    summary |= _certainty(result) | {name: result.get(name) for name in ("sigma2_corrected", "sigma2_std_error")}
    deciding = {"statistic": "statistic", "statistic_threshold": "threshold", "p_value": "p_values"}
    yield ("k", "eigenvalue", "gap", "is_factor", *_SPIKE_FIELDS, *deciding, *summary)
    for k, value in enumerate(values, 1):
        spike = _at(result["spikes"], k - 1) or {}
        gap = value - values[k] if k < len(values) else None
        decided = (_at(criterion[name], k - criterion["first_candidate"]) for name in deciding.values())
        yield (k, value, gap, k <= result["q_hat"], *map(spike.get, _SPIKE_FIELDS), *decided, *summary.values())


def _comparison(result: Json) -> Rows:
    """The requested method comes first, so that the first row's `q_hat` is the answer in every layout."""
    fields, shared = ("method", "q_hat", "sigma2_hat", "at_max_spikes"), (result["n"], result["p"], _codes(result))
    certainty = _certainty(result)
    yield (*fields, "n", "p", "warnings", *certainty)
    for each in sorted(result["comparison"], key=lambda each: each["method"] != result["method"]):
        own = certainty if each["method"] == result["method"] else {}
        yield (*map(each.get, fields), *shared, *map(own.get, certainty))


def _matrix(result: Json, name: str, row_heading: str) -> Rows:
    matrix, shared = result[name], _count_columns(result)
    yield (row_heading, *matrix["columns"], *shared)
    for position, label in enumerate(matrix["index"]):
        yield (label, *(_at(matrix["data"], position) or ()), *shared.values())


def _risk_model(result: Json) -> Rows:
    """A row for each variable, then one for each factor, which holds its row of the factors' covariance."""
    model, shared = result["risk_model"], _count_columns(result)
    exposures, weights = model["exposures"], model["factor_weights"]["data"]
    numbers = range(1, len(exposures["columns"]) + 1)
    by_factor = [f"{name}_{k}" for name in ("exposure", "weight", "covariance") for k in numbers]
    blank = (None,) * len(numbers)
    yield ("name", "kind", "mean", "specific_variance", *by_factor, *shared)
    for j, name in enumerate(exposures["index"]):
        own = (model["means"][j], model["specific_variances"][j], *(_at(exposures["data"], j) or ()))
        yield (name, "variable", *own, *(row[j] for row in weights), *blank, *shared.values())
    for name, row in zip(exposures["columns"], model["factor_covariance"]["data"], strict=True):
        yield (name, "factor", None, None, *blank, *blank, *row, *shared.values())


def _windows(result: Json) -> Rows:
    shared = (result["method"], _codes(result))
    names = next(filter(None, map(_certainty, result["windows"])), {})
    yield (*_WINDOW_FIELDS, "method", "warnings", *names)
    for window in result["windows"]:
        yield (*map(window.get, _WINDOW_FIELDS), *shared, *map(_certainty(window).get, names))


def _cells(job: Json) -> Rows:
    cells = job["result"]["cells"]
    counts = sorted({count for cell in cells for count in cell["distribution"]}, key=int)
    yield (
        *("method", "spikes", "q", *_CELL_SETTINGS, "seed", "accuracy", "accuracy_low", "accuracy_high"),
        *_CELL_MOMENTS,
        *(f"paper_{name}" for name in _PAPER_FIELDS),
        *(f"share_{count}" for count in counts),
        *_CELL_CORRECTED,
    )
    for cell in cells:
        yield (
            *(cell["method"], " ".join(map(str, cell["spikes"])), len(cell["spikes"]), *map(cell.get, _CELL_SETTINGS)),
            *(job["request"]["seed"], cell["accuracy"], *cell["accuracy_interval"]),
            *map(cell.get, _CELL_MOMENTS),
            *map((cell.get("paper") or {}).get, _PAPER_FIELDS),
            *(cell["distribution"].get(count, 0.0) for count in counts),
            *map(cell.get, _CELL_CORRECTED),
        )


def _count_columns(result: Json) -> dict[str, object]:
    return {"q_hat": result["q_hat"], "warnings": _codes(result), **_certainty(result)}


def _certainty(count: Json) -> dict[str, float | None]:
    """The last columns of a table, if the method has them."""
    if count.get("q_range") is None:
        return {}
    low, high = count["q_range"]
    return {
        "q_major": count["q_major"],
        "q_range_low": low,
        "q_range_high": high,
        "q_major_probability": count.get("q_major_probability"),
    }


def _codes(result: Json) -> str:
    return " ".join(dict.fromkeys(warning["code"] for warning in result["warnings"]))


def _at(values: Sequence[Any] | None, position: int) -> Any:
    return values[position] if values and position < len(values) else None

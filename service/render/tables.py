"""Results as CSV: one plain table an answer, with the count and the warnings' codes on every row."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from service.errors import UnusableError
from service.render import ResultKind

Json = Mapping[str, Any]
Rows = Iterator[Sequence[object]]

_MATRICES = {"loadings": "variable", "factors": "observation", "denoised_covariance": "variable"}
_SPIKE_FIELDS = ("alpha", "std_error", "variance_share")
_WINDOW_FIELDS = ("start", "end", "n", "p", "q_hat", "q_stable", "sigma2_hat")
_CELL_SETTINGS = ("p", "n", "sigma2", "sigma2_known", "max_spikes", "detection_limit", "replications")
_CELL_MOMENTS = ("mean", "variance", "mse", "sigma2_mean", "sigma2_mse")
_PAPER_FIELDS = ("table", "model", "replications", "accuracy", "mean", "variance", "sigma2_mean")

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
# Depending on its locale, a spreadsheet also starts a cell after a semicolon, a tab or a line break.
_FORMULA_START = re.compile(r'^(?=[\t\r\n])|(?:^|(?<=[;\t\r\n]))(?=[^\S\t\r\n]*+"*+[=+\-@＝＋－＠])')


def csv_table(kind: ResultKind, result: Json) -> bytes:
    rows = {"estimate": _estimate, "rolling": _windows, "simulation": _cells}[kind](result)
    text = io.StringIO()
    csv.writer(text).writerows(map(_field, row) for row in rows)
    return text.getvalue().encode()


def _field(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) and not _NUMBER.fullmatch(value):
        return _FORMULA_START.sub("'", value)
    return value


def _estimate(result: Json) -> Rows:
    asked = [name for name in ("comparison", "spectrum", *_MATRICES) if result.get(name) is not None]
    if len(asked) > 1:
        options = " and ".join("compare" if name == "comparison" else f"include={name}" for name in asked)
        raise UnusableError(
            "option_not_applicable",
            f"a CSV holds one table, but {options} make {len(asked)}: ask for one at a time, or for JSON",
        )
    if asked == ["comparison"]:
        return _opinions(result)
    return _matrix(result, asked[0]) if asked and asked[0] in _MATRICES else _eigenvalues(result)


def _eigenvalues(result: Json) -> Rows:
    diagnostics = result["diagnostics"]
    criterion, values = diagnostics["criterion"], result.get("spectrum") or diagnostics["eigenvalues"]
    summary = {name: result[name] for name in ("method", "q_hat", "sigma2_hat", "sigma2_known", "n", "p")}
    summary |= {name: diagnostics[name] for name in ("threshold", "noise_edge")} | {"warnings": _codes(result)}
    deciding = {"statistic": "statistic", "statistic_threshold": "threshold", "p_value": "p_values"}
    yield ("k", "eigenvalue", "gap", "is_factor", *_SPIKE_FIELDS, *deciding, *summary)
    for k, value in enumerate(values, 1):
        spike = _at(result["spikes"], k - 1) or {}
        gap = value - values[k] if k < len(values) else None
        decided = (_at(criterion[name], k - criterion["first_candidate"]) for name in deciding.values())
        yield (k, value, gap, k <= result["q_hat"], *map(spike.get, _SPIKE_FIELDS), *decided, *summary.values())


def _opinions(result: Json) -> Rows:
    """The requested method comes first, so that the first row's `q_hat` is the answer in every layout."""
    fields, shared = ("method", "q_hat", "sigma2_hat", "at_max_spikes"), (result["n"], result["p"], _codes(result))
    yield (*fields, "n", "p", "warnings")
    for opinion in sorted(result["comparison"], key=lambda opinion: opinion["method"] != result["method"]):
        yield (*map(opinion.get, fields), *shared)


def _matrix(result: Json, name: str) -> Rows:
    matrix, shared = result[name], (result["q_hat"], _codes(result))
    yield (_MATRICES[name], *matrix["columns"], "q_hat", "warnings")
    for position, label in enumerate(matrix["index"]):
        yield (label, *(_at(matrix["data"], position) or ()), *shared)


def _windows(result: Json) -> Rows:
    shared = (result["method"], _codes(result))
    yield (*_WINDOW_FIELDS, "method", "warnings")
    for window in result["windows"]:
        yield (*map(window.get, _WINDOW_FIELDS), *shared)


def _cells(job: Json) -> Rows:
    cells = job["result"]["cells"]
    counts = sorted({count for cell in cells for count in cell["distribution"]}, key=int)
    yield (
        *("method", "spikes", "q", *_CELL_SETTINGS, "seed", "accuracy", "accuracy_low", "accuracy_high"),
        *_CELL_MOMENTS,
        *(f"paper_{name}" for name in _PAPER_FIELDS),
        *(f"share_{count}" for count in counts),
    )
    for cell in cells:
        yield (
            *(cell["method"], " ".join(map(str, cell["spikes"])), len(cell["spikes"]), *map(cell.get, _CELL_SETTINGS)),
            *(job["request"]["seed"], cell["accuracy"], *cell["accuracy_interval"]),
            *map(cell.get, _CELL_MOMENTS),
            *map((cell.get("paper") or {}).get, _PAPER_FIELDS),
            *(cell["distribution"].get(count, 0.0) for count in counts),
        )


def _codes(result: Json) -> str:
    return " ".join(dict.fromkeys(warning["code"] for warning in result["warnings"]))


def _at(values: Sequence[Any] | None, position: int) -> Any:
    return values[position] if values and position < len(values) else None

"""The tables of an estimate, with the count and the warnings' codes on every row."""

from collections.abc import Sequence
from typing import Any

from estimator.outputs import OUTPUTS
from service.render import Json, Part
from service.render.grid import Grid, Rows, grid_of, numbers_of

_FACTOR_FIELDS = ("name", "variance_share", "replication")
_SPIKE_FIELDS = ("alpha", "std_error", "variance_share")


def estimate_grid(result: Json, part: Part) -> Grid:
    if part == "eigenvalues":
        return grid_of(_eigenvalues(result))
    if part == "comparison":
        return grid_of(_comparison(result))
    match OUTPUTS[part].layout:
        case "eigenvalues":
            return grid_of(_eigenvalues(result))
        case "by_variable":
            return _matrix(result, part, "variable")
        case "by_observation":
            return _matrix(result, part, "observation")._replace(row_labels=[0])
        case "risk_model":
            return grid_of(_risk_model(result))
        case "summary":
            return grid_of(_summary(result))


def _eigenvalues(result: Json) -> Rows:
    diagnostics = result["diagnostics"]
    criterion, values = diagnostics["criterion"], result.get("spectrum") or diagnostics["eigenvalues"]
    summary = {name: result[name] for name in ("method", "q_hat", "sigma2_hat", "sigma2_known", "n", "p")}
    summary |= {name: diagnostics[name] for name in ("threshold", "noise_edge")} | {"warnings": warning_codes(result)}
    summary |= certainty_columns(result) | {name: result.get(name) for name in ("sigma2_corrected", "sigma2_std_error")}
    deciding = {"statistic": "statistic", "statistic_threshold": "threshold", "p_value": "p_values"}
    yield ("k", "eigenvalue", "gap", "is_factor", *_SPIKE_FIELDS, *deciding, *summary)
    for k, value in enumerate(values, 1):
        spike = _at(result["spikes"], k - 1) or {}
        gap = value - values[k] if k < len(values) else None
        decided = (_at(criterion[name], k - criterion["first_candidate"]) for name in deciding.values())
        yield (k, value, gap, k <= result["q_hat"], *map(spike.get, _SPIKE_FIELDS), *decided, *summary.values())


def _comparison(result: Json) -> Rows:
    """The requested method comes first, so that the first row's `q_hat` is the answer in every layout."""
    fields, shared = (
        ("method", "q_hat", "sigma2_hat", "at_max_spikes"),
        (result["n"], result["p"], warning_codes(result)),
    )
    certainty = certainty_columns(result)
    yield (*fields, "n", "p", "warnings", *certainty)
    for each in sorted(result["comparison"], key=lambda each: each["method"] != result["method"]):
        own = certainty if each["method"] == result["method"] else {}
        yield (*map(each.get, fields), *shared, *map(own.get, certainty))


def _matrix(result: Json, name: str, row_heading: str) -> Grid:
    matrix = result[name]
    shared = _count_columns(result)
    repeated = ([value] * len(matrix["index"]) for value in shared.values())
    return Grid((row_heading, *matrix["columns"], *shared), [[matrix["index"], *numbers_of(matrix).T, *repeated]])


def _risk_model(result: Json) -> Rows:
    """A row for each variable, then one for each factor, which holds its row of the factors' covariance."""
    model = result["risk_model"]
    shared = _count_columns(result)
    factors = model["exposures"]["columns"]
    exposures = numbers_of(model["exposures"]).tolist()
    weights = numbers_of(model["factor_weights"]).T.tolist()
    # A group that is called 1 must not share its headings with factor_1.
    suffixes = [f"known_{name}" if name.isdecimal() else name.removeprefix("factor_") for name in factors]
    by_factor = [f"{name}_{suffix}" for name in ("exposure", "weight", "covariance") for suffix in suffixes]
    blank = (None,) * len(factors)
    yield ("name", "kind", "mean", "specific_variance", *by_factor, *shared, "similarity")
    for j, name in enumerate(model["exposures"]["index"]):
        own = (model["means"][j], model["specific_variances"][j], *exposures[j], *weights[j])
        yield (name, "variable", *own, *blank, *shared.values(), None)
    for j, (name, row) in enumerate(zip(factors, numbers_of(model["factor_covariance"]).tolist(), strict=True)):
        yield (name, "factor", None, None, *blank, *blank, *row, *shared.values(), _at(model.get("similarity"), j))


def _summary(result: Json) -> Rows:
    """A row for each member of each factor, strongest first. A factor without members has one row too."""
    shared = _count_columns(result)
    yield (*_FACTOR_FIELDS, "member", "loading", *shared)
    for factor in result["summary"]:
        for member in [*zip(factor["members"], factor["loadings"], strict=True)] or [(None, None)]:
            yield (*map(factor.get, _FACTOR_FIELDS), *member, *shared.values())


def _count_columns(result: Json) -> dict[str, object]:
    return {"q_hat": result["q_hat"], "warnings": warning_codes(result), **certainty_columns(result)}


def certainty_columns(count: Json) -> dict[str, float | None]:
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


def warning_codes(result: Json) -> str:
    return " ".join(dict.fromkeys(warning["code"] for warning in result["warnings"]))


def _at(values: Sequence[Any] | None, position: int) -> Any:
    return values[position] if values and position < len(values) else None

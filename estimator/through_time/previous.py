"""Checking the `previous` model that a caller sends back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from estimator.arrays import LARGEST_VALUE, FloatArray, as_floats
from estimator.errors import InputError
from estimator.results import LabelledMatrix, RiskModel
from estimator.through_time.naming import factor_number, require_distinct, why_unrelated

_ADVICE = "Send the risk_model of an earlier answer, unchanged"
# W·B is the identity to about 1e-15, and to this once a model has been kept with four digits.
_ROUNDING = 0.01


def checked_previous(model: object) -> RiskModel:
    """From the JSON of a risk model, or from the library's own object."""
    variables, factors = (_labels(model, "exposures", side) for side in ("index", "columns"))
    p, k = len(variables), len(factors)
    exposures = _matrix(model, "exposures", variables, factors)
    weights = _matrix(model, "factor_weights", factors, variables)
    covariance = _matrix(model, "factor_covariance", factors, factors)
    means = _numbers(_required(model, "means"), "means", (p,))
    specific_variances = _numbers(_required(model, "specific_variances"), "specific_variances", (p,))
    if (specific_variances < 0).any() or (np.diag(covariance.data) <= 0).any():
        raise _invalid("it has a variance below zero, or a factor without any")
    sizes = np.linalg.norm(exposures.data, axis=0)
    with np.errstate(all="ignore"):
        errors = np.abs(weights.data @ exposures.data - np.eye(k)) * sizes[:, None] / sizes
    if not (errors <= _ROUNDING).all():
        raise _invalid("its factor_weights don't belong to its exposures, since their product isn't the identity")
    return RiskModel(
        means=tuple(means.tolist()),
        exposures=exposures,
        factor_covariance=covariance,
        specific_variances=tuple(specific_variances.tolist()),
        factor_weights=weights,
        end=_end(model),
        next_factor=_next_factor(model, factors),
    )


def require_related(previous: RiskModel, variables: tuple[str, ...], q: int) -> None:
    """Refuse a model that q factors over these variables can't continue."""
    require_distinct(variables)
    if reason := why_unrelated(variables, q, previous):
        raise InputError("unrelated_previous", f"previous {reason}. Leave it out to start new names")


def _end(model: object) -> str | int | None:
    end = _field(model, "end")
    if isinstance(end, bool) or not isinstance(end, str | int | None):
        raise _invalid(f"its end is {end!r:.40}, which is no row's label")
    return end


def _next_factor(model: object, factors: tuple[str, ...]) -> int:
    """A model of release 0.1.0 doesn't state it."""
    least = 1 + max((factor_number(name) or 0 for name in factors), default=0)
    stated = _field(model, "next_factor")
    if stated is None:
        return least
    if isinstance(stated, bool) or not isinstance(stated, int) or not least <= stated < 10**11:
        raise _invalid(f"its next_factor is {stated!r:.40}, where its factors' names call for {least} or more")
    return stated


def _matrix(model: object, name: str, index: tuple[str, ...], columns: tuple[str, ...]) -> LabelledMatrix:
    if (_labels(model, name, "index"), _labels(model, name, "columns")) != (index, columns):
        raise _invalid(f"the labels of its {name} aren't those of its exposures")
    data = _numbers(_required(_field(model, name), "data", of=f"{name}."), name, (len(index), len(columns)))
    return LabelledMatrix(index, columns, data)


def _labels(model: object, name: str, side: str) -> tuple[str, ...]:
    labels = _required(_required(model, name), side, of=f"{name}.")
    if not isinstance(labels, list | tuple) or not all(isinstance(label, str) for label in labels):
        raise _invalid(f"its {name}.{side} isn't a list of names")
    if len({*labels}) < len(labels):
        raise _invalid(f"its {name}.{side} has a name twice")
    return tuple(labels)


def _numbers(given: Any, name: str, shape: tuple[int, ...]) -> FloatArray:
    if 0 in shape:  # in JSON, a matrix with no rows has lost its width
        return np.empty(shape)
    try:
        numbers = as_floats(given, name=name, ndim=len(shape))
    except InputError as error:
        raise _invalid(error.detail) from None
    if numbers.shape != shape:
        raise _invalid(f"its {name} has the shape {numbers.shape}, where its labels call for {shape}")
    if not (np.abs(numbers) <= LARGEST_VALUE**2).all():
        raise _invalid(f"its {name} has a value that is missing or not finite")
    return numbers.copy()


def _required(holder: object, name: str, of: str = "") -> Any:
    if (value := _field(holder, name)) is None:
        raise _invalid(f"it has no {of}{name}")
    return value


def _field(holder: object, name: str) -> Any:
    return holder.get(name) if isinstance(holder, Mapping) else getattr(holder, name, None)


def _invalid(reason: str) -> InputError:
    return InputError("invalid_previous", f"previous is no risk model: {reason}. {_ADVICE}")

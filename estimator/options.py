"""The options of an estimate, checked in one place for the library, the service and the command."""

from collections.abc import Collection
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, TypedDict, get_args

from estimator.errors import InputError
from estimator.methods import METHODS, Tuning, method_named

Extra = Literal["spectrum", "loadings", "factors", "denoised_covariance"]
Transform = Literal["none", "log_returns", "returns", "diff", "fred_md"]
Missing = Literal["auto", "error", "drop_rows", "drop_columns", "mean"]

_EXTRAS, _TRANSFORMS, _MISSING = get_args(Extra), get_args(Transform), get_args(Missing)
_OPEN_RANGES = {"sigma2": (1e-200, 1e200), "threshold_constant": (0, 1e6), "significance": (0, 1)}


class Keywords(TypedDict, total=False):
    """The fields of `Options`, as the estimating functions take them."""

    method: str
    sigma2: float | None
    max_spikes: int | None
    threshold_constant: float | None
    significance: float | None
    compare: bool
    include: Collection[Extra]
    components: int | None
    center: bool
    standardize: bool
    transform: Transform
    missing: Missing


@dataclass(frozen=True)
class Options:
    """How to prepare and count. docs/api.md gives the meaning of each."""

    method: str = "gap"
    sigma2: float | None = None
    max_spikes: int | None = None
    threshold_constant: float | None = None
    significance: float | None = None
    compare: bool = False
    include: Collection[Extra] = ()
    components: int | None = None
    center: bool = True
    standardize: bool = False
    transform: Transform = "none"
    missing: Missing = "auto"

    def __post_init__(self) -> None:
        method = method_named(self.method)
        for name, (low, high) in _OPEN_RANGES.items():
            value = getattr(self, name)
            if value is None:
                continue
            object.__setattr__(self, name, number_between(name, value, low, high))
            if name not in method.options and not self.compare:
                raise InputError("option_not_applicable", _why_unused(name, self.method))
        if self.max_spikes is not None:
            object.__setattr__(self, "max_spikes", whole_number("max_spikes", self.max_spikes))
        if self.components is not None:
            object.__setattr__(self, "components", whole_number("components", self.components, least=0))
            if not self.include:
                raise InputError("option_not_applicable", "components sizes what include returns, and include is empty")
        for name in ("compare", "center", "standardize"):
            if getattr(self, name) not in (True, False):
                raise InputError("invalid_option", f"{name} is {getattr(self, name)!r:.40}; it must be True or False")
        if isinstance(self.include, str | None):
            object.__setattr__(self, "include", (self.include,) if self.include else ())
        for extra in self.include:
            _require_choice("include", extra, _EXTRAS)
        _require_choice("transform", self.transform, _TRANSFORMS)
        _require_choice("missing", self.missing, _MISSING)

    @property
    def tuning(self) -> Tuning:
        return Tuning(self.sigma2, self.max_spikes, self.threshold_constant, self.significance)


def number_between(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, float | int | Real) or not low < float(value) < high:
        raise InputError("invalid_option", f"{name} is {value!r:.40}; it must lie between {low:g} and {high:g}")
    return float(value)


def whole_number(name: str, value: object, *, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int | Integral) or not least <= int(value) <= 10**12:
        raise InputError("invalid_option", f"{name} is {value!r:.40}; it must be a whole number from {least} to 10^12")
    return int(value)


def _require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError("invalid_option", f"{name} is {value!r:.40}; it must be one of {', '.join(choices)}")


def _why_unused(option: str, method: str) -> str:
    users = ", ".join(name for name, other in METHODS.items() if option in other.options)
    reason = {
        "sigma2": "it measures the noise for itself",
        "threshold_constant": "it has no d_n to set",
        "significance": "it is not a test",
    }[option]
    return f"{method} can't use {option}: {reason}. Leave it out, or choose among {users}"

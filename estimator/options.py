"""The options of an estimate. Each is defined here, with its type, default, bounds and description.

The library's checks and docstrings, the service's models and schema, the flags and the page all follow from `Options`.
"""

# ruff: noqa: RUF009 - `_option` makes a dataclass field, not a shared default

import inspect
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple, TypedDict, TypeVar, get_args

from estimator.errors import InputError
from estimator.methods import METHODS, Tuning
from estimator.results import LabelledMatrix, RiskModel
from estimator.side_tables import checked_exposures, checked_groups, earlier_model

Extra = Literal[
    "spectrum", "loadings", "factors", "denoised_covariance", "risk_model", "residuals", "factor_returns", "summary"
]
Transform = Literal["none", "log_returns", "returns", "diff", "fred_md"]
Missing = Literal["auto", "model", "error", "drop_rows", "drop_columns", "mean"]
Stale = Literal["auto", "missing", "keep"]
Wild = Literal["auto", "missing", "keep"]
Frequency = Literal["minute", "hour", "day", "week", "month", "quarter", "year"]
Rotation = Literal["none", "varimax"]
RowLabel = str | int | date

LARGEST_SIZE = 10**12

_Documented = TypeVar("_Documented", bound=Callable[..., Any])


class Rule(NamedTuple):
    """What an option means, and which values it takes."""

    description: str
    choices: tuple[str, ...] = ()
    between: tuple[float, float] | None = None
    """For a real number: the bounds, which are themselves excluded."""
    least: int | None = None
    """For a whole number."""
    many: bool = False
    """Whether it takes a list of such values."""
    rolling: bool = True
    """Whether rolling counts take it."""
    table: Callable[[Any], object] | None = None
    """For a side table: what checks it, and brings it into the form that `Options` keeps."""


def _option(default: object, description: str, **rule: Any) -> Any:
    return field(default=default, metadata={"rule": Rule(description, **rule)})


def with_options(documented: _Documented) -> _Documented:
    """Replace `{options}` in a docstring with an entry for each option, or `{rolling_options}` with those that roll."""
    text = inspect.cleandoc(documented.__doc__ or "")
    for marker, rolling_only in (("{options}", False), ("{rolling_options}", True)):
        entries = [_entry(each) for each in _FIELDS if RULES[each.name].rolling or not rolling_only]
        text = text.replace(marker, "\n".join(entries))
    documented.__doc__ = text
    return documented


def _entry(option: Any) -> str:
    rule = RULES[option.name]
    if rule.table:
        kind = "mapping or table"
    elif rule.choices:
        kind = "{" + ", ".join(map(repr, rule.choices)) + "}"
    else:
        kind = "float" if rule.between else "int" if rule.least is not None else "str or int"
    kind = "bool" if option.type is bool else f"list of {kind}" if rule.many else kind
    description = textwrap.fill(rule.description, 100, initial_indent="    ", subsequent_indent="    ")
    return f"{option.name} : {kind}, default {option.default!r}\n{description}"


@dataclass(frozen=True)
class Options:
    """How to prepare the data and count. The estimating functions take these as keywords.

    Parameters
    ----------
    {options}

    Examples
    --------
    >>> Options(method="robust", include="loadings").include
    ('loadings',)
    """

    method: str = _option("gap", "How to count. Use `robust` for market, macro and survey data.", choices=(*METHODS,))
    sigma2: float | None = _option(None, "The known noise variance. Default: estimated.", between=(1e-200, 1e200))
    max_spikes: int | None = _option(None, "The largest count to consider. Default: the method's own.", least=1)
    threshold_constant: float | None = _option(None, "C in d_n, for `gap`. Default: 2.", between=(0, 1e6))
    significance: float | None = _option(None, "The level, for the methods that are tests.", between=(0, 1))
    compare: bool = _option(False, "Also run every method that this input allows.", rolling=False)
    include: Collection[Extra] = _option((), "Further results to return.", choices=get_args(Extra), many=True)
    components: int | None = _option(
        None,
        "How many factors `include` works with. Default: the count, or in a rolling run each window's `q_stable`.",
        least=0,
    )
    center: bool = _option(True, "Subtract column means and use n − 1 degrees of freedom. Data only.")
    standardize: bool = _option(False, "Work on the correlation matrix.")
    transform: Transform = _option(
        "none", "Turn levels into changes. Never applied unasked.", choices=get_args(Transform)
    )
    missing: Missing = _option(
        "auto",
        "What to do about missing values. `model` infers them from the factors, and so does `auto` unless dropping "
        "a few columns and rows is harmless.",
        choices=get_args(Missing),
    )
    half_life: float | None = _option(
        None,
        "In rows. Makes `denoised_covariance` and `risk_model` a forecast, in which recent rows weigh more. "
        "Half the rows is a good start. It doesn't change the count. Default: all rows weigh the same.",
        between=(0, 1e12),
    )
    stale: Stale = _option(
        "auto",
        "What a change of exactly zero is, as a price that is carried forward gives: `missing`, or a value to `keep`. "
        "`auto` takes it as missing where it plainly is no trade.",
        choices=get_args(Stale),
    )
    start: RowLabel | None = _option(
        None, "The first row to use, before the transform: a date such as `2020-03-31` or `2020`, or another label."
    )
    end: RowLabel | None = _option(None, "The last row to use. A year, month or day is included to its end.")
    select: Collection[str | int] = _option(
        (), "The columns to use, separated by commas: their names, or numbers from 1. Default: all.", many=True
    )
    exclude: Collection[str | int] = _option((), "The columns to leave out, named as for `select`.", many=True)
    groups: dict[str, str] | None = _option(
        None,
        "Each column's group, such as its sector: a mapping, or a table of two columns. The counts are then of the "
        "factors that the groups omit.",
        table=checked_groups,
    )
    known_exposures: LabelledMatrix | None = _option(
        None,
        "Exposures to known factors, with a row for each column. The counts are then of the factors that they omit.",
        table=checked_exposures,
    )
    previous: RiskModel | Mapping[str, Any] | None = _option(
        None,
        "An earlier answer, or its `risk_model`. Its factors keep their names and signs in this one.",
        table=earlier_model,
        rolling=False,
    )
    wild: Wild = _option(
        "auto",
        "What a cell far outside its column is, as a split, a change of unit or a fill value gives: `missing`, or a "
        "value to `keep`. `auto` takes the plain ones as missing, and keeps and names the rest.",
        choices=get_args(Wild),
    )
    strict: bool = _option(
        False, "Refuse, with `doubtful_input`, rather than answer beside a warning that doubts the input."
    )
    last: int | None = _option(
        None,
        "Use only this many rows: the last after the transform, up to `end`. With a rolling window's `end` and its "
        "length, it replays that window.",
        least=1,
        rolling=False,
    )
    frequency: Frequency | None = _option(
        None,
        "Join the rows of each such period into one, before the transform, with each column's last value in it. "
        "It aligns columns that are stamped differently, and turns daily prices into weekly. A week runs from Monday.",
        choices=get_args(Frequency),
    )
    keep_last: bool = _option(
        False,
        "With `frequency` and no transform, take the last of a column's values in a period. Otherwise several are "
        "refused, since they may be returns.",
    )
    known_factors: Collection[str | int] = _option(
        (),
        "The names of columns that are factors' own series, separated by commas. They are regressed out of the others, "
        "and the counts are then of the factors that they omit.",
        many=True,
    )
    rotation: Rotation = _option(
        "none",
        "`varimax` turns the risk model's factors so that each stands for a group of columns. "
        "Its covariance and residuals stay as they are.",
        choices=get_args(Rotation),
    )

    def __post_init__(self) -> None:
        for option in _FIELDS:
            if (value := getattr(self, option.name)) is not option.default:
                object.__setattr__(self, option.name, _checked(option.name, value, is_flag=option.type is bool))
        for name, reason in _WHY_UNUSED.items():
            if getattr(self, name) is not None and name not in METHODS[self.method].options and not self.compare:
                users = ", ".join(method.name for method in METHODS.values() if name in method.options)
                detail = f"{self.method} can't use {name}: {reason}. Leave it out, or choose among {users}"
                raise InputError("option_not_applicable", detail)
        if self.half_life is not None and self.half_life < 1:
            detail = f"half_life is {self.half_life:g}; it counts rows, and must be at least 1"
            raise InputError("invalid_option", detail)
        if self.keep_last and self.frequency is None:
            raise InputError("option_not_applicable", "keep_last chooses among the values of a period: set frequency")
        if self.components is not None and not self.include:
            raise InputError("option_not_applicable", "components sizes what include returns, and include is empty")

    @property
    def takes_last_values(self) -> bool:
        """Whether `frequency` may drop a column's earlier values in a period. A transform shows them to be levels."""
        return self.frequency is not None and (self.keep_last or self.transform != "none")

    @property
    def has_known_factors(self) -> bool:
        return bool(self.known_factors) or self.groups is not None or self.known_exposures is not None

    @property
    def tuning(self) -> Tuning:
        return Tuning(self.sigma2, self.max_spikes, self.threshold_constant, self.significance)


_FIELDS = fields(Options)
RULES: dict[str, Rule] = {option.name: option.metadata["rule"] for option in _FIELDS}
SIDE_TABLES = tuple(name for name, rule in RULES.items() if rule.table)
"""The options that are tables. Over HTTP each is a JSON field or a further file."""
with_options(Options)


class Keywords(TypedDict, total=False):
    """`Options` as keywords, for editors and type checkers, which can't derive them. A test holds the two together."""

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
    half_life: float | None
    stale: Stale
    wild: Wild
    strict: bool
    frequency: Frequency | None
    keep_last: bool
    start: RowLabel | None
    end: RowLabel | None
    select: Collection[str | int]
    exclude: Collection[str | int]
    groups: Any
    known_exposures: Any
    known_factors: Collection[str | int]
    rotation: Rotation
    previous: Any
    last: int | None


_WHY_UNUSED = {
    "sigma2": "it measures the noise for itself",
    "threshold_constant": "it has no d_n to set",
    "significance": "it is not a test",
}


def _checked(name: str, value: Any, *, is_flag: bool) -> object:
    rule = RULES[name]
    if rule.table:
        return rule.table(value)
    if rule.between:
        return number_between(name, value, *rule.between)
    if rule.least is not None:
        return whole_number(name, value, least=rule.least)
    if is_flag and value not in (True, False):
        raise InputError("invalid_option", f"{name} is {value!r:.40}; it must be True or False")
    if rule.many:
        is_list = isinstance(value, Iterable) and not isinstance(value, str)
        value = tuple(value) if is_list else () if value in (None, "") else (value,)
    for each in value if rule.many else [value]:
        if rule.choices and each not in rule.choices:
            raise InputError("invalid_option", f"{name} is {each!r:.40}; it must be one of {', '.join(rule.choices)}")
    return value


def number_between(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, float | int | Real) or not low < float(value) < high:
        raise InputError("invalid_option", f"{name} is {value!r:.40}; it must lie between {low:g} and {high:g}")
    return float(value)


def whole_number(name: str, value: object, *, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int | Integral) or not least <= int(value) <= LARGEST_SIZE:
        raise InputError("invalid_option", f"{name} is {value!r:.40}; it must be a whole number from {least} to 10^12")
    return int(value)

"""The options of the estimating routes. Each is a JSON field, a query parameter, a form field and a flag."""

import dataclasses
from collections.abc import Container, Iterable
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field, create_model

from estimator.options import LARGEST_SIZE, RULES, SIDE_TABLES, Options
from estimator.outputs import OUTPUTS
from estimator.preparation.dates.spellings import with_year_first
from estimator.preparation.selection import split_names
from estimator.rolling.schedule import Every
from service.readers.options import ReadOptions
from service.readers.table import Table
from service.render import Format, Part


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("Input should be a number")
    return value


def _split_commas(value: object) -> object:
    parts = [value] if isinstance(value, str) else value
    if isinstance(parts, list) and all(isinstance(part, str) for part in parts):
        return [word.strip() for part in parts for word in part.split(",") if word.strip()]
    return value


def _named_columns(entries: Iterable[object], known: Container[str]) -> list[str]:
    """A lone `none` names no column, unless one is called so: it is what Python's None becomes in an address."""
    names = split_names(entries, known)
    return [] if len(names) == 1 and names[0].lower() == "none" and names[0] not in known else names


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


WholeNumber = Annotated[int, Field(ge=1, le=LARGEST_SIZE), BeforeValidator(_not_boolean)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_not_boolean)]


def _model_field(option: dataclasses.Field[Any], outputs: tuple[str, ...]) -> tuple[Any, Any]:
    """One of the estimator's options as pydantic declares it. `outputs` is what the route can include."""
    rule = RULES[option.name]
    kind: Any = bool if option.type is bool else str
    if option.name in SIDE_TABLES:  # `intake` checks these, once the table is read.
        kind = dict[str, str] if option.name == "groups" else dict[str, Any]
    elif option.type is str:  # Its choices are listed here, and checked by the estimator.
        kind = Annotated[str, Field(json_schema_extra={"enum": [*rule.choices]})]
    elif rule.choices:
        kind = Literal[outputs if option.name == "include" else rule.choices]
    elif rule.between:
        kind = Annotated[float, Field(gt=rule.between[0], lt=rule.between[1]), BeforeValidator(_not_boolean)]
    elif rule.least is not None:
        kind = Annotated[int, Field(ge=rule.least, le=LARGEST_SIZE), BeforeValidator(_not_boolean)]
    if rule.many:
        # A column's name may hold a comma, so the estimator splits those.
        kind = Annotated[tuple[kind, ...], BeforeValidator(_split_commas if rule.choices else _as_list)]
    return kind | None if option.default is None else kind, Field(option.default, description=rule.description)


def _estimator_options(names: Container[str], outputs: tuple[str, ...] = ()) -> dict[str, Any]:
    return {each.name: _model_field(each, outputs) for each in dataclasses.fields(Options) if each.name in names}


# Each route has outputs of its own, and so declares these itself.
_OF_OUTPUTS = {"include", "components", "half_life"}
_ROLLING = {name for name, rule in RULES.items() if rule.rolling}

if TYPE_CHECKING:  # A type checker can't see fields that are made at run time.

    class _ForAllCounts(ReadOptions, Options): ...

    class _ForOneEstimate(BaseModel): ...

    class _ForRolling(BaseModel): ...
else:
    _ForAllCounts = create_model("_ForAllCounts", __base__=ReadOptions, **_estimator_options(_ROLLING - _OF_OUTPUTS))
    _ForOneEstimate = create_model(
        "_ForOneEstimate",
        **_estimator_options(
            RULES.keys() - _ROLLING | _OF_OUTPUTS, tuple(name for name in OUTPUTS if OUTPUTS[name].build)
        ),
    )
    _ForRolling = create_model(
        "_ForRolling", **_estimator_options(_OF_OUTPUTS, tuple(name for name in OUTPUTS if OUTPUTS[name].rolls))
    )


class SharedOptions(_ForAllCounts):
    n: WholeNumber | None = Field(
        None, description="Observations. Needed with eigenvalues or a covariance; else checked."
    )
    p: WholeNumber | None = Field(None, description="Variables. Default for eigenvalues: their number; else checked.")
    format: Format = Field("json", description="The form of the answer.")
    part: Part | None = Field(None, description="Which table a CSV or a Parquet file holds, when there are several.")

    def keywords(self, table: Table) -> dict[str, Any]:
        """Those of the options that are the estimator's, for counting this table."""
        keywords = {name: value for name, value in vars(self).items() if name in RULES}
        for name in ("start", "end"):
            if keywords[name] and (order := self.date_order or table.date_order):
                # 01/02/2020 is read as the file's own dates were.
                keywords[name] = with_year_first(keywords[name], order)
        if self.select or self.exclude:
            # The reader has set some columns aside already, and naming one of those is no mistake.
            read = {*(table.columns or ())}
            aside = {*table.dropped_columns, str(table.reading.label_column)} - read
            select, exclude = (_named_columns(names, read | aside) for names in (self.select, self.exclude))
            keywords["select"] = [name for name in select if name not in aside] or select
            keywords["exclude"] = [name for name in exclude if name not in aside]
        keywords["known_factors"] = _named_columns(self.known_factors, {*(table.columns or ())})
        return keywords

    def joins_rows(self) -> bool:
        return self.frequency is not None

    def keeps_last_of_repeats(self) -> bool:
        return self.joins_rows() and (self.keep_last or self.transform != "none")

    def leaves_out(self, name: str) -> bool:
        if name in split_names(self.exclude, {name}):
            return True
        if name in split_names(self.known_factors, {name}):
            return False
        selected = _named_columns(self.select, {name})
        # A number may be this column's, which isn't known until the table is read.
        return bool(selected) and name not in selected and not any(map(str.isdigit, selected))


class EstimateOptions(_ForOneEstimate, SharedOptions):
    trace: Positive | None = Field(None, description="The sum of all p eigenvalues, when only the top ones are sent.")


class RollingOptions(_ForRolling, SharedOptions):
    window: WholeNumber = Field(description="Rows in each window, after the transform.")
    step: WholeNumber = Field(1, description="Rows from one window to the next.")
    every: Every | None = Field(
        None,
        description="Instead of `step`: a window ends on the last row of each period that is seen to be over.",
    )

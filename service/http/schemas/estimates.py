"""The JSON bodies of the estimating routes, for the schema. Real bodies are parsed straight into arrays."""

from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from estimator.options import RULES
from estimator.results import Estimate, InputSummary, LabelledMatrix, RiskModel
from estimator.rolling import RollingEstimate
from service.options import EstimateOptions, RollingOptions
from service.readers.table import Reading


class _Data(BaseModel):
    data: list[list[float | None]] | None = Field(None, description="Rows are observations; null is a missing value.")
    columns: list[str | float] | None = Field(None, description="A label for each column.")
    index: list[str | float] | None = Field(None, description="A label for each row. Dates put the rows in order.")


def _side_table(name: str) -> Any:
    return Field(None, description=RULES[name].description)


class EstimateRequest(EstimateOptions, _Data):
    """Exactly one of `data`, `eigenvalues` and `covariance`, with any options."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    known_exposures: LabelledMatrix | None = _side_table("known_exposures")
    previous: RiskModel | dict[str, Any] | None = _side_table("previous")
    eigenvalues: list[float] | None = Field(None, description="Of the sample covariance, in any order. Needs `n`.")
    covariance: list[list[float]] | None = Field(None, description="A covariance or correlation matrix. Needs `n`.")


class RollingRequest(RollingOptions, _Data):
    """`data`, with `window` and any other options."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    known_exposures: LabelledMatrix | None = _side_table("known_exposures")


@dataclass(frozen=True, kw_only=True)
class Input(InputSummary, Reading):
    """How the input was read, and what was done to make it a complete matrix."""

    # Inherited fields without a default would otherwise follow ones that have one.
    rows: int
    columns: int


@dataclass(frozen=True)
class EstimateAnswer(Estimate):
    """The count, the noise estimate and the diagnostics behind them."""

    input: Input


@dataclass(frozen=True)
class RollingAnswer(RollingEstimate):
    """One count for each window."""

    input: Input


_ROWS = [[3.1, 2.9, 3.3, 2.8], [-2.0, -2.2, -1.7, -2.1], [0.4, 0.1, 0.2, 0.5], [5.2, 4.7, 5.0, 5.1]]
_ROWS += [[-4.1, -3.8, -4.3, -3.9], [1.0, 1.3, 1.1, 0.7], [-0.6, -0.9, -1.0, -0.8], [2.2, 1.8, 2.4, 2.3]]

ESTIMATE_EXAMPLES: dict[str, Any] = {
    "eigenvalues": {"eigenvalues": [9.1, 6.4, 2.3, 2.2, 2.1], "n": 100, "p": 30, "sigma2": 1},
    "data": {"data": _ROWS, "columns": ["a", "b", "c", "d"]},
    "covariance": {"covariance": [[3, 2, 2, 2], [2, 3, 2, 2], [2, 2, 3, 2], [2, 2, 2, 3]], "n": 200},
}
ROLLING_EXAMPLES: dict[str, Any] = {"data": {"data": _ROWS, "window": 6}}
CSV_EXAMPLE = "a,b,c,d\n" + "".join(",".join(map(str, row)) + "\n" for row in _ROWS)

"""The table of what `include` can add to an answer.

A new output is a builder, a line below, and its name in `Extra` and among the result's fields. The checks, the costs,
the tables of CSV and Parquet, the terminal and the page's lists follow from the line.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from types import MappingProxyType
from typing import Literal, NamedTuple

from estimator.errors import InputError
from estimator.options import Extra
from estimator.outputs import builders
from estimator.outputs.builders import Counted
from estimator.spectra.sample import Sample

__all__ = ["OUTPUTS", "Counted", "Output", "Shape", "require_available", "require_rolling"]


class Shape(NamedTuple):
    rows: int
    columns: int
    factors: int


@dataclass(frozen=True)
class Output:
    """One value of `include`, which is also the name of its field in the answer."""

    name: Extra
    needs: Literal["whole_spectrum", "matrix", "data"]
    """The least input that it can be made from."""
    rests_on: Literal["eigenvalues", "eigenvectors", "model"]
    """The costliest step that it takes."""
    numbers: Callable[[Shape], int]
    """How many it holds."""
    layout: Literal["eigenvalues", "by_variable", "by_observation", "risk_model", "summary"]
    """How it becomes a table. With `eigenvalues` it lengthens that table, and has none of its own."""
    build: Callable[[Counted], object] | None
    """Its value in an estimate; None if only rolling runs have it."""
    rolls: Literal["each_window", "later_rows"] | None = None
    """What it belongs to in a rolling run; None if those don't have it."""


OUTPUTS = MappingProxyType[str, Output](
    {
        output.name: output
        for output in (
            Output(
                name="spectrum",
                needs="whole_spectrum",
                rests_on="eigenvalues",
                numbers=lambda shape: shape.columns,
                layout="eigenvalues",
                build=builders.spectrum,
            ),
            Output(
                name="loadings",
                needs="matrix",
                rests_on="eigenvectors",
                numbers=lambda shape: shape.columns * shape.factors,
                layout="by_variable",
                build=builders.loadings,
            ),
            Output(
                name="factors",
                needs="data",
                rests_on="eigenvectors",
                numbers=lambda shape: shape.rows * shape.factors,
                layout="by_observation",
                build=builders.factors,
            ),
            Output(
                name="denoised_covariance",
                needs="matrix",
                rests_on="eigenvectors",
                numbers=lambda shape: shape.columns**2,
                layout="by_variable",
                build=builders.denoised_covariance,
            ),
            Output(
                name="risk_model",
                needs="matrix",
                rests_on="model",
                numbers=lambda shape: 2 * shape.columns * (shape.factors + 1) + shape.factors**2,
                layout="risk_model",
                build=builders.risk_model,
                rolls="each_window",
            ),
            Output(
                name="residuals",
                needs="data",
                rests_on="model",
                numbers=lambda shape: shape.rows * shape.columns,
                layout="by_observation",
                build=builders.residuals,
                rolls="later_rows",
            ),
            Output(
                name="factor_returns",
                needs="data",
                rests_on="model",
                numbers=lambda shape: shape.rows * shape.factors,
                layout="by_observation",
                build=None,
                rolls="later_rows",
            ),
            Output(
                name="summary",
                needs="matrix",
                rests_on="model",
                numbers=lambda shape: 2 * (shape.columns + shape.factors),
                layout="summary",
                build=builders.summary,
                rolls="each_window",
            ),
        )
    }
)


def require_available(include: Collection[Extra], sample: Sample) -> None:
    """Refuse what one estimate of this input can't give."""
    has = {"whole_spectrum": sample.spectrum.is_whole, "matrix": sample.has_matrix, "data": sample.data is not None}
    in_words = {"whole_spectrum": "all the eigenvalues, not the top ones", "matrix": "data or covariance"}
    for output in map(OUTPUTS.__getitem__, include):
        if output.build is None:
            raise InputError("option_not_applicable", f"include={output.name} needs rolling windows, not one estimate")
        if not has[output.needs]:
            needed = in_words.get(output.needs, output.needs)
            raise InputError("option_not_applicable", f"include={output.name} needs {needed}")


def require_rolling(include: Collection[Extra]) -> None:
    """Refuse what a rolling run can't give."""
    for name in include:
        if not OUTPUTS[name].rolls:
            offered = ", ".join(output.name for output in OUTPUTS.values() if output.rolls)
            detail = f"include={name} needs one estimate, not rolling windows. Those can include {offered}"
            raise InputError("option_not_applicable", detail)

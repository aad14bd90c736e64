"""Typed answers. Fields that a later server adds are kept as attributes, not refused."""

import reprlib
from collections.abc import Iterator
from datetime import datetime
from typing import Annotated, Any, Self, get_args

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator, model_validator

from spikegap.options import Extra

_Array = Annotated[
    NDArray[np.float64],
    PlainValidator(lambda rows: np.array(rows, dtype=np.float64)),
    PlainSerializer(lambda array: array.tolist()),
]

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 400


class _Answer(BaseModel):
    model_config = ConfigDict(extra="allow", frozen=True)

    def _summary(self) -> dict[str, object]:
        """What `repr` shows. Long lists in it are cut."""
        return dict(self)

    def __repr_args__(self) -> Iterator[tuple[str, object]]:
        yield from self._summary().items()

    def __repr_str__(self, join_str: str) -> str:
        shown = self._summary().items()
        return join_str.join(f"{name}={_SHORT.repr(value)}" for name, value in shown if value is not None)


class Notice(_Answer):
    """A warning: a stable `code`, a `message`, a `severity`, and the options that would settle it."""

    code: str
    message: str
    suggestion: dict[str, Any] | None = None
    severity: str | None = None
    """`void`, `doubt` or `note`. None in a result that an older server stored."""


class WildCell(_Answer):
    """A cell far outside its column. `value` is after the transform, and `kept` is False if it became a hole."""

    row: str
    column: str
    value: float
    kept: bool


class Input(_Answer):
    """How the input was read, and what was dropped or inferred to make it a complete matrix."""

    rows: int
    columns: int
    dropped_columns: list[str]
    dropped_rows: int
    filled_cells: int
    format: str
    header: bool
    label_column: str | None
    first_label: str | None
    last_label: str | None
    left_out: list[str]
    inferred_columns: list[str] = []
    stale_cells: int = 0
    wild_cells: list[WildCell] = []
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    table: str | None = None
    field: str | None = None


class Provenance(_Answer):
    """What made an answer. The same `version` gives it again for the same input with `**options`.

    `input_sha256` is that of the bytes that were sent: a file's own, or those that an array or a frame travelled as.
    """

    version: str
    input_sha256: str | None
    options: dict[str, Any]


class Iteration(_Answer):
    sigma2: float
    q_hat: int


class Criterion(_Answer):
    description: str
    first_candidate: int
    statistic: list[float]
    threshold: list[float] | None
    p_values: list[float] | None


class Diagnostics(_Answer):
    """The top of the spectrum beside what noise would give, and the numbers that decided the count."""

    eigenvalues: list[float]
    gaps: list[float]
    threshold: float | None
    d_n: float
    noise_edge: float | None
    detection_limit: float
    degrees_of_freedom: int
    max_spikes: int
    iterations: list[Iteration]
    criterion: Criterion
    corrections: list[str]
    first_share: float | None = None
    absorption_ratio: float | None = None

    def _summary(self) -> dict[str, object]:
        return {"eigenvalues": self.eigenvalues, "noise_edge": self.noise_edge, "corrections": self.corrections}


class Spike(_Answer):
    eigenvalue: float
    alpha: float | None
    std_error: float | None
    variance_share: float | None


class MethodResult(_Answer):
    method: str
    q_hat: int
    sigma2_hat: float | None
    at_max_spikes: bool


class LabelledMatrix(_Answer):
    """A matrix with labels. `np.asarray` gives its numbers, and `to_pandas` a data frame.

    Attributes
    ----------
    index, columns : list of str
    data : ndarray of shape (len(index), len(columns))

    Examples
    --------
    >>> matrix = LabelledMatrix(index=["a", "b"], columns=["factor_1"], data=[[0.6], [0.8]])
    >>> np.asarray(matrix).shape, float(matrix.to_pandas().loc["b", "factor_1"])
    ((2, 1), 0.8)
    """

    index: list[str]
    columns: list[str]
    data: _Array

    @model_validator(mode="after")
    def _shape_the_empty(self) -> Self:
        """In JSON, a matrix with no rows has lost its width."""
        self.__dict__["data"] = self.data.reshape(self.shape)
        return self

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.index), len(self.columns)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.data, dtype=dtype, copy=copy)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LabelledMatrix) or (self.index, self.columns) != (other.index, other.columns):
            return False
        return np.array_equal(self.data, other.data, equal_nan=True)

    def _summary(self) -> dict[str, object]:
        return {"shape": self.shape, "index": self.index, "columns": self.columns}

    def to_pandas(self, *, parse_dates: bool = False) -> Any:
        """The matrix as a pandas data frame, with its labels, and with `parse_dates` an index of dates."""
        import pandas

        index = pandas.to_datetime(self.index, format="ISO8601") if parse_dates else self.index
        return pandas.DataFrame(self.data, index=index, columns=self.columns)


class RiskModel(_Answer):
    """k factors over p variables, in the data's units after `transform`. Its covariance is B·F·Bᵀ + diag(D).

    Attributes
    ----------
    means : list of p floats
    exposures : LabelledMatrix of shape (p, k)
        B.
    factor_covariance : LabelledMatrix of shape (k, k)
        F.
    specific_variances : list of p floats
        D.
    factor_weights : LabelledMatrix of shape (k, p)
        W: any row x, tomorrow's too, has the factor returns W·(x − means).
    similarity : list of k floats or None
        The cosine between each factor's exposures and its namesake's in the model before; None if it is new.
    end, next_factor : str or int, int
        The label of its last row, and the number of the next new factor: what it needs to be a `previous`.
    """

    means: list[float]
    exposures: LabelledMatrix
    factor_covariance: LabelledMatrix
    specific_variances: list[float]
    factor_weights: LabelledMatrix
    similarity: list[float | None] | None = None
    end: str | int | None = None
    next_factor: int | None = None

    def covariance(self) -> NDArray[np.float64]:
        """B·F·Bᵀ + diag(D): p × p, in the order of `exposures.index`."""
        common = self.exposures.data @ self.factor_covariance.data @ self.exposures.data.T
        return (common + common.T) / 2 + np.diag(self.specific_variances)

    def _summary(self) -> dict[str, object]:
        return dict(zip(("variables", "factors"), self.exposures.shape, strict=True))


class FactorSummary(_Answer):
    """What one factor of the risk model is.

    Attributes
    ----------
    name : str
    members : list of str
        The columns that belong to it more than to any other, strongest first.
    loadings : list of float
        Each member's correlation with it.
    variance_share : float
    replication : float or None
        From 0 to 1: how alike the earlier and the later half of the rows find it. None without enough rows.
    """

    name: str
    members: list[str]
    loadings: list[float]
    variance_share: float
    replication: float | None


class Known(_Answer):
    """The names of the known `factors`, and the `variance_share` that they explain."""

    factors: list[str]
    variance_share: float


class Estimate(_Answer):
    """The count of one data set, from `Client.estimate`.

    Attributes
    ----------
    method : str
    q_hat : int
        The number of factors that stand above the noise; 0 is an ordinary answer.
    q_major : int or None
        With "robust": the factors that matter, which may be fewer.
    q_major_probability : float or None
        With "robust": the chance that `q_major` is the count that an analyst would give.
    q_range : (int, int) or None
        With "robust": the lowest and the highest count that the data leave open.
    warnings : list of Notice
        Read them: one that voids the count comes first. Each has a `code`, a `message` and perhaps a `suggestion`.
    sigma2_hat : float or None
        The estimated noise variance.
    sigma2_corrected, sigma2_std_error : float or None
        The same without its downward bias, and the standard error of that under white noise.
    sigma2_known : bool
        Whether the caller's `sigma2` set the threshold.
    n, p : int
        The observations and variables used.
    spikes : list of Spike
        For each factor its `eigenvalue`, `alpha`, `std_error` and `variance_share`.
    diagnostics : Diagnostics
    input : Input
    provenance : Provenance
        The version, the input's digest and the options. None in a result that release 0.1.0 stored.
    comparison, comparison_note : list of MethodResult, str
        With `compare`: each method's count and, if they disagree, which to believe.
    surprise : float or None
        With `previous`: how strong a factor that model lacks on the rows since. About 1 or less if it lacks none.
    spectrum : list of p floats
        This and the rest are None unless `include` names them. k is `components`, or else `q_hat`.
    loadings : LabelledMatrix of shape (p, k)
    factors : LabelledMatrix of shape (n, k)
    denoised_covariance : LabelledMatrix of shape (p, p)
    risk_model : RiskModel
    residuals : LabelledMatrix of shape (n, p)
        What the risk model's factors leave of each row; NaN where a value was missing.
    summary : list of FactorSummary
        What each factor of the risk model is.
    known : Known or None
        With `known_factors`, `groups` or `known_exposures`. The counts are then of the factors that they omit.
    """

    method: str
    q_hat: int
    sigma2_hat: float | None
    sigma2_known: bool
    n: int
    p: int
    diagnostics: Diagnostics
    spikes: list[Spike]
    warnings: list[Notice]
    input: Input
    comparison: list[MethodResult] | None = None
    spectrum: list[float] | None = None
    loadings: LabelledMatrix | None = None
    factors: LabelledMatrix | None = None
    denoised_covariance: LabelledMatrix | None = None
    q_major: int | None = None
    q_range: tuple[int, int] | None = None
    risk_model: RiskModel | None = None
    residuals: LabelledMatrix | None = None
    comparison_note: str | None = None
    surprise: float | None = None
    q_major_probability: float | None = None
    sigma2_corrected: float | None = None
    sigma2_std_error: float | None = None
    provenance: Provenance | None = None
    summary: list[FactorSummary] | None = None
    known: Known | None = None

    def _summary(self) -> dict[str, object]:
        shown = {name: getattr(self, name) for name in ("method", "q_hat", "q_major", "q_range", "n", "p")}
        included = [name for name in ("comparison", *get_args(Extra)) if getattr(self, name) is not None]
        return shown | {"warnings": [each.code for each in self.warnings], "included": included or None}


class Window(_Answer):
    """The count from row `start` to row `end`. `q_stable` moves only when a change lasts."""

    start: str | int
    end: str | int
    n: int
    p: int
    q_hat: int | None
    q_stable: int | None
    sigma2_hat: float | None
    q_major: int | None = None
    q_range: tuple[int, int] | None = None
    q_major_probability: float | None = None
    first_share: float | None = None
    absorption_ratio: float | None = None
    warnings: list[str] = []
    surprise: float | None = None
    risk_model: RiskModel | None = None
    summary: list[FactorSummary] | None = None
    known: Known | None = None


class Rolling(_Answer):
    """The counts of moving windows, from `Client.rolling`.

    Attributes
    ----------
    method : str
    window : int
    step, every : int or None, str or None
        The one that says where the windows end.
    windows : list of Window
        Oldest first. Each has the labels `start` and `end`, and `n`, `p`, `q_hat`, `q_major`, `q_range` and
        `sigma2_hat` as in an `Estimate`; a count is None if too little of the window is left. `q_stable` is the
        count to trade on: it moves only when a change lasts. It also has `first_share`, `absorption_ratio` and the
        codes of its `warnings`; with `include`, its `surprise`, `risk_model` and `summary`.
    latest : Window
        The window that ends on the table's last row.
    factor_returns, residuals : LabelledMatrix or None
        With `include`: a row for each row after the first window, scored by the last window that ended before it.
    warnings : list of Notice
        One for each kind.
    input : Input
    provenance : Provenance
        The version, the input's digest and the options. None in a result that release 0.1.0 stored.
    """

    method: str
    window: int
    step: int | None
    warnings: list[Notice]
    windows: list[Window]
    input: Input
    every: str | None = None
    latest: Window | None = None
    factor_returns: LabelledMatrix | None = None
    residuals: LabelledMatrix | None = None
    provenance: Provenance | None = None

    def _summary(self) -> dict[str, object]:
        shown = {"method": self.method, "window": self.window, "step": self.step, "every": self.every}
        return shown | {
            "windows": len(self.windows),
            "last": self.windows[-1] if self.windows else None,
            "warnings": [each.code for each in self.warnings],
        }

    def to_pandas(self, *, parse_dates: bool = False) -> Any:
        """The windows as a pandas data frame, indexed by `end`, which `parse_dates` turns into dates."""
        import pandas

        frame = pandas.DataFrame([dict(window) for window in self.windows]).set_index("end")
        return frame.set_axis(pandas.to_datetime(frame.index, format="ISO8601")) if parse_dates else frame


class Cell(_Answer):
    """How one method did on one model at one size. `accuracy` is the share of draws with the true count."""

    method: str
    spikes: list[float]
    p: int
    n: int
    sigma2: float
    sigma2_known: bool
    max_spikes: int
    detection_limit: float
    replications: int
    accuracy: float
    accuracy_interval: tuple[float, float]
    distribution: dict[int, float]
    mean: float
    variance: float
    mse: float
    sigma2_mean: float | None
    sigma2_mse: float | None
    paper: dict[str, Any] | None = None
    sigma2_corrected_mean: float | None = None
    sigma2_corrected_mse: float | None = None
    sigma2_std_error_mean: float | None = None
    sigma2_coverage: float | None = None

    def _summary(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("method", "spikes", "p", "n", "replications", "accuracy")}


class Simulation(_Answer):
    cells: list[Cell]
    provenance: Provenance | None = None

    def _summary(self) -> dict[str, object]:
        return {"cells": len(self.cells)}


class Progress(_Answer):
    done: int
    total: int


class Failure(_Answer):
    code: str
    detail: str
    status: int | None = None
    suggestion: dict[str, Any] | None = None
    warnings: list[Notice] = []


class Job(_Answer):
    """Work that the server keeps, as it was when it was read.

    Attributes
    ----------
    id : str
    kind : {"estimate", "rolling", "simulation"}
    status : {"queued", "running", "succeeded", "failed", "cancelled"}
    progress : Progress
        `done` of `total` windows or replications. An estimate is one piece of work.
    request : dict
        Its options, without the data.
    created_at, started_at, finished_at : datetime or None
    error : Failure or None
        The `code` and `detail` of a job that failed.
    result : Estimate, Rolling, Simulation or None
        None until it has succeeded.
    """

    id: str
    kind: str = "simulation"
    status: str
    progress: Progress
    request: dict[str, Any]
    created_at: datetime
    started_at: datetime | None = None
    finished_at: datetime | None = None
    error: Failure | None
    result: Estimate | Rolling | Simulation | None = None

    def _summary(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("id", "kind", "status", "progress", "error", "result")}

    @property
    def has_ended(self) -> bool:
        """Whether it has succeeded, failed or been cancelled."""
        return self.status in ("succeeded", "failed", "cancelled")

    @property
    def cells(self) -> list[Cell]:
        """Those of a simulation; empty until it has succeeded."""
        return self.result.cells if isinstance(self.result, Simulation) else []


class JobPage(_Answer):
    jobs: list[Job]
    next_cursor: str | None

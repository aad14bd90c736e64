"""The options of the clients' methods: typed for editors, and described for `help()`.

The client imports nothing from the server, so a test holds these names, choices and defaults to the server's.
"""

import inspect
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date
from typing import Any, Literal, TypedDict, TypeVar

Method = Literal[
    "gap",
    "robust",
    "two_gap",
    "kritchman_nadler",
    "harding",
    "onatski",
    "eigenvalue_ratio",
    "growth_ratio",
    "bai_ng_1",
    "bai_ng_2",
    "bai_ng_3",
    "act",
    "marchenko_pastur",
    "parallel_analysis",
]
Extra = Literal["spectrum", "loadings", "factors", "denoised_covariance", "risk_model", "residuals", "summary"]
RollingExtra = Literal["risk_model", "factor_returns", "residuals", "summary"]
JobKind = Literal["estimate", "rolling", "simulation"]
JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class CountOptions(TypedDict, total=False):
    """
    method : str, default "gap"
        How to count. Use "robust" for market, macro and survey data. `GET /methods` describes all.
    sigma2 : float, default None
        The known noise variance. None estimates it.
    max_spikes : int, default None
        The largest count to consider. None leaves it to the method.
    threshold_constant : float, default None
        C in the threshold d_n of "gap". None means 2.
    significance : float, default None
        The level, for the methods that are tests.
    center : bool, default True
        Subtract the column means, and use n − 1 degrees of freedom.
    standardize : bool, default False
        Work on the correlation matrix.
    transform : {"none", "log_returns", "returns", "diff", "fred_md"}, default "none"
        Turn levels into changes.
    missing : {"auto", "model", "error", "drop_rows", "drop_columns", "mean"}, default "auto"
        "model" infers holes from the factors, and so does "auto" unless dropping a few columns and rows is harmless.
    stale : {"auto", "missing", "keep"}, default "auto"
        Whether a change of exactly zero, as from a price carried forward, is a hole. "auto" says so where it is plain.
    wild : {"auto", "missing", "keep"}, default "auto"
        Whether a cell far outside its column, as from a split or a fill value, is a hole. "auto" names the unclear.
    strict : bool, default False
        Raise `ApiError` with the code "doubtful_input" and the `warnings`, rather than answer beside a doubt about
        the input.
    start, end : str, int or date, default None
        The first and the last row to use, by label. They apply before the transform.
    frequency : {"minute", "hour", "day", "week", "month", "quarter", "year"}, default None
        Join the rows of each such period into one, before the transform, with each column's last value in it.
    keep_last : bool, default False
        With `frequency` and no transform, take the last of a column's values in a period, rather than refuse them.
    select, exclude : list of str or int, default ()
        The columns to use, or to leave out: their names, or numbers from 1.
    groups : mapping, Series, frame of two columns or path, default None
        Each column's group, such as its sector. The counts are then of the factors that the groups omit.
    known_exposures : frame, LabelledMatrix or path, default None
        A row for each column, and a column for each known factor. The counts are then of the factors that they omit.
    known_factors : list of str, default ()
        The columns that are factors' own series. The counts are then of the factors that they omit.
    rotation : {"none", "varimax"}, default "none"
        "varimax" turns the risk model's factors so that each stands for a group of columns.
    n, p : int, default None
        Observations and variables. Eigenvalues and a covariance need `n`; otherwise they are only checked.
    kind : {"data", "eigenvalues", "covariance"}, default "data"
        What `data` holds.
    guess : bool, default True
        Whether the server may guess the layout: label columns, long tables, codes for missing values. The client
        sends False for an array or a frame of numbers, which is then taken as the library takes it.
    orientation : {"rows", "columns"}, default None
        Where the observations are. None means "rows".
    table, field : str or int, default None
        Which sheet or stacked table of a file, and which field of a price download.
    header, pivot : bool, default None
        Whether a file starts with names, and whether it is long (date, name, value). None detects it.
    label_column : str or int, default None
        The column that labels the rows: its name, its number from 1, or "none". None detects it.
    missing_codes : str, default None
        Words or numbers that mean a missing value, such as "-1,closed", or "none". None detects the usual ones.
    delimiter, decimal, date_order, encoding : str, default None
        How a text file is written, such as "semicolon", "comma", "day_first" and "cp1250". None detects each.
    format : {"json", "parquet"}, default "json"
        "parquet", with `wait=False`, lets a job's tables be too large for JSON. `table` then fetches them.
    """

    method: Method | str
    sigma2: float | None
    max_spikes: int | None
    threshold_constant: float | None
    significance: float | None
    center: bool
    standardize: bool
    transform: Literal["none", "log_returns", "returns", "diff", "fred_md"]
    missing: Literal["auto", "model", "error", "drop_rows", "drop_columns", "mean"]
    stale: Literal["auto", "missing", "keep"]
    wild: Literal["auto", "missing", "keep"]
    strict: bool
    frequency: Literal["minute", "hour", "day", "week", "month", "quarter", "year"] | None
    keep_last: bool
    start: str | int | date | None
    end: str | int | date | None
    select: Iterable[str | int] | None
    exclude: Iterable[str | int] | None
    groups: Any
    known_exposures: Any
    known_factors: Iterable[str | int] | None
    rotation: Literal["none", "varimax"]
    n: int | None
    p: int | None
    kind: Literal["data", "eigenvalues", "covariance"]
    guess: bool
    orientation: Literal["rows", "columns"] | None
    table: str | int | None
    field: str | None
    header: bool | None
    pivot: bool | None
    label_column: str | int | None
    missing_codes: str | None
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "spaces"] | None
    decimal: Literal["point", "comma"] | None
    date_order: Literal["day_first", "month_first", "year_first"] | None
    encoding: str | None
    format: Literal["json", "parquet"]


class EstimateOptions(CountOptions, total=False):
    """
    include : list of str, default ()
        Further results: "spectrum", "loadings", "factors", "denoised_covariance", "risk_model", "residuals"
        or "summary".
    components : int, default None
        How many factors `include` works with. None uses the count.
    half_life : float, default None
        In rows. Makes the covariance and the risk model a forecast, in which recent rows weigh more.
    compare : bool, default False
        Also run every method that this input allows.
    previous : RiskModel, Estimate, mapping or path, default None
        An earlier answer or its `risk_model`, whose factors keep their names and signs in this one.
    last : int, default None
        Use only this many rows: the last after the transform, up to `end`. It replays a rolling window.
    trace : float, default None
        The sum of all p eigenvalues, when only the top ones are sent.
    """

    include: Extra | Collection[Extra]
    components: int | None
    half_life: float | None
    compare: bool
    previous: Any
    last: int | None
    trace: float | None


class RollingOptions(CountOptions, total=False):
    """
    every : {"week", "month", "quarter", "year"}, default None
        Instead of `step`: a window ends on the last row of each period that a later row shows to be over.
    include : list of str, default ()
        "risk_model" and "summary" for each window; "factor_returns" and "residuals" for each later row.
    components : int, default None
        How many factors each model has. None uses the window's `q_stable`.
    half_life : float, default None
        In rows. Makes each model a forecast, in which recent rows weigh more.
    """

    every: Literal["week", "month", "quarter", "year"] | None
    include: RollingExtra | Collection[RollingExtra]
    components: int | None
    half_life: float | None


class Size(TypedDict):
    p: int
    n: int


class NoiseOptions(TypedDict, total=False):
    distribution: Literal["gaussian", "student_t", "uniform", "rademacher"]
    df: float | None
    scale_spread: float
    serial: float
    cross: float
    volatility: float


class SimulationOptions(TypedDict, total=False):
    """
    spikes, factor_variances : list of float, default None
        The model: its eigenvalues as multiples of σ², or its factors' variances. Give one of these, or `preset`.
    preset : str, default None
        A table of Passemier and Yao (2011), "table1" to "table12", or "paper" for all.
    p, n : int, default None
        Variables and observations.
    sizes : list of dict, default None
        Several sizes instead, each with "p" and "n".
    sigma2 : float, default None
        The noise variance σ². None means 1.
    sigma2_known : bool, default None
        Whether the methods that can use σ² are told it. None means False.
    noise : dict, default None
        Any of "distribution", "df", "scale_spread", "serial", "cross" and "volatility". None is white and Gaussian.
    replications : int, default 1000
        Draws for each cell.
    seed : int, default None
        The same request and seed give the same cells. None draws one, which the job's `request` then holds.
    methods : list of str, default None
        All count the same draws. None means ["gap"].
    max_spikes, threshold_constant, significance : default None
        As for `estimate`.
    """

    spikes: Iterable[float] | None
    factor_variances: Iterable[float] | None
    preset: str | None
    p: int | None
    n: int | None
    sizes: Sequence[Size] | None
    sigma2: float | None
    sigma2_known: bool | None
    noise: NoiseOptions | None
    replications: int
    seed: int | None
    methods: Iterable[Method | str] | None
    max_spikes: int | None
    threshold_constant: float | None
    significance: float | None


_WAITING = """
    wait : bool, default True
        False returns a `Job` at once, for `wait`, `job` and `cancel`.
    timeout : float, default None
        The most seconds to wait for a job, which then goes on. None waits until it ends.
    progress : bool or callable, default True
        True draws a job's progress on standard error. A function is called with each state of the `Job`.
    idempotency_key : str, default None
        A repeat of the request with this key finds the same job, even from another process.
"""
_ENTRIES = {each.__name__: each.__doc__ for each in (CountOptions, EstimateOptions, RollingOptions, SimulationOptions)}

_Documented = TypeVar("_Documented", bound=Callable[..., Any])


def with_options(method: _Documented) -> _Documented:
    """Replace `{waiting}`, or a class's name in braces, with those parameters in the docstring of `method`."""
    entries = {name: inspect.cleandoc(text or "") for name, text in (_ENTRIES | {"waiting": _WAITING}).items()}
    method.__doc__ = inspect.cleandoc(method.__doc__ or "").format_map(entries)
    return method

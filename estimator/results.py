"""What an estimate returns. The service sends these as they are, so their fields are the HTTP contract."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from estimator.arrays import FloatArray
from estimator.notices import Notice, name_some
from estimator.provenance import Provenance

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Iteration:
    """One pass of a method's loop."""

    sigma2: float
    """The noise variance that the pass used."""
    q_hat: int


@dataclass(frozen=True)
class Criterion:
    """The numbers that decided the count."""

    description: str
    first_candidate: int
    """The count k that the first statistic belongs to."""
    statistic: tuple[float, ...]
    threshold: tuple[float, ...] | None
    """One for each statistic; null for a rule that takes the largest or smallest."""
    p_values: tuple[float, ...] | None
    """One for each statistic, from the methods that are tests."""


@dataclass(frozen=True)
class Diagnostics:
    """The top of the spectrum beside what noise would give, whichever method counted."""

    eigenvalues: tuple[float, ...]
    """The leading ones, descending."""
    gaps: tuple[float, ...]
    """gaps[j] = eigenvalues[j] − eigenvalues[j+1]."""
    threshold: float | None
    """σ²·d_n, in the units of the gaps. Null only if the input gives no σ²."""
    d_n: float
    noise_edge: float | None
    """σ²(1 + √c)², where c = p / degrees of freedom. Null only if the input gives no σ²."""
    detection_limit: float
    """1 + √c: no method can see a weaker spike at this shape."""
    degrees_of_freedom: int
    max_spikes: int
    iterations: tuple[Iteration, ...]
    criterion: Criterion
    corrections: tuple[str, ...]
    """What the method did to the data before counting."""
    first_share: float | None = None
    """The first eigenvalue over the trace. Null only if the input gives no trace."""
    absorption_ratio: float | None = None
    """The first ⌈p/5⌉ eigenvalues over the trace. Null only if the input doesn't give them."""

    def __repr__(self) -> str:
        leading = [float(f"{value:.4g}") for value in self.eigenvalues[:12]]
        shown = {"eigenvalues": leading, "noise_edge": self.noise_edge, "corrections": self.corrections or None}
        return short_repr("Diagnostics", shown)


@dataclass(frozen=True)
class Spike:
    eigenvalue: float
    alpha: float | None
    """The population eigenvalue as a multiple of `sigma2_corrected`, or of a given σ²; null under its noise edge."""
    std_error: float | None
    """Of alpha."""
    variance_share: float | None
    """The eigenvalue over the trace."""


@dataclass(frozen=True)
class MethodResult:
    """One method's answer in a comparison."""

    method: str
    q_hat: int
    sigma2_hat: float | None
    at_max_spikes: bool
    """Whether the count is only a lower limit."""


@dataclass(frozen=True)
class WildCell:
    """A cell that can hardly be what the others in its column are, or that rules the column's variance."""

    row: str
    column: str
    value: float
    """After the transform."""
    kept: bool
    """False if it was taken as missing."""


@dataclass(frozen=True)
class InputSummary:
    """What came in, and what was done to make it a complete matrix."""

    rows: int
    columns: int
    dropped_columns: tuple[str, ...] = ()
    dropped_rows: int = 0
    """Not counting the first rows that a transform uses up."""
    filled_cells: int = 0
    """The holes that were inferred from the factors or, with `missing=mean`, filled with means."""
    inferred_columns: tuple[str, ...] = ()
    """The columns that had them."""
    stale_cells: int = 0
    """The zeros that were taken as missing, since they aren't trades."""
    wild_cells: tuple[WildCell, ...] = ()
    """The worst first, and a hundred at most."""

    def __repr__(self) -> str:
        shown = {
            name: f"{len(value)} names" if isinstance(value, tuple) and len(value) > 5 else value
            for name, value in vars(self).items()
            if value
        }
        if len(self.wild_cells) > 1:
            shown["wild_cells"] = f"{len(self.wild_cells)} cells"
        return short_repr("InputSummary", shown)


@dataclass(frozen=True, eq=False)
class LabelledMatrix:
    """A read-only matrix in pandas' `split` layout. In Python, `np.asarray` and `to_pandas()` convert it."""

    index: tuple[str, ...]
    columns: tuple[str, ...]
    data: FloatArray

    def __post_init__(self) -> None:
        self.data.flags.writeable = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.index), len(self.columns)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.data, dtype=dtype, copy=copy)

    def to_pandas(self, *, parse_dates: bool = False) -> "pandas.DataFrame":
        """A data frame with a copy of the numbers, and with `parse_dates` an index of dates. Needs pandas."""
        import pandas

        index = pandas.to_datetime(list(self.index), format="ISO8601") if parse_dates else list(self.index)
        return pandas.DataFrame(self.data, index=index, columns=list(self.columns), copy=True)

    def __repr__(self) -> str:
        return f"LabelledMatrix({len(self.index)} × {len(self.columns)}, columns {name_some(self.columns, 3)})"


@dataclass(frozen=True)
class RiskModel:
    """k factors over p variables, in the units of the data after `transform`. Its covariance is B·F·Bᵀ + diag(D)."""

    means: tuple[float, ...]
    """One for each variable, in the order of `exposures.index`; zeros with `center` off."""
    exposures: LabelledMatrix
    """B, p × k."""
    factor_covariance: LabelledMatrix
    """F, k × k."""
    specific_variances: tuple[float, ...]
    """D, one for each variable."""
    factor_weights: LabelledMatrix
    """W, k × p: any row x, tomorrow's too, has the factor returns W·(x − means)."""
    similarity: tuple[float | None, ...] | None = None
    """For each factor, the cosine between its exposures and its namesake's in the model before; null if it is new."""
    end: str | int | None = None
    """The label of the last row that the model was fitted on; null for a covariance matrix."""
    next_factor: int | None = None
    """The number that the next new factor will get, so that no name is used twice."""

    def covariance(self) -> FloatArray:
        """B·F·Bᵀ + diag(D): p × p, in the order of `exposures.index`."""
        common: FloatArray = self.exposures.data @ self.factor_covariance.data @ self.exposures.data.T
        return (common + common.T) / 2 + np.diag(self.specific_variances)

    def __repr__(self) -> str:
        return "RiskModel({} variables, {} factors)".format(*self.exposures.shape)


@dataclass(frozen=True)
class FactorSummary:
    """What one factor of the risk model is."""

    name: str
    members: tuple[str, ...]
    """The columns that belong to it more than to any other, strongest first."""
    loadings: tuple[float, ...]
    """Each member's correlation with it."""
    variance_share: float
    """Of the prepared data's variance."""
    replication: float | None
    """From 0 to 1: how alike the earlier and the later half of the rows find it. Null without enough rows."""

    def __repr__(self) -> str:
        replication = self.replication and round(self.replication, 2)
        shown = {"name": self.name, "variance_share": round(self.variance_share, 3), "replication": replication}
        return short_repr("FactorSummary", shown | {"members": name_some(self.members)})


@dataclass(frozen=True)
class Known:
    """The factors that the caller gave. The counts are of those that they omit."""

    factors: tuple[str, ...]
    """Their names, without any that the others span."""
    variance_share: float
    """How much of the variables' prepared variance they explain."""


@dataclass(frozen=True)
class Estimate:
    """A count of factors, with what it rests on.

    Attributes
    ----------
    method : str
    q_hat : int
        The number of factors that stand above the noise; 0 is an ordinary answer.
    q_major : int or None
        With `robust`: the factors that matter, and in `q_major_probability` the chance that an analyst would agree.
    q_range : (int, int) or None
        With `robust`: the lowest and the highest count that the data leave open.
    warnings : tuple of Notice
        Read them before acting on the count. One that voids the others comes first.
    sigma2_hat : float or None
        The noise variance, and in `sigma2_known` whether the caller's own set the threshold.
    sigma2_corrected, sigma2_std_error : float or None
        The noise variance without the downward bias of `sigma2_hat`, and its standard error under white noise.
    n, p : int
        The observations and variables used. `input` says what was dropped or inferred.
    spikes : tuple of Spike
        Each factor's eigenvalue, population size and share of the variance.
    provenance : Provenance
        The version, and the options as keywords that give this answer again.
    diagnostics : Diagnostics
        The leading eigenvalues, and the statistic and threshold that decided.
    comparison : tuple of MethodResult or None
        With `compare`: each method's count, and in `comparison_note` why they disagree.
    surprise : float or None
        With `previous`: how strong a factor that model lacks on the rows since it ended. None for too few rows.
    spectrum : tuple of float, length p
    loadings : LabelledMatrix, shape (p, k)
    factors : LabelledMatrix, shape (n, k)
    denoised_covariance : LabelledMatrix, shape (p, p)
    risk_model : RiskModel
    residuals : LabelledMatrix, shape (n, p)
    summary : tuple of FactorSummary
        Each of these seven is None unless `include` names it. k is `components`, or else the count.
    known : Known or None
        The known factors' names and share of the variance. The counts are then of the factors that they omit.

    Examples
    --------
    >>> import estimator
    >>> estimator.estimate_from_eigenvalues([9.1, 6.4, 2.3, 2.2, 2.1], n=100, p=30, sigma2=1)
    Estimate(method='gap', q_hat=2, n=100, p=30)
    """

    method: str
    q_hat: int
    """The number of factors; 0 is an ordinary answer."""
    sigma2_hat: float | None
    """The noise variance estimated from the data; null only if the input can't give one."""
    sigma2_known: bool
    """Whether the caller's sigma2 set the threshold."""
    n: int
    """Observations used."""
    p: int
    """Variables used."""
    diagnostics: Diagnostics
    spikes: tuple[Spike, ...]
    warnings: tuple[Notice, ...]
    input: InputSummary
    comparison: tuple[MethodResult, ...] | None = None
    """With `compare`: every method that this input allows."""
    spectrum: tuple[float, ...] | None = None
    """With `include`: all p eigenvalues, descending."""
    loadings: LabelledMatrix | None = None
    """With `include`: p × q̂ orthonormal directions, each with its largest entry positive."""
    factors: LabelledMatrix | None = None
    """With `include`: n × q̂, the value of each factor in each observation."""
    denoised_covariance: LabelledMatrix | None = None
    """With `include`: p × p, positive definite, in the units of the data after `transform`."""
    q_major: int | None = None
    """With `robust`: the factors that matter. Below `q_hat` when slight or local factors follow strong ones."""
    q_range: tuple[int, int] | None = None
    """With `robust`: the lowest and the highest count that the data leave open."""
    risk_model: RiskModel | None = None
    """With `include`: exposures, factor covariance, specific variances and factor weights."""
    residuals: LabelledMatrix | None = None
    """With `include`: n × p, what the risk model's factors leave of each observation; null where it was missing."""
    comparison_note: str | None = None
    """With `compare`, when the methods disagree: why, and which to believe."""
    q_major_probability: float | None = None
    """With `robust`: the chance that `q_major` is the count that an analyst would give."""
    sigma2_corrected: float | None = None
    """The noise variance without the downward bias of `sigma2_hat`; null only if the input can't give one."""
    sigma2_std_error: float | None = None
    """Of `sigma2_corrected`, under white Gaussian noise."""
    surprise: float | None = None
    """With `previous`: how strong a factor that model lacks on the rows since. About 1 or less if it lacks none."""
    provenance: Provenance | None = field(default=None, compare=False)
    """What made this answer. Only a job's result that release 0.1.0 stored has none."""
    summary: tuple[FactorSummary, ...] | None = None
    """With `include`: what each factor of the risk model is."""
    known: Known | None = None
    """With `known_factors`, `groups` or `known_exposures`."""

    def __repr__(self) -> str:
        shown = {name: getattr(self, name) for name in ("method", "q_hat", "q_major", "q_range", "n", "p")}
        shown["sigma2_hat"] = self.sigma2_hat and float(f"{self.sigma2_hat:.4g}")
        shown["warnings"] = [notice.code for notice in self.warnings] or None
        optional = [each.name for each in fields(self) if each.default is None]
        extras = [name for name in optional if name not in shown and name != "provenance"]
        included = [name for name in extras if getattr(self, name) and not isinstance(getattr(self, name), float)]
        shown["included"] = included or None
        return short_repr("Estimate", shown)


def short_repr(name: str, shown: Mapping[str, object]) -> str:
    """A few lines, without the fields that are None."""
    listed = ", ".join(f"{label}={value!r}" for label, value in shown.items() if value is not None)
    return textwrap.fill(f"{name}({listed})", 100, subsequent_indent="    ")

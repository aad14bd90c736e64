"""What /simulate takes and answers."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from estimator.methods import METHODS
from estimator.provenance import Provenance
from estimator.simulation.model import LARGEST_SPIKE, Distribution
from estimator.simulation.presets import PRESETS
from service.jobs.records import JobSummary

if TYPE_CHECKING:
    MethodName = str
    PresetName = str
else:
    MethodName = Literal[tuple(METHODS)]
    PresetName = Literal[tuple(PRESETS)]

_MOST_SPIKES = 500
_Dimension = Annotated[int, Field(ge=3, le=10_000_000)]


class _Input(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_booleans_as_numbers(cls, value: object, field: ValidationInfo) -> object:
        values = value if isinstance(value, list) else [value]
        if field.field_name != "sigma2_known" and any(isinstance(each, bool) for each in values):
            raise ValueError("true and false are not allowed here")
        return value


class Size(_Input):
    p: _Dimension = Field(description="Variables.")
    n: _Dimension = Field(description="Observations.")


class NoiseOptions(_Input):
    """How the noise departs from independent Gaussian entries."""

    distribution: Distribution = Field("gaussian", description="The law of the entries, scaled to variance 1.")
    df: float | None = Field(None, gt=2, le=1e6, description="Degrees of freedom of `student_t`. Default: 4.")
    scale_spread: float = Field(0, ge=0, le=2, description="s, for column scales exp(s·N(0,1)). Typical: 0.4.")
    serial: float = Field(0, ge=-0.999, le=0.999, description="AR(1) coefficient down each column. Typical: 0.5.")
    cross: float = Field(0, ge=-0.999, le=0.999, description="AR(1) coefficient across the columns. Typical: 0.3.")
    volatility: float = Field(
        0,
        ge=0,
        le=2,
        description="The standard deviation of h, an AR(1) with coefficient 0.95, for row scales exp(h). Typical: 0.4.",
    )


class SimulationRequest(_Input):
    """Either a `preset`, or a model (`spikes` or `factor_variances`) with its sizes (`p` and `n`, or `sizes`)."""

    spikes: list[Annotated[float, Field(gt=1, le=LARGEST_SPIKE)]] | None = Field(
        None, max_length=_MOST_SPIKES, description="α, as multiples of σ². They may repeat; `[]` is pure noise."
    )
    factor_variances: list[Annotated[float, Field(gt=0, le=1e60)]] | None = Field(
        None, max_length=_MOST_SPIKES, description="α′, in the units of σ², for spikes α = α′/σ² + 1."
    )
    preset: PresetName | None = Field(
        None, description="A table of Passemier and Yao (2011), or `paper` for all. Other fields override its own."
    )
    p: _Dimension | None = Field(None, description="Variables.")
    n: _Dimension | None = Field(None, description="Observations. Simulated data aren't centred.")
    sizes: list[Size] | None = Field(None, min_length=1, max_length=100, description="Several sizes in one job.")
    sigma2: float | None = Field(None, ge=1e-50, le=1e50, description="The noise variance σ². Default: 1.")
    sigma2_known: bool | None = Field(None, description="Whether methods that can use σ² are told it. Default: false.")
    noise: NoiseOptions | None = Field(None, description="Default: white and Gaussian.")
    replications: int = Field(1000, ge=1, le=10**10, description="Draws for each cell.")
    seed: int | None = Field(
        None, ge=0, lt=2**64, description="The same request and seed give the same cells. Default: drawn, and echoed."
    )
    methods: list[MethodName] | None = Field(
        None, min_length=1, max_length=len(METHODS), description="All count the same draws. Default: `gap`."
    )
    max_spikes: int | None = Field(None, ge=1, le=10_000, description="The largest count. Default: each method's own.")
    threshold_constant: float | None = Field(None, gt=0, lt=1e6, description="C in the d_n of `gap`. Default: 2.")
    significance: float | None = Field(None, gt=0, lt=1, description="The level of the methods that are tests.")


REQUEST_EXAMPLES: dict[str, dict[str, Any]] = {
    "One model": {"spikes": [7, 6, 5, 4], "p": 120, "n": 400, "seed": 1},
    "A table of the paper": {"preset": "table3"},
    "Methods on market-like noise": {
        "spikes": [40, 9, 6],
        "sizes": [{"p": 50, "n": 250}, {"p": 100, "n": 500}],
        "methods": ["gap", "onatski", "robust"],
        "noise": {"distribution": "student_t", "df": 4, "scale_spread": 0.4, "volatility": 0.4},
        "replications": 200,
    },
}


class PaperFigures(BaseModel):
    """What Passemier and Yao (2011) print for a cell; null where they print nothing."""

    table: int
    model: str = Field(description="The paper's name for the model.")
    replications: int | None
    accuracy: float | None
    mean: float | None
    variance: float | None = Field(description='The column that the paper heads "MSE".')
    sigma2_mean: float | None


class SimulationCell(BaseModel):
    """How one method did on one model at one size."""

    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)

    method: str
    spikes: list[float] = Field(description="α. The true count is their number.")
    p: int
    n: int
    sigma2: float
    sigma2_known: bool = Field(description="Whether this method was told σ².")
    max_spikes: int = Field(description="The largest count that this method could give.")
    detection_limit: float = Field(description="1 + √(p/n). No method can see a weaker spike in white noise.")
    replications: int
    accuracy: float = Field(description="The share of draws with exactly the true count.")
    accuracy_interval: tuple[float, float] = Field(description="Its 95% Wilson interval.")
    distribution: dict[str, float] = Field(description="The share of draws with each count that came up.")
    mean: float = Field(description="Of the count.")
    variance: float = Field(description="Of the count, about its mean.")
    mse: float = Field(description="Of the count, about the true count.")
    sigma2_mean: float = Field(description="Of the estimated noise variance.")
    sigma2_mse: float = Field(description="Of the estimated noise variance, about σ².")
    paper: PaperFigures | None = Field(None, description="The published figures, for a preset's cell.")
    # Results that were stored before these were added lack them.
    sigma2_corrected_mean: float | None = Field(None, description="Of an estimate's `sigma2_corrected`.")
    sigma2_corrected_mse: float | None = Field(None, description="Of `sigma2_corrected`, about σ².")
    sigma2_std_error_mean: float | None = Field(None, description="Of an estimate's `sigma2_std_error`.")
    sigma2_coverage: float | None = Field(
        None, description="The share of draws in which `sigma2_corrected` is within 1.96 standard errors of σ²."
    )


class SimulationResult(BaseModel):
    cells: list[SimulationCell]
    provenance: Provenance | None = Field(None, description="Null in a result that release 0.1.0 stored.")


class Job(JobSummary):
    """A simulation."""

    result: SimulationResult | None = Field(description="Null until the job has succeeded.")

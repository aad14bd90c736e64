"""What a rolling estimate returns."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

from estimator.notices import Notice
from estimator.provenance import Provenance
from estimator.results import FactorSummary, InputSummary, Known, LabelledMatrix, RiskModel, short_repr
from estimator.rolling.schedule import Every

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, slots=True)
class Window:
    start: str | int
    """The label of the first row, or its number from 0 in the input."""
    end: str | int
    """Likewise for the last row, which is in the window."""
    n: int
    p: int
    q_hat: int | None
    """What an estimate of this window alone gives; null if too little of it is left to count."""
    q_stable: int | None
    """The count to trade on: it moves only when a change lasts. Null until a window has been counted."""
    sigma2_hat: float | None
    q_major: int | None = None
    """With `robust`: the factors that matter. Below `q_hat` when slight or local factors follow strong ones."""
    q_range: tuple[int, int] | None = None
    """With `robust`: the lowest and the highest count that the data leave open."""
    q_major_probability: float | None = None
    """With `robust`: the chance that `q_major` is the count that an analyst would give."""
    first_share: float | None = None
    """The first eigenvalue over the trace."""
    absorption_ratio: float | None = None
    """The first ⌈p/5⌉ eigenvalues over the trace."""
    warnings: tuple[str, ...] = ()
    """The codes that this window raised. Their messages are in the run's `warnings`."""
    surprise: float | None = None
    """With `include`: how strong a factor the model before lacks on the rows since. About 1 or less for none."""
    risk_model: RiskModel | None = None
    """With `include`: as an estimate's, with the factors' names and signs of the window before."""
    summary: tuple[FactorSummary, ...] | None = None
    """With `include`: what each factor of that model is."""
    known: Known | None = None
    """With `known_factors`, `groups` or `known_exposures`. The counts are then of the factors that they omit."""


@dataclass(frozen=True)
class RollingEstimate:
    """One count for each window.

    Attributes
    ----------
    method : str
    window : int
    step, every : int or None, str or None
        The one that says where the windows end.
    windows : tuple of Window
        Oldest first. Each has its `start` and `end` labels, the `n` and `p` that it kept, `sigma2_hat`, and the counts:
        `q_hat`, `q_stable` (which moves only when a change lasts) and, with `robust`, `q_major` and `q_range`.
        It also has `first_share`, `absorption_ratio` and `warnings`; with `include`, its `surprise`, `risk_model`
        and `summary`; with known factors, `known`.
    latest : Window
        The window that ends on the table's last row, whether or not it is one of `windows`.
    factor_returns, residuals : LabelledMatrix or None
        With `include`: a row for each row after the first window, scored by the last window that ended before it.
    warnings : tuple of Notice
        One for each code, with the number of windows that raised it.
    input : InputSummary
    provenance : Provenance
        The version, and the options as keywords that give this answer again.

    Examples
    --------
    >>> import numpy as np, estimator
    >>> noise = np.random.default_rng(0).normal(size=(120, 20))
    >>> estimator.estimate_rolling(noise, window=100, step=10, method="act")
    RollingEstimate(method='act', window=100, step=10, windows=3, last_end=119, last_q_hat=0, last_q_stable=0)
    """

    method: str
    window: int
    step: int | None
    """Null with `every`."""
    warnings: tuple[Notice, ...]
    """One for each kind, with the number of windows that raised it."""
    windows: tuple[Window, ...]
    input: InputSummary
    """The table as a whole; each window's n and p show what it kept."""
    every: Every | None = None
    latest: Window | None = None
    """The window that ends on the table's last row, with the `q_stable` that it would have as the next one."""
    factor_returns: LabelledMatrix | None = None
    """With `include`: each row after the first window, scored by the last window that ended before it."""
    residuals: LabelledMatrix | None = None
    """With `include`: what those factors leave of the same rows. Null where there is no such column or value."""
    provenance: Provenance | None = field(default=None, compare=False)
    """What made this answer. Only a job's result that release 0.1.0 stored has none."""

    def to_pandas(self, *, parse_dates: bool = False) -> "pandas.DataFrame":
        """The windows, indexed by `end`, which `parse_dates` turns into dates. Needs pandas."""
        import pandas

        records = [{each.name: getattr(window, each.name) for each in fields(Window)} for window in self.windows]
        frame = pandas.DataFrame(records).set_index("end")
        return frame.set_axis(pandas.to_datetime(frame.index, format="ISO8601")) if parse_dates else frame

    def __repr__(self) -> str:
        shown = {"method": self.method, "window": self.window, "step": self.step, "every": self.every}
        shown["windows"] = len(self.windows)
        for last in self.windows[-1:]:
            shown |= {"last_end": last.end, "last_q_hat": last.q_hat, "last_q_stable": last.q_stable}
        return short_repr("RollingEstimate", shown | {"warnings": [notice.code for notice in self.warnings] or None})

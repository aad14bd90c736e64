"""The outputs of one estimate, labelled as the answer holds them."""

from dataclasses import dataclass
from functools import cached_property

from estimator.factors.fit import Fit
from estimator.preparation.panel import Panel
from estimator.results import FactorSummary, LabelledMatrix, RiskModel
from estimator.spectra.spectrum import Spectrum
from estimator.through_time.naming import Named, factor_names, first_number, named


@dataclass(frozen=True)
class Counted:
    """What an output is built from."""

    spectrum: Spectrum
    p: int
    """The variables, of which the spectrum may have left out those that depend on others."""
    matrix_fit: Fit | None
    """None for eigenvalues."""
    end: str | int | None
    """The label of the last row, for data."""
    previous: RiskModel | None

    @property
    def fit(self) -> Fit:
        assert self.matrix_fit is not None, "require_available refuses such an output for eigenvalues"
        return self.matrix_fit

    @cached_property
    def named(self) -> Named:
        """The risk model, with the names of `previous`."""
        fit = self.fit
        variables = fit.panel.column_names()
        return named(fit.model, fit.options, means=fit.means, variables=variables, end=self.end, previous=self.previous)


def spectrum(counted: Counted) -> tuple[float, ...]:
    values = counted.spectrum.floats
    return tuple(values) + (0.0,) * (counted.p - len(values))


def loadings(counted: Counted) -> LabelledMatrix:
    fit = counted.fit
    return LabelledMatrix(fit.panel.column_names(), _statistical_names(fit), fit.components.loadings)


def factors(counted: Counted) -> LabelledMatrix:
    fit = counted.fit
    assert fit.prepared is not None
    return LabelledMatrix(_row_names(fit.panel), _statistical_names(fit), fit.prepared @ fit.components.weights)


def denoised_covariance(counted: Counted) -> LabelledMatrix:
    variables = counted.fit.panel.column_names()
    return LabelledMatrix(variables, variables, counted.fit.covariance)


def risk_model(counted: Counted) -> RiskModel:
    return counted.named.risk_model


def residuals(counted: Counted) -> LabelledMatrix:
    fit = counted.fit
    return LabelledMatrix(_row_names(fit.panel), fit.panel.column_names(), fit.residuals)


def summary(counted: Counted) -> tuple[FactorSummary, ...]:
    return counted.named.summary(counted.fit.half_models, counted.fit.options)


def _statistical_names(fit: Fit) -> tuple[str, ...]:
    return factor_names(fit.k, first_number(fit.panel.known.names if fit.panel.known else ()))


def _row_names(panel: Panel) -> tuple[str, ...]:
    return tuple(map(panel.row_name, range(len(panel.rows))))

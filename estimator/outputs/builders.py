"""The outputs of one estimate, labelled as the answer holds them."""

from typing import NamedTuple

import numpy as np

from estimator.factors.fit import Fit
from estimator.preparation.panel import Panel
from estimator.results import LabelledMatrix, RiskModel
from estimator.spectra.spectrum import Spectrum


class Counted(NamedTuple):
    """What an output is built from."""

    spectrum: Spectrum
    p: int
    """The variables, of which the spectrum may have left out those that depend on others."""
    matrix_fit: Fit | None
    """None for eigenvalues."""

    @property
    def fit(self) -> Fit:
        assert self.matrix_fit is not None, "require_available refuses such an output for eigenvalues"
        return self.matrix_fit


def spectrum(counted: Counted) -> tuple[float, ...]:
    values = counted.spectrum.floats
    return tuple(values) + (0.0,) * (counted.p - len(values))


def loadings(counted: Counted) -> LabelledMatrix:
    fit = counted.fit
    return LabelledMatrix(fit.panel.column_names(), _factor_names(fit.k), fit.components.loadings)


def factors(counted: Counted) -> LabelledMatrix:
    fit = counted.fit
    assert fit.sample.data is not None
    return LabelledMatrix(_row_names(fit.panel), _factor_names(fit.k), fit.sample.data @ fit.components.weights)


def denoised_covariance(counted: Counted) -> LabelledMatrix:
    variables = counted.fit.panel.column_names()
    return LabelledMatrix(variables, variables, counted.fit.covariance)


def risk_model(counted: Counted) -> RiskModel:
    fit = counted.fit
    model = fit.model
    variables = fit.panel.column_names()
    names = _factor_names(fit.k)
    return RiskModel(
        means=tuple(fit.means.tolist()),
        exposures=LabelledMatrix(variables, names, np.ascontiguousarray(model.exposures)),
        factor_covariance=LabelledMatrix(names, names, np.diag(model.factor_variances)),
        specific_variances=tuple(model.specific_variances.tolist()),
        factor_weights=LabelledMatrix(names, variables, np.ascontiguousarray(model.weights)),
    )


def residuals(counted: Counted) -> LabelledMatrix:
    fit = counted.fit
    return LabelledMatrix(_row_names(fit.panel), fit.panel.column_names(), fit.residuals)


def _factor_names(k: int) -> tuple[str, ...]:
    return tuple(f"factor_{j + 1}" for j in range(k))


def _row_names(panel: Panel) -> tuple[str, ...]:
    return tuple(map(panel.row_name, range(len(panel.rows))))

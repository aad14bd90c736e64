"""A counted sample, and what follows from it. Estimates and rolling windows both get their factors here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimator.arrays import FloatArray
from estimator.errors import InputError
from estimator.factors.components import Components, components_of
from estimator.factors.denoising import denoised_covariance
from estimator.factors.forecast import Forecast, forecast
from estimator.factors.risk_model import FactorModel, fit_factor_model
from estimator.methods import Count
from estimator.options import Options
from estimator.preparation.panel import Panel
from estimator.spectra.sample import Sample


def most_components(sample: Sample, q_hat: int) -> int:
    """The most factors that leave some noise to measure them against, or else the count itself."""
    return max(q_hat, min(sample.spectrum.rank, sample.spectrum.m - 2))


@dataclass(frozen=True)
class Fit:
    """k factors of a sample with a matrix. Each part is computed when it is first read, and only once."""

    options: Options
    sample: Sample
    panel: Panel
    """What the sample was made from."""
    scales: FloatArray | None
    """What standardising divided each variable by."""
    k: int
    count: Count
    """What the method saw of the noise decides how `components` are found."""

    @cached_property
    def components(self) -> Components:
        return components_of(self.sample, self.count, self.k)

    @cached_property
    def covariance(self) -> FloatArray:
        """p × p and denoised, in the data's own units."""
        matrix = self._forecast.covariance() if self._forecast else denoised_covariance(self.sample, self.k)
        if self.scales is not None:
            matrix *= np.outer(self.scales, self.scales)
        return matrix

    @cached_property
    def model(self) -> FactorModel:
        """In the data's own units."""
        units = np.ones(len(self.panel.columns)) if self.scales is None else self.scales
        return fit_factor_model(self._forecast.sample() if self._forecast else self.sample, self.k, units)

    @cached_property
    def means(self) -> FloatArray:
        """What was subtracted from each column."""
        if self.options.center and self.sample.data is not None:
            means: FloatArray = self.panel.values.mean(axis=0)
            return means
        return np.zeros(len(self.panel.columns))

    @cached_property
    def residuals(self) -> FloatArray:
        """n × p: what the model's factors leave of each row. NaN where a cell was inferred."""
        residuals: FloatArray = np.subtract(self.panel.values, self.means, order="C")
        residuals -= residuals @ self.model.weights.T @ self.model.exposures.T
        if self.panel.inferred is not None:
            residuals[self.panel.inferred] = np.nan
        return residuals

    @cached_property
    def _forecast(self) -> Forecast | None:
        if self.options.half_life is None:
            return None
        if self.sample.data is None:
            raise InputError("option_not_applicable", "half_life weighs rows, so it needs data, not a covariance")
        return forecast(self.sample.data, self.k, self.options.half_life, centred=self.options.center)

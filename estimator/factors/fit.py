"""A counted sample, and what follows from it. Estimates and rolling windows both get their factors here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimator.arrays import FloatArray
from estimator.errors import InputError
from estimator.factors.components import Components, components_of, omitted_components
from estimator.factors.denoising import denoised_covariance, shrunk_toward
from estimator.factors.factor_model import FactorModel
from estimator.factors.forecast import Forecast, forecast
from estimator.factors.risk_model import fit_factor_model
from estimator.factors.rotation import with_varimax
from estimator.methods import Count
from estimator.options import Options
from estimator.preparation.known_factors import KnownFactors
from estimator.preparation.panel import Panel
from estimator.spectra.moments import Moments
from estimator.spectra.sample import Sample
from estimator.spectra.spectrum import SMALLEST_SIZE


def most_components(sample: Sample, q_hat: int) -> int:
    """The most factors that leave some noise to measure them against, or else the count itself."""
    return max(q_hat, min(sample.spectrum.rank, sample.spectrum.m - 2))


@dataclass(frozen=True)
class Fit:
    """k factors of a sample with a matrix. Each part is computed when it is first read, and only once."""

    options: Options
    sample: Sample
    """What was counted. With known factors that is what they leave, and it has fewer columns than the panel."""
    panel: Panel
    """What the sample was made from."""
    scales: FloatArray | None
    """What standardising divided each variable by."""
    k: int
    count: Count
    """What the method saw of the noise decides how `components` are found."""

    @cached_property
    def components(self) -> Components:
        """For the columns of `prepared`."""
        if self.panel.known is None:
            return components_of(self.sample, self.count, self.k)
        return omitted_components(self._fitted(self._moments), self._units)

    @cached_property
    def covariance(self) -> FloatArray:
        """p × p and denoised, in the data's own units."""
        if self.panel.known is not None:
            return shrunk_toward(self.model, self._modelled, self.panel.known.others)
        matrix = self._forecast.covariance() if self._forecast else denoised_covariance(self.sample, self.k)
        if self.scales is not None:
            matrix *= np.outer(self.scales, self.scales)
        return matrix

    @cached_property
    def model(self) -> FactorModel:
        """In the data's own units. It has the known factors, and k more."""
        model = self._fitted(self._modelled)
        return with_varimax(model, self._units) if self.options.rotation == "varimax" else model

    @cached_property
    def half_models(self) -> tuple[FactorModel, ...]:
        """Those of the earlier and the later half of the rows, unrotated. Empty without rows, or with too few."""
        rows = self.prepared
        if rows is None or len(rows) // 2 < len(self._known.names) + self.k + SMALLEST_SIZE:
            return ()
        return tuple(self._fitted(self._moments_of_part(half)) for half in np.array_split(rows, 2))

    @cached_property
    def prepared(self) -> FloatArray | None:
        """n × p: the panel's rows, centred and standardised as asked, with the known factors still in them."""
        if self.panel.known is None or self.sample.data is None:
            return self.sample.data
        return (self.panel.values - self.means) / self._units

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
    def _units(self) -> FloatArray:
        return np.ones(len(self.panel.columns)) if self.scales is None else self.scales

    @cached_property
    def _known(self) -> KnownFactors:
        return self.panel.known or KnownFactors.none(len(self.panel.columns))

    def _fitted(self, moments: Moments) -> FactorModel:
        return fit_factor_model(moments, self.k, self._known, self._units)

    def _in_own_units(self, moments: Moments) -> Moments:
        return moments if self.scales is None else moments.times_each(self.scales)

    @cached_property
    def _moments(self) -> Moments:
        """Of all the panel's columns, in their own units, with every row weighing the same."""
        if self.panel.known is None:
            return self._in_own_units(Moments.of(self.sample))
        degrees = self.sample.divisor + len(self.panel.known.series)
        if self.prepared is None:
            return Moments(self.panel.values, is_root=False, degrees=degrees)
        return self._in_own_units(Moments.of_rows(self.prepared, divisor=degrees))

    def _moments_of_part(self, rows: FloatArray) -> Moments:
        if self.options.center:
            # By way of the first row, so that a column which stands still here becomes exactly 0.
            rows = rows - rows[0]
            rows -= rows.mean(axis=0)
        return self._in_own_units(Moments.of_rows(rows, divisor=len(rows) - self.options.center))

    @cached_property
    def _modelled(self) -> Moments:
        """What the model is fitted to."""
        return self._in_own_units(self._forecast.moments()) if self._forecast else self._moments

    @cached_property
    def _forecast(self) -> Forecast | None:
        if self.options.half_life is None:
            return None
        if self.prepared is None:
            raise InputError("option_not_applicable", "half_life weighs rows, so it needs data, not a covariance")
        factors = len(self._known.names) + self.k
        return forecast(self.prepared, factors, self.options.half_life, centred=self.options.center)

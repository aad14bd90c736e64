"""The factors that a caller already has, lined up with a panel's columns."""

from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray, IntArray
from estimator.results import Known
from estimator.spectra.moments import Moments


class KnownFactors(NamedTuple):
    """Of two kinds: s series, whose exposures are estimated, and j sets of exposures, whose series are."""

    names: tuple[str, ...]
    """Those of the series, then those of the exposures."""
    series: IntArray
    """The s columns that are factors' own series."""
    others: IntArray
    """The remaining columns: the variables."""
    exposures: FloatArray
    """A row for each of those, and j independent columns. In the data's own units."""
    variance_share: float = 0.0
    """Of the variables' variance, as prepared."""

    @classmethod
    def none(cls, p: int) -> "KnownFactors":
        return cls((), np.arange(0), np.arange(p), np.empty((p, 0)))

    @property
    def record(self) -> Known:
        """As an answer holds it."""
        return Known(self.names, self.variance_share)


class Regression(NamedTuple):
    """Least squares of the variables on the known series."""

    known: KnownFactors
    covariance: FloatArray
    """Of the series, s × s."""
    slopes: FloatArray
    """Variables × s."""

    @classmethod
    def of(cls, moments: Moments, known: KnownFactors) -> "Regression":
        across = moments.columns(known.series)
        covariance = across[known.series]
        # By their correlations, so that the series' units play no part in which of them count as dependent.
        deviations = moments.deviations[known.series]
        inverse = np.linalg.pinv(covariance / np.outer(deviations, deviations), hermitian=True)
        return cls(known, covariance, across[known.others] / deviations @ inverse / deviations)

    def residuals(self, rows: FloatArray) -> FloatArray:
        """What the series leave of the variables, in rows that hold both."""
        if not self.slopes.size:
            return rows
        left: FloatArray = rows.take(self.known.others, axis=1)
        left -= rows[:, self.known.series] @ self.slopes.T
        return left

    def left_of(self, moments: Moments) -> Moments:
        return moments.mapped(self.residuals, lost_degrees=len(self.covariance))

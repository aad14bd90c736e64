"""A factor model of the covariance, B·F·Bᵀ + diag(D), and the ways to restate it that leave that covariance alone."""

from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray

# A portfolio whose net weight is under this share of its gross weight is neutral but for rounding.
_NEUTRAL = 1e-8


class FactorModel(NamedTuple):
    """k factors over p variables: the known ones first, then q statistical ones, which are uncorrelated."""

    exposures: FloatArray
    """B, p × k."""
    factor_covariance: FloatArray
    """F, k × k."""
    specific_variances: FloatArray
    """The p entries of D: what the factors leave of each variable's variance."""
    weights: FloatArray
    """W, k × p, with W·B = I. A centred row x has the factor returns W·x."""
    known: tuple[str, ...] = ()
    """The names of the known factors."""

    @property
    def statistical(self) -> slice:
        """Where the statistical factors stand among the k."""
        return slice(len(self.known), None)

    @property
    def factor_variances(self) -> FloatArray:
        return np.diag(self.factor_covariance)

    @property
    def covariance(self) -> FloatArray:
        """B·F·Bᵀ + diag(D), p × p."""
        common = self.exposures @ self.factor_covariance @ self.exposures.T
        covariance: FloatArray = (common + common.T) / 2 + np.diag(self.specific_variances)
        return covariance

    @property
    def variances(self) -> FloatArray:
        """The diagonal of the model's covariance."""
        common: FloatArray = np.einsum("ij,ij->i", self.exposures @ self.factor_covariance, self.exposures)
        return common + self.specific_variances

    @property
    def statistical_loadings(self) -> FloatArray:
        """L, p × q: the exposures to the statistical factors once each has a variance of 1, in the data's units."""
        return self.exposures[:, self.statistical] * np.sqrt(self.factor_variances[self.statistical])

    def turned(self, turn: FloatArray) -> "FactorModel":
        """The same model, whose `statistical_loadings` are L·turn. `turn` is orthogonal and q × q.

        It sets the factors' order and signs too. Their exposures get a root mean square of 1 again.
        """
        statistical = self.statistical
        deviations = np.sqrt(self.factor_variances[statistical])
        loadings = self.statistical_loadings @ turn
        sizes = np.sqrt(np.mean(loadings**2, axis=0))
        # The new factor returns are `mixing` times the old ones.
        mixing = np.eye(len(self.weights))
        mixing[statistical, statistical] = sizes[:, None] * turn.T / deviations
        covariance = mixing @ self.factor_covariance @ mixing.T
        covariance[statistical, statistical] = np.diag(sizes**2)  # exactly, without rounding errors off the diagonal
        return self._replace(
            exposures=np.hstack([self.exposures[:, : len(self.known)], loadings / sizes]),
            factor_covariance=(covariance + covariance.T) / 2,
            weights=mixing @ self.weights,
        )

    @property
    def long_signs(self) -> FloatArray:
        """The q signs that make each statistical factor's weights add up to a positive number.

        That sum drifts slowly between windows, where the largest exposure would jump. Beside groups it is always 0,
        and then the largest exposures are made positive, by the sum of their cubes.
        """
        weights = self.weights[self.statistical]
        sums = weights.sum(axis=1)
        exposures = self.exposures[:, self.statistical]
        skews = np.einsum("ij,ij->j", exposures * exposures, exposures)  # NumPy's ** 3 is far slower
        leanings = np.where(np.abs(sums) > _NEUTRAL * np.abs(weights).sum(axis=1), sums, skews)
        return np.where(leanings < 0, -1.0, 1.0)

    def net_long(self) -> "FactorModel":
        return self.turned(np.diag(self.long_signs))

"""A sample covariance that isn't decomposed, and is never formed where the rows are the smaller matrix."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimator.arrays import FloatArray, IntArray
from estimator.spectra.sample import Sample, leading_eigenpairs
from estimator.spectra.solvers import Eigenpairs, orthonormal


@dataclass(frozen=True)
class Moments:
    """The covariance S of p variables, as itself or as a root R with fewer than p rows and RᵀR = S."""

    matrix: FloatArray
    is_root: bool
    degrees: float
    """Of freedom. For weighted rows, the number of equal rows that would say as much."""

    @classmethod
    def of_rows(cls, rows: FloatArray, *, divisor: float, degrees: float | None = None) -> "Moments":
        """S = rowsᵀ·rows / divisor. The divisor is also the degrees of freedom, unless they are given."""
        if len(rows) < rows.shape[1]:
            return cls(rows / np.sqrt(divisor), True, degrees or divisor)
        return cls(rows.T @ rows / divisor, False, degrees or divisor)

    @classmethod
    def of(cls, sample: Sample) -> "Moments":
        if sample.covariance is not None:
            return cls(sample.covariance, False, sample.divisor)
        assert sample.data is not None
        return cls.of_rows(sample.data, divisor=sample.divisor)

    @cached_property
    def variances(self) -> FloatArray:
        return np.einsum("ij,ij->j", self.matrix, self.matrix) if self.is_root else np.diag(self.matrix)

    @cached_property
    def deviations(self) -> FloatArray:
        """What to divide by: the standard deviations, with the largest for a variable that stands still."""
        return np.sqrt(np.where(self.variances > 0, self.variances, max(self.variances.max(), 0.0) or 1.0))

    def columns(self, chosen: IntArray) -> FloatArray:
        """Those of S."""
        return self.matrix.T @ self.matrix[:, chosen] if self.is_root else self.matrix[:, chosen]

    def covariance(self) -> FloatArray:
        return self.matrix.T @ self.matrix if self.is_root else self.matrix

    def times(self, vectors: FloatArray) -> FloatArray:
        """S·vectors. BLAS is quicker with the few vectors on the left."""
        return (vectors.T @ self.matrix.T @ self.matrix).T if self.is_root else self.matrix @ vectors

    def mapped(self, linear: Callable[[FloatArray], FloatArray], *, lost_degrees: int = 0) -> "Moments":
        """Those of the new variables that `linear` makes of each row of a matrix."""
        matrix = linear(self.matrix) if self.is_root else linear(linear(self.matrix).T)
        return replace(self, matrix=matrix, degrees=self.degrees - lost_degrees)

    def times_each(self, factors: FloatArray) -> "Moments":
        """Those of the variables, each multiplied by its factor."""
        return self.mapped(lambda rows: rows * factors)

    def leading_pairs(self, k: int) -> tuple[Eigenpairs, float]:
        """The first k eigenpairs of S, and the sum of the squares of all its eigenvalues."""
        gram = self.matrix @ self.matrix.T if self.is_root else self.matrix
        values, vectors = leading_eigenpairs(gram, k)
        if self.is_root:
            # An eigenvector u of R·Rᵀ gives one of Rᵀ·R along Rᵀ·u.
            vectors = orthonormal(self.matrix.T @ vectors)
        return Eigenpairs(values, vectors), float(np.vdot(gram, gram))

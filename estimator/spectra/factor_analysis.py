"""Each variable's noise, beside given exposures and a few unknown factors, without decomposing a large covariance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray, IntArray
from estimator.spectra.moments import Moments
from estimator.spectra.solvers import Eigenpairs, orthonormal, top_eigenpairs

# Factors that explain a variable in full would otherwise give it all the weight.
LEAST_NOISE_SHARE = 0.02
# Enough to bring the variances within a few percent of maximum likelihood. Further passes mostly fit chance.
SCALING_PASSES = 4
# Variances have settled when none moves by more than this share of its standard error.
_SETTLED = 0.25
_MOST_PASSES = 20
# At 100 × 60, noise has an eigenvalue of this multiple of its edge less than once in a thousand samples.
_BEYOND_CHANCE = 1.2
# Up to this many variables, LAPACK finds the exact eigenpairs sooner than subspace iteration finds rough ones.
_MOST_SOLVED_EXACTLY = 50
# The usual margin of subspace iteration (Halko, Martinsson and Tropp 2011).
_SPARE_DIRECTIONS = 5
# The degrees of the polynomials that sharpen them: in the first pass, which starts from chance, and in the others.
# With these, a counted factor of real returns has a cosine over 0.98 with that of exact passes; with less it may not.
_FIRST_FILTERS = (3, 3)
_LATER_FILTERS = (2,)
# The filter spans at least this share of the first eigenvalue, which would otherwise leave only rounding of the rest.
_LEAST_FILTERED = 1e-4
# Holds the noise of a variable that its exposures fit exactly, as in a group of one, at its first guess.
_INERTIA = 1e-6
# What is left of a variance under this share of it is lost in the subtraction.
_ROUNDING = 1e-12


def plain_excess(leading: FloatArray, trace: float, p: int) -> FloatArray:
    """How far the leading eigenvalues stand above the mean of the others, of p that add up to `trace`."""
    return (leading - max(trace - float(leading.sum()), 0.0) / max(p - len(leading), 1)).clip(min=0.0)


def clear_spikes(leading: FloatArray, trace: float, *, n: float, p: int, margin: float) -> tuple[int, float]:
    """The number of the last eigenvalue that is `margin` times the edge of those below it, and the mean of those."""
    ranks = np.arange(1, len(leading) + 1)
    means_below = np.maximum(trace - leading.cumsum(), 0.0) / np.maximum(p - ranks, 1)
    edges = (1 + np.sqrt(p / n)) ** 2 * noise_after_spikes(means_below, n, ranks)
    q = int(np.flatnonzero(leading > margin * edges).max(initial=-1)) + 1
    return q, float(means_below[q - 1]) if q else trace / p


def noise_after_spikes(mean: FloatArray | float, n: float, q: IntArray | int) -> FloatArray:
    """σ², from the mean eigenvalue after q spikes. Fitting those takes q of each variable's n degrees of freedom."""
    variance: FloatArray = mean * n / np.maximum(n - q, 1)
    return variance


def spike_excess(values: FloatArray, noise: float, c: float) -> FloatArray:
    """The variance beyond the noise's that the truth has along each sample eigenvector, where c = p/n.

    A spike of (1 + ℓ)·σ² has its eigenvalue at (1 + ℓ)(1 + c/ℓ)·σ², and its eigenvector at an angle to the true one,
    with cos² = (1 − c/ℓ²)/(1 + c/ℓ). The excess is ℓ·cos²·σ², which is 0 up to the noise edge. This shrinker is the
    best in Frobenius norm (Donoho, Gavish and Johnstone 2018).
    """
    if noise <= 0:
        return values
    middle = np.maximum(values / noise - 1 - c, 2 * np.sqrt(c))
    strengths = middle * (1 + np.sqrt(np.maximum(1 - 4 * c / middle / middle, 0.0))) / 2
    excess: FloatArray = noise * np.maximum(strengths - c / strengths, 0.0) / (1 + c / strengths)
    return excess


def noise_deviations(moments: Moments, exposures: FloatArray, k: int, *, for_counting: bool = False) -> FloatArray:
    """The p standard deviations of what the p × j `exposures` and k further factors leave.

    Each pass divides the variables by their noise so far, projects the exposures out, and finds the leading eigenpairs
    (λ, v) of the rest. Variable i then has the variance rᵢ left, and the projection took the share hᵢ of its noise,
    so its noise variance is multiplied by (rᵢ − Σ vᵢ²·excess(λ)) / (1 − hᵢ).

    With j = 0 these are the passes of `factors.components.noise_scales`, with eigenvectors that may be rough.
    `for_counting` makes k a bound: only clear spikes are set aside, so that the scales can't raise an eigenvalue out of
    the noise. The passes then go on until they settle, which takes longer the smaller the groups.
    """
    variances = moments.deviations**2
    p, j = exposures.shape
    noise = variances / 2
    directions = None if p <= _MOST_SOLVED_EXACTLY else _start(moments, min(k + _SPARE_DIRECTIONS, p - j))
    passes = _MOST_PASSES if for_counting else SCALING_PASSES
    for number in range(passes if k + j else 0):
        left = _Equalised.of(moments, exposures, np.sqrt(noise))
        unexplained = left.variances()
        if number == 0:
            # Of what the exposures leave, since they may rightly explain nearly all of a fund or a bond.
            least = np.maximum(LEAST_NOISE_SHARE * left.noise_behind(unexplained), _ROUNDING * variances)
        if k:
            if directions is None:
                values, vectors = top_eigenpairs(left.times(np.eye(p)), min(k, p - j))
            else:
                degrees = _LATER_FILTERS if number else _FIRST_FILTERS
                values, vectors = _rough_pairs(left, directions / left.scales, degrees=degrees)
                directions = vectors * left.scales
            trace = float(unexplained.sum())
            if for_counting:
                excess = _clear_excess(values[:k], trace, n=moments.degrees, p=p - j)
            else:
                excess = plain_excess(values[:k], trace, p - j)
            unexplained -= vectors[:, :k] ** 2 @ excess
        last = noise
        noise = np.maximum(left.noise_behind(unexplained), least)
        if for_counting and np.abs(noise / last - 1).max() < _SETTLED * np.sqrt(2 / moments.degrees):
            break
    return np.sqrt(noise)


def projecting_out(basis: FloatArray) -> Callable[[FloatArray], FloatArray]:
    """The map that takes from each row its part along the orthonormal columns of `basis`."""
    return lambda rows: rows - rows @ basis @ basis.T


class _Equalised(NamedTuple):
    """The covariance (I − QQᵀ)·S̃·(I − QQᵀ), unformed. S̃ is that of the variables over their scales."""

    moments: Moments
    scales: FloatArray
    """p × 1."""
    basis: FloatArray
    """Q, p × j: it spans the exposures in those units."""

    @classmethod
    def of(cls, moments: Moments, exposures: FloatArray, scales: FloatArray) -> "_Equalised":
        scales = scales[:, None]
        return cls(moments, scales, orthonormal(exposures / scales) if exposures.size else exposures)

    def times(self, vectors: FloatArray) -> FloatArray:
        return self._outside(self.moments.times(self._outside(vectors) / self.scales) / self.scales)

    def variances(self) -> FloatArray:
        variances: FloatArray = self.moments.variances / self.scales[:, 0] ** 2
        if self.basis.size:
            across = self.moments.times(self.basis / self.scales) / self.scales
            variances -= np.einsum("ij,ij->i", across + self._outside(across), self.basis)
        return variances

    def noise_behind(self, unexplained: FloatArray) -> FloatArray:
        """The noise variances, in the variables' own units, that would leave this much after the projection."""
        leverages = np.einsum("ij,ij->i", self.basis, self.basis)
        inertia = _INERTIA * leverages
        noise: FloatArray = self.scales[:, 0] ** 2 * (unexplained + inertia) / (1 - leverages + inertia)
        return noise

    def _outside(self, vectors: FloatArray) -> FloatArray:
        return vectors - self.basis @ (self.basis.T @ vectors) if self.basis.size else vectors


def _clear_excess(leading: FloatArray, trace: float, *, n: float, p: int) -> FloatArray:
    q, mean = clear_spikes(leading, trace, n=n, p=p, margin=_BEYOND_CHANCE)
    return spike_excess(leading, float(noise_after_spikes(mean, n, q)), p / n) * (np.arange(len(leading)) < q)


def _start(moments: Moments, width: int) -> FloatArray:
    """Fixed random directions, dealt to the variables by their mean correlation, so that their order plays no part."""
    deviations = moments.deviations[:, None]
    ranks = (moments.times(1 / deviations) / deviations)[:, 0].argsort().argsort()
    start: FloatArray = np.random.default_rng(0).standard_normal((len(ranks), width))[ranks] * deviations
    return start


def _rough_pairs(matrix: _Equalised, start: FloatArray, *, degrees: tuple[int, ...]) -> Eigenpairs:
    """As many eigenpairs as `start` has columns, by subspace iteration with a Chebyshev filter.

    Each polynomial stays within ±1 from 0 to the last eigenvalue so far, and no other grows faster above it.
    """
    pairs, products = _ritz_pairs(matrix, start)
    for degree in degrees:
        half_width = max(pairs.values[-1], _LEAST_FILTERED * pairs.values[0], np.finfo(float).tiny) / 2
        lower = pairs.vectors
        filtered = products / half_width - lower
        for _ in range(degree - 1):
            higher = 2 * (matrix.times(filtered) / half_width - filtered) - lower
            lower = filtered
            filtered = higher
        pairs, products = _ritz_pairs(matrix, filtered)
    return pairs


def _ritz_pairs(matrix: _Equalised, span: FloatArray) -> tuple[Eigenpairs, FloatArray]:
    """The best eigenpairs within the span of some columns, and the matrix times their vectors."""
    basis = orthonormal(span)
    products = matrix.times(basis)
    values, rotation = np.linalg.eigh(basis.T @ products)
    rotation = rotation[:, ::-1]
    return Eigenpairs(values[::-1], basis @ rotation), products @ rotation
